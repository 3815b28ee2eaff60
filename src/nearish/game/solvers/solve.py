"""Solving a game. Numba loads only when a solve happens."""

import math
import time
import warnings
from dataclasses import replace

import numpy as np

from nearish.common.types import Progress, quiet
from nearish.errors import InputError, PrivacyWarning
from nearish.game.attack import blind_attack
from nearish.game.game import Game
from nearish.game.plan import Outlook, Plan
from nearish.game.solvers.limits import check_points
from nearish.game.strategy import SIDES, Strategy

LEAST_GAP = 1e-5


def solve(
    game: Game,
    gap: float = 0.01,
    *,
    spread: float = 0.0,
    start: Plan | None = None,
    time_budget_s: float | None = None,
    progress: Progress = quiet,
) -> Plan:
    """The plan that leaves the best attacker with the largest expected error.

    If it has converged, `gain >= (1 - spread) * (1 - gap) * upper_bound`. If not, its figures are
    true all the same, and a `PrivacyWarning` says how far it got.

    Args:
        gap: the share of the best possible error that the plan may fall short by.
        spread: a further share to give up, for a lower chance that the attacker names the exact point.
        start: a plan for the same points, with any coverage, to start from.
        time_budget_s: after this long, certify the best plan so far and return it.
        progress: called with a line of text now and then.
    """
    if not LEAST_GAP <= gap < 1:
        raise InputError(f"gap must be at least {LEAST_GAP} and below 1, such as 0.01.")
    if not 0 <= spread < 1:
        raise InputError("spread must be at least 0 and below 1, such as 0.05.")
    if time_budget_s is not None and not time_budget_s >= 0:
        raise InputError("time_budget_s must be zero or more seconds, or None for no limit.")
    if start is not None and not np.array_equal(start.game.points, game.points):
        raise InputError("start is a plan for other points; give one for the same points, or none.")
    check_points(game)
    deadline = time.monotonic() + (math.inf if time_budget_s is None else time_budget_s)
    needed = (1 - gap) * (1 - spread)
    anyone_uncovered = bool(game.prior[~game.free].any())
    if start is not None and anyone_uncovered and (kept := _kept(start, game, needed, spread)):
        return kept

    from nearish.game.kernels.runtime import announcing_compiles
    from nearish.game.solvers.cooling import Cooling
    from nearish.game.solvers.problem import Problem

    with announcing_compiles(progress):
        if anyone_uncovered:
            plan = Cooling(Problem.of(game, gap), deadline, progress).run(spread, start)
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
    same = (old.flexibility, start._strategy.spread) == (game.flexibility, spread)
    if not same or (old.free & ~game.free).any() or not np.array_equal(old.prior, game.prior):
        return None
    upper_bound = start.upper_bound_for(game.covered)
    if start.gain < needed * upper_bound:
        return None
    return replace(start, game=game, upper_bound=upper_bound, converged=True)


def _all_covered(game: Game, needed: float) -> Plan:
    """A report that ignores the user tells nothing. Drawn from the prior, it refreshes the cache."""
    people, unit = np.flatnonzero(game.prior), game.frame.unit
    prior = game.prior[people]
    _, gain, ceiling = blind_attack(game.frame.inward(game.points.take(people, axis=0)), prior)
    strategy = Strategy(
        reports=people,
        guesses=np.zeros((2, len(people))),
        bias=np.log(prior),
        temperature=1.0,
        softening=0.0,
        members=people,
        anchor_of=np.zeros(len(people), np.int64),
        anchors=np.zeros((2, 1)),
        directions=np.zeros((2, 1)),
        reach=np.zeros(1),
        pool_temperature=1.0,
        hull=np.zeros(SIDES),
        spread=0.0,
    )
    outlook = Outlook(ceiling * unit, np.zeros(game.size), ceiling * unit)
    return Plan(game, gain * unit, ceiling * unit, gain >= needed * ceiling, strategy, outlook)
