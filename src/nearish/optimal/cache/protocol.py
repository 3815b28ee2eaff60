"""What a search needs from a cache, whether it is a database or a server."""

from collections.abc import Sequence
from typing import Protocol

from nearish.geo.place import Position
from nearish.optimal.cache.entry import Entry, Summary
from nearish.providers.protocol import Source


class Cache(Protocol):
    """One area's entries from one source. Opening one sends and stores nothing."""

    def source(self) -> Source:
        """The description of the provider behind the cache. Stores nothing."""
        ...

    def check_reach(self, reach_m: float) -> None:
        """Refuse a reach past the cache's own limit. Stores nothing."""
        ...

    def sync(self) -> Sequence[Summary]:
        """Every live entry, after fetching all that are new."""
        ...

    def send(self, report: Position, reach_m: float) -> Entry:
        """Send `report`, always, and return the entry that the cache now has for it."""
        ...

    def read(self, summary: Summary) -> Entry | None:
        """The newest entry with the report and `asked_m` of `summary`, even if it just expired.

        Which entry a user reads depends on where they are, so this never leaves the device.
        """
        ...

    def close(self) -> None:
        """Release connections."""
        ...
