"""From the provider into the tile store: one patch, claimed and paid for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nearish.blend.cache.completion import complete_patch
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.declaration import CacheTerms
from nearish.blend.cache.store import Attempt, Fetched, TileStore, Verdict
from nearish.blend.tiling import Tiling
from nearish.blend.warming import lead_s
from nearish.errors import LimitError, ProviderError, StorageError
from nearish.geo.place import Place, Position
from nearish.providers.fetch import Disc
from nearish.providers.protocol import Provider
from nearish.storage.claims import CLAIM_S, heartbeat
from nearish.storage.clock import Clock
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import Outcome, Spend, StoppingError, paid_query

WELL_FILLED = 5  # So many places of one patch do not all close between two fetches.

_TRIES_FOR_A_SMALLER_QUERY = 4  # A patch may need many, and one failure should not waste them.
_NOTHING = "The provider gave no places where there should be some, so its reply was not stored."


@dataclass
class Fetcher:
    """Reports and warming both fetch through this, so a patch is completed whoever asked."""

    provider: Provider
    store: TileStore
    tiling: Tiling
    terms: CacheTerms
    clock: Clock
    observe: Callable[[Outcome], None] = lambda _outcome: None
    stopping: bool = False

    def begin(self, number: int, seen: Contents, spend: Spend) -> "PatchFetch | None":
        """Claim the patch of a tile and pay for its first request.

        None if another process has claimed or fetched it since `seen`.
        """
        tile, now = self.tiling.tiles[number], self.clock.now()
        if now < seen.rows["claimed_until"][number] <= now + 2 * CLAIM_S:
            return None
        if not self.store.claim(tile, now + CLAIM_S, seen):
            return None
        try:
            spend()
        except BudgetError:
            self.store.put({}, now, Attempt(tile, int(seen.rows["cost"][number]), Verdict.NONE))
            raise
        return PatchFetch(self, number, seen, spend)


@dataclass
class PatchFetch:
    """A patch that is claimed, and whose first request is paid for."""

    fetcher: Fetcher
    number: int
    seen: Contents
    spend: Spend
    requests: int = 0
    _wasted: int = 0  # Of the requests, those that failed.

    def finish(self) -> None:
        """Ask the provider, and store the tiles that are whole, even if it then fails."""
        fetcher, tiling = self.fetcher, self.fetcher.tiling
        tile, began = tiling.tiles[self.number], fetcher.clock.now()
        needed, wanted = self._tiles()
        fetched: dict[str, list[Place] | None] = {}
        cost = int(self.seen.rows["cost"][self.number])
        verdict = Verdict.NONE
        try:
            with heartbeat(lambda: fetcher.store.claim(tile, fetcher.clock.now() + CLAIM_S)):
                fetched.update(complete_patch(self._ask, tile, wanted))
        except BudgetError:
            # It takes more than was thought, and how much more is not known.
            cost = 2 * self.requests if self.requests >= cost else cost
            raise
        except (StoppingError, StorageError):
            raise
        except Exception:
            verdict = Verdict.FAILED
            raise
        else:
            verdict, useful = self._judge(fetched), self.requests - self._wasted
            cost = useful if len(fetched) >= needed else max(cost, useful)
            if verdict in (Verdict.EMPTIED, Verdict.FAILED):
                fetched.clear()
                raise ProviderError(_NOTHING)
        finally:
            try:
                fetcher.store.put(fetched, began, Attempt(tile, cost, verdict))
            except LimitError as error:
                fetcher.store.put({}, began, Attempt(tile, cost, Verdict.FAILED))
                raise ProviderError(str(error)) from None

    def _judge(self, fetched: Fetched) -> Verdict:
        """A provider that has lost its data often says so by an empty reply, and not an error."""
        if any(places is None or places for places in fetched.values()):
            return Verdict.ANSWERED
        fetcher, now = self.fetcher, self.fetcher.clock.now()
        live = now < self.seen.fetched_at + fetcher.terms.used_for_s
        known = [tile for tile in fetched if live[fetcher.tiling.numbers[tile]]]
        held = len(fetcher.store.places(known))
        # A few places may all close. That is believed the second time, if it gave others between.
        if held >= WELL_FILLED or (held and not self.seen.rows["failures"][self.number]):
            return Verdict.EMPTIED
        if now >= fetcher.store.contents().emptied_at + fetcher.terms.expiry_s:
            return Verdict.ANSWERED
        # Until it gives places again, it is believed only about ground that is known to be empty.
        return Verdict.FAILED if held or len(known) < len(fetched) else Verdict.NONE

    def _tiles(self) -> tuple[int, list[str]]:
        """How many tiles of the patch are needed, and those that no recent fetch has brought."""
        tiling, expiry_s = self.fetcher.tiling, self.fetcher.terms.expiry_s
        patch = np.unique(tiling.patches[:, self.number])
        patch = patch[tiling.needed[patch]]
        times = self.seen.tried_at[patch]
        fresh_from = self.fetcher.clock.now() - expiry_s / 2
        old = times <= max(fresh_from, times.min() + lead_s(expiry_s))
        return len(patch), [tiling.tiles[number] for number in patch[old]]

    def _ask(self, report: Position, reach_m: float) -> Disc:
        retries = _TRIES_FOR_A_SMALLER_QUERY - 1 if self.requests else 0
        while True:
            before = self.requests
            try:
                disc = paid_query(
                    self.fetcher.provider,
                    report,
                    reach_m,
                    expiry_s=self.fetcher.terms.expiry_s,
                    spend=self._spend,
                    observe=self.fetcher.observe,
                )
                if not (disc.places or disc.reach_m):
                    raise ProviderError(_NOTHING)
                return disc
            except (BudgetError, StoppingError):
                raise
            except ProviderError:
                self._wasted += self.requests - before
                if (retries := retries - 1) < 0:
                    raise

    def _spend(self) -> None:
        if self.fetcher.stopping:
            raise StoppingError
        if self.requests:
            self.spend()
        self.requests += 1
