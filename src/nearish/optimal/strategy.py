"""How reports are drawn in one state of the cache. Only `Strategy.draw` sees a position."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nearish.common.types import Floats, Ints
from nearish.errors import InputError
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.game.sampling import pick
from nearish.game.solver.plan import Plan
from nearish.geo.board import Board
from nearish.geo.place import Position

if TYPE_CHECKING:
    from nearish.optimal.street import Street


@dataclass(frozen=True, eq=False)
class Baseline:
    """A scheme over the cells of a board."""

    board: Board
    game: Game
    mechanism: Mechanism
    dropped: tuple[str, ...]  # A sentence for each promise that the scheme does not keep.
    street: "Street | None"

    def cell(self, xy: Floats) -> int:
        """The row to draw from for a true position in map metres."""
        cell = int(self.board.grid.cells_at(*xy))
        if cell < 0:
            raise InputError("The position is outside the area, so nothing was sent.")
        if self.street is not None:
            self.street.check_beside(cell, self.board)
        return cell


@dataclass(frozen=True, eq=False)
class Strategy:
    """All that the attacker knows about a search before seeing its report.

    Get one from `Planner.strategy`, or from `Strategy.of_baseline` for another scheme.
    """

    board: Board
    game: Game
    rows: Plan | Mechanism
    warnings: tuple[str, ...] = ()
    refresh: Ints | None = None  # If set, covered users pick evenly among these cells instead.
    baseline: Baseline | None = None

    @classmethod
    def of_baseline(cls, baseline: Baseline) -> "Strategy":
        """A scheme other than `optimal`, with a warning for each promise that it drops."""
        warnings = (*board_warnings(baseline.board), *baseline.dropped)
        return cls(baseline.board, baseline.game, baseline.mechanism, warnings, baseline=baseline)

    def support(self, cell: int) -> tuple[Ints, Floats]:
        """The reports that `cell` may send, and their probabilities."""
        if self.refresh is not None and self.game.covered[cell]:
            return self.refresh, np.full(len(self.refresh), 1 / len(self.refresh))
        return self.rows.support(cell)

    def pick(self, cell: int, uniform: float) -> int | None:
        """The cell that a user in `cell` reports, given a draw from [0, 1); None for silence."""
        report = pick(*self.support(cell), uniform)
        return None if report == self.game.size else report

    def cell_at(self, position: Position) -> int:
        """The cell whose row a user at `position` draws from."""
        xy = self.board.area.locate(position)
        return (
            int(self.board.grid.cells_at(*xy)) if self.baseline is None else self.baseline.cell(xy)
        )

    def draw(self, cell: int, uniform: float, *, even_pace: bool = True) -> Position | None:
        """`pick`, as the position that is sent.

        A covered row is far longer than an uncovered one. With `even_pace` everybody works through
        one of each, so that the pause before the request does not tell which kind of user this is.
        """
        if even_pace:
            covered = self.game.covered
            self.pick(int(covered.argmin() if covered[cell] else covered.argmax()), uniform)
        report = self.pick(cell, uniform)
        return None if report is None else self.board.grid.report(report)


def board_warnings(board: Board) -> tuple[str, ...]:
    """What a user should know about the cells, whichever scheme plays on them."""
    return () if board.warning is None else (board.warning,)
