"""Counting every request to a provider, pages and retries included, against a budget."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class _Meter:
    spend: Callable[[], None]
    requests: int = 0


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered(spend: Callable[[], None]) -> Iterator[None]:
    """Wrap one call of `Provider.nearby`. `spend` pays for one request, or raises to forbid it.

    The first request is paid for on entry, so a provider that never calls `count_request` still
    costs one request a call.
    """
    spend()
    token = _meter.set(_Meter(spend))
    try:
        yield
    finally:
        _meter.reset(token)


def count_request() -> None:
    """Call just before each request that a provider makes. It raises if the budget is spent.

    A provider that makes one request for each `nearby` need not call it.
    """
    if (meter := _meter.get()) is not None:
        if meter.requests:
            meter.spend()
        meter.requests += 1
