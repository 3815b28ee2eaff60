"""The plans that a device keeps, in memory and on disk, with their figures."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from nearish.answers.figures import figures, plan_figures
from nearish.answers.results import Privacy
from nearish.common.recent import Recent
from nearish.common.types import Progress
from nearish.errors import StorageError
from nearish.game.arguments import check_spread
from nearish.game.prepare import finish_compiling
from nearish.game.solver.plan import Plan
from nearish.game.solver.solve import solve
from nearish.optimal.cache.entry import Summary
from nearish.optimal.client.saved_plans import load_plan, plan_path, save_plan
from nearish.optimal.coverage import Coverage
from nearish.optimal.query import Terms
from nearish.optimal.reuse import GAP, Planner
from nearish.optimal.strategy import Strategy

_KEPT_PLANS = 4


class Scored(NamedTuple):
    """A strategy, and what the attacker achieves against it today."""

    strategy: Strategy
    privacy: Privacy


@dataclass
class _Slot:
    """One plan's place. Each has its own lock, so that no search waits on another plan's solve."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    held: tuple[Plan, Privacy] | None = None


class Strategies:
    """Solves, scores, stores and reuses plans. Safe for threads, and never given a position."""

    def __init__(self, home: Path, spread: float) -> None:
        check_spread(spread)
        self._home = home
        self._spread = spread
        self._slots: Recent[Path, _Slot] = Recent(_KEPT_PLANS)
        self._finding_slot = threading.Lock()

    def scored(
        self,
        terms: Terms,
        summaries: Sequence[Summary],
        now: float,
        cache_id: str,
        progress: Progress,
    ) -> Scored:
        """The strategy for `terms`, given the entries of the cache that `cache_id` names."""
        coverage = Coverage.of_entries(terms, summaries, now)
        if terms.scheme == "optimal":
            return self._optimal(terms, coverage, cache_id, progress)
        return self._baseline(terms, coverage, progress)

    def _optimal(
        self, terms: Terms, coverage: Coverage, cache_id: str, progress: Progress
    ) -> Scored:
        board = terms.board
        path = plan_path(self._home, board, terms.hit_radius_m, self._spread, cache_id)
        with self._finding_slot:
            slot = self._slots.get(path) or self._slots.put(path, _Slot())
        with slot.lock:
            held = slot.held or load_plan(path, board)
            strategy = Planner(board, self._spread, held and held[0]).strategy(coverage, progress)
            plan = strategy.rows
            assert isinstance(plan, Plan)
            if held is None or plan is not held[0]:
                progress("Scoring the plan against the attacker")
                held = plan, plan_figures(board, terms.hit_radius_m, plan)
                finish_compiling(progress)
                with suppress(StorageError):  # A plan that is not saved costs only a solve.
                    save_plan(path, *held)
            slot.held = held
        # The plan's gain holds as coverage grows, but what could be achieved does not stay put.
        grown = (coverage.covered != plan.game.covered).any()
        privacy = replace(
            held[1],
            expected_error_m=board.on_ground(plan.gain),
            upper_bound_m=plan.upper_bound_for(coverage.covered) if grown else plan.upper_bound,
        )
        return Scored(strategy, privacy)

    def _baseline(self, terms: Terms, coverage: Coverage, progress: Progress) -> Scored:
        from nearish.optimal.baselines import baseline

        built = baseline(
            terms.scheme,
            terms.board,
            coverage.covered,
            street=terms.street,
            epsilon_per_m=terms.epsilon_per_m,
            spread=self._spread,
            progress=progress,
        )
        upper_bound = solve(built.game, GAP, progress=progress).upper_bound
        privacy = figures(terms.board, terms.within_m, built.game, built.mechanism, upper_bound)
        return Scored(Strategy.of_baseline(built), privacy)
