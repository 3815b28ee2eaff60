"""How fast a provider may be asked for ground that nobody is waiting for, and for how long."""

import math

from nearish.errors import InputError
from nearish.geo.units import as_float
from nearish.providers.protocol import Provider

LEAST_RATE = 0.1  # Requests a second.

_JITTER = 1.1  # Requests arrive less evenly than they leave.
_SLOWING = 1.3  # For each reply with the status 429.
_MOST_SLOWINGS = 12
_FORGET_S = 3600.0


def deadline_for(timeout_s: float) -> float:
    """A `deadline_s` that leaves an `Endpoint` with this timeout the time to fail by itself."""
    return 2 * timeout_s + 10


def check_rate(rate: object) -> float | None:
    """`rate`, if it is None or a number of requests a second."""
    number = None if isinstance(rate, bool) else as_float(rate)
    if rate is not None and not (number is not None and LEAST_RATE <= number < math.inf):
        raise InputError(f"The provider's rate must be {LEAST_RATE} requests a second or more.")
    return number


class Pace:
    """Keeps to `rate`, or else to the provider's `requests_per_second`, and slows after a 429."""

    def __init__(self, provider: Provider | None, rate: float | None, usual_gap_s: float) -> None:
        rate = check_rate(getattr(provider, "requests_per_second", None) if rate is None else rate)
        self._provider = provider
        self._gap_s = usual_gap_s if rate is None else _JITTER / rate
        self._seen = self._forgotten = 0  # Counts of the provider's `times_throttled`.
        self._seen_at = -math.inf

    def gap_s(self, now: float) -> float:
        """The least time between two requests."""
        if (throttled := getattr(self._provider, "times_throttled", 0)) != self._seen:
            self._seen, self._seen_at = throttled, now
        elif now - self._seen_at > _FORGET_S:
            self._forgotten = self._seen
        return self._gap_s * _SLOWING ** min(self._seen - self._forgotten, _MOST_SLOWINGS)
