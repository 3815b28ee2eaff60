"""What the attacker believes after one report."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nearish.blend.mechanism import blend_mechanism, cell_tiles
from nearish.common.types import Floats
from nearish.errors import InputError
from nearish.game.attacker.attack import Guess, attack_sets, posterior
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.game.solver.one_report import plan_posterior
from nearish.game.solver.plan import Plan
from nearish.geo.board import Board
from nearish.geo.grid import Grid
from nearish.geo.place import Position
from nearish.optimal.strategy import Strategy
from nearish.study.audit.result import TileCache

LEVELS = (0.5, 0.9, 0.99)
_NOISE = 1e-9  # Of floating point, in a chance.

# In a city this takes longer than a solve. One is kept for real searches, and one for the sandbox.
kept_cell_tiles = lru_cache(maxsize=2)(cell_tiles)


@dataclass(frozen=True, eq=False)
class Belief:
    """A posterior over a board's cells, and the attacker's guess in map metres."""

    chance: Floats
    guess_xy: Floats
    is_blind: bool = False  # It is the prior: the report has told nothing.

    @classmethod
    def of(cls, game: Game, chance: Floats, guess: Guess = "median") -> "Belief":
        """The belief of an attacker whose posterior is `chance`."""
        held = np.flatnonzero(chance)
        answer = attack_sets(game.points[held], chance[held], [0, len(held)], guess=guess)
        is_blind = np.allclose(chance, game.prior, rtol=_NOISE, atol=0)
        return cls(chance, answer.guesses[0], is_blind)

    def bands(self) -> np.ndarray:
        """(M,) the first of `LEVELS` whose smallest region has the cell; one more for none.

        Cells of equal chance share a band, so a region can hold more than its level.
        """
        ranked = np.sort(self.chance)[::-1]
        least = ranked[np.searchsorted(ranked.cumsum(), np.array(LEVELS) - _NOISE)] * (1 - _NOISE)
        return np.asarray((self.chance[:, None] < least).sum(axis=1))

    def box(self, grid: Grid) -> Floats:
        """(2, 2) the south-west and north-east cell centres around the 90% region."""
        xy = grid.centres(np.flatnonzero(self.bands() <= LEVELS.index(0.9)))
        return np.array([xy.min(axis=0), xy.max(axis=0)])


def belief_after(
    game: Game, mechanism: Mechanism, report: int, guess: Guess = "median"
) -> Belief | None:
    """None if nobody in the prior sends `report`: the user stands where it has nobody."""
    try:
        return Belief.of(game, posterior(game, mechanism, report), guess)
    except InputError:
        return None


def belief_against(strategy: Strategy, sent: Position | None) -> Belief | None:
    """`belief_after` for a client's strategy, and what it sent."""
    game, rows, grid = strategy.game, strategy.rows, strategy.board.grid
    report = grid.size
    if sent is not None:
        report = int(grid.cells_at(*grid.projection.to_xy(lat=sent.lat, lon=sent.lon)))
    if strategy.refresh is not None:
        # Everybody in the prior picks among the same cells, so the report says nothing.
        return Belief.of(game, game.prior) if report in strategy.refresh else None
    if not isinstance(rows, Plan):
        return belief_after(game, rows, report)
    try:
        return Belief.of(game, plan_posterior(rows, report))
    except InputError:
        return None


def belief_under_blend(
    board: Board, cache: TileCache, sent: int | None, *, revealed: bool, never_reveal: bool = False
) -> Belief | None:
    """`belief_after` the tile with the number `sent` was reported to `cache`, or none was.

    `revealed` bears on nothing but whether the board's cells can show the belief.
    """
    conceals = never_reveal or sent is None
    mechanism, hidden = blend_mechanism(*cache, never_reveal=conceals)
    revealing = np.flatnonzero(~hidden & (cache.tile_of_cell == sent))
    if revealed and not len(revealing):
        return None  # The user is in a sliver of a tile, at the area's edge.
    # The mechanism numbers a report by the first cell that reveals it, or else by a hidden one.
    report = revealing[0] if len(revealing) else hidden.argmax()
    return belief_after(board.game(hidden), mechanism, int(report))
