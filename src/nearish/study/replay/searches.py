"""The searches that a replay plays, and the truth that its attackers are scored against."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nearish.common.types import Floats, Ints
from nearish.errors import LimitError, OutsideAreaError
from nearish.geo.area import Area
from nearish.geo.geodesy import Projection
from nearish.geo.place import Position
from nearish.geo.sphere import unit_vectors
from nearish.optimal.query import JITTER_M, same_spot_m
from nearish.readers.traces.trace import Trace
from nearish.study.replay.density import densest

DAY_S = 86_400.0
MAX_SEARCHES = 2_000_000
MAX_DAYS = 3_660  # Warming takes time by the day, whether or not anybody searches.
REGULAR_SEARCHES = 20
SPOT_M = same_spot_m(JITTER_M, JITTER_M)


@dataclass(frozen=True, eq=False)
class Searches:
    """The part of a trace that lies in the area, in order of time."""

    names: Sequence[str] = field(repr=False)
    person: Ints = field(repr=False)
    time: Floats = field(repr=False)
    lat: Floats = field(repr=False)
    lon: Floats = field(repr=False)
    xy: Floats = field(repr=False)  # (N, 2) on the area's map.

    @classmethod
    def inside(cls, area: Area, trace: Trace) -> "Searches":
        """The searches of `trace` that a client would not refuse. At least one must be left."""
        grid = area.grid
        x, y = grid.projection.to_xy(lat=trace.lat, lon=trace.lon)
        kept = np.flatnonzero(grid.cells_at(x, y) >= 0)
        if not len(kept):
            raise _all_outside(area, trace)
        return cls._of(trace, kept, np.column_stack([x, y]))

    @classmethod
    def anywhere(cls, trace: Trace) -> "Searches":
        """All the searches of `trace`, on a map around the one in their middle."""
        points = unit_vectors(trace.lat, trace.lon)
        middle = (points @ np.median(points, axis=0)).argmax()
        projection = Projection(Position(float(trace.lat[middle]), float(trace.lon[middle])))
        xy = np.column_stack(projection.to_xy(lat=trace.lat, lon=trace.lon))
        return cls._of(trace, np.arange(len(xy)), xy)

    @classmethod
    def _of(cls, trace: Trace, kept: Ints, xy: Floats) -> "Searches":
        kept = kept[np.argsort(trace.time[kept], kind="stable")]
        _check_size(trace.time[kept])
        person, xy = trace.person[kept].astype(np.int64), xy[kept]
        return cls(trace.names, person, trace.time[kept], trace.lat[kept], trace.lon[kept], xy)

    def __len__(self) -> int:
        return len(self.time)

    def position(self, search: int) -> Position:
        """The true position of one search."""
        return Position(float(self.lat[search]), float(self.lon[search]))


class Regular(NamedTuple):
    """Somebody who searches often enough to be worth attacking."""

    searches: Ints  # Their numbers, in order of time.
    top_place: Floats  # On the map: the spot that they search from most.


def find_regulars(searches: Searches, first: int, least: int) -> list[Regular]:
    """Those with `least` searches or more, counting from the search with the number `first`."""
    by_person = first + np.argsort(searches.person[first:], kind="stable")
    groups = np.split(by_person, np.flatnonzero(np.diff(searches.person[by_person])) + 1)
    return [
        Regular(own, densest(searches.xy[own], np.ones(len(own)), SPOT_M))
        for own in groups
        if len(own) >= least
    ]


def _all_outside(area: Area, trace: Trace) -> OutsideAreaError:
    with np.errstate(invalid="ignore"):
        swapped = area.grid.cells_at(*area.grid.projection.to_xy(lat=trace.lon, lon=trace.lat))
    remedy = (
        "Latitude and longitude look swapped: name them with --lat-column and --lon-column."
        if (swapped >= 0).any()
        else "Choose another with --area, or build one with `nearish area build`."
    )
    return OutsideAreaError(f"None of the searches is in the area {area.name!r}. {remedy}")


def _check_size(times: Floats) -> None:
    if len(times) > MAX_SEARCHES:
        raise LimitError(
            f"There are {len(times):,} searches and the limit is {MAX_SEARCHES:,}. "
            "Replay a shorter period."
        )
    if (days := (times[-1] - times[0]) / DAY_S) > MAX_DAYS:
        raise LimitError(
            f"The searches span {days:,.0f} days and the limit is {MAX_DAYS:,}. "
            "Replay a shorter period, or remove the rows with a wrong time."
        )
