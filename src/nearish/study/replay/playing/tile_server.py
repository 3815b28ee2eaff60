"""A `blend` server on a simulated clock. What it fetches is up to the real rules."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nearish.blend import outage
from nearish.blend.area_tiling import tiling_of
from nearish.blend.state import CacheState
from nearish.blend.warming import FILLS_PER_REPORT, Step, next_fill, next_step, plan_warming
from nearish.storage.budget import Calls
from nearish.study.replay.playing.record import Deployment
from nearish.study.replay.searches import DAY_S

_NOTHING_TO_DO = Step(math.inf, None)


class Reply(NamedTuple):
    """What the sender of a report gets."""

    state: CacheState | None  # None if the report was refused, or the provider failed.
    pause_until: float = -math.inf  # The sender is told to send no report before then.


class SimulatedServer:
    """With a budget, it has been warming for a day or an expiry when the `first` search comes.

    So a replay shows a server that is up and running, and not the minutes of its first fill.
    """

    def __init__(self, deployment: Deployment, first: float) -> None:
        tiling, expiry_s = tiling_of(deployment.area, deployment.resolution), deployment.expiry_s
        self.call_times: list[float] = []
        self._deployment, self._first = deployment, first
        self._state = CacheState.empty(tiling, expiry_s, deployment.keep_s)
        self._paused: CacheState | None = None  # The same, saying that no reports are taken.
        self._calls = Calls()
        families = len(tiling.family_centres)
        self._failures = outage.Failures(0, 0.0, np.zeros(families, np.int64), np.zeros(families))
        self._plan = self._budget = None
        if deployment.budget is not None:
            self._plan = plan_warming(tiling, expiry_s, deployment.budget)
            self._budget, self._state = (
                self._plan.budget,
                replace(self._state, warm=self._plan.warm),
            )
        self._look_ahead(first - max(DAY_S, expiry_s))

    def published(self, now: float) -> CacheState:
        """What its manifest says."""
        if outage.takes_reports(self._state, self._failures, self._budget, self._calls, now):
            return self._state
        self._paused = self._paused or replace(self._state, takes_reports=False)
        return self._paused

    def run_until(self, now: float) -> None:
        """Do the warming and the probes that fall due up to `now`."""
        while min(self._warming.at, self._probe.at) <= now:
            is_warming = self._warming.at <= self._probe.at
            step = self._warming if is_warming else self._probe
            if step.tile is not None:
                self._fetch(step.tile, step.at, warming=is_warming)
            self._look_ahead(step.at)

    def take_report(self, tile: int, now: float) -> Reply:
        """Fetch the tile's patch if it is due and may be. After the reply, fill missing ground."""
        if not self._state.passes_on(tile, now):
            return Reply(self.published(now))
        allowed_from = outage.resting_until(self._failures, self._state.expiry_s)
        if self._budget is not None:
            allowed_from = max(allowed_from, self._budget.report_from(self._calls))
        if allowed_from > now:
            return Reply(None, allowed_from)
        reply = Reply(self.published(now) if self._fetch(tile, now, warming=False) else None)
        if reply.state is not None and self._plan is None:
            self._fill(now)
        self._look_ahead(now)
        return reply

    def _fill(self, now: float) -> None:
        for _ in range(FILLS_PER_REPORT):
            not_before = outage.retry_from(self._failures, self._state.expiry_s)
            if (tile := next_fill(self._state, now, not_before)) is None:
                return
            self._fetch(tile, now, warming=False)

    def _look_ahead(self, now: float) -> None:
        state, failures, calls = self._state, self._failures, self._calls
        self._warming = _NOTHING_TO_DO
        if self._plan is not None:
            not_before = outage.retry_from(failures, state.expiry_s)
            self._warming = next_step(self._plan, state, calls, now, not_before)
        self._probe = outage.next_probe(state, failures, self._budget, calls, now)

    def _fetch(self, tile: int, now: float, *, warming: bool) -> bool:
        """Ask the provider, and say whether it answered."""
        self.call_times.append(now)
        self._calls.add(now, warming=warming)
        self._calls.forget(now)
        tiling, failures = self._state.tiling, self._failures
        own = tiling.family_centres == tile
        if self._deployment.is_down(now - self._first):
            failures.family_counts[own] += 1
            failures.family_at[own] = now
            self._failures = replace(failures, count=failures.count + 1, at=now)
            return False
        failures.family_counts[own] = failures.family_at[own] = 0
        self._failures = replace(failures, count=0, at=0.0)
        fetched_at = self._state.fetched_at.copy()
        fetched_at[tiling.patches[:, tile]] = math.floor(now)  # As a manifest has it.
        self._state, self._paused = replace(self._state, fetched_at=fetched_at), None
        return True
