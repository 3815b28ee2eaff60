"""Reading the files of a list."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from nearish.atlas.building.sorting import SortedInMemory, SortedPlaces
from nearish.common.types import Progress
from nearish.errors import InputError
from nearish.geo.place import Box
from nearish.readers.places import PlacesFile, places_from
from nearish.readers.reading import Reading

OUTSIDE_BOX = "outside --box"


@dataclass(frozen=True)
class PlaceList:
    """The places of all files, and what was learnt of each."""

    places: SortedPlaces
    files: Sequence[PlacesFile]
    skipped: Counter[str]


@contextmanager
def read_list(
    readings: Sequence[Reading], box: Box | None, progress: Progress
) -> Iterator[PlaceList]:
    """The places in the files of all `readings`, within `box` if there is one."""
    files = [places_from(reading) for reading in readings]
    places = [place for file in files for place in file.places]
    if box:
        places = [
            p for p in places if box.south <= p.lat <= box.north and box.west <= p.lon <= box.east
        ]
    if not places:
        raise InputError("No place is in the box.")
    skipped = sum((Counter(f.skipped) for f in files), Counter())
    yield PlaceList(SortedInMemory(places), files, skipped)
