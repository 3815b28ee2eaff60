"""Reading the files of a list: whole and in memory, or in batches and on disk if one is large."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from nearish.atlas.building.sorting import SortedInMemory, SortedPlaces
from nearish.common.extras import require
from nearish.common.types import Progress
from nearish.errors import InputError
from nearish.geo.place import Box, Place
from nearish.readers.batches.sampling import OUTSIDE_BOX, in_box
from nearish.readers.batches.text import LargeText, open_large_text
from nearish.readers.formats import parquet_parts
from nearish.readers.places import places_from
from nearish.readers.reading import Reading

if TYPE_CHECKING:
    from nearish.readers.batches.parquet import Batch, LargeParquet

MOST_PLACES_IN_MEMORY = 2_000_000

_ENGINE = ("duckdb", "pyarrow")


@dataclass(frozen=True)
class PlaceList:
    """The places of all files, and how many rows were left out, by reason."""

    places: SortedPlaces
    skipped: Counter[str]


@contextmanager
def read_list(
    readings: Sequence[Reading], box: Box | None, progress: Progress
) -> Iterator[PlaceList]:
    """The places in the files of all `readings`, within `box` if there is one."""
    # Every file is judged before the first large one is read, so that a refusal comes at once.
    large = [_open_if_large(reading, box) for reading in readings]
    sources = [
        file.batches() if file else [list(places_from(reading).places)]
        for file, reading in zip(large, readings, strict=True)
    ]
    skipped: Counter[str] = Counter()
    batches = (_within(box, batch, skipped) for source in sources for batch in source)
    is_on_disk = any(large) and all(map(find_spec, _ENGINE))
    with _sorted(batches, is_on_disk, progress) as places:
        if places is None:
            raise InputError("No place is in the box. Check its order: south, west, north, east.")
        for reading in readings:
            skipped.update(reading.skip_counts())
        yield PlaceList(places, +skipped)


def _open_if_large(reading: Reading, box: Box | None) -> "LargeText | LargeParquet | None":
    try:
        parts = parquet_parts(reading.path)
    except OSError as error:
        raise reading.cannot_read(error) from None
    if not parts:
        return open_large_text(reading)
    require("parquet", "Reading Parquet", "pyarrow")
    from nearish.readers.batches.parquet import LargeParquet, is_large

    if not is_large(parts, reading):
        return None
    require("large", "Building an atlas from so many rows", *_ENGINE)
    return LargeParquet(parts, reading, box)


def _within(box: Box | None, batch: "Batch", skipped: Counter[str]) -> "Batch":
    if box is None or not isinstance(batch, list):  # Parquet's reader has applied the box.
        return batch
    inside = in_box(box, [place.lat for place in batch], [place.lon for place in batch])
    skipped[OUTSIDE_BOX] += len(batch) - int(inside.sum())
    return [place for place, is_inside in zip(batch, inside.tolist(), strict=True) if is_inside]


@contextmanager
def _sorted(
    batches: Iterable["Batch"], is_on_disk: bool, progress: Progress
) -> Iterator[SortedPlaces | None]:
    if is_on_disk:
        from nearish.atlas.building.sorting_on_disk import sorted_on_disk

        with sorted_on_disk(batches, progress) as on_disk:
            yield on_disk
        return
    places: list[Place] = []
    for batch in batches:
        places += cast("list[Place]", batch)  # Only a large Parquet file gives anything else.
        if len(places) > MOST_PLACES_IN_MEMORY:
            require("large", f"An atlas of over {MOST_PLACES_IN_MEMORY:,} places", *_ENGINE)
    yield SortedInMemory(places) if places else None
