"""How a server treats its clients."""

import re
from dataclasses import dataclass, field

from nearish.errors import InputError
from nearish.optimal.cache.entry import MAX_REACH_M

DEFAULT_PORT = 8470
MAX_BODY_BYTES = 1024

_ORIGIN = re.compile(r"(https?|capacitor|ionic|tauri)://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d{1,5})?")
_USUAL_PORTS = {"http": ":80", "https": ":443"}


@dataclass(frozen=True)
class Settings:
    """What an operator may choose."""

    max_reach_m: float = 10_000.0
    requests_per_minute: int = 6000  # From one address; 0 for no limit.
    token: str | None = field(default=None, repr=False)
    allowed_origins: tuple[str, ...] = ()  # Of web pages, as `check_origin` gives them.
    address_share: float = 0.25  # For one address, of what the others leave of the reports' budget.

    def __post_init__(self) -> None:
        if not (
            isinstance(self.max_reach_m, int | float) and 100 <= self.max_reach_m <= MAX_REACH_M
        ):
            raise InputError(f"The largest reach must be from 100m to {MAX_REACH_M / 1000:.0f}km.")
        if not isinstance(self.requests_per_minute, int) or self.requests_per_minute < 0:
            raise InputError("The rate must be a number of requests a minute, or 0 for no limit.")
        if not (isinstance(self.address_share, int | float) and 0 < self.address_share <= 1):
            raise InputError("An address's share of the budget must be above 0, and 1 at most.")


def check_origin(origin: str) -> str:
    """`origin` as a browser sends it, or `*` for any."""
    if origin == "*":
        return origin
    if not (match := _ORIGIN.fullmatch(str(origin).lower().removesuffix("/"))):
        raise InputError("An allowed origin is like https://app.example.org, with no path, or *.")
    return match[0].removesuffix(_USUAL_PORTS.get(match[1], ""))
