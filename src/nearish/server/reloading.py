"""Following changes while a server runs: an edited places file, and what the cache declares."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from nearish.blend.cache.declaration import declared_terms
from nearish.common.types import StrPath
from nearish.errors import InputError, NearishError
from nearish.geo.area import Area
from nearish.providers.choice import has_place_in, is_file
from nearish.providers.protocol import Provider
from nearish.server.service import Offer, Service, follow_declaration, open_service
from nearish.storage.database import Database


class FileWatch:
    """Tells when a file was edited. Make it before the file is read, so that no edit is missed."""

    def __init__(self, path: StrPath) -> None:
        self._path = Path(path).expanduser()
        self._read = self._last = self._stamp()

    @property
    def is_changing(self) -> bool:
        """Whether the last look found an edit that has yet to be read."""
        return self._last != self._read

    def has_settled(self) -> bool:
        """Whether there is such an edit, and nothing was written since the last look."""
        before, self._last = self._last, self._stamp()
        return self.is_changing and before == self._last

    def mark_read(self) -> None:
        """The file has been read as the last look found it."""
        self._read = self._last

    def _stamp(self) -> list[tuple[int, int, int]]:
        # A shapefile has its names in a second file, and some formats are a folder.
        paths, stamp = [self._path, Path(f"{os.path.splitext(self._path)[0]}.dbf")], []
        with suppress(OSError):
            paths += sorted(self._path.iterdir())
        for path in paths:
            with suppress(OSError):
                found = path.stat()
                stamp.append((found.st_ino, found.st_size, found.st_mtime_ns))
        return stamp


class Reloader:
    """Opens a server's first service, and a new one whenever that is out of date."""

    def __init__(
        self,
        database: Database,
        area: Area,
        offer: Offer,
        choose: Callable[[], tuple[Provider | None, Sequence[str]]],
        *,
        file: StrPath | None,
        is_own: bool,
    ) -> None:
        """`choose` gives the provider and its warnings. `is_own`: nobody named the provider."""
        self._database, self._area, self._offer = database, area, offer
        self._choose, self._is_own = choose, is_own
        self._watch = None if file is None else FileWatch(file)
        self.provider, self._file_warnings = choose()

    def open(self) -> Service:
        """The service for the provider as it was last read, with its scheme declared."""
        service = open_service(
            self._database, self._area, self.provider, self._offer, is_own=self._is_own
        )
        service.warnings[:0] = self._file_warnings
        self._declared = declared_terms(self._database, self._area.grid_id)
        return service

    def successor(self, service: Service) -> Service | None:
        """The service that should replace `service`, if any. An error leaves that one good."""
        if self._watch is not None and self._watch.has_settled():
            return self._reread(service, self._watch)
        if self._watch is not None and self._watch.is_changing:
            return None
        return self._follow(service)

    def _reread(self, service: Service, watch: FileWatch) -> Service | None:
        try:
            provider, warnings = self._choose()
            if not (is_file(provider) and has_place_in(self._area, provider.places)):
                raise InputError("None of its places is in the area.")
        except NearishError as error:
            watch.mark_read()
            raise InputError(
                f"The places file has changed, but the old places are still served. {error}"
            ) from None
        self.provider, self._file_warnings = provider, warnings
        successor = None if provider.source == service.source else self.open()
        watch.mark_read()  # Only now, so that it is read again if the database was down.
        return successor

    def _follow(self, service: Service) -> Service | None:
        if (declared := declared_terms(self._database, self._area.grid_id)) == self._declared:
            return None
        successor = None
        if declared is not None and service.origin is not None:
            successor = follow_declaration(
                self._database,
                self._area,
                self.provider,
                self._offer,
                declared,
                is_own=self._is_own,
            )
        self._declared = declared
        if successor is None or successor.origin is None or service.origin is None:
            raise InputError(
                "The cache now declares another scheme or source than this server's. Restart it."
            )
        return None if successor.origin.terms == service.origin.terms else successor
