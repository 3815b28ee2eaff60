"""From the provider into the tile store: one patch, claimed and paid for."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from nearish.blend.cache.completion import complete_patch
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.store import Attempt, TileStore
from nearish.blend.tiling import Tiling
from nearish.blend.warming import lead_s
from nearish.errors import LimitError, ProviderError, StorageError
from nearish.geo.place import Place, Position
from nearish.providers.fetch import Disc
from nearish.providers.protocol import Provider
from nearish.storage.clock import Clock
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import Outcome, StoppingError, paid_query

CLAIM_S = 6.0  # If a process dies, another takes over its patch after this long.

_TRIES_FOR_A_SMALLER_QUERY = 4  # A patch may need many, and one failure should not waste them.


@dataclass
class Fetcher:
    """Reports and warming both fetch through this, so a patch is completed whoever asked."""

    provider: Provider
    store: TileStore
    tiling: Tiling
    expiry_s: float
    clock: Clock
    observe: Callable[[Outcome], None] = lambda _outcome: None
    stopping: bool = False

    def begin(
        self, number: int, seen: Contents, spend: Callable[[], None], *, warming: bool
    ) -> "PatchFetch | None":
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
            self.store.put({}, now, Attempt(tile, int(seen.rows["cost"][number]), failed=None))
            raise
        return PatchFetch(self, number, seen, spend, warming)


@dataclass
class PatchFetch:
    """A patch that is claimed, and whose first request is paid for."""

    fetcher: Fetcher
    number: int
    seen: Contents
    spend: Callable[[], None]
    warming: bool
    requests: int = 0
    _wasted: int = 0  # Of the requests, those that failed.

    def finish(self) -> None:
        """Ask the provider, and store the tiles that are whole, even if it then fails."""
        fetcher, tiling = self.fetcher, self.fetcher.tiling
        tile, began = tiling.tiles[self.number], fetcher.clock.now()
        needed, wanted = self._tiles()
        fetched: dict[str, list[Place] | None] = {}
        cost = int(self.seen.rows["cost"][self.number])
        failed: bool | None = None
        try:
            with self._claim_kept(tile):
                fetched.update(complete_patch(self._ask, tile, wanted, tiling.resolution))
        except BudgetError:
            # It takes more than was thought, and how much more is not known.
            cost = 2 * self.requests if self.requests >= cost else cost
            raise
        except (StoppingError, StorageError):
            raise
        except Exception:
            failed = True if self.warming else None
            raise
        else:
            failed, useful = False, self.requests - self._wasted
            cost = useful if len(fetched) >= needed else max(cost, useful)
        finally:
            try:
                fetcher.store.put(fetched, began, Attempt(tile, cost, failed))
            except LimitError as error:
                fetcher.store.put({}, began, Attempt(tile, cost, failed=True))
                raise ProviderError(str(error)) from None

    def _tiles(self) -> tuple[int, list[str]]:
        """How many tiles of the patch are needed, and those that no recent fetch has brought."""
        tiling = self.fetcher.tiling
        patch = np.unique(tiling.patches[:, self.number])
        patch = patch[tiling.needed[patch]]
        times = self.seen.tried_at[patch]
        fresh_from = self.fetcher.clock.now() - self.fetcher.expiry_s / 2
        stale = times <= max(fresh_from, times.min() + lead_s(self.fetcher.expiry_s))
        return len(patch), [tiling.tiles[number] for number in patch[stale]]

    def _ask(self, report: Position, reach_m: float) -> Disc:
        retries = _TRIES_FOR_A_SMALLER_QUERY - 1 if self.requests else 0
        while True:
            before = self.requests
            try:
                return paid_query(
                    self.fetcher.provider,
                    report,
                    reach_m,
                    spend=self._spend,
                    observe=self.fetcher.observe,
                )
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

    @contextmanager
    def _claim_kept(self, tile: str) -> Iterator[None]:
        done = threading.Event()

        def keep() -> None:
            while not done.wait(CLAIM_S / 3):
                with suppress(StorageError):
                    self.fetcher.store.claim(tile, self.fetcher.clock.now() + CLAIM_S)

        keeper = threading.Thread(target=keep, name="claim", daemon=True)
        keeper.start()
        try:
            yield
        finally:
            done.set()
            keeper.join()
