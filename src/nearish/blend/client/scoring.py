"""The privacy figures of one search under `blend`. Only this loads the attacker, and Numba."""

import math
from dataclasses import replace

import numpy as np

from nearish.answers.results import Privacy
from nearish.blend.state import CacheState
from nearish.blend.tiles import side_m
from nearish.blend.tiling import Tiling
from nearish.geo.area import Area
from nearish.geo.geodesy import Projection
from nearish.geo.grid import Grid
from nearish.geo.place import Position

_MOST_CELLS = 250_000
_CELLS_TO_A_SIDE = 4
_SIDES_TO_A_REPORT = 3  # Any report that covers a user is nearer than this many sides.


def blend_figures(
    area: Area | None, state: CacheState, now: float, within_m: float, *, never_reveal: bool
) -> Privacy:
    """What the attacker achieves against a search in `state`, under the device's own prior.

    With no `area`, the prior is the one that the cache publishes.
    """
    from nearish.answers.figures import figures
    from nearish.blend.mechanism import NO_TILE, blend_mechanism, cell_tiles
    from nearish.game.attacker.attack import ceiling
    from nearish.geo.board import Board

    area = _area_of(state.tiling) if area is None else area
    side = side_m(state.tiling.resolution)
    grid = area.grid.coarsened(math.ceil(math.sqrt(area.grid.size / _MOST_CELLS)))
    board = Board(area, grid, _SIDES_TO_A_REPORT * side)
    tile_of_cell = cell_tiles(state.tiling, grid)
    mechanism, hidden = blend_mechanism(state, now, tile_of_cell, never_reveal=never_reveal)
    game = board.game(hidden)
    hit_radius_m = within_m if math.isfinite(within_m) else side
    privacy = figures(board, hit_radius_m, game, mechanism, upper_bound=ceiling(game))
    covered = (tile_of_cell != NO_TILE) & state.covered(now)[tile_of_cell]
    return replace(privacy, covered_share=min(1.0, float(board.prior[covered].sum())))


def _area_of(tiling: Tiling) -> Area:
    """A grid over the tiles, with each tile's prior in the cell of its centre.

    That gives the attacker more than an even spread over the tile would.
    """
    lat, lon = tiling.centres[:, tiling.inside]
    prior, side = tiling.prior[tiling.inside], side_m(tiling.resolution)
    projection = Projection(Position(float(lat[prior.argmax()]), float(lon[prior.argmax()])))
    x, y = projection.to_xy(lat=lat, lon=lon)
    width, height = float(np.ptp(x)) + 2 * side, float(np.ptp(y)) + 2 * side
    cell_m = max(side / _CELLS_TO_A_SIDE, math.sqrt(width * height / _MOST_CELLS))
    columns, rows = math.ceil(width / cell_m), math.ceil(height / cell_m)
    grid = Grid(projection, float(x.min()) - side, float(y.min()) - side, cell_m, columns, rows)
    weights = np.bincount(grid.cells_at(x, y), prior, grid.size).astype(np.float32)
    return Area("published", grid, weights.reshape(rows, columns))
