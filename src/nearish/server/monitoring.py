"""Prometheus metrics. No label holds an address or a position."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from nearish.blend.upkeep.status import origin_status
from nearish.errors import StorageError
from nearish.server.fair_queue import FairQueue
from nearish.server.running import Running
from nearish.storage.paid_query import Outcome

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


class Monitoring:
    """The metrics of one server process."""

    def __init__(self, running: Running, queue: FairQueue) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_Gauges(running, queue))
        self.requests = Histogram(
            "nearish_request_seconds",
            "Time to answer a request.",
            ["route", "status"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.reports = Counter(
            "nearish_reports", "Valid reports, duplicates included.", registry=registry
        )
        self._provider_calls = Counter(
            "nearish_provider_calls",
            "Queries to the provider, by outcome: complete, cut_short or failed.",
            ["outcome"],
            registry=registry,
        )
        self.sync_bytes = Counter(
            "nearish_sync_bytes", "Bytes of pages, manifests and files sent.", registry=registry
        )

    def observe_query(self, outcome: Outcome) -> None:
        """Count one query to the provider."""
        self._provider_calls.labels(outcome).inc()


class _Gauges(Collector):
    """Read afresh for each scrape. All but the queue's are the same on every replica."""

    def __init__(self, running: Running, queue: FairQueue) -> None:
        self._running, self._queue = running, queue

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(StorageError):  # The others matter most just then.
            for name, meaning, value in self._values():
                if value is not None:
                    yield GaugeMetricFamily(f"nearish_{name}", meaning, value)

    def _values(self) -> Iterator[tuple[str, str, float | None]]:
        service = self._running.service
        ledger = service.ledger
        yield "queue_waiting", "Reports that wait for their turn.", self._queue.waiting
        yield "queue_running", "Reports that are with the provider.", self._queue.running
        yield "budget_calls", "The most requests to the provider in 24 hours.", service.budget
        spent = ledger.calls().in_last_day(ledger.clock.now())
        yield "calls_last_24h", "Requests to the provider in the last 24 hours.", spent
        if service.origin is not None:
            status = origin_status(service.origin)
            yield "covered_share", "The share of the prior that is covered.", status.covered_share
            ground = status.covered_ground_share
            yield "covered_ground_share", "The share of the tiles that is covered.", ground
            yield "oldest_tile_seconds", "The age of the oldest live tile.", status.oldest_s
            yield "stale_share", "The share of the prior with stale answers.", status.stale_share
            stale, lapsed = status.stale_ground_share, status.lapsed_ground_share
            yield "stale_ground_share", "The share of the tiles with stale answers.", stale
            yield "lapsed_ground_share", "The share of the tiles that lost its coverage.", lapsed
            takes_reports = service.provider is not None and status.takes_reports
            yield "takes_reports", "1 while the manifest says that it does.", takes_reports
            failures = service.origin.store.contents().failures
            yield "failures_in_a_row", "Fetches that failed since the last good one.", failures
