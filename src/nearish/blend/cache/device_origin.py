"""A device's own view of a file or a database, which follows what the cache declares."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from nearish.blend.cache.declaration import CacheTerms, declared_terms, default_keep_s
from nearish.blend.cache.file_cover import cover_at_once, free_file
from nearish.blend.cache.origin import LocalOrigin
from nearish.errors import InputError, ProviderError
from nearish.geo.area import Area
from nearish.providers.choice import choose_provider, is_file
from nearish.providers.protocol import Provider
from nearish.storage.clock import Clock
from nearish.storage.database import Database
from nearish.storage.ledger import drop_old_calls

_PURGE_EVERY_S = 3600.0


class DeviceOrigin:
    """A `LocalOrigin` that is made anew when the declaration changes. It never declares.

    `resolution` and `expiry_s` hold where nothing is declared.
    """

    def __init__(
        self,
        database: Database,
        area: Area,
        provider: Provider | None,
        *,
        resolution: int,
        expiry_s: float,
        clock: Clock,
    ) -> None:
        self._database, self._area, self._provider = database, area, provider
        self._resolution, self._expiry_s, self._clock = resolution, expiry_s, clock
        self._lock = threading.Lock()
        self._declared: CacheTerms | None = None
        self._origin: LocalOrigin | None = None
        self._purged_at = -float("inf")
        self.warnings: Sequence[str] = ()  # As of the last manifest.

    @property
    def label(self) -> str:
        """The database's name."""
        return f"The cache {self._database.label}"

    def now(self) -> float:
        """The time on its clock."""
        return self._clock.now()

    def manifest(self) -> bytes:
        """The current manifest. With places from a file, all of the area is covered first."""
        origin = self._followed()
        if (file := free_file(origin)) is not None:
            with self._lock:
                if cover_at_once(origin, file):
                    self._purge(origin)
        elif origin.fetcher is not None:
            with suppress(ProviderError):  # The manifest will say so.
                origin.probe()
        return origin.manifest()

    def file(self, digest: str) -> bytes | None:
        """The file with this SHA-256, if the current or a recent manifest names it."""
        return (self._origin or self._followed()).file(digest)

    def is_pausing(self) -> bool:
        """Whether the budget that refused the last report is still spent."""
        return self._origin is not None and self._origin.is_pausing()

    def report(self, tile: str) -> bytes:
        """Fetch the patch of `tile` if any of it is due, and return the manifest."""
        origin = self._origin or self._followed()
        origin.report(tile)
        self._purge(origin)
        return origin.manifest()

    def close(self) -> None:
        """Release connections."""
        self._database.close()

    def _purge(self, origin: LocalOrigin) -> None:
        """No server does it for a device's own file."""
        if self.now() - self._purged_at >= _PURGE_EVERY_S:
            self._purged_at = self.now()
            origin.store.purge()
            drop_old_calls(self._database, self.now())

    def _followed(self) -> LocalOrigin:
        declared = declared_terms(self._database, self._area.grid_id)
        with self._lock:
            if self._origin is None or declared != self._declared:
                self._origin, self._declared = self._origin_for(declared), declared
            return self._origin

    def _origin_for(self, declared: CacheTerms | None) -> LocalOrigin:
        provider = self._provider or choose_provider(self._area)[0]
        self.warnings = ()
        if (
            declared is not None
            and provider is not None
            and provider.source.id == declared.source.id
        ):
            terms = declared
        elif declared is not None and self._provider is None:
            terms, provider = declared, None
        elif provider is None:
            raise InputError(
                f"{self.label} holds no tiles of the area {self._area.name!r}, which has no places "
                "of its own. Give --places FILE or --provider, or run nearish warm first."
            )
        else:
            # A file has no outage, and each edit of it would leave a copy for the whole keep.
            keep_s = None if is_file(provider) else default_keep_s(self._expiry_s)
            terms = CacheTerms(provider.source, self._resolution, self._expiry_s, keep_s=keep_s)
            if declared is not None:
                self.warnings = (
                    f"{self.label} was warmed from other places than yours, so its tiles were not "
                    "used. Leave out --places and --provider to use them, or warm it from yours.",
                )
        return LocalOrigin(self._database, self._area, terms, provider, self._clock)
