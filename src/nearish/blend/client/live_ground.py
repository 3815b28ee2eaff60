"""The live part of a snapshot, and what it holds around a true position."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nearish.answers.match import Match
from nearish.answers.wanted import Wanted
from nearish.blend.client.replica import Snapshot
from nearish.blend.frontier import frontier_of
from nearish.blend.tiles import farthest_corner_m, tile_at
from nearish.blend.tiling import Tiling
from nearish.common.types import Floats
from nearish.geo.extent import inside_by_m
from nearish.geo.place import Place, Position
from nearish.geo.point_index import PointIndex
from nearish.geo.sphere import unit_vector

_FIRST_RADIUS_M = 250.0  # When looking for the nearest few, the radius grows from here.
_GROWTH = 4
_HALF_WAY_ROUND_M = 20_100_000.0


class Answer(NamedTuple):
    """What the live tiles say."""

    matches: tuple[Match, ...]
    considered: list[Place]  # The places, of any kind, that the matches were chosen from.
    needed_m: float  # How far around the ground must be known, for the answer to be complete.
    complete_within_m: float
    as_of: float | None  # Of the oldest tile used; None if no live tile is near.


class LiveGround:
    """Built from public data, and good until a tile lapses. It keeps nothing of a search."""

    def __init__(self, snapshot: Snapshot, now: float) -> None:
        state = snapshot.state
        self._snapshot = snapshot
        self._live = state.live(now)
        self._from = float(state.live_until[~self._live].max(initial=-math.inf))
        self._until = float(state.live_until[self._live].min(initial=math.inf))
        self._frontier = frontier_of(state.tiling, self._live)
        self._centres = _centres(state.tiling)
        self._fetched_at = np.where(self._live, state.fetched_at, math.inf)
        self._corner_m = farthest_corner_m(state.tiling.resolution)

    def holds_for(self, snapshot: Snapshot, now: float) -> bool:
        """Whether this is still the live ground of `snapshot`."""
        return snapshot is self._snapshot and self._from <= now < self._until

    def answer(self, position: Position, wanted: Wanted, within_m: float) -> Answer:
        """The wanted places within `within_m`, which may be infinite."""
        point = unit_vector(*position)
        radius_m = within_m if wanted.nearest is None else min(within_m, _FIRST_RADIUS_M)
        while True:
            places = self._snapshot.index.around(point, radius_m, self._live)
            matches = wanted.select(places, position, radius_m)
            enough = len(matches) == wanted.nearest
            if enough or radius_m >= min(within_m, _HALF_WAY_ROUND_M):
                break
            radius_m = min(within_m, _GROWTH * radius_m)
        needed_m = matches[-1].distance_m if enough else within_m
        complete_m = self._complete_within_m(position, point)
        return Answer(matches, places, needed_m, complete_m, self._as_of(point, needed_m))

    def _complete_within_m(self, position: Position, point: Floats) -> float:
        tiling = self._snapshot.state.tiling
        number = tiling.numbers.get(tile_at(position, tiling.resolution))
        if number is None or not self._live[number]:
            return 0.0
        extent = self._snapshot.area.source.extent
        return min(self._frontier.clear_m(point), inside_by_m(extent, position))

    def _as_of(self, point: Floats, radius_m: float) -> float | None:
        times = self._fetched_at[self._centres.around(point, radius_m + self._corner_m)]
        oldest: float = min(times.tolist(), default=math.inf)
        return None if oldest == math.inf else oldest


@lru_cache(maxsize=4)
def _centres(tiling: Tiling) -> PointIndex:
    return PointIndex(*tiling.centres)
