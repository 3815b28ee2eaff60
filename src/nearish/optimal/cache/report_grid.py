"""The reports and reaches that a shared cache holds. There are few, so its size is bounded."""

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Ints
from nearish.geo.area import Area
from nearish.geo.board import Board
from nearish.geo.grid import MAX_RADIUS_M, ROUNDING_M
from nearish.geo.place import Position
from nearish.optimal.cache.entry import MAX_REACH_M, standard_reach


def is_standard(reach_m: float) -> bool:
    """Whether `reach_m` is a step of the ladder of reaches."""
    return 0 < reach_m <= MAX_REACH_M and standard_reach(reach_m) == reach_m


class ReportGrid:
    """The cell centres of every board that can be played in an area."""

    def __init__(self, area: Area) -> None:
        self._grid = area.grid
        coarsest = Board.choose(area, 100 * MAX_RADIUS_M).grid
        self._most = round(coarsest.cell_m / area.grid.cell_m)

    def holds(self, *, lat: ArrayLike, lon: ArrayLike) -> bool:
        """Whether all these positions are reports."""
        return bool(self._find(lat, lon)[0].all())

    def snap(self, position: Position) -> Position | None:
        """The report that `position` is, but for rounding; None if it is none."""
        (factor,), (cell,) = self._find([position.lat], [position.lon])
        return self._grid.coarsened(int(factor)).report(int(cell)) if factor else None

    def _find(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Ints, Ints]:
        """For each position, a coarsening of which it is a cell's centre (or 0), and that cell."""
        grid = self._grid
        x, y = grid.projection.to_xy(lat=lat, lon=lon)
        factors, cells = np.zeros((2, len(x)), np.int64)
        for factor in range(1, self._most + 1):
            if not len(left := np.flatnonzero(factors == 0)):
                break
            coarse = grid.coarsened(factor)
            cell = coarse.cells_at(x[left], y[left])
            east, north = coarse.centres(cell).T
            hit = (cell >= 0) & (np.hypot(east - x[left], north - y[left]) <= ROUNDING_M)
            factors[left[hit]], cells[left[hit]] = factor, cell[hit]
        return factors, cells
