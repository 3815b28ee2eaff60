"""The privacy figures of one search under `blend`. Only this loads the attacker, and Numba."""

import math
from dataclasses import replace

from nearish.answers.figures import figures
from nearish.answers.results import Privacy
from nearish.blend.mechanism import NO_TILE, blend_mechanism, cell_tiles
from nearish.blend.state import CacheState
from nearish.blend.tiles import side_m
from nearish.geo.area import Area
from nearish.geo.board import Board

_MOST_CELLS = 250_000
_SIDES_TO_A_REPORT = 3  # Any report that covers a user is nearer than this many sides.


def blend_figures(
    area: Area, state: CacheState, now: float, within_m: float, *, never_reveal: bool
) -> Privacy:
    """What the attacker achieves against a search in `state`, under the device's own prior."""
    from nearish.game.attacker.attack import ceiling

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
