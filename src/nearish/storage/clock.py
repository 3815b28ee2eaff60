"""The time that dates tiles and calls. A simulation brings its own."""

import time

# The clocks of replicas may differ by this much. A stored time that is further ahead was written
# by a clock that was wrong, and says nothing about when that was.
CLOCK_SLACK_S = 300.0


class Clock:
    """The system's clock."""

    def now(self) -> float:
        """Seconds since the epoch."""
        return time.time()

    def sleep(self, seconds: float) -> None:
        """Let so many seconds pass."""
        time.sleep(seconds)


SYSTEM_CLOCK = Clock()
