"""From what a user names (nothing, a path, a database URL, a server's URL) to a database.

Every search imports this, so the database's code is loaded only where it is used.
"""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeGuard

from nearish.common.types import StrPath
from nearish.errors import InputError, StorageError
from nearish.geo.area import Area
from nearish.providers.protocol import Provider

if TYPE_CHECKING:
    from nearish.storage.database import Database

DEFAULT_FILE = "cache.sqlite"
DEFAULT_EXPIRY_S = 86_400.0


def is_server(location: StrPath | None) -> TypeGuard[str]:
    """Whether `location` names a cache server."""
    return isinstance(location, str) and location.lower().startswith(("http://", "https://"))


def check_location(location: object) -> None:
    """Refuse what cannot name a cache."""
    name = os.fspath(location) if isinstance(location, os.PathLike) else location
    if name is not None and not (isinstance(name, str) and name and "\0" not in name):
        raise InputError("The cache must be a path, a database's URL or a server's URL.")


def check_expiry(expiry_s: float) -> float:
    """`expiry_s`, if it is a positive finite number."""
    is_number = isinstance(expiry_s, int | float) and not isinstance(expiry_s, bool)
    if not (is_number and 0 < expiry_s < math.inf):
        raise InputError("The expiry must be a positive, finite number of seconds.")
    return float(expiry_s)


def database_at(location: StrPath | None, home: Path) -> "Database":
    """The file or database at `location`. Touches nothing."""
    from nearish.storage.database import open_database, open_private_file

    check_location(location)
    if is_server(location):
        raise InputError("This needs a cache in a file or a database, not another server.")
    # With only one user, the default cache's reports say where that user has been.
    return open_private_file(home / DEFAULT_FILE) if location is None else open_database(location)


def existing_database(location: StrPath | None, home: Path) -> "Database":
    """The file or database at `location`, if it holds a cache."""
    database = database_at(location, home)
    if not database.exists():
        database.close()
        raise InputError(f"There is no cache at {database.label}. Check the name.")
    return database


def erase_default_cache(home: Path) -> bool:
    """Delete the default cache, damaged or not; whether there was one. Close its users first."""
    from nearish.storage.database import sqlite_files

    found = [path for path in sqlite_files(home / DEFAULT_FILE) if os.path.lexists(path)]
    for path in reversed(found):  # A log left behind would be read into the next cache.
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise StorageError(
                f"Cannot erase {path}: {error.strerror}. Close what uses it, or delete it by hand."
            ) from None
    return bool(found)


def require_provider(provider: Provider | None, area: Area) -> Provider:
    """`provider`, if there is one."""
    if provider is None:
        raise InputError(
            f"The area {area.name!r} has no places of its own. Give --places FILE or --provider."
        )
    return provider
