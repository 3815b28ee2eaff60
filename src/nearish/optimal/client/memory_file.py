"""The file of the report memory: opening it privately, and bringing it up to date."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from nearish.common.files import home_failure
from nearish.errors import StorageError
from nearish.optimal.query import JITTER_M, reach_for

FILE_NAME = "memory.sqlite"
DEVICE_USER = ""  # Whoever searches without naming a user.

_APPLICATION_ID, _VERSION = 0x4E52_4D4D, 2
_SCHEMA = (
    # Version 1 had a spot as `x` and `y` on its grid's map. They stay until that grid is next used.
    """CREATE TABLE fixes (
        user TEXT NOT NULL, spot_lat REAL, spot_lon REAL, accuracy_m REAL NOT NULL,
        grid TEXT NOT NULL, scheme TEXT NOT NULL, flexibility_cm INTEGER NOT NULL,
        lat REAL NOT NULL, lon REAL NOT NULL, serves INTEGER NOT NULL,
        reach_m REAL NOT NULL, maybe_far INTEGER NOT NULL, x INTEGER, y INTEGER)""",
    "CREATE INDEX fixes_by_spot ON fixes (user, spot_lat, spot_lon)",
    "CREATE INDEX fixes_by_accuracy ON fixes (user, accuracy_m)",
    "CREATE INDEX fixes_on_a_map ON fixes (grid) WHERE x IS NOT NULL",
    """CREATE TABLE figures (
        user TEXT NOT NULL, grid TEXT NOT NULL, scheme TEXT NOT NULL,
        flexibility_cm INTEGER NOT NULL, lat REAL NOT NULL, lon REAL NOT NULL,
        privacy TEXT NOT NULL, counted_covered INTEGER NOT NULL,
        PRIMARY KEY (user, grid, scheme, flexibility_cm, lat, lon)) WITHOUT ROWID""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
)


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """The memory, locked. What the block changes is on disk when it ends, or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Exclusive: closing a second handle on a file drops this process's locks on it.
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
        path.chmod(0o600)  # SQLite gives its journal the same mode.
    except OSError as error:
        raise home_failure(path.parent, error.strerror) from None
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as database:
            database.execute("PRAGMA secure_delete = ON")
            # Lock before reading, or two searches from one spot could each keep their own draw.
            database.execute("BEGIN IMMEDIATE")
            _prepare(database, path)
            yield database
            database.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise StorageError(
            f"Cannot use the report memory {path}: {error}. Nothing was sent. "
            "Check the free space and the file's owner."
        ) from None
    except sqlite3.Error:
        raise damaged(path) from None


def damaged(path: Path) -> StorageError:
    """The error for a memory that cannot be understood."""
    return StorageError(
        f"The report memory {path} is damaged, so nothing was sent. "
        "Restore it, or erase it with `nearish forget`."
    )


def _prepare(database: sqlite3.Connection, path: Path) -> None:
    (application,) = database.execute("PRAGMA application_id").fetchone()
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        _create(database)
    elif application != _APPLICATION_ID:
        raise damaged(path)
    elif version > _VERSION:
        raise StorageError(f"The report memory {path} is from a newer nearish. Upgrade to use it.")
    elif version == 1:
        try:
            _migrate_from_1(database)
        except (KeyError, TypeError, ValueError):
            raise damaged(path) from None
    # Written every time, so that a resend waits for the disk just as a new report does.
    database.execute(f"PRAGMA user_version = {_VERSION}")


def _create(database: sqlite3.Connection) -> None:
    for statement in _SCHEMA:
        database.execute(statement)


def _migrate_from_1(database: sqlite3.Connection) -> None:
    _create(database)
    rows = database.execute(
        "SELECT grid, scheme, flexibility_cm, x, y, serves, lat, lon, privacy FROM reports"
        " ORDER BY rowid"
    )
    for grid, scheme, flexibility_cm, x, y, serves, lat, lon, privacy in rows.fetchall():
        figures, flexibility_m = json.loads(privacy), flexibility_cm / 100
        # Without its grid, all that is known of a spot is that a serving report lies near it.
        spot = (lat, lon, flexibility_m + JITTER_M) if serves else (None, None, JITTER_M)
        report = (grid, scheme, flexibility_cm, lat, lon)
        reach_m = reach_for(figures["hit_radius_m"], flexibility_m)  # That was the search's radius.
        maybe_far = not serves or scheme != "optimal" or figures["covered_share"] > 0
        database.execute(
            "INSERT INTO fixes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (DEVICE_USER, *spot, *report, serves, reach_m, maybe_far, x, y),
        )
        database.execute(
            "INSERT OR IGNORE INTO figures VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (DEVICE_USER, *report, privacy, not serves),
        )
    database.execute("DROP TABLE reports")
