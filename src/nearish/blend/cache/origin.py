"""The published files straight from a database, with a provider behind it to take reports."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.declaration import CacheTerms
from nearish.blend.cache.fetch import Fetcher
from nearish.blend.cache.place_files import StoredFile, pack
from nearish.blend.cache.store import TileStore
from nearish.blend.published.file_format import PublishedArea, encode_area
from nearish.blend.published.manifest import encode_manifest, name_of
from nearish.blend.state import CacheState
from nearish.blend.warming import LIVE_GAP_S, WarmingPlan, plan_warming
from nearish.common.recent import Recent
from nearish.common.types import Bools, Ints
from nearish.errors import InputError, ProviderError
from nearish.geo.area import Area
from nearish.providers.choice import is_file
from nearish.providers.protocol import Provider
from nearish.storage.budget import Budget
from nearish.storage.clock import SYSTEM_CLOCK, Clock
from nearish.storage.database import Database
from nearish.storage.ledger import BudgetError, Ledger
from nearish.storage.schema import space_of

_SAME_MANIFEST_S = 5.0  # While nothing changes, its date is renewed this often.
_POLL_S = 0.05  # While another process fetches the same patch.
_LEAST_PAGED_COST = 2  # A provider that pages asks once more to see that no page is left.


class _Published(NamedTuple):
    contents: Contents
    is_warmed: bool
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
    ) -> None:
        self.database, self.terms, self.clock = database, terms, clock
        self.tiling = tiling = tiling_of(area, terms.resolution)
        # Entries and tiles share a space, so that one budget counts the calls of both.
        space = space_of(area.grid_id, terms.source.id)
        self.store = TileStore(database, space, tiling, terms.expiry_s, clock)
        self.ledger = Ledger(database, space, clock)
        self.fetcher = None
        if provider is not None:
            self.fetcher = Fetcher(provider, self.store, tiling, terms.expiry_s, clock)
        self._gap_s = 0.0 if is_file(provider) else LIVE_GAP_S
        area_file = encode_area(PublishedArea(area.name, area.fingerprint, terms.source, tiling))
        self._area_name = name_of(area_file)
        self._area_file = StoredFile(area_file, pack(area_file))
        self._plans: Recent[tuple[int | None, bytes], WarmingPlan] = Recent(4)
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
        is_warmed = now < contents.warm_until
        is_same = last is not None and (last.contents, last.is_warmed) == (contents, is_warmed)
        if last is None or not (is_same and 0 <= now - last.at < _SAME_MANIFEST_S):
            manifest = encode_manifest(self.state(contents), now, self._area_name, contents.files)
            last = self._published = _Published(contents, is_warmed, now, manifest)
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

    def report(self, tile: str) -> bytes:
        """Fetch the patch of `tile` if any of it is due, and return the manifest."""
        number, fetcher = self.reported_number(tile), self.require_fetcher()
        try:
            while self._passes_on(number, contents := self.store.contents()):
                spend = partial(self.ledger.spend_on_report, self.report_budget(contents))
                if fetch := fetcher.begin(number, contents, spend, warming=False):
                    fetch.finish()
                    break
                self.clock.sleep(_POLL_S)
        except BudgetError as error:
            self._paused_until = self.now() + error.wait_s
            raise
        return self.manifest()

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
        """Whether a report of this tile would be passed on; `BudgetError` if it could not be."""
        if not self._passes_on(number, contents := self.store.contents()):
            return False
        self.ledger.check_report(self.report_budget(contents))
        return True

    def state(self, contents: Contents) -> CacheState:
        """What clients are told."""
        warm, takes_reports = self._warm(contents), self.fetcher is not None
        return CacheState(
            self.tiling, contents.fetched_at, warm, self.terms.expiry_s, takes_reports
        )

    def tried_state(self, contents: Contents) -> CacheState:
        """`state`, as if overfull tiles were live: asking for them again at once is of no use."""
        return CacheState(self.tiling, contents.tried_at, self._warm(contents), self.terms.expiry_s)

    def plan(self, contents: Contents, budget: int | None) -> WarmingPlan:
        """What `budget` keeps warm, at the costs that are known so far."""
        costs = self._costs(contents)
        key = budget, costs.tobytes()
        return self._plans.get(key) or self._plans.put(
            key, plan_warming(self.tiling, self.terms.expiry_s, budget, costs, gap_s=self._gap_s)
        )

    def report_budget(self, contents: Contents) -> Budget | None:
        """The budget, with the share set aside that warming has in any process."""
        if (total := self.terms.budget) is None:
            return None
        if self.now() >= contents.warm_until or contents.warming_budget is None:
            return Budget(total)
        shares = self.plan(contents, min(total, contents.warming_budget)).budget
        return Budget(total, 0 if shares is None else shares.for_warming)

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
