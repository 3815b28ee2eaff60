"""A budget: the most requests to a provider in any 24 hours."""

import math
from bisect import bisect_right, insort
from dataclasses import dataclass, field

DAY_S = 86_400.0
# The provider sees a request a little after we count it, so a call stays counted a little longer.
WINDOW_S = DAY_S + 0.5


@dataclass
class Calls:
    """The times of past requests to the provider. Each list is ascending."""

    every: list[float] = field(default_factory=list)
    for_warming: list[float] = field(default_factory=list)
    for_reports: list[float] = field(default_factory=list)

    def add(self, at: float, *, warming: bool) -> None:
        """Count one request."""
        insort(self.every, at)
        insort(self.for_warming if warming else self.for_reports, at)

    def forget(self, now: float) -> None:
        """Drop the requests that no budget counts any more, but for the last of each kind."""
        for times in (self.every, self.for_warming, self.for_reports):
            del times[: min(bisect_right(times, now - WINDOW_S), len(times) - 1)]

    def in_last_day(self, now: float) -> int:
        """The number of requests in the 24 hours before `now`."""
        return len(self.every) - bisect_right(self.every, now - DAY_S)


@dataclass(frozen=True)
class Budget:
    """`total` requests in any 24 hours, of which reports never take those `for_warming`."""

    total: int
    for_warming: int = 0

    @property
    def for_reports(self) -> int:
        """The reports' share."""
        return self.total - self.for_warming

    def left_for_reports(self, calls: Calls, now: float) -> int:
        """How many requests reports may cause now."""
        own = self.for_reports - _in_window(calls.for_reports, now)
        return max(0, min(own, self.total - _in_window(calls.every, now)))

    def warming_from(self, calls: Calls, requests: int = 1) -> float:
        """From when warming may make so many requests; infinity if it never may."""
        own = _room_from(calls.for_warming, self.for_warming, requests)
        return max(own, _room_from(calls.every, self.total, requests))

    def report_from(self, calls: Calls) -> float:
        """From when a report may cause a request; infinity if it never may."""
        own = _room_from(calls.for_reports, self.for_reports, 1)
        return max(own, _room_from(calls.every, self.total, 1))


@dataclass(frozen=True)
class Spending:
    """Requests to the provider, over all replicas. `budget` is null if there is no limit."""

    budget: int | None
    calls_last_24h: int


def _in_window(times: list[float], now: float) -> int:
    return len(times) - bisect_right(times, now, key=lambda at: at + WINDOW_S)


def _room_from(times: list[float], limit: int, requests: int) -> float:
    """When so many of `times` have left the window that `requests` more stay within `limit`."""
    may_remain = limit - requests
    if may_remain < 0:
        return math.inf
    return times[-may_remain - 1] + WINDOW_S if len(times) > may_remain else -math.inf
