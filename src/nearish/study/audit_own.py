"""What a caller brings to an audit: a mechanism of their own, or the attacker's prior."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from nearish.common.types import Floats, Ints, StrPath
from nearish.errors import InputError, LimitError
from nearish.game.game import Game, normalised_prior
from nearish.game.mechanism import Mechanism
from nearish.geo.area import Area
from nearish.geo.area_file import load_area
from nearish.geo.board import Board
from nearish.geo.grid import Grid
from nearish.geo.place import Position

MOST_REPORTS = 20_000_000  # That a function may name, over all cells.
_MOST_SAMPLES = 4_000_000


class Moved(NamedTuple):
    """A report in map metres."""

    x_m: float
    y_m: float


@dataclass(frozen=True, slots=True)
class Spot:
    """A user at the centre of a cell."""

    lat: float
    lon: float
    x_m: float
    y_m: float
    covered: bool

    def moved(self, *, east_m: float = 0.0, north_m: float = 0.0) -> Moved:
        """The report this far from the user."""
        return Moved(self.x_m + east_m, self.y_m + north_m)


Report: TypeAlias = Position | Moved | None
Rule: TypeAlias = Callable[[Spot], Report | Iterable[Report] | Mapping[Report, float]]
"""What a user sends: one report, several with equal chances, or a weight for each."""


def own_mechanism(own: Rule | Mechanism | ArrayLike, board: Board, game: Game) -> Mechanism:
    """`own` over the cells of `board`, with a row for everybody in the prior of `game`."""
    if isinstance(own, Mechanism):
        return own
    if not callable(own):
        return Mechanism.from_matrix(own)
    people = np.flatnonzero(game.prior)
    table = _table(own, board.grid, game, people)
    counts = np.zeros(game.size + 1, np.int64)
    counts[people + 1] = np.diff(table.indptr)

    def spare_row(cell: int) -> tuple[Ints, Floats]:
        row = _table(own, board.grid, game, np.array([cell]))
        return row.indices.astype(np.int64), row.data

    return Mechanism(counts.cumsum(), table.indices.astype(np.int32), table.data, None, spare_row)


def _table(rule: Rule, grid: Grid, game: Game, cells: Ints) -> sparse.csr_array:
    """(len(cells), M + 1) probabilities."""
    x, y = game.points[cells].T
    columns = (*grid.projection.to_lat_lon(x, y), x, y, game.covered[cells])
    reports: list[object] = []
    weights: list[float] = []
    starts = [0]
    for values in zip(*(column.tolist() for column in columns), strict=True):
        row = rule(Spot(*values))
        if isinstance(row, Position | Moved) or not isinstance(row, Iterable):
            reports.append(row)
        else:
            reports.extend(row)
        added = len(reports) - starts[-1]
        weights.extend(row.values() if isinstance(row, Mapping) else [1.0] * added)
        starts.append(len(reports))
        if len(reports) > MOST_REPORTS:
            raise LimitError(
                f"The mechanism names more than {MOST_REPORTS:,} reports in all. Name fewer for "
                "each spot, or pass a sparse matrix."
            )
    sent = _cells(reports, grid)
    try:
        shares = np.array(weights, np.float64)
    except (TypeError, ValueError):
        shares = np.full(len(weights), np.nan)
    table = sparse.csr_array((shares, sent, starts), (len(cells), game.size + 1))
    totals: Floats = table.sum(axis=1)
    if not ((shares >= 0).all() and ((totals > 0) & np.isfinite(totals)).all()):
        raise InputError(
            "A mechanism must give every spot at least one report, with finite weights of zero or "
            "more that are not all zero. For silence, return None."
        )
    table.sum_duplicates()
    table.eliminate_zeros()
    table.data /= np.repeat(totals, np.diff(table.indptr))
    return table


def _cells(reports: list[object], grid: Grid) -> Ints:
    """The cell nearest to each report, or the number of silence."""
    if not set(map(type, reports)) <= {Position, Moved, type(None)}:
        raise InputError(
            "A mechanism's report must be spot.moved(east_m=, north_m=), "
            "nearish.Position(lat, lon), or None for silence."
        )
    xy = np.array([report or (0.0, 0.0) for report in reports], np.float64).reshape(-1, 2)
    degrees = np.array([type(report) is Position for report in reports], bool)
    xy[degrees] = np.column_stack(grid.projection.to_xy(lat=xy[degrees, 0], lon=xy[degrees, 1]))
    if not np.isfinite(xy).all():
        raise InputError("A mechanism named a report that is no position. Check it for NaN.")
    half = grid.cell_m / 2
    xy = xy.clip(
        (grid.west_m + half, grid.south_m + half), (grid.east_m - half, grid.north_m - half)
    )
    return np.where([report is None for report in reports], grid.size, grid.cells_at(*xy.T))


def other_prior(prior: StrPath | Area | ArrayLike, board: Board, home: StrPath | None) -> Floats:
    """(M,) weights on `board`, from another area or from weights shaped like the area's own."""
    area, grid = board.area, board.grid
    if isinstance(prior, str | PathLike | Area):
        other = load_area(prior, home=home)
        source, weights = other.grid, other.weights.ravel().astype(np.float64)
    elif np.shape(prior) == area.weights.shape:
        source, weights = area.grid, normalised_prior(np.ravel(prior), area.grid.size)
    else:
        raise InputError(
            f"The attacker's prior has shape {np.shape(prior)}. Give an area, or weights of shape "
            f"{area.weights.shape}, south row first."
        )
    cells = np.flatnonzero(weights)
    xy, weights = source.centres(cells), weights[cells]
    if source != area.grid:
        # Spread over each cell: its centre alone would turn a smooth prior into spikes.
        side = math.ceil(4 * source.cell_m / grid.cell_m)
        side = max(1, min(side, math.isqrt(_MOST_SAMPLES // len(cells))))
        steps = ((np.arange(side) + 0.5) / side - 0.5) * source.cell_m
        xy = (xy[:, None] + np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)).reshape(-1, 2)
        lat, lon = source.projection.to_lat_lon(*xy.T)
        xy = np.column_stack(grid.projection.to_xy(lat=lat, lon=lon))
        weights = np.repeat(weights, side**2)
    landed = grid.cells_at(*xy.T)
    if (landed < 0).all():
        raise InputError(
            f"The attacker's prior has nobody in the area {area.name!r}. Give one that overlaps it."
        )
    return np.bincount(landed[landed >= 0], weights[landed >= 0], grid.size).astype(np.float64)
