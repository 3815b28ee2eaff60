"""All the requests of a search in an atlas. Of the user, this is given only the square."""

import math
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from nearish.atlas.client.host import Host
from nearish.atlas.client.region_files import DamageError, RegionFiles
from nearish.atlas.client.stored_copy import MAX_STORED_BYTES, StoredCopy
from nearish.atlas.index import File, Index, Region, decode_index
from nearish.atlas.lattice import Block, Square
from nearish.common.recent import Recent
from nearish.errors import LimitError, ServerError, StorageError
from nearish.geo.place import Position
from nearish.geo.sphere import to_boxes_m

RECENT_S = 600.0  # An index this young is used with no request.
PAUSE_S = 30.0  # After a failure, the host is left alone this long.
MAX_WHOLE_BYTES = 64 << 20  # Of all regions together, under `never_reveal`.

_MOST_INDEXES = 3  # Of one sync, while deploys remove its files.
_OPEN_REGIONS = 4
_UNSAVED = "The atlas could not be stored, so it will be downloaded again and is not there offline."


@dataclass(frozen=True)
class Ground:
    """The region to answer from."""

    index: Index
    region: Region
    files: RegionFiles
    offline: bool = False  # The host failed, so this is what the device held.
    warnings: tuple[str, ...] = ()


class _FileGoneError(ServerError):
    """The host does not have a file that its index names."""


class Syncer:
    """Safe for threads."""

    def __init__(self, host: Host, copy: StoredCopy | None, *, never_reveal: bool) -> None:
        self._host = host
        self._copy = copy
        self._fetches_all = never_reveal and copy is not None  # Nobody sees a folder being read.
        self._lock = threading.Lock()
        self._index: Index | None = None
        self._index_content = b""
        self._index_at = self._failed_at = -math.inf
        self._failure = ""
        self._open: Recent[tuple[File, ...], RegionFiles] = Recent(_OPEN_REGIONS)
        self._unsaved: dict[File, bytes] = {}  # What was downloaded last, if it is not stored.
        self._is_stored = True
        self._settled: set[Region] = set()  # Of this index, those that need no request.

    def ground(self, square: Square) -> Ground:
        """The region of `square`; if the host fails, the best that the device holds."""
        with self._lock:
            if time.monotonic() - self._failed_at < PAUSE_S and (held := self._fall_back(square)):
                return held
            try:
                return self._follow(square)
            except (LimitError, ServerError) as error:
                self._failed_at, self._failure = time.monotonic(), str(error)
                self._index_at = -math.inf
                if (held := self._fall_back(square)) is None:
                    raise
                return held

    def release(self) -> None:
        """Drop the files that are held in memory."""
        with self._lock:
            self._open, self._unsaved, self._settled = Recent(_OPEN_REGIONS), {}, set()

    def _follow(self, square: Square) -> Ground:
        if time.monotonic() - self._index_at >= RECENT_S:
            self._ask_index()
        for _ in range(_MOST_INDEXES - 1):
            try:
                return self._sync(square)
            except _FileGoneError:
                if not self._ask_index():
                    raise
        return self._sync(square)

    def _ask_index(self) -> bool:
        """Whether the index has changed."""
        content = self._host.index()
        if is_new := self._index is None or content != self._index_content:
            self._index, self._index_content = decode_index(content), content
            self._settled = set()
        self._index_at = time.monotonic()
        return is_new

    def _sync(self, square: Square) -> Ground:
        index = self._index
        assert index is not None
        region = index.region_of(square)
        regions = index.regions if self._fetches_all else (region,)
        if not self._settled.issuperset(regions):
            self._fetch(regions)
        if (files := self._opened(region)) is None:
            self._settled = set()
            raise StorageError("The device's copy of the atlas was just erased. Search again.")
        return Ground(index, region, files, warnings=() if self._is_stored else (_UNSAVED,))

    def _fetch(self, regions: tuple[Region, ...]) -> None:
        """Download what the device lacks of `regions`, and store it only if all of it is sound."""
        self._check_size(regions)
        fresh: dict[File, bytes] = {}
        for file in (file for region in regions for file in region.files):
            if file not in fresh and (self._copy is None or self._copy.file(file) is None):
                if (content := self._unsaved.get(file) or self._host.file(file)) is None:
                    raise _FileGoneError(
                        f"{self._host.label} lacks a file that its index names, or has damaged "
                        "it. Publish the whole folder again."
                    )
                fresh[file] = content
        if self._copy is not None:
            # All of them, even if no file is new. Under `never_reveal`, damage that showed only in
            # the user's own region would let a host see who then asks again.
            for region in regions:
                files = self._read(region, fresh)
                if files is not None and not fresh.keys().isdisjoint(region.files):
                    files.check()
            try:
                self._copy.store(self._index_content, fresh)
                self._is_stored, fresh = True, {}
            except StorageError:
                self._is_stored = False
        self._unsaved, self._settled = fresh, set(regions)

    def _check_size(self, regions: Iterable[Region]) -> None:
        size = sum(region.bytes for region in regions)
        if self._fetches_all and size > MAX_WHOLE_BYTES:
            raise LimitError(
                f"Never revealing means fetching the whole atlas, which has {size >> 20:,} MiB, "
                f"and the limit is {MAX_WHOLE_BYTES >> 20} MiB. Let the host learn the region, or "
                "search a copy of the folder."
            )
        if self._copy is not None and size > MAX_STORED_BYTES:
            raise LimitError(
                f"The region is larger than the limit of {MAX_STORED_BYTES >> 20} MiB. Search a "
                "copy of the folder."
            )

    def _opened(self, region: Region) -> RegionFiles | None:
        files = self._open.get(region.files) or self._read(region, self._unsaved)
        return files and self._open.put(region.files, files)

    def _read(self, region: Region, at_hand: Mapping[File, bytes]) -> RegionFiles | None:
        """The files of `region`, unless one is neither `at_hand` nor stored."""
        contents: dict[File | None, bytes] = {}
        for file in region.files:
            content = at_hand.get(file)
            if content is None and self._copy is not None:
                content = self._copy.file(file)
            if content is None:
                return None
            contents[file] = content
        details, hours = contents.get(region.details), contents.get(region.hours)
        return RegionFiles(contents[region.search], details, hours)

    def _fall_back(self, square: Square) -> Ground | None:
        """The newest region that is held around `square`, else the nearest."""
        held = [] if self._copy is None else list(self._copy.held())
        corner = Position(*Block(*square, *square).box[:2])
        away_m = to_boxes_m(corner, np.reshape([each.region.box for each in held], (-1, 4)))
        outside = np.array([not each.region.block.holds(square) for each in held])
        for number in np.lexsort((away_m, outside)).tolist():
            index, region = held[number].index, held[number].region
            try:
                files = self._opened(region)
            except DamageError:
                continue
            if files is not None:
                warning = f"{self._failure} This answer is from the device's copy."
                return Ground(index, region, files, offline=True, warnings=(warning,))
        return None
