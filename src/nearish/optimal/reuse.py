"""From coverage to a strategy, with a plan used again while it is good enough.

Every input here is public.
"""

from dataclasses import dataclass

import numpy as np

from nearish.common.types import Bools, Ints, Progress, quiet
from nearish.game.arguments import SPREAD
from nearish.game.game import Game
from nearish.game.solver.plan import Plan
from nearish.game.solver.solve import solve
from nearish.geo.board import Board
from nearish.optimal.coverage import Coverage
from nearish.optimal.strategy import Strategy, board_warnings

GAP = 0.01
_OLDEST_SHARE = 0.1

# Solve again once new coverage could raise the error by this factor. Near the prior's ceiling it
# never can, yet the hit rate still falls with coverage: hence the second rule.
_MISSED_FACTOR = 1.2
_MISSED_SHARE = 0.15


@dataclass
class Planner:
    """Gives a valid strategy for each coverage of one board, solving as seldom as is sensible."""

    board: Board
    spread: float = SPREAD
    last: Plan | None = None

    def strategy(self, coverage: Coverage, progress: Progress = quiet) -> Strategy:
        """The optimal strategy. Its `rows` are the plan, which is also kept as `last`."""
        plan = self._plan(coverage.covered, coverage.lasting, progress)
        warnings = board_warnings(self.board) + (() if plan.converged else (_missed_gap(plan),))
        refresh = _refresh_cells(plan.game, coverage.report_cells)
        return Strategy(self.board, plan.game, plan, warnings, refresh)

    def _plan(self, covered: Bools, lasting: Bools, progress: Progress) -> Plan:
        """A plan that relies only on `covered` cells; if it is new, on the `lasting` ones."""
        last = self.last
        if last is not None and _gained(last, lasting) > _MISSED_SHARE:
            last = None  # As a start, the solver would keep its rows while their error is enough.
        if last is None or (last.game.covered & ~covered).any() or _outgrown(last, lasting):
            game = self.board.game(lasting)
            last = self.last = solve(game, GAP, spread=self.spread, start=last, progress=progress)
        return last


def _missed_gap(plan: Plan) -> str:
    return (
        f"The solver stopped {plan.gap:.1%} short of its upper bound. The figures still hold, "
        "but a better plan may exist."
    )


def _gained(plan: Plan, covered: Bools) -> float:
    return float(plan.game.prior[covered & ~plan.game.covered].sum())


def _outgrown(plan: Plan, covered: Bools) -> bool:
    game = plan.game
    return _gained(plan, covered) > 0 and (
        not game.prior[~covered].any()
        or plan.upper_bound_for(covered | game.covered) > _MISSED_FACTOR * plan.upper_bound
    )


def _refresh_cells(game: Game, cells_oldest_first: Ints) -> Ints | None:
    """The cells of the oldest entries, if covered users should pick evenly among those.

    With everybody covered, any report that ignores the position reaches the prior's ceiling, so
    it may as well keep the cache from expiring.
    """
    cells = cells_oldest_first[cells_oldest_first >= 0]
    if game.prior[~game.covered].any() or not len(cells):
        return None
    return np.unique(cells[: int(len(cells) * _OLDEST_SHARE) + 1])
