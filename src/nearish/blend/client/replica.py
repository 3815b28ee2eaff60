"""The device's copy of the whole cache. Nothing here is given a position or a user's tile."""

import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from nearish.blend.client.dating import Clocks
from nearish.blend.client.place_index import PlaceIndex
from nearish.blend.client.saved import SavedReplica, SavedSync
from nearish.blend.published.file_format import PublishedArea, decode_area, decode_places
from nearish.blend.published.manifest import FileName, Manifest, decode_manifest, name_of
from nearish.blend.published.protocol import Distant, Origin, UnavailableError
from nearish.blend.published.reading import MissingFileError, check_area, checked, read_file
from nearish.blend.state import CacheState
from nearish.errors import ServerError
from nearish.geo.area import Area
from nearish.geo.place import Place

RECENT_S = 60.0  # A replica this young is used with no request.

_PARALLEL_DOWNLOADS = 6
_MOST_STARTS = 3  # Of a sync whose files a newer publish has removed.
_MAX_SYNC_S = 600.0
_STALE_COPY_S = 600.0  # A manifest up to this much older than ours is a CDN's stale copy.


class NoBlendError(ServerError):
    """The origin answers, and does not offer `blend`."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One manifest with all its files, checked."""

    manifest: Manifest
    area: PublishedArea
    state: CacheState
    place_files: Mapping[FileName, Mapping[str, list[Place]]]
    index: PlaceIndex
    contents: Mapping[FileName, bytes]  # Of every file, as it was published.


class Replica:
    """Safe for threads. It moves from one whole snapshot to the next, or stays as it is."""

    def __init__(
        self, origin: Origin, saved: SavedReplica | None, area: Area | None, max_resolution: int
    ) -> None:
        self._origin = origin
        self._distant = origin if isinstance(origin, Distant) else None
        self._saved = saved
        self._area = area
        self._max_resolution = max_resolution
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        # The snapshot's files, and those of a sync that was broken off.
        self._contents: dict[FileName, bytes] = {}
        self._tried_at = -float("inf")  # On the origin's clock.
        self._outage: str | None = None

    def now(self) -> float:
        """The time on the origin's clock. On a wrong one, live tiles would seem lapsed."""
        return self._origin.now()

    def clocks(self) -> Clocks:
        """That time, and how the device's own differs."""
        return Clocks(self.now(), 0.0 if self._distant is None else self._distant.ahead_s)

    def sync(self) -> tuple[Snapshot, str | None]:
        """The newest snapshot, and why the origin could not be asked, if so."""
        with self._lock:
            if self._snapshot is None:
                self._load()
            if self._snapshot is not None and 0 <= self.now() - self._tried_at < RECENT_S:
                return self._snapshot, self._outage
            try:
                snapshot = self._follow(self._origin.manifest())
            except UnavailableError as error:
                held = self._snapshot
                if held is None or not held.state.live(self.now()).any():
                    raise
                snapshot, self._outage, self._tried_at = held, str(error), self.now()
            return snapshot, self._outage

    def adopt(self, manifest: bytes) -> Snapshot:
        """Move on to a manifest that came as the reply to a report."""
        with self._lock:
            return self._follow(manifest)

    def _load(self) -> None:
        if self._saved is None or (last := self._saved.load()) is None:
            return
        self._contents |= {name_of(content): content for content in last.files.values()}
        try:
            with checked(self._origin):
                # A file that is lacking here is a `KeyError`, and so counts as damage.
                manifest = decode_manifest(last.manifest)
                self._snapshot = self._assemble(manifest, self._contents.__getitem__)
        except ServerError:
            return  # It holds public data only, and the next sync replaces it.
        if self._distant is not None:
            self._distant.ahead_s = last.ahead_s
        self._tried_at = self.now() - (time.time() - last.synced_at)

    def _follow(self, content: bytes | None) -> Snapshot:
        deadline = time.monotonic() + _MAX_SYNC_S

        def download(name: FileName) -> bytes:
            if time.monotonic() > deadline:
                raise UnavailableError(f"{self._origin.label} is too slow. Try again later.")
            return read_file(self._origin, name)

        starts_left = _MOST_STARTS
        while content is not None:
            try:
                with checked(self._origin):
                    snapshot = self._snapshot = self._advance(content, download)
            except MissingFileError:
                if not (starts_left := starts_left - 1):
                    raise
                content = self._origin.manifest()
            else:
                self._outage, self._tried_at = None, self.now()
                return snapshot
        raise NoBlendError(
            f"{self._origin.label} does not offer blend, so nothing was sent. Check the URL, or "
            "start it with --scheme blend."
        )

    def _advance(self, content: bytes, download: Callable[[FileName], bytes]) -> Snapshot:
        manifest, held = decode_manifest(content), self._snapshot
        if held and 0 < held.manifest.published_at - manifest.published_at < _STALE_COPY_S:
            return held
        snapshot = self._assemble(manifest, download)
        if self._saved is not None:
            files = {name.sha256: file for name, file in snapshot.contents.items()}
            self._saved.save(SavedSync(content, files, round(self.clocks().ahead_s), time.time()))
        return snapshot

    def _assemble(self, manifest: Manifest, download: Callable[[FileName], bytes]) -> Snapshot:
        """The snapshot of `manifest`. Only what is not yet held is downloaded, or decoded."""
        if manifest.resolution > self._max_resolution:
            raise ServerError(
                f"{self._origin.label} uses tiles of resolution {manifest.resolution}, finer than "
                f"the {self._max_resolution} that this client allows, so nothing was sent. Raise "
                "the client's maximum resolution only if you accept revealing so small a tile."
            )
        held = self._snapshot
        if held is not None and held.manifest.files == manifest.files:
            return replace(held, manifest=manifest, state=manifest.state(held.area.tiling))
        # Files that this manifest does not name are let go, or failing syncs could fill the memory.
        known = {**self._contents, **(held.contents if held else {})}
        self._contents = contents = {name: known[name] for name in manifest.files if name in known}

        def obtain(name: FileName) -> bytes:
            if name not in contents:
                contents[name] = download(name)
            return contents[name]

        if held is not None and held.manifest.area_file == manifest.area_file:
            area = held.area
        else:
            area = decode_area(obtain(manifest.area_file))
            check_area(self._origin, area, self._area)
        state = manifest.state(area.tiling)
        files = dict(held.place_files) if held is not None else {}
        new = [name for name in manifest.place_files if name not in files]
        with ThreadPoolExecutor(_PARALLEL_DOWNLOADS) as threads:
            files.update(zip(new, map(decode_places, threads.map(obtain, new)), strict=True))
        files = {name: files[name] for name in manifest.place_files}
        index = PlaceIndex(area.tiling, files.values())
        return Snapshot(manifest, area, state, files, index, contents)
