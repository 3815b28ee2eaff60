"""Prometheus metrics. No label holds an address or a position."""

from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from nearish.blend.upkeep.status import origin_status
from nearish.errors import StorageError
from nearish.server.fair_queue import FairQueue
from nearish.server.service import Service
from nearish.storage.paid_query import Outcome

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)


class Monitoring:
    """The metrics of one server process."""

    def __init__(self, service: Service, queue: FairQueue) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_Gauges(service, queue))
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

    def __init__(self, service: Service, queue: FairQueue) -> None:
        self._service, self._queue = service, queue

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(StorageError):  # The others matter most just then.
            for name, meaning, value in self._values():
                if value is not None:
                    yield GaugeMetricFamily(f"nearish_{name}", meaning, value)

    def _values(self) -> Iterator[tuple[str, str, float | None]]:
        service, ledger = self._service, self._service.ledger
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
