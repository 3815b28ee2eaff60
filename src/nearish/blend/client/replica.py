"""The device's copy of the whole cache. Nothing here is given a position or a user's tile."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from nearish.blend.client.folder import ReplicaFolder
from nearish.blend.published.file_format import PublishedArea, decode_area, decode_places
from nearish.blend.published.manifest import FileName, Manifest, decode_manifest, name_of
from nearish.blend.published.protocol import Origin, UnavailableError
from nearish.blend.state import CacheState
from nearish.blend.tiling import Tiling
from nearish.common.text import printable
from nearish.common.types import Bools, Floats
from nearish.errors import ServerError
from nearish.geo.area import Area
from nearish.geo.place import Place
from nearish.geo.point_index import PointIndex

RECENT_S = 60.0  # A replica this young is used with no request.

_PARALLEL_DOWNLOADS = 6
_MOST_RESTARTS = 3  # Of a sync whose files a newer publish has removed.
_MAX_SYNC_S = 600.0
_STALE_COPY_S = 600.0  # A manifest up to this much older than ours is a CDN's stale copy.


class PlaceIndex:
    """The places of all the files of one manifest."""

    def __init__(self, tiling: Tiling, files: Iterable[Mapping[str, list[Place]]]) -> None:
        tiles = [(tile, places) for by_tile in files for tile, places in by_tile.items()]
        names = {tile for tile, _ in tiles}
        if len(names) < len(tiles) or not names <= tiling.numbers.keys():
            raise ValueError("a tile is in two files, or is not one of the area")
        places = [place for _, some in tiles for place in some]
        numbers = np.array([tiling.numbers[tile] for tile, _ in tiles], np.int64)
        self._places = np.fromiter(places, object, len(places))
        self._tiles = np.repeat(numbers, [len(some) for _, some in tiles])
        lat, lon = np.array([p.lat for p in places]), np.array([p.lon for p in places])
        self._points = PointIndex(lat, lon)

    def around(self, point: Floats, radius_m: float, live: Bools) -> list[Place]:
        """All places of `live` tiles within `radius_m` of a unit vector, and up to 1% farther."""
        near = self._points.around(point, radius_m)
        places: list[Place] = self._places[near[live[self._tiles[near]]]].tolist()
        return places


class NoBlendError(ServerError):
    """The origin answers, and does not offer `blend`."""


class _FileGoneError(Exception):
    """A file that the manifest names is not there."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One manifest with all its files, checked."""

    manifest: Manifest
    area: PublishedArea
    state: CacheState
    place_files: Mapping[FileName, Mapping[str, list[Place]]]
    index: PlaceIndex


