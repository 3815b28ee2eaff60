"""Solving a game. Numba loads only when a solve happens.

The problem is to choose the rows f(z | x), the chance that a user at x reports z, so as to

    maximise    Σ_z  min over g of  Σ_x prior(x) · f(z | x) · |g − x|
    subject to  f(· | x) is a probability distribution, for each x
                f(z | x) = 0, if x is uncovered and |z − x| > flexibility

where g, the attacker's guess on seeing z, is any point of the plane. The steps are:

    problem      arranges the game: neighbours for uncovered users, anchors for covered ones
    hull         finds first guesses, from the game seen from afar
    dual         is the attacker's side of the problem, smoothed by a temperature
    descent      minimises that at one temperature
    cooling      moves from one temperature to the next, as `thermostat` advises
    certificate  proves the plan's gain and the upper bound
"""

import math
import time
import warnings
from dataclasses import replace

import numpy as np

from nearish.common.types import Progress
from nearish.errors import InputError, PrivacyWarning
from nearish.game.arguments import check_kind, check_spread, is_number, progress_or_quiet
from nearish.game.attacker.attack import blind_attack
from nearish.game.game import Game
from nearish.game.solver.game_size import check_points
from nearish.game.solver.plan import CoverageBound, Plan
from nearish.game.solver.row_rule import RowRule

LEAST_GAP = 1e-5
_MOST_NEWLY_COVERED = 0.1  # Of the users whom a kept plan treats as uncovered.


def solve(
    game: Game,
    gap: float = 0.01,
    *,
    spread: float = 0.0,
    start: Plan | None = None,
    time_budget_s: float | None = None,
    progress: Progress | None = None,
) -> Plan:
    """The plan that leaves the best attacker with the largest expected error.

    If it has converged, `gain >= (1 - spread) * (1 - gap) * upper_bound`. If not, its figures are
    true all the same, and a `PrivacyWarning` says how far it got.

    Args:
        gap: the share of the best possible error that the plan may fall short by.
        spread: a further share to give up, so that the attacker names the exact point less often.
        start: a plan for the same points and another coverage. It is kept if it is still good
            enough, which spares the solve. Otherwise it is ignored.
        time_budget_s: after this long, certify the best plan so far and return it.
        progress: called with a line of text now and then.
    """
    check_kind(game, Game, "game")
    progress = progress_or_quiet(progress)
    if not is_number(gap, LEAST_GAP, below=1):
        raise InputError(f"gap must be at least {LEAST_GAP} and below 1, such as 0.01.")
    check_spread(spread)
    if not (time_budget_s is None or is_number(time_budget_s, below=None)):
        raise InputError("time_budget_s must be zero or more seconds, or None for no limit.")
    if start is not None:
        check_kind(start, Plan, "start")
        if not np.array_equal(start.game.points, game.points):
            raise InputError("start is a plan for other points; give one for the same, or none.")
    check_points(game)
    deadline = time.monotonic() + (math.inf if time_budget_s is None else time_budget_s)
    needed = (1 - gap) * (1 - spread)
    anyone_uncovered = bool(game.prior[~game.free].any())
    if start is not None and anyone_uncovered and (kept := _kept(start, game, needed, spread)):
        return kept

    progress(f"Solving the game for {game.size:,} points")
    from nearish.game.compiled.runtime import announcing_compiles
    from nearish.game.solver.cooling import Cooling
    from nearish.game.solver.problem import MaxMinProblem

    with announcing_compiles(progress):
        if anyone_uncovered:
            plan = Cooling(MaxMinProblem.of(game, gap), spread, deadline, progress).run()
        else:
            plan = _all_covered(game, needed)
    if not plan.converged:
        warnings.warn(
            f"The solve stopped {plan.gap:.2%} short of the best possible error, not within "
            f"{1 - needed:.2%}. Its figures are still true. Allow more time or a larger gap.",
            PrivacyWarning,
            stacklevel=2,
        )
    return plan


def _kept(start: Plan, game: Game, needed: float, spread: float) -> Plan | None:
    """`start` itself, if its rows are still allowed and good enough. They keep their gain."""
    old = start.game
    if old.flexibility != game.flexibility or not np.array_equal(old.prior, game.prior):
        return None
    if start.rule.spread != spread or (old.free & ~game.free).any():
        return None
    # Near the prior's ceiling the error cannot rise, but new coverage still lowers the hit rate.
    unpooled = game.prior * ~start.rule.is_member(game.size)
    if unpooled[game.free].sum() > _MOST_NEWLY_COVERED * unpooled.sum():
        return None
    upper_bound = start.upper_bound_for(game.covered)
    if start.gain < needed * upper_bound:
        return None
    return replace(start, game=game, upper_bound=upper_bound, converged=True)


def _all_covered(game: Game, needed: float) -> Plan:
    """A report that ignores the user tells nothing. Drawn from the prior, it renews the cache."""
    people, unit = np.flatnonzero(game.prior), game.frame.unit
    _, gain, ceiling = blind_attack(game)
    rule = RowRule(
        reports=people,
        guesses=np.zeros((2, len(people))),
        bias=np.log(game.prior[people]),
        temperature=1.0,
        softening=0.0,
        members=people,
        anchor_of=np.zeros(len(people), np.int64),
        anchors=np.zeros((2, 1)),
        directions=np.zeros((2, 1)),
        extents=np.zeros(1),
        choice_temperature=1.0,
        spread=0.0,
    )
    coverage_bound = CoverageBound(ceiling * unit, np.zeros(game.size), ceiling * unit)
    return Plan(game, gain * unit, ceiling * unit, gain >= needed * ceiling, rule, coverage_bound)
