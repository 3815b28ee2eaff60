"""One query to a provider: paid for, under a deadline, and with each failure safe to show."""

import contextvars
import math
import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Literal, TypeAlias

from nearish.errors import ProviderError, StorageError
from nearish.geo.place import Position
from nearish.http.meter import metered
from nearish.providers.fetch import Disc, fetch_disc
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Provider
from nearish.storage.ledger import BudgetError

Outcome: TypeAlias = Literal["complete", "cut_short", "failed"]
Spend: TypeAlias = Callable[[], None]
"""Pays for one request to the provider, or raises to forbid it."""

DEADLINE_S = 60.0  # For each request, unless the provider has a `deadline_s` of its own.
_LEAST_DEADLINE_S = 5.0
_DEADLINES_FOR_A_QUERY = 10  # For all of its pages and retries.


class StoppingError(ProviderError):
    """This process is ending, and makes no more requests."""

    def __init__(self) -> None:
        super().__init__("The server is stopping. Try again.")


def paid_query(
    provider: Provider,
    report: Position,
    reach_m: float,
    *,
    expiry_s: float,
    spend: Spend,
    observe: Callable[[Outcome], None],
) -> Disc:
    """The reply, checked. `spend` is called before each request, and may forbid it."""

    def ask(spend: Spend) -> Disc:
        with metered(spend):
            return fetch_disc(provider, report, reach_m)

    # A reply that takes longer than it lives is of no use.
    usual_s = min(DEADLINE_S, max(_LEAST_DEADLINE_S, expiry_s))
    try:
        if isinstance(provider, FileProvider):
            disc = ask(spend)
        else:
            disc = _in_time(ask, spend, getattr(provider, "deadline_s", usual_s))
    except (BudgetError, StoppingError, StorageError):
        raise
    except Exception as error:
        # The text of a foreign error may hold a URL with a key.
        known = isinstance(error, ProviderError)
        cause = str(error) if known else f"The provider raised {type(error).__name__}."
    else:
        observe("complete" if disc.reach_m == reach_m else "cut_short")
        return disc
    observe("failed")
    raise ProviderError(cause)


def _in_time(ask: Callable[[Spend], Disc], spend: Spend, deadline_s: float) -> Disc:
    """Ask on a thread of its own. One that hangs cannot be ended, so it is left behind."""
    reply: futures.Future[Disc] = futures.Future()
    too_late = ProviderError(f"The provider did not answer in {deadline_s:g} s.")
    last_ends = time.monotonic() + _DEADLINES_FOR_A_QUERY * deadline_s
    ends, is_left = math.inf, False

    def spend_in_time() -> None:
        nonlocal ends
        if is_left:
            raise too_late
        ends = math.inf  # Waiting for the database, or for a turn, is not the provider's time.
        spend()
        ends = min(time.monotonic() + deadline_s, last_ends)

    def run() -> None:
        try:
            reply.set_result(ask(spend_in_time))
        except Exception as error:
            reply.set_exception(error)
        except BaseException as error:  # Such as a call of `sys.exit`.
            reply.set_exception(ProviderError(f"The provider raised {type(error).__name__}."))

    context = contextvars.copy_context()
    threading.Thread(target=context.run, args=(run,), name="provider", daemon=True).start()
    try:
        while not futures.wait([reply], min(ends - time.monotonic(), deadline_s)).done:
            if time.monotonic() >= ends:
                raise too_late
        return reply.result()
    finally:
        is_left = True
