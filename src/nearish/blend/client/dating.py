"""How old an answer is, when neither the server's clock nor the device's can be trusted.

Requests follow the server's clock, so that a wrong one on the device reveals nobody. Ages follow
whichever clock is later. A proxy that replays old replies looks just like a device whose clock is
ahead, and old data must not pass for fresh.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from nearish.common.types import Bools, Floats

UNKNOWN = datetime.fromtimestamp(0, UTC)  # The date of an answer with no data, or none to trust.
_FUTURE_S = 600.0  # A tile that is dated this far ahead was dated by a wrong clock.
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))


class Age(NamedTuple):
    """What a result says of the age of its data."""

    as_of: datetime
    stale: bool
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Clocks:
    """One moment, on both clocks."""

    now: float  # On the server's.
    ahead_s: float  # How far the device's is ahead of that.

    @property
    def later(self) -> float:
        """The time by which ages are judged."""
        return self.now + max(0.0, self.ahead_s)

    def younger(self, fetched_at: Floats, max_age_s: float) -> Bools:
        """Which of these dates are known to be less than `max_age_s` ago."""
        ages = self.later - fetched_at
        return (ages < max_age_s) & (ages > -_FUTURE_S)

    def age_of(self, dates: list[float], expiry_s: float) -> Age:
        """The age of an answer from tiles with these `dates`."""
        if not dates:
            return Age(UNKNOWN, stale=False)
        if (early_s := max(dates) - self.later) >= _FUTURE_S:
            warning = (
                f"The age of this answer is unknown: its data is dated {format_duration(early_s)} "
                "in the future, so the server's clock or this device's is wrong."
            )
            return Age(UNKNOWN, stale=True, warnings=(warning,))
        oldest = min(*dates, self.later)
        as_of = datetime.fromtimestamp(max(0.0, oldest), UTC)
        if (age_s := self.later - oldest) < expiry_s:
            return Age(as_of, stale=False)
        warning = (
            f"This answer is stale: its data is up to {format_duration(age_s)} old, and the "
            f"cache's expiry is {format_duration(expiry_s)}."
        )
        return Age(as_of, stale=True, warnings=(warning,))

    def doubts(self) -> list[str]:
        """A warning to go with data that seems old, if that may be the device's fault."""
        if self.ahead_s <= 0:
            return []
        return [
            f"This device's clock is {format_duration(self.ahead_s)} ahead of the server's "
            "replies. Either it is wrong, or something between them replays old replies."
        ]


def format_duration(seconds: float) -> str:
    """`seconds` for people, to a tenth of the largest unit that fits twice."""
    unit, unit_s = next((each for each in _UNITS if seconds >= 2 * each[1]), ("seconds", 1))
    return f"{round(seconds / unit_s, 1):g} {unit}"
