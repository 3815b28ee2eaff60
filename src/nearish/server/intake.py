"""From a report of `optimal` to an entry, with one call to the provider however many send it."""

import asyncio
import time
from collections.abc import Hashable
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import NamedTuple

from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.frontier import frontier_of
from nearish.blend.tiles import farthest_corner_m, tile_at
from nearish.errors import ProviderError, StorageError
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.geo.sphere import unit_vector
from nearish.optimal.cache.entry import Entry, Summary, new_entry
from nearish.server.address_shares import AddressShares
from nearish.server.fair_queue import FairQueue
from nearish.server.monitoring import Monitoring
from nearish.server.service import Service
from nearish.storage.claims import CLAIM_S, heartbeat
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import paid_query

_FRESH_SHARE = 0.5  # Of an entry's life. After that a report renews it, before it leaves a gap.


class Intake:
    """Duplicates share a task within a process, and a claim in the database between processes."""

    def __init__(
        self, service: Service, queue: FairQueue, shares: AddressShares, metrics: Monitoring
    ) -> None:
        self._service = service
        self._store = service.store
        self._queue = queue
        self._shares = shares
        self._metrics = metrics

    async def accept(self, report: Position, asked_m: float, sender: Hashable) -> Summary:
        """The summary of a fresh entry for the report, once it is committed."""
        self._metrics.reports.inc()
        if summary := await self._fresh(report, asked_m):
            return summary
        work = partial(self._claim_and_fetch, report, asked_m, sender)
        return await self._queue.run((self._store.space, report, asked_m), sender, work)

    async def _fresh(self, report: Position, asked_m: float) -> Summary | None:
        summary = await asyncio.to_thread(self._store.summary, report, asked_m)
        if summary is None:
            return None
        life_s = min(summary.expires_at - summary.created_at, self._service.expiry_s)
        return summary if time.time() - summary.created_at < _FRESH_SHARE * life_s else None

    async def _claim_and_fetch(self, report: Position, asked_m: float, sender: Hashable) -> Summary:
        store, pause_s = self._store, 0.02
        while not await asyncio.to_thread(store.claim, report, asked_m, for_s=CLAIM_S):
            await asyncio.sleep(pause_s := min(2 * pause_s, 0.5))
            if summary := await self._fresh(report, asked_m):
                return summary
        stored = False
        try:
            # Another replica may have finished between the last look and the claim.
            if summary := await self._fresh(report, asked_m):
                return summary
            call = self._queue.threads.submit(self._fetch, report, asked_m, sender)
            entry = await asyncio.wrap_future(call)
            await asyncio.to_thread(store.put, entry)
            stored = True
            return entry.summary
        except BudgetError:
            # An entry in the second half of its life is still a right answer.
            summary = await asyncio.to_thread(store.summary, report, asked_m)
            if summary is None or summary.expires_at <= time.time():
                raise
            return summary
        finally:
            if not stored:
                with suppress(StorageError):  # Then the claim runs out by itself.
                    await asyncio.to_thread(store.release, report, asked_m)

    def _fetch(self, report: Position, asked_m: float, sender: Hashable) -> Entry:
        service = self._service
        if service.origin is not None and (held := held_disc(service.origin, report, asked_m)):
            return entry_of(service.origin, held)
        if service.provider is None:
            raise ProviderError("A report needs a provider, and this server has none.")
        spend = partial(service.ledger.spend_on_report, service.report_budget())
        with heartbeat(partial(self._store.claim, report, asked_m, for_s=CLAIM_S, renew=True)):
            disc = paid_query(
                service.provider,
                report,
                asked_m,
                expiry_s=service.expiry_s,
                spend=self._shares.charged(sender, spend),
                observe=self._metrics.observe_query,
            )
        return new_entry(disc, service.expiry_s)


class HeldDisc(NamedTuple):
    """A disc that lies in tiles which have not expired. It is as old as the oldest of them."""

    summary: Summary
    tiles: list[str]


def held_disc(origin: LocalOrigin, report: Position, asked_m: float) -> HeldDisc | None:
    """The disc around `report`, if all of it is fresh. An entry has no way to say "stale"."""
    tiling, state = origin.tiling, origin.state(origin.store.contents())
    fresh = origin.now() < state.stale_from
    number = tiling.numbers.get(tile_at(report, tiling.resolution))
    if number is None or not fresh[number]:
        return None
    if frontier_of(tiling, fresh).clear_m(unit_vector(*report)) < asked_m:
        return None
    lat, lon = tiling.centres
    corner_m = farthest_corner_m(tiling.resolution)
    near = fresh & (distance_m(report, lat=lat, lon=lon) <= asked_m + corner_m)
    oldest = float(state.fetched_at[near].min())
    summary = Summary(report, float(asked_m), float(asked_m), oldest, oldest + state.expiry_s)
    return HeldDisc(summary, list(compress(tiling.tiles, near)))


def entry_of(origin: LocalOrigin, disc: HeldDisc) -> Entry:
    """The disc with its places."""
    found, report = origin.store.places(disc.tiles), disc.summary.report
    apart = distance_m(report, lat=[p.lat for p in found], lon=[p.lon for p in found])
    return Entry(disc.summary, tuple(compress(found, apart <= disc.summary.asked_m)))
