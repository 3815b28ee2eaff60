"""From sorted places to regions: drawing their borders, and writing the files of each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nearish.atlas.building.columns import PlaceColumns, spans
from nearish.atlas.building.cutting import halves
from nearish.atlas.building.folder import Folder
from nearish.atlas.building.packing import CHUNK_PLACES, pack
from nearish.atlas.building.runs import Runs
from nearish.atlas.building.sorting import SortedPlaces
from nearish.atlas.file_format import STEPS_PER_DEGREE
from nearish.atlas.index import MAX_REGIONS, Index, Region
from nearish.atlas.lattice import GLOBE, Block
from nearish.common.cores import core_count
from nearish.common.types import Floats, Ints
from nearish.errors import LimitError

if TYPE_CHECKING:
    from nearish.atlas.hours.working_out import HoursWriter

_LEAST_SHARE = 1 / 4  # Of the download, that each half of a cut keeps as its own.
_SAMPLE_CHUNKS = 32  # They are packed to learn how well the list packs.
_DOUBT = 2  # A list whose estimate is within this many downloads is packed whole, to be sure.
_MOST_AT_ONCE = 6  # Regions in memory. Their chunks are packed on all cores.
_MOST_ADDRESSES = 1_000_000  # Past this many places, towns come from an even sample.


class Addresses(NamedTuple):
    """Some places, for finding the towns among them."""

    lat: Floats
    lon: Floats
    texts: Sequence[str]


class BuiltRegion(NamedTuple):
    """A region whose files are written, and what its own places add to the index."""

    region: Region
    categories: Counter[str]  # Of each, the places that have it as their main one.
    addresses: Addresses
    has_opening_hours: bool


class _Draft(NamedTuple):
    block: Block
    runs: Runs  # Those of the margin too.
    first_bytes: int | None = None  # If its borders are those of the last build.


class _Files(NamedTuple):
    search: bytes
    details: bytes | None
    hours: bytes | None

    @property
    def size(self) -> int:
        return sum(len(content) for content in self if content)


@contextmanager
def _threads(count: int) -> Iterator[Executor]:
    """A pool that drops its waiting work on an error or an interrupt."""
    pool = ThreadPoolExecutor(count)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def build_regions(
    places: SortedPlaces, folder: Folder, download_bytes: int, hours: "HoursWriter | None"
) -> Iterator[BuiltRegion]:
    """Regions that tile the globe, each as soon as its files are in `folder`."""
    cores = core_count()
    # More threads than cores, since many wait for the disk or for Python's lock.
    with _threads(min(cores + 2, _MOST_AT_ONCE)) as for_regions, _threads(4 * cores) as for_chunks:
        builder = _Builder(places, folder, download_bytes, hours, for_chunks)
        if (whole := builder.as_one_region()) is not None:
            yield whole
            return
        drafts = builder.drafts(folder.last)
        check_region_count(len(drafts))
        for built in for_regions.map(builder.finished, drafts):
            yield from built


def check_region_count(count: int) -> None:
    """Refuse more regions than an index can list."""
    if count > MAX_REGIONS:
        raise LimitError(
            f"The atlas would have more than the limit of {MAX_REGIONS:,} regions. "
            "Raise --download."
        )


class _Builder:
    def __init__(
        self,
        places: SortedPlaces,
        folder: Folder,
        download_bytes: int,
        hours: "HoursWriter | None",
        pool: Executor,
    ) -> None:
        self._places, self._folder, self._download = places, folder, download_bytes
        self._hours, self._pool = hours, pool
        self._count = int(places.runs.places.sum())
        sample = places.take(_sample_rows(self._count))
        self._sample_files = self._packed(sample)
        self._packed_share = self._sample_files.size / sample.sizes.sum()
        self._is_all_sampled = len(sample) == self._count

    def as_one_region(self) -> BuiltRegion | None:
        """The whole list, if it fits. This is measured, since a promise hangs on it."""
        runs = self._places.runs
        if self._estimate(runs) > _DOUBT * self._download:
            return None
        places = self._places.take(runs.rows())
        files = self._sample_files if self._is_all_sampled else self._packed(places)
        if files.size > self._download:
            return None
        return self._written(_Draft(GLOBE, runs), places, files)

    def drafts(self, last: Index | None) -> list[_Draft]:
        """The regions of the `last` build if they still suit the list, else new ones."""
        runs = self._places.runs
        if last is not None and last.download_bytes == self._download:
            blocks = [region.block for region in last.regions]
            kept = [
                _Draft(region.block, held, region.first_bytes)
                for region, held in zip(last.regions, runs.held_by_each(blocks), strict=True)
            ]
            # A region that has lost most of its places would tell more than a cut ever may.
            least = min(self._estimate(d.runs.only(d.runs.inside(d.block))) for d in kept)
            if least >= _LEAST_SHARE * self._download / 2:
                return [part for draft in kept for part in self._cut(draft)]
        return self._cut(_Draft(GLOBE, runs))

    def finished(self, draft: _Draft) -> list[BuiltRegion]:
        """The draft's region, or its parts if it turns out larger than was estimated."""
        places = self._places.take(draft.runs.rows())
        files = self._packed(places)
        if parts := self._halves(draft, files.size):
            del places, files
            return [built for part in parts for d in self._cut(part) for built in self.finished(d)]
        return [self._written(draft, places, files)]

    def _estimate(self, runs: Runs) -> float:
        return float(runs.size.sum() * self._packed_share)

    def _cut(self, draft: _Draft) -> list[_Draft]:
        size = self._estimate(draft.runs)
        # Borders of the last build fall only to a measured size, unless there is no doubt.
        parts = self._halves(draft, size if draft.first_bytes is None else size / _DOUBT)
        return [each for part in parts for each in self._cut(part)] or [draft]

    def _halves(self, draft: _Draft, size: float) -> list[_Draft]:
        if size <= self._download or size < 2 * (draft.first_bytes or 0):
            return []
        least_size = _LEAST_SHARE * self._download / self._packed_share
        blocks = halves(draft.block, draft.runs, least_size) or ()
        return [_Draft(block, draft.runs.held_by(block)) for block in blocks]

    def _packed(self, places: PlaceColumns) -> _Files:
        return _Files(*pack(places, self._pool), self._hours_file(places))

    def _hours_file(self, places: PlaceColumns) -> bytes | None:
        if self._hours is None or not _has_opening_hours(places):
            return None
        texts, numbers = places.details["opening_hours"].numbered()
        if "" in texts:
            none = texts.index("")
            del texts[none]
            numbers = np.where(numbers == none, -1, numbers - (numbers > none))
        lat, lon = places.lat / STEPS_PER_DEGREE, places.lon / STEPS_PER_DEGREE
        return self._hours.region_file(lat, lon, texts, numbers)

    def _written(self, draft: _Draft, places: PlaceColumns, files: _Files) -> BuiltRegion:
        own = np.flatnonzero(np.repeat(draft.runs.inside(draft.block), draft.runs.places))
        region = Region(
            *draft.block.box,
            places=len(own),
            search=self._folder.add(files.search),
            details=self._folder.add(files.details) if files.details else None,
            hours=self._folder.add(files.hours) if files.hours else None,
            first_bytes=draft.first_bytes or files.size,
        )
        sample = own[:: self._count // _MOST_ADDRESSES + 1]
        addresses = Addresses(
            places.lat[sample] / STEPS_PER_DEGREE,
            places.lon[sample] / STEPS_PER_DEGREE,
            places.details["address"].at(sample)
            if "address" in places.details
            else [""] * len(sample),
        )
        return BuiltRegion(region, _categories(places, own), addresses, _has_opening_hours(places))


def _sample_rows(count: int) -> Ints:
    """Whole chunks from all along the curve, or every row of a short list."""
    if count <= _SAMPLE_CHUNKS * CHUNK_PLACES:
        return np.arange(count)
    starts = np.arange(_SAMPLE_CHUNKS) * count // _SAMPLE_CHUNKS
    return spans(starts, np.full(_SAMPLE_CHUNKS, CHUNK_PLACES))


def _has_opening_hours(places: PlaceColumns) -> bool:
    return "opening_hours" in places.details and bool(places.details["opening_hours"].sizes.any())


def _categories(places: PlaceColumns, rows: Ints) -> Counter[str]:
    counts: Counter[str] = Counter()
    of_kinds = np.bincount(places.kind_numbers[rows], minlength=len(places.kinds))
    for kind, count in zip(places.kinds, of_kinds.tolist(), strict=True):
        main, *others = kind.split("\n")
        counts[main] += count
        for other in others:
            counts.setdefault(other, 0)
    return counts
