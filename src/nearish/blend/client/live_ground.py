"""The live part of a snapshot, and what it holds around a true position."""

import math
from functools import lru_cache
from typing import NamedTuple

from nearish.answers.match import Match
from nearish.answers.wanted import Wanted
from nearish.answers.widening import needed_m, radii_m
from nearish.blend.client.replica import Snapshot
from nearish.blend.frontier import frontier_of
from nearish.blend.tiles import farthest_corner_m, tile_at
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats, Ints
from nearish.geo.extent import inside_by_m
from nearish.geo.place import Place, Position
from nearish.geo.point_index import PointIndex
from nearish.geo.sphere import unit_vector


class Answer(NamedTuple):
    """What the live tiles say."""

    matches: tuple[Match, ...]
    considered: list[Place]  # The places, of any kind, that the matches were chosen from.
    needed_m: float  # How far around the ground must be known, for the answer to be complete.
    complete_within_m: float
    dates: list[float]  # When each of the tiles used was fetched.


class LiveGround:
    """Built from public data, and good until a tile lapses. It keeps nothing of a search."""

    def __init__(self, snapshot: Snapshot, now: float, young: Bools | None = None) -> None:
        """If the `young` tiles are given, all others count as unknown."""
        state = snapshot.state
        self._snapshot = snapshot
        live = state.live(now)
        self._live = live if young is None else live & young
        self._from = float(state.live_until[~live].max(initial=-math.inf))
        self._until = float(state.live_until[live].min(initial=math.inf))
        self._frontier = frontier_of(state.tiling, self._live)
        self._centres = _centres(state.tiling)
        self._corner_m = farthest_corner_m(state.tiling.resolution)

    def holds_for(self, snapshot: Snapshot, now: float) -> bool:
        """Whether this is still the live ground of `snapshot`."""
        return snapshot is self._snapshot and self._from <= now < self._until

    def answer(self, position: Position, wanted: Wanted, within_m: float) -> Answer:
        """The wanted places within `within_m`, which may be infinite."""
        point, index = unit_vector(*position), self._snapshot.index
        for radius_m in radii_m(wanted.nearest, within_m):
            places = index.around(point, radius_m, self._live)
            if index.has_large:
                places += index.large_in(self._tiles_used(point, radius_m))
            matches = wanted.select(places, position, radius_m)
            if len(matches) == wanted.nearest:
                break
        reach_m = needed_m(matches, wanted.nearest, within_m)
        complete_m = self._complete_within_m(position, point)
        dates = self._snapshot.state.fetched_at[self._tiles_used(point, reach_m)].tolist()
        return Answer(matches, places, reach_m, complete_m, dates)

    def _complete_within_m(self, position: Position, point: Floats) -> float:
        tiling = self._snapshot.state.tiling
        number = tiling.numbers.get(tile_at(position, tiling.resolution))
        if number is None or not self._live[number]:
            return 0.0
        extent = self._snapshot.area.source.extent
        return min(self._frontier.clear_m(point), inside_by_m(extent, position))

    def _tiles_used(self, point: Floats, radius_m: float) -> Ints:
        """The live tiles that may have a part within `radius_m`."""
        near = self._centres.around(point, radius_m + self._corner_m)
        return near[self._live[near]]


@lru_cache(maxsize=4)
def _centres(tiling: Tiling) -> PointIndex:
    return PointIndex(*tiling.centres)
