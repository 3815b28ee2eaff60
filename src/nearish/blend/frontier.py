"""How far around a position the live tiles hold everything."""

import math
from functools import lru_cache

import h3
import numpy as np

from nearish.blend.tiles import patch_of
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats
from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.sphere import unit_vectors

_ROUNDING = 1e-15  # Of a squared distance between unit vectors.


class Frontier:
    """The edges between the live tiles and all other ground."""

    def __init__(self, tiling: Tiling, live: Bools) -> None:
        held = {tiling.tiles[number] for number in np.flatnonzero(live).tolist()}
        # An edge has a third corner where it crosses from one face of H3's solid to the next.
        lines = [
            h3.directed_edge_to_boundary(h3.cells_to_directed_edge(tile, neighbour))
            for tile in held
            for neighbour in patch_of(tile)
            if neighbour not in held
        ]
        starts = unit_vectors(*np.reshape([at for line in lines for at in line[:-1]], (-1, 2)).T)
        ends = unit_vectors(*np.reshape([at for line in lines for at in line[1:]], (-1, 2)).T)
        self._lengths = np.linalg.norm(ends - starts, axis=1)
        self._directions = (ends - starts) / self._lengths[:, None]
        self._doubled_starts = 2 * starts
        self._start_along = (starts * self._directions).sum(axis=1)
        # The straight line between two corners runs this far below the great circle.
        self._sag = float(self._lengths.max(initial=0)) ** 2 / 8

    def clear_m(self, point: Floats) -> float:
        """Whole metres within which all ground is live, around a unit vector in a live tile."""
        along = self._directions.dot(point) - self._start_along
        foot = np.minimum(np.maximum(along, 0), self._lengths)  # The nearest point of each edge.
        # Its squared distance is |point - start|² - foot * (2 * along - foot), and the first term
        # is 2 - 2 * start · point, as both are unit vectors.
        closeness = self._doubled_starts.dot(point) + foot * (along + along - foot)
        nearest = math.sqrt(max(0.0, 2 - _ROUNDING - float(closeness[closeness.argmax()])))
        return float(max(0, math.floor((nearest - self._sag) * LEAST_RADIUS_M)))


def frontier_of(tiling: Tiling, live: Bools) -> Frontier:
    """The frontier of the `live` tiles. The last few are kept, as a renewal leaves it as it was."""
    return _kept_frontier(tiling, live.tobytes())


@lru_cache(maxsize=4)
def _kept_frontier(tiling: Tiling, live: bytes) -> Frontier:
    return Frontier(tiling, np.frombuffer(live, bool))
