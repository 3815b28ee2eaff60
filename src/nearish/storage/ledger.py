"""The count of requests to a provider, shared by all processes on one database."""

import math
import threading

from sqlalchemy import Connection, bindparam, func, select

from nearish.errors import ProviderError
from nearish.storage.budget import DAY_S, Budget, Calls
from nearish.storage.clock import CLOCK_SLACK_S, SYSTEM_CLOCK, Clock
from nearish.storage.database import Database
from nearish.storage.schema import DamagedRowError, calls, spaces

_KEEP_S = DAY_S + 3600  # With room for replicas whose clocks differ.
_RETRY_WITH_NO_SHARE_S = 3600.0

_FROM_NUMBER = (
    select(calls.c.number, calls.c.at, calls.c.warming)
    .where(calls.c.space == bindparam("space"), calls.c.number >= bindparam("number"))
    .order_by(calls.c.number)
)
_REDATE = calls.update().where(calls.c.space == bindparam("which"), calls.c.at > bindparam("ahead"))


class BudgetError(ProviderError):
    """The budget allows no request now, and none was made."""

    def __init__(self, wait_s: float) -> None:
        super().__init__("The provider's budget is spent. Try again later.")
        self.wait_s = wait_s if math.isfinite(wait_s) else _RETRY_WITH_NO_SHARE_S


class Ledger:
    """The calls of one space. A call is committed before it is made, so no crash forgets one.

    A call that a wrong clock dated in the future counts as made now. Unless the ledger
    `only_reads`, it stores that date, so that the call leaves the budget's window in a day.
    """

    def __init__(
        self,
        database: Database,
        space: int,
        clock: Clock = SYSTEM_CLOCK,
        *,
        only_reads: bool = False,
    ) -> None:
        self._only_reads = only_reads
        self._database = database
        self._space = space
        self.clock = clock
        # A copy of the rows, so that each look reads only those that are new.
        self._lock = threading.Lock()
        self._calls = Calls()
        self._last_number, self._last_at = 0, 0.0
        self._has_future_calls, self._looked_at = False, -math.inf
        self.reported_calls = 0  # That this process has paid for.

    def calls(self) -> Calls:
        """The calls of about the last day."""
        if not self._database.exists():
            return Calls()
        with self._database.read() as connection, self._lock:
            held = self._caught_up(connection)
            copy = Calls(list(held.every), list(held.for_warming), list(held.for_reports))
        if self._has_future_calls and not self._only_reads:
            with self._database.write(lock=self._space) as connection:
                now = self.clock.now()
                ahead = {"which": self._space, "ahead": now + CLOCK_SLACK_S}
                connection.execute(_REDATE, {**ahead, "at": now})
        return copy

    def check_report(self, budget: Budget | None) -> None:
        """Raise `BudgetError` if a report could not spend now. It takes no lock on the database."""
        if (
            budget is not None
            and (wait_s := budget.report_from(self.calls()) - self.clock.now()) > 0
        ):
            raise BudgetError(wait_s)

    def spend_on_report(self, budget: Budget | None) -> None:
        """Pay for one request that a report causes, or raise `BudgetError`."""
        with self._database.write(lock=self._space) as connection, self._lock:
            held, now = self._caught_up(connection), self.clock.now()
            if budget is not None and (wait_s := budget.report_from(held) - now) > 0:
                raise BudgetError(wait_s)
            self._insert(connection, now, 1, warming=False)
            self.reported_calls += 1

    def spend_on_warming(self, budget: Budget | None, gap_s: float) -> None:
        """Pay for one of warming's requests and wait for its turn, or raise `BudgetError`."""
        with self._database.write(lock=self._space) as connection, self._lock:
            held, now = self._caught_up(connection), self.clock.now()
            # A call dated far ahead shows a clock that was set back, and not a queue.
            queued_s = min(held.for_warming[-1] - now, 10 * gap_s) if held.for_warming else -gap_s
            at = now + max(0.0, queued_s + gap_s)
            if budget is not None and (allowed_at := budget.warming_from(held)) > at:
                raise BudgetError(allowed_at - now)
            self._insert(connection, at, 1, warming=True)
        self.clock.sleep(max(0.0, at - self.clock.now()))

    def count_warming(self, requests: int) -> None:
        """Count requests that no budget limits, all at once."""
        with self._database.write(lock=self._space) as connection, self._lock:
            self._caught_up(connection)
            self._insert(connection, self.clock.now(), requests, warming=True)

    def _insert(self, connection: Connection, at: float, requests: int, *, warming: bool) -> None:
        first = self._last_number + 1
        rows = [
            {"space": self._space, "number": number, "at": at, "warming": warming}
            for number in range(first, first + requests)
        ]
        connection.execute(calls.insert(), rows)

    def _caught_up(self, connection: Connection) -> Calls:
        key, now = {"space": self._space}, self.clock.now()
        rows = list(connection.execute(_FROM_NUMBER, {**key, "number": self._last_number}))
        follows = rows and (rows[0].number, rows[0].at) == (self._last_number, self._last_at)
        if follows and not self._has_future_calls and now >= self._looked_at - CLOCK_SLACK_S:
            del rows[0]
        else:  # This view is older than the copy, its last row is gone, or a clock was wrong.
            self._calls, self._last_number, self._last_at = Calls(), 0, 0.0
            self._has_future_calls = False
            rows = list(connection.execute(_FROM_NUMBER, {**key, "number": 0}))
        for number, at, warming in rows:
            if type(at) is not float:
                raise DamagedRowError
            is_future = at > now + CLOCK_SLACK_S
            self._has_future_calls |= is_future
            self._calls.add(now if is_future else at, warming=warming)
            self._last_number, self._last_at = number, at
        self._calls.forget(now)
        self._looked_at = now
        return self._calls


def calls_in_area(database: Database, grid_id: str, now: float) -> int:
    """The last 24 hours' requests for the entries of an area, whatever their source."""
    in_area = select(spaces.c.space).where(spaces.c.grid_id == grid_id)
    recent = select(func.count()).where(calls.c.space.in_(in_area), calls.c.at > now - DAY_S)
    with database.read() as connection:
        return int(connection.scalar(recent) or 0)


def drop_old_calls(database: Database, now: float) -> None:
    """Delete the calls that no budget counts any more, also of sources that are out of use."""
    with database.write() as connection:
        connection.execute(calls.delete().where(calls.c.at < now - 2 * _KEEP_S))
