"""A server's cache for `blend`, on a simulated clock, with a provider that answers at once."""

import math
from dataclasses import replace

from nearish.blend.state import CacheState
from nearish.blend.tiling import Tiling
from nearish.blend.warming import next_step, plan_warming
from nearish.storage.budget import Calls
from nearish.study.replay.searches import DAY_S


class SimulatedServer:
    """With a budget, it has been warming for a day or an expiry when the first search comes.

    So a replay shows a server that is up and running, and not the minutes of its first fill.
    """

    def __init__(self, tiling: Tiling, expiry_s: float, budget: int | None, first: float) -> None:
        self.state = CacheState.empty(tiling, expiry_s)
        self.call_times: list[float] = []
        self._calls = Calls()
        self._plan = None if budget is None else plan_warming(tiling, expiry_s, budget)
        if self._plan is not None:
            self.state = replace(self.state, warm=self._plan.warm)
            self._look_ahead(first - max(DAY_S, expiry_s))

    def run_until(self, now: float) -> None:
        """Do the warming that falls due up to `now`."""
        while self._plan is not None and self._step.at <= now:
            if self._step.tile is not None:
                self._fetch(self._step.tile, self._step.at, warming=True)
            self._look_ahead(self._step.at)

    def take_report(self, tile: int, now: float) -> float | None:
        """Fetch the tile's patch if it is due. If the budget refuses that: until when it will."""
        if not self.state.passes_on(tile, now):
            return None
        budget = None if self._plan is None else self._plan.budget
        if budget is not None and (allowed_from := budget.report_from(self._calls)) > now:
            return allowed_from
        self._fetch(tile, now, warming=False)
        self._look_ahead(now)
        return None

    def _look_ahead(self, now: float) -> None:
        if self._plan is not None:
            self._step = next_step(self._plan, self.state, self._calls, now)

    def _fetch(self, tile: int, now: float, *, warming: bool) -> None:
        fetched_at = self.state.fetched_at.copy()
        fetched_at[self.state.tiling.patches[:, tile]] = math.floor(now)  # As a manifest has it.
        self.state = replace(self.state, fetched_at=fetched_at)
        self.call_times.append(now)
        self._calls.add(now, warming=warming)
        self._calls.forget(now)