class Replica:
    """Safe for threads. It moves from one whole snapshot to the next, or stays as it is."""

    def __init__(
        self, origin: Origin, folder: ReplicaFolder | None, area: Area | None, max_resolution: int
    ) -> None:
        self._origin = origin
        self._folder = folder
        self._area = area
        self._max_resolution = max_resolution
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._tried_at = -float("inf")  # On the origin's clock.
        self._outage: str | None = None
        self._saved_ahead_s = 0  # Corrects the clock until the origin has been heard from.

    def now(self) -> float:
        """The time on the origin's clock. On a wrong one, live tiles would seem lapsed."""
        return self._origin.now() - self._saved_ahead_s

    def sync(self) -> tuple[Snapshot, str | None]:
        """The newest snapshot, and why the origin could not be asked, if so."""
        with self._lock:
            if self._snapshot is None:
                self._load()
            if self._snapshot is not None and 0 <= self.now() - self._tried_at < RECENT_S:
                return self._snapshot, self._outage
            try:
                manifest = self._origin.manifest()
                self._saved_ahead_s = 0
                snapshot = self._follow(manifest)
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
        if self._folder is None or (saved := self._folder.manifest()) is None:
            return
        try:
            with self._checked("manifest"):
                manifest = decode_manifest(saved.content)
            self._snapshot = self._assemble(manifest, lambda _name: None)
        except (ServerError, _FileGoneError):
            return  # It holds public data only, and the next sync replaces it.
        self._saved_ahead_s = saved.ahead_s
        self._tried_at = self.now() - saved.age_s

    def _follow(self, content: bytes | None) -> Snapshot:
        deadline = time.monotonic() + _MAX_SYNC_S

        def download(name: FileName) -> bytes | None:
            if time.monotonic() > deadline:
                raise UnavailableError(f"{self._origin.label} is too slow. Try again later.")
            return self._origin.file(name.sha256)

        for _ in range(_MOST_RESTARTS):
            if content is None:
                raise NoBlendError(
                    f"{self._origin.label} does not offer blend, so nothing was sent. Check the "
                    "URL, or start it with --scheme blend."
                )
            try:
                snapshot = self._snapshot = self._advance(content, download)
            except _FileGoneError:
                content = self._origin.manifest()
            else:
                self._outage, self._tried_at = None, self.now()
                return snapshot
        raise ServerError(
            f"{self._origin.label} lacks a file that its manifest names. Publish the cache again."
        )

    def _advance(self, content: bytes, download: Callable[[FileName], bytes | None]) -> Snapshot:
        with self._checked("manifest"):
            manifest = decode_manifest(content)
        held = self._snapshot
        if held and 0 < held.manifest.published_at - manifest.published_at < _STALE_COPY_S:
            return held
        snapshot = self._assemble(manifest, download)
        if self._folder is not None:
            self._folder.commit(content, manifest.files, round(time.time() - self.now()))
        return snapshot

    def _assemble(
        self, manifest: Manifest, download: Callable[[FileName], bytes | None]
    ) -> Snapshot:
        """The snapshot of `manifest`, from what is held in memory, then on disk, then online."""
        if manifest.resolution > self._max_resolution:
            raise ServerError(
                f"{self._origin.label} uses tiles of resolution {manifest.resolution}, finer than "
                f"the {self._max_resolution} that this client allows, so nothing was sent. Raise "
                "the client's maximum resolution only if you accept revealing so small a tile."
            )
        held = self._snapshot
        with self._checked("file"):
            if held is not None and held.manifest.area_file == manifest.area_file:
                area = held.area
            else:
                area = self._own(decode_area(self._content(manifest.area_file, download)))
            state = manifest.state(area.tiling)
            if held is not None and held.manifest.files == manifest.files:
                return Snapshot(manifest, area, state, held.place_files, held.index)
            files = dict(held.place_files) if held is not None else {}
            missing = [name for name in manifest.place_files if name not in files]
            with ThreadPoolExecutor(_PARALLEL_DOWNLOADS) as threads:
                contents = threads.map(lambda name: self._content(name, download), missing)
                files.update(zip(missing, map(decode_places, contents), strict=True))
            files = {name: files[name] for name in manifest.place_files}
            return Snapshot(manifest, area, state, files, PlaceIndex(area.tiling, files.values()))

    def _content(self, name: FileName, download: Callable[[FileName], bytes | None]) -> bytes:
        if self._folder is not None and (content := self._folder.file(name)) is not None:
            return content
        if (content := download(name)) is None:
            raise _FileGoneError
        if name_of(content) != name:
            raise ValueError("its content does not match its name")
        if self._folder is not None:
            self._folder.add(name, content)
        return content

    def _own(self, published: PublishedArea) -> PublishedArea:
        if self._area is not None and published.fingerprint != self._area.fingerprint:
            raise ServerError(
                f"{self._origin.label} has an area {printable(published.name)[:60]!r} whose grid "
                f"or prior differs from your {self._area.name!r}. Use the same area file as the "
                "server."
            )
        return published

    @contextmanager
    def _checked(self, what: str) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
            # Only our own plain ValueErrors are sure not to quote the server.
            cause = f" ({printable(str(error))[:100]})" if type(error) is ValueError else ""
            raise ServerError(
                f"{self._origin.label} sent a damaged {what}{cause}. The replica was left as it "
                "is. Check the URL, or publish the cache again."
            ) from None
