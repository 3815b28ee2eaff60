"""A cache of entries and the devices' report memories, in memory and on a simulated clock.

Both find things by square, so that a search costs the same however long the replay has run.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, product
from typing import NamedTuple

import numpy as np

from nearish.answers.wanted import Wanted
from nearish.common.types import Bools, Floats, Ints
from nearish.geo.geodesy import Projection
from nearish.geo.place import Position
from nearish.optimal.cache.entry import Entry, Summary
from nearish.optimal.client.gather import Gathering
from nearish.optimal.coverage import LAST_OF_LIFE, Coverage
from nearish.optimal.query import JITTER_M, Terms, same_spot_m
from nearish.optimal.spots import Remembered, is_surrounded, stray_m

_MAP_SLACK = 1.1  # The map lengthens distances a little, and never shortens one.
# Within the first, a fix is of the same spot. Beyond the second, it plays no part in a search.
_RANGES_M = same_spot_m(JITTER_M, JITTER_M), stray_m(JITTER_M, JITTER_M)

_Square = tuple[int, int]


def _square(xy: Floats, radius_m: float) -> _Square:
    side_m = _MAP_SLACK * radius_m
    return int(xy[0] // side_m), int(xy[1] // side_m)


def _squares_around(xy: Floats, radius_m: float) -> Iterator[_Square]:
    column, row = _square(xy, radius_m)
    return product(range(column - 1, column + 2), range(row - 1, row + 2))


class _Footprint(NamedTuple):
    """Where a report lies."""

    xy: Floats
    cell: int
    served_cells: Ints


class SimulatedEntries:
    """Every report makes an entry, from a provider that never cuts a reply short."""

    def __init__(self, terms: Terms, expiry_s: float) -> None:
        self._terms = terms
        self._expiry_s = expiry_s
        self._useful_m = terms.reach_m + terms.within_m  # A farther entry holds nothing wanted.
        self._served_until = np.full(terms.board.grid.size, -np.inf)
        self._by_square: defaultdict[_Square, dict[Position, Summary]] = defaultdict(dict)
        self._oldest_first: dict[Position, tuple[Summary, _Footprint]] = {}
        self._cells: dict[Position, int] = {}  # In the same order.
        self._stencil = _stencil(terms)

    def expire(self, now: float) -> None:
        """Drop the entries that are no longer live."""
        while self._oldest_first:
            summary, _ = next(iter(self._oldest_first.values()))
            if summary.expires_at > now:
                break
            self._drop(summary.report)

    def add(self, report: Position, reach_m: float, now: float) -> Floats:
        """Store the entry for `report`, in place of an older one. Returns its map coordinates."""
        footprint = self._drop(report) if report in self._oldest_first else self._lay(report)
        summary = Summary(report, reach_m, reach_m, now, now + self._expiry_s)
        self._oldest_first[report], self._cells[report] = (summary, footprint), footprint.cell
        self._by_square[_square(footprint.xy, self._useful_m)][report] = summary
        self._served_until[footprint.served_cells] = summary.expires_at
        return footprint.xy

    def around(self, xy: Floats) -> list[Summary]:
        """The live entries that can bear on a search at `xy`, and some more."""
        squares = _squares_around(xy, self._useful_m)
        return [each for square in squares for each in self._by_square[square].values()]

    def answered_as_of(self, position: Position, xy: Floats) -> float:
        """When the oldest entry of the answer was made; NaN if the answer is not complete."""
        within_m, summaries = self._terms.within_m, self.around(xy)
        # Nearly always one entry holds it all, and the map is quicker at finding that one.
        here = xy.tolist()
        for summary in sorted(summaries, key=lambda summary: -summary.created_at):
            _, footprint = self._oldest_first[summary.report]
            if math.dist(footprint.xy, here) + within_m <= summary.reach_m:
                return summary.created_at
        gathering = Gathering(lambda summary: Entry(summary, ()), summaries, None, position)
        found = gathering.answer(Wanted(), within_m)
        return found.as_of if found.as_of is not None and found.known_m >= within_m else math.nan

    def coverage(self, now: float) -> Coverage:
        """What `Coverage.of_entries` would give."""
        return Coverage(
            covered=self._served_until > now,
            lasting=self._served_until > now + LAST_OF_LIFE * self._expiry_s,
            report_cells=np.fromiter(self._cells.values(), np.int64, len(self._cells)),
        )

    def first_lapse(self, cells: Bools) -> float:
        """When the first of these cells stops being covered, unless a report renews it."""
        return float(self._served_until.min(where=cells, initial=math.inf))

    def _drop(self, report: Position) -> _Footprint:
        _, footprint = self._oldest_first.pop(report)
        del self._cells[report], self._by_square[_square(footprint.xy, self._useful_m)][report]
        return footprint

    def _lay(self, report: Position) -> _Footprint:
        grid = self._terms.board.grid
        xy = np.array(grid.projection.to_xy(lat=report.lat, lon=report.lon))
        cell = int(grid.cells_at(*xy))
        rows, columns = self._stencil + np.array(divmod(cell, grid.columns))[:, None]
        on_grid = (rows >= 0) & (rows < grid.rows) & (columns >= 0) & (columns < grid.columns)
        return _Footprint(xy, cell, (rows * grid.columns + columns)[on_grid])


def _stencil(terms: Terms) -> Ints:
    """(2, K): the rows and columns from a report's cell to each cell that its entry serves.

    Every report is the centre of a cell, so one answer of `Board.coverage` does for all.
    """
    board = terms.board
    grid = board.grid
    half = min(math.ceil(board.flexibility_m / grid.cell_m), max(grid.rows, grid.columns))
    side, corner_m = 2 * half + 1, -(half + 0.5) * grid.cell_m
    around = replace(grid, west_m=corner_m, south_m=corner_m, columns=side, rows=side)
    served = replace(board, grid=around).coverage((0, 0), terms.reach_m - terms.planned_within_m)
    return np.argwhere(served.reshape(side, side)).T - half


class _Kind:
    """The fixes of one kind that can bear on the searches in one square, oldest first."""

    def __init__(self) -> None:
        self.fixes: list[tuple[int, Remembered]] = []  # Each with its number in order of time.
        self.xy = np.zeros((2, 0))

    def deciding(self, xy: Floats) -> list[tuple[int, Remembered]]:
        """The oldest within each range of `xy`, and any older that the map may have put too far."""
        if len(self.fixes) <= len(_RANGES_M):
            return self.fixes
        away_m = np.hypot(*(self.xy - xy[:, None]))
        kept = set()
        for range_m in _RANGES_M:
            surely = away_m <= range_m
            oldest = int(surely.argmax())
            older = away_m[: oldest + 1] if surely[oldest] else away_m
            kept.update((older <= _MAP_SLACK * range_m).nonzero()[0].tolist())
        return [self.fixes[each] for each in kept]


class SimulatedMemories:
    """The report memory of each person's device."""

    _SIDE_M = 2 * max(_RANGES_M)

    def __init__(self, projection: Projection) -> None:
        self._projection = projection
        self._kinds: dict[tuple[int, _Square], dict[object, _Kind]] = {}
        self._numbers = count()

    def around(self, person: int, xy: Floats) -> list[Remembered]:
        """Oldest first, those of the person's fixes that decide a search at `xy`."""
        kinds = self._kinds.get((person, _square(xy, self._SIDE_M)), {})
        fixes = [fix for kind in kinds.values() for fix in kind.deciding(xy)]
        return [remembered for _, remembered in sorted(fixes)]

    def add(self, person: int, fix: Remembered) -> None:
        """Remember a fix, unless a device would not. `decide` sees too few to tell that."""
        xy = np.array(self._projection.to_xy(lat=fix.spot.lat, lon=fix.spot.lon))
        alike = self._kinds.get((person, _square(xy, self._SIDE_M)), {}).get(fix.kind)
        if alike is not None:
            east_m, north_m = alike.xy - xy[:, None]
            if not np.hypot(east_m, north_m).all() or is_surrounded(east_m, north_m, JITTER_M):
                return
        number, reach_m = next(self._numbers), _MAP_SLACK * max(_RANGES_M)
        corners = xy + list(product((-reach_m, reach_m), repeat=2))
        for square in {_square(corner, self._SIDE_M) for corner in corners}:
            kind = self._kinds.setdefault((person, square), {}).setdefault(fix.kind, _Kind())
            kind.fixes.append((number, fix))
            kind.xy = np.column_stack([kind.xy, xy])
