"""A cache that the device opens itself: a store, with a provider behind it."""

import threading
import time
from collections.abc import Sequence

from nearish.geo.place import Position
from nearish.optimal.cache.carry_over import carry_over
from nearish.optimal.cache.entry import Entry, Summary, fetch_entry
from nearish.optimal.cache.store import Store
from nearish.providers.protocol import Provider, Source


class LocalCache:
    """The `Cache` for a file or a database URL."""

    def __init__(self, store: Store, provider: Provider, expiry_s: float) -> None:
        self._store = store
        self._provider = provider
        self._expiry_s = expiry_s
        self._first_sync = threading.Lock()
        self._is_carried_over = False

    def source(self) -> Source:
        """The provider's description."""
        return self._provider.source

    def check_reach(self, reach_m: float) -> None:
        """A file or a database has no limit of its own."""

    def sync(self) -> Sequence[Summary]:
        """Every live entry, those from earlier versions of a places file included."""
        if not self._is_carried_over:
            with self._first_sync:
                carry_over(self._store, self._provider)
                self._is_carried_over = True
        return self._store.summaries(time.time())

    def send(self, report: Position, reach_m: float) -> Entry:
        """Ask the provider, even if the store has a fresh entry: silence would be a signal."""
        self._store.database.exists()  # A damaged store is refused before anything is sent.
        entry = fetch_entry(self._provider, report, reach_m, self._expiry_s)
        self._store.put(entry)
        return entry

    def read(self, summary: Summary) -> Entry | None:
        """The newest entry for the report of `summary`."""
        return self._store.read(summary.report, summary.asked_m)

    def close(self) -> None:
        """Release connections."""
        self._store.database.close()
