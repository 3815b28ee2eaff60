"""The published files straight from a database, with a provider behind it to take reports."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nearish.blend import outage
from nearish.blend.area_tiling import tiling_of
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.declaration import CacheTerms
from nearish.blend.cache.fetch import Fetcher
from nearish.blend.cache.place_files import StoredFile, pack
from nearish.blend.cache.store import TileStore
from nearish.blend.published.file_format import PublishedArea, encode_area
from nearish.blend.published.manifest import encode_manifest, name_of
from nearish.blend.state import CacheState
from nearish.blend.warming import FILLS_PER_REPORT, LIVE_GAP_S, WarmingPlan, next_fill, plan_warming
from nearish.common.recent import Recent
from nearish.common.types import Bools, Floats, Ints
from nearish.errors import InputError, ProviderError
from nearish.geo.area import Area
from nearish.providers.choice import is_file
from nearish.providers.pace import Pace
from nearish.providers.protocol import Provider
from nearish.storage.budget import Budget, Calls
from nearish.storage.clock import SYSTEM_CLOCK, Clock
from nearish.storage.database import Database
from nearish.storage.ledger import BudgetError, Ledger
from nearish.storage.paid_query import Spend
from nearish.storage.schema import space_of

_SAME_MANIFEST_S = 5.0  # While nothing changes, its date is renewed this often.
_POLL_S = 0.05  # While another process fetches the same patch.
_LEAST_PAGED_COST = 2  # A provider that pages asks once more to see that no page is left.


class RestingError(ProviderError):
    """The provider keeps failing, so it was not asked."""

    def __init__(self, wait_s: float) -> None:
        super().__init__("The provider keeps failing. Try again later.")
        self.wait_s = wait_s


class _Published(NamedTuple):
    basis: tuple[
        object, ...
    ]  # All that it depends on, but for the time and other processes' calls.
    at: float
    manifest: bytes


class LocalOrigin:
    """The `Origin` for a file or a database URL. With no provider it is like a static host."""

    def __init__(
        self,
        database: Database,
        area: Area,
        terms: CacheTerms,
        provider: Provider | None,
        clock: Clock = SYSTEM_CLOCK,
        *,
        provider_rate: float | None = None,
    ) -> None:
        self.database, self.terms, self.provider, self.clock = database, terms, provider, clock
        self.tiling = tiling = tiling_of(area, terms.resolution)
        # Entries and tiles share a space, so that one budget counts the calls of both.
        space = space_of(area.grid_id, terms.source.id)
        self.store = TileStore(database, space, tiling, terms, clock)
        self.ledger = Ledger(database, space, clock, only_reads=provider is None)
        self.fetcher = None
        if provider is not None:
            self.fetcher = Fetcher(provider, self.store, tiling, terms, clock)
        self.pace = Pace(provider, provider_rate, 0.0 if is_file(provider) else LIVE_GAP_S)
        self.after_report: Callable[[], None] = lambda: None  # That fetched its patch.
        area_file = encode_area(PublishedArea(area.name, area.fingerprint, terms.source, tiling))
        self._area_name = name_of(area_file)
        self._area_file = StoredFile(area_file, pack(area_file))
        self._plans: Recent[tuple[int | None, float, bytes], WarmingPlan] = Recent(4)
        self._published: _Published | None = None
        self._paused_until = -math.inf

    @property
    def label(self) -> str:
        """The database's name."""
        return f"The cache {self.database.label}"

    def now(self) -> float:
        """The time on its clock."""
        return self.clock.now()

    def manifest(self) -> bytes:
        """The current manifest."""
        contents, now, last = self.store.contents(), self.now(), self._published
        basis = contents, now < contents.warm_until, self.ledger.reported_calls
        if last is None or not (last.basis == basis and 0 <= now - last.at < _SAME_MANIFEST_S):
            takes_reports = self.fetcher is not None and self.could_take_reports(contents)
            state = replace(self.state(contents), takes_reports=takes_reports)
            manifest = encode_manifest(state, now, self._area_name, contents.files)
            last = self._published = _Published(basis, now, manifest)
        return last.manifest

    def file(self, digest: str) -> bytes | None:
        """The file with this SHA-256, if the current or a recent manifest names it."""
        stored = self.stored_file(digest)
        return None if stored is None else stored.content

    def stored_file(self, digest: str) -> StoredFile | None:
        """`file`, and the same packed with gzip."""
        return self._area_file if digest == self._area_name.sha256 else self.store.file(digest)

    def is_pausing(self) -> bool:
        """Whether the budget that refused the last report is still spent."""
        return self.now() < self._paused_until

    def report(self, tile: str, charged: Callable[[Spend], Spend] = lambda spend: spend) -> bytes:
        """Fetch the patch of `tile` if any of it is due, and return the manifest.

        `charged` may put a limit of the sender's own around the budget's.
        """
        number, fetcher = self.reported_number(tile), self.require_fetcher()
        try:
            while self._passes_on(number, contents := self.store.contents()):
                self._check_not_resting(contents)
                if fetch := fetcher.begin(number, contents, charged(self._report_spend(contents))):
                    fetch.finish()
                    self.after_report()
                    break
                self.clock.sleep(_POLL_S)
        except BudgetError as error:
            self._paused_until = self.now() + error.wait_s
            raise
        return self.manifest()

    def probe(self) -> None:
        """If the provider has failed and the time has come, find out whether it is back."""
        contents, now = self.store.contents(), self.now()
        # A fetch that is under way will show it too.
        if not contents.failures or now < contents.rows["claimed_until"].max():
            return
        failures, budget = contents.failures_in(self.tiling), self.report_budget(contents)
        state, calls = self.tried_state(contents), self._calls_under(budget)
        step = outage.next_probe(state, failures, budget, calls, now)
        if step.tile is not None and step.at <= now:
            self._fetch_unasked(step.tile, contents)

    def fill_after_report(self, gap_s: float = 0) -> None:
        """With no budget, fetch a few missing families, `gap_s` apart. Stop at a failure."""
        with suppress(ProviderError):
            for _ in range(FILLS_PER_REPORT if self.terms.budget is None else 0):
                self.clock.sleep(gap_s)
                contents = self.store.contents()
                not_before = self.not_before(contents, contents.failures_in(self.tiling))
                if (
                    number := next_fill(self.tried_state(contents), self.now(), not_before)
                ) is None:
                    return
                self._fetch_unasked(number, contents)

    def close(self) -> None:
        """Release connections."""
        self.database.close()

    def require_fetcher(self) -> Fetcher:
        """Its way to the provider, if it has one."""
        if self.fetcher is None:
            raise ProviderError(f"{self.label} has no provider, so it takes no reports.")
        return self.fetcher

    def reported_number(self, tile: str) -> int:
        """The number of `tile`, if a report may name it."""
        number = self.tiling.numbers.get(tile)
        if number is None or not self.tiling.reportable[number]:
            raise InputError("The report is no tile of this area at the cache's resolution.")
        return number

    def needs_provider(self, number: int) -> bool:
        """Whether a report of this tile would be passed on; an error if it could not be."""
        if not self._passes_on(number, contents := self.store.contents()):
            return False
        self.ledger.check_report(self.report_budget(contents))
        self._check_not_resting(contents)
        return True

    def could_take_reports(self, contents: Contents) -> bool:
        """Whether a report would be of use now, to a server that has the provider."""
        failures, budget = contents.failures_in(self.tiling), self.report_budget(contents)
        state, calls = self.tried_state(contents), self._calls_under(budget)
        cost = int(np.median(self._costs(contents)))
        return outage.takes_reports(state, failures, budget, calls, self.now(), cost)

    def state(self, contents: Contents) -> CacheState:
        """What clients are told, but for any pause in reports."""
        terms, warm, has_provider = self.terms, self._warm(contents), self.fetcher is not None
        return CacheState(
            self.tiling, contents.fetched_at, warm, terms.expiry_s, has_provider, terms.keep_s
        )

    def tried_state(self, contents: Contents) -> CacheState:
        """`state`, as if overfull tiles were live: asking for them again at once is of no use."""
        return replace(self.state(contents), fetched_at=contents.tried_at)

    def not_before(self, contents: Contents, failures: outage.Failures) -> Floats:
        """By family: when its claim is over, and the pauses after `failures`."""
        claimed_until = contents.rows["claimed_until"][self.tiling.family_centres]
        return np.asarray(
            np.maximum(outage.retry_from(failures, self.terms.expiry_s), claimed_until)
        )

    def plan(self, contents: Contents, budget: int | None) -> WarmingPlan:
        """What `budget` keeps warm, at the costs that are known so far."""
        costs, gap_s = self._costs(contents), self.pace.gap_s(self.now())
        key = budget, gap_s, costs.tobytes()
        return self._plans.get(key) or self._plans.put(
            key, plan_warming(self.tiling, self.terms.expiry_s, budget, costs, gap_s=gap_s)
        )

    def report_budget(self, contents: Contents) -> Budget | None:
        """The budget, with the share set aside that warming has in any process."""
        if (total := self.terms.budget) is None:
            return None
        if self.now() >= contents.warm_until or contents.warming_budget is None:
            return Budget(total)
        shares = self.plan(contents, min(total, contents.warming_budget)).budget
        return Budget(total, 0 if shares is None else shares.for_warming)

    def _report_spend(self, contents: Contents) -> Spend:
        return partial(self.ledger.spend_on_report, self.report_budget(contents))

    def _calls_under(self, budget: Budget | None) -> Calls:
        return Calls() if budget is None else self.ledger.calls()

    def _fetch_unasked(self, number: int, contents: Contents) -> None:
        with suppress(BudgetError):
            if fetch := self.require_fetcher().begin(
                number, contents, self._report_spend(contents)
            ):
                fetch.finish()

    def _check_not_resting(self, contents: Contents) -> None:
        until = outage.resting_until(contents.failures_in(self.tiling), self.terms.expiry_s)
        if (wait_s := until - self.now()) > 0:
            raise RestingError(wait_s)

    def _passes_on(self, number: int, contents: Contents) -> bool:
        return self.tried_state(contents).passes_on(number, self.now())

    def _warm(self, contents: Contents) -> Bools:
        if self.now() >= contents.warm_until:
            return np.zeros(self.tiling.size, bool)
        return self.plan(contents, contents.warming_budget).warm

    def _costs(self, contents: Contents) -> Ints:
        costs = contents.rows["cost"][self.tiling.family_centres]
        known = costs[costs > 0]
        guess = min(known.min(), _LEAST_PAGED_COST) if len(known) else 1
        return np.where(costs > 0, costs, guess)
