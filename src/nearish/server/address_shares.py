"""Keeping one address from spending the budget that the others' reports need."""

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Hashable

from nearish.storage.budget import WINDOW_S
from nearish.storage.ledger import BudgetError
from nearish.storage.paid_query import Spend

LEAST_REQUESTS = 4  # That any address may cause in a day, however small the budget.

_RETRY_S = 600.0  # Its share grows as anybody's calls leave the budget's window.


class AddressShares:
    """An address may take `share` of what the others have left of the reports' budget.

    So however many have taken theirs, some is left for the next. The count is in this process's
    memory alone, by pseudonym: the database must not link an address to the time of a call.
    """

    def __init__(
        self, share: float, left: Callable[[], int | None], now: Callable[[], float]
    ) -> None:
        """`left` gives the requests that reports may still cause, or None for no limit."""
        self._share, self._left, self._now = share, left, now
        self._lock = threading.Lock()
        self._requests: deque[tuple[float, Hashable]] = deque()  # The oldest first.
        self._counts: Counter[Hashable] = Counter()

    def check(self, sender: Hashable) -> None:
        """Raise `BudgetError` if `sender` has had its share."""
        with self._lock:
            self._check(sender, self._left())

    def charged(self, sender: Hashable, spend: Spend) -> Spend:
        """`spend`, counted against `sender`. A fetch that has begun is never cut off by this."""
        has_begun = False

        def charge() -> None:
            nonlocal has_begun
            with self._lock:
                if (left := self._left()) is not None:
                    if not has_begun:
                        self._check(sender, left)
                    spend()
                    has_begun = True
                    self._requests.append((self._now(), sender))
                    self._counts[sender] += 1
                    return
            spend()

        return charge

    def _check(self, sender: Hashable, left: int | None) -> None:
        now = self._now()
        # Also those that a wrong clock has dated in the future.
        while self._requests and not math.isclose(self._requests[0][0], now, abs_tol=WINDOW_S):
            gone = self._requests.popleft()[1]
            self._counts[gone] -= 1
            if not self._counts[gone]:
                del self._counts[gone]
        own = self._counts[sender]
        # With nothing left, the ledger refuses, and knows for how long.
        if left and own >= max(LEAST_REQUESTS, self._share * (own + left)):
            raise AddressShareError(_RETRY_S)


class AddressShareError(BudgetError):
    """One address has spent its share of the budget."""
