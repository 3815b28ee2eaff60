"""Carrying out the warming schedule, in any number of processes at once."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from nearish.blend.cache.contents import Contents
from nearish.blend.cache.fetch import PatchFetch
from nearish.blend.cache.file_cover import cover_at_once, free_file
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.outage import Failures
from nearish.blend.upkeep.costs import cost_lines
from nearish.blend.warming import WarmingPlan, next_step
from nearish.common.types import Floats, Progress, quiet
from nearish.errors import NearishError, ProviderError, StorageError
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import StoppingError

PARALLEL_FETCHES = 4

_LEASE_S = 180.0  # If every server that warms is gone this long, users renew the ground again.
_ROUND_LEASE_SHARE = 0.75  # Of the expiry. If no round follows, users take over before a lapse.
_LOOK_EVERY_S = 5.0  # Other processes change the cache too.
_JOIN_S = 2.0
_ROUND_PATIENCE_S = 15.0  # A round waits this long for the budget, a pause or another's claim.
_HOPELESS_FAILURES = 5  # With no success at all, these end a round.


class Next(NamedTuple):
    """A fetch that has begun, or else when to look again."""

    fetch: PatchFetch | None
    at: float


class Warmer:
    """Processes share the work through claims, and the budget through the ledger."""

    def __init__(self, origin: LocalOrigin, warn: Progress = quiet) -> None:
        self._origin, self._fetcher, self._warn = origin, origin.require_fetcher(), warn
        self._wake = threading.Event()
        self._lock = threading.Lock()
        self._under_way = 0
        self._stopped = self._covered_all = False
        self._thread = threading.Thread(target=self._run, name="warmer", daemon=True)
        self._round_began: float | None = None
        self.requests = self.patches = 0  # Made and fetched by this process.
        self.errors: list[NearishError] = []  # Of the current round.

    def undertake(self) -> None:
        """Say that the ground is kept warm, and cover it at once if it comes from a file."""
        origin = self._origin
        if (file := free_file(origin)) is not None:
            self.requests += cover_at_once(origin, file)
        is_round = self._round_began is not None
        lease_s = _ROUND_LEASE_SHARE * origin.terms.expiry_s if is_round else _LEASE_S
        held, budget = origin.store.contents(), origin.terms.budget
        if (
            is_round
            or held.warm_until - origin.now() < lease_s / 2
            or held.warming_budget != budget
        ):
            origin.store.undertake_warming(origin.now() + lease_s, budget)

    def begin_next(self) -> Next:
        """Claim and pay for the fetch that is due, if one is. The caller must `finish` it."""
        origin = self._origin
        held, calls, now = origin.store.contents(), origin.ledger.calls(), origin.now()
        if free_file(origin) is not None:
            return Next(None, math.inf)
        plan, state = origin.plan(held, origin.terms.budget), origin.tried_state(held)
        self._watch(plan)
        in_rounds = self._round_began is not None
        step = next_step(plan, state, calls, now, self._not_before(held), in_rounds=in_rounds)
        if step.tile is None or step.at > now:
            return Next(None, step.at)
        spend = partial(origin.ledger.spend_on_warming, plan.budget, plan.gap_s)
        try:
            return Next(self._fetcher.begin(step.tile, held, spend), now)
        except BudgetError:  # Another process took the last call.
            return Next(None, now)

    def finish(self, fetch: PatchFetch) -> None:
        """Ask the provider. A failure is kept and warned of, and the patch is tried again."""
        try:
            with suppress(BudgetError, StoppingError):
                fetch.finish()
                with self._lock:
                    self.patches += 1
        except (ProviderError, StorageError) as error:
            self._warn(str(error))
            if self._round_began is not None:
                self.errors.append(error)
        finally:
            with self._lock:
                self.requests += fetch.requests

    def start(self) -> None:
        """Keep the ground warm on a thread until `stop`, through any outage of the database."""
        self._thread.start()

    def stop(self) -> None:
        """Begin no more fetches."""
        self._stopped = True
        self._wake.set()

    def join(self) -> None:
        """After `stop`, wait a moment for the thread to end."""
        self._thread.join(_JOIN_S)

    def one_round(self, on_patch: Callable[[], None]) -> None:
        """Fetch what is missing or due, as far as the budget goes."""
        self._round_began = self._origin.now()
        self.undertake()
        try:
            while self.patches or len(self.errors) < _HOPELESS_FAILURES:
                was_idle = not self._under_way
                if (wait_s := self._start_what_is_due()) > _ROUND_PATIENCE_S and was_idle:
                    break
                self._wake.wait(min(wait_s, _LOOK_EVERY_S) if self._under_way or was_idle else 0)
                on_patch()
            while self._under_way:
                self._origin.clock.sleep(0.01)
        finally:
            self._fetcher.stopping = True

    def _run(self) -> None:
        most_wait_s = min(_LOOK_EVERY_S, self._origin.terms.expiry_s / 8)
        while not self._stopped:
            try:
                self.undertake()
                wait_s = self._start_what_is_due()
            except NearishError as error:
                self._warn(str(error))
                wait_s = most_wait_s
            self._wake.wait(min(wait_s, most_wait_s))

    def _watch(self, plan: WarmingPlan) -> None:
        """What a patch costs is learnt by fetching it, so the start-up lines may prove wrong."""
        covers_all = len(plan.kept) == len(plan.costs)
        if self._covered_all and not covers_all and self._round_began is None:
            self._warn(" ".join(["Patches take more calls than was thought.", *cost_lines(plan)]))
        self._covered_all = covers_all

    def _start_what_is_due(self) -> float:
        """Start one fetch on a thread of its own, if one is due; the seconds to the next look."""
        self._wake.clear()
        if self._under_way >= PARALLEL_FETCHES:
            return _LOOK_EVERY_S
        fetch, at = self.begin_next()
        if fetch is not None:
            with self._lock:
                self._under_way += 1
            # A daemon, so that a provider that hangs cannot keep the process from ending.
            threading.Thread(target=self._work, args=(fetch,), name="warming", daemon=True).start()
        return max(0.0, at - self._origin.now())

    def _work(self, fetch: PatchFetch) -> None:
        try:
            self.finish(fetch)
        finally:
            with self._lock:
                self._under_way -= 1
            self._wake.set()

    def _not_before(self, held: Contents) -> Floats:
        """By family. A round heeds only its own failures, and fetches no patch twice."""
        origin, began = self._origin, self._round_began
        failures = held.failures_in(origin.tiling)
        if began is None:
            return origin.not_before(held, failures)
        in_round = Failures(
            failures.count if failures.at >= began else 0,
            failures.at,
            np.where(failures.family_at >= began, failures.family_counts, 0),
            failures.family_at,
        )
        tried_at = held.tried_at[origin.tiling.patches[:, origin.tiling.family_centres]]
        is_done = tried_at.min(axis=0) >= math.floor(began)
        return np.where(is_done, math.inf, origin.not_before(held, in_round))
