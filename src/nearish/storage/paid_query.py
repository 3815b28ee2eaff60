"""One query to a provider, with each request paid for and each failure made safe to show."""

from collections.abc import Callable
from typing import Literal, TypeAlias

from nearish.errors import ProviderError, StorageError
from nearish.geo.place import Position
from nearish.http.meter import metered
from nearish.providers.fetch import Disc, fetch_disc
from nearish.providers.protocol import Provider
from nearish.storage.ledger import BudgetError

Outcome: TypeAlias = Literal["complete", "cut_short", "failed"]


class StoppingError(ProviderError):
    """This process is ending, and makes no more requests."""

    def __init__(self) -> None:
        super().__init__("The server is stopping. Try again.")


def paid_query(
    provider: Provider,
    report: Position,
    reach_m: float,
    *,
    spend: Callable[[], None],
    observe: Callable[[Outcome], None],
) -> Disc:
    """The reply, checked. `spend` is called before each request, and may forbid it."""
    try:
        with metered(spend):
            disc = fetch_disc(provider, report, reach_m)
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
