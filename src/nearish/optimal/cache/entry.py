"""A cache entry: one report, and what the provider said there."""

import math
import time
from dataclasses import dataclass

from nearish.errors import LimitError
from nearish.geo.place import Place, Position
from nearish.providers.fetch import Disc, fetch_disc
from nearish.providers.protocol import Provider

MAX_REACH_M = 50_000.0


@dataclass(frozen=True, slots=True)
class Summary:
    """An entry without its places. A cache has one live entry per `report` and `asked_m`."""

    report: Position
    asked_m: float
    reach_m: float  # The entry holds every place this near; less than `asked_m` if cut short.
    created_at: float  # Seconds since the epoch.
    expires_at: float


@dataclass(frozen=True)
class Entry:
    """A summary with its places."""

    summary: Summary
    places: tuple[Place, ...]


def new_entry(disc: Disc, expiry_s: float) -> Entry:
    """The entry for a reply that has just come."""
    now = round(time.time(), 3)
    summary = Summary(disc.report, disc.asked_m, disc.reach_m, now, round(now + expiry_s, 3))
    return Entry(summary, disc.places)


def fetch_entry(provider: Provider, report: Position, asked_m: float, expiry_s: float) -> Entry:
    """Ask `provider`, and keep the places within `asked_m` of the report."""
    return new_entry(fetch_disc(provider, report, asked_m), expiry_s)


def standard_reach(needed_m: float) -> float:
    """The next step of a short ladder of reaches.

    Few distinct reaches bound the size of a cache, and an odd radius cannot single out a user.
    """
    if needed_m > MAX_REACH_M:
        raise LimitError(
            f"The search would reach {needed_m / 1000:,.1f} km and the limit is "
            f"{MAX_REACH_M / 1000:.0f} km. Use a smaller distance or flexibility."
        )
    step = 100.0 if needed_m <= 2000 else 500.0 if needed_m <= 10_000 else 5000.0
    return math.ceil(needed_m / step) * step
