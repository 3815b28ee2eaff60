"""Transactions on SQLite or PostgreSQL, with every failure as one clear error."""

import os
import re
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Executable,
    Result,
    Row,
    create_engine,
    inspect,
    make_url,
    select,
    text,
)
from sqlalchemy import exc as sql_errors

from nearish.common.extras import require
from nearish.common.files import write_failure
from nearish.common.types import StrPath
from nearish.errors import InputError, StorageError
from nearish.storage import schema
from nearish.storage.forking import CONNECTIONS

WAIT_S = 30  # For another writer.
_PRIVATE_MODE = 0o600
_SMALLEST_SQLITE_FILE = 512
_SQLITE_DAMAGE = (
    sqlite3.SQLITE_CONSTRAINT,
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_NOTADB,
)
_HOST_AND_PORT = re.compile(r"([\w.-]+|\[[\da-fA-F:]+\]):\d+/?")
_SCHEMA_LOCK = int.from_bytes(b"nearish")
_VERSION = select(schema.meta.c.version)


def sqlite_files(path: Path) -> list[Path]:
    """The file of a SQLite database, and the companions that may hold its rows."""
    return [path.with_name(path.name + suffix) for suffix in ("", "-wal", "-shm", "-journal")]


def open_private_file(path: Path) -> "Database":
    """The database in a file that only its owner may read. Touches nothing."""
    return _Sqlite(path, private=True)


def open_database(location: StrPath) -> "Database":
    """The database at a path, or at a `sqlite:///` or `postgresql://` URL. Touches nothing."""
    name = os.fspath(location)
    if "://" not in name:
        if _HOST_AND_PORT.fullmatch(name) and not Path(name).exists():
            raise InputError("The cache looks like a server. Put http:// or https:// before it.")
        return _Sqlite(Path(name))
    try:
        url = make_url(name)
    except (sql_errors.ArgumentError, ValueError):
        url = URL.create("unknown")
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return _Sqlite(Path(url.database))
    if backend in ("postgresql", "postgres"):
        return _Postgres(url)
    raise InputError(
        "The cache is not a file, a database or a server that nearish can use. Give a path, "
        "postgresql://USER@HOST/DATABASE or https://HOST."
    )


class Database:
    """Safe for several threads and processes. The first write creates it."""

    # The drivers are told to start no transactions of their own.
    _BEGIN_READ: Executable
    _BEGIN_WRITE: Executable

    def __init__(self, engine: Engine, label: str) -> None:
        self.label = label  # Names it in messages: no password.
        self._engine = engine
        self._ready = False
        CONNECTIONS.watch(engine)

    def exists(self) -> bool:
        """Whether a store has been created here. An older one is migrated."""
        if not self._ready:
            with self.translated():
                if not self._present():
                    return False
                with self._transaction(write=False) as connection:
                    version = self._version(connection)
                if version is None:
                    return False
                if version < schema.current_version():
                    self._upgrade()
            self._ready = True
        return True

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view of a store that `exists`."""
        with self.translated(), self._transaction(write=False) as connection:
            yield connection

    def first(
        self, query: Executable, values: Mapping[str, object]
    ) -> Row[*tuple[Any, ...]] | None:
        """The first row of one query in a store that `exists`, at less cost than `read`."""
        with self.translated(), self._connection() as connection:
            return _open_with(connection, query, values).first()

    @contextmanager
    def write(self, *, lock: int | None = None) -> Iterator[Connection]:
        """One durable transaction. Those with the same `lock` take turns, over all processes."""
        with self.translated():
            if not self.exists():
                self._create()
                self._upgrade()
            with (
                CONNECTIONS.in_use(),  # Or a child could inherit the writers' turn, taken.
                self._writer(),
                self._transaction(write=True) as connection,
            ):
                # A newer release may have migrated the store since it was opened.
                self._check(connection.scalar(_VERSION))
                if lock is not None:
                    self._lock(connection, lock)
                yield connection

    def close(self) -> None:
        """Release connections."""
        self._engine.dispose()

    def _upgrade(self) -> None:
        with self._transaction(write=True) as connection:
            self._lock(connection, _SCHEMA_LOCK)
            version = self._version(connection)
            if version is None:
                schema.metadata.create_all(connection, checkfirst=False)
                connection.execute(schema.meta.insert(), {"version": schema.current_version()})
            else:
                self._check_whole(connection)
                for migrate in schema.MIGRATIONS[version - 1 :]:
                    migrate(connection)
                connection.execute(schema.meta.update(), {"version": schema.current_version()})

    def _check(self, version: object) -> int:
        if not isinstance(version, int) or version < 1:
            raise self._damaged()
        if version > schema.current_version():
            raise StorageError(
                f"The cache {self.label} was written by a newer nearish. Upgrade to open it."
            )
        return version

    def _damaged(self) -> StorageError:
        return StorageError(
            f"{self.label} is damaged or not a nearish cache, and was left as it is. "
            "Move it away, or name another cache."
        )

    @contextmanager
    def translated(self) -> Iterator[None]:
        """Turns a failure of the database, or a damaged row, into a `StorageError`."""
        try:
            yield
        except sql_errors.DBAPIError as error:
            raise self._explain(error.orig or error) from None
        except sql_errors.TimeoutError:
            raise StorageError(f"The cache {self.label} is too busy. Try again.") from None
        except (UnicodeDecodeError, schema.DamagedRowError):
            raise self._damaged() from None

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        with CONNECTIONS.in_use(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def _transaction(self, *, write: bool) -> Iterator[Connection]:
        with self._connection() as connection:
            _open_with(connection, self._BEGIN_WRITE if write else self._BEGIN_READ, {})
            yield connection
            connection.commit()

    def _version(self, connection: Connection) -> int | None:
        tables = inspect(connection).get_table_names()
        if schema.meta.name in tables:
            return self._check(connection.scalar(_VERSION))
        if any(map(self._in_the_way, tables)):
            raise self._damaged()
        return None

    def _explain(self, error: BaseException) -> StorageError:
        raise NotImplementedError

    def _in_the_way(self, table: str) -> bool:
        return True

    def _present(self) -> bool:
        return True

    def _create(self) -> None:
        pass

    def _check_whole(self, connection: Connection) -> None:
        pass

    def _lock(self, connection: Connection, key: int) -> None:
        pass

    def _writer(self) -> AbstractContextManager[object]:
        return nullcontext()


def _open_with(
    connection: Connection, statement: Executable, values: Mapping[str, object]
) -> Result[*tuple[Any, ...]]:
    """Run a first statement, which must be safe to repeat: a pooled connection may have died."""
    try:
        return connection.execute(statement, values)
    except sql_errors.DBAPIError as error:
        if not error.connection_invalidated:
            raise
    connection.rollback()
    return connection.execute(statement, values)


class _Sqlite(Database):
    _BEGIN_READ, _BEGIN_WRITE = text("BEGIN"), text("BEGIN IMMEDIATE")

    def __init__(self, path: Path, *, private: bool = False) -> None:
        self._path = path.expanduser().absolute()
        self._private = private
        options = {"isolation_level": None, "timeout": WAIT_S, "check_same_thread": False}
        url = URL.create("sqlite", database=str(self._path))
        engine = create_engine(url, connect_args=options, hide_parameters=True, max_overflow=-1)
        super().__init__(engine, str(path))
        self._turn = threading.Lock()

    def _present(self) -> bool:
        try:
            size = self._path.stat().st_size
        except FileNotFoundError:
            return False
        except OSError as error:
            raise write_failure(self._path, error) from None
        if self._path.is_dir():
            raise StorageError(
                f"The cache {self.label} is a folder. Name a file, or if the folder was published, "
                "the URL of its host."
            )
        # SQLite would take a very short file for an empty database, and overwrite it.
        if 0 < size < _SMALLEST_SQLITE_FILE:
            raise self._damaged()
        if self._private:
            self._hide()
        return size > 0

    def _hide(self) -> None:
        """An older release made the file readable by all. New companions take the file's mode."""
        for path in sqlite_files(self._path):
            with suppress(OSError):  # It is not there, or it is somebody else's.
                if path.stat().st_mode & 0o077:
                    path.chmod(_PRIVATE_MODE)

    def _create(self) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            if self._private:
                # Only a new file is opened here: closing one drops SQLite's locks on it.
                with suppress(FileExistsError):
                    self._path.touch(_PRIVATE_MODE, exist_ok=False)
        except OSError as error:
            raise write_failure(self._path, error) from None
        deadline = time.monotonic() + WAIT_S
        while True:  # SQLite does not wait for this lock by itself.
            try:
                with self._connection() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sql_errors.OperationalError as error:
                if _code(error.orig) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _check_whole(self, connection: Connection) -> None:
        """A migration reads few pages, and must not write to a file with others damaged."""
        if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
            raise self._damaged()

    def _writer(self) -> AbstractContextManager[object]:
        return self._turn  # Threads queue here, where SQLite would have them poll.

    def _explain(self, error: BaseException) -> StorageError:
        code = _code(error)
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return StorageError(f"The cache {self.label} is locked by another program. Try again.")
        if code in _SQLITE_DAMAGE:
            return self._damaged()
        return StorageError(
            f"Cannot use the cache {self.label}: {error}. Check the path and the free space."
        )


def _code(error: BaseException | None) -> int:
    return int(getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR)) & 0xFF


class _Postgres(Database):
    _BEGIN_READ = text("BEGIN ISOLATION LEVEL REPEATABLE READ")
    # A replica that froze while holding a lock must not stop the others.
    _BEGIN_WRITE = text(
        f"BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '{WAIT_S}s'; "
        f"SET LOCAL idle_in_transaction_session_timeout = '{WAIT_S}s'"
    )

    def __init__(self, url: URL) -> None:
        require("postgres", "A PostgreSQL cache", "psycopg")
        patience = {} if "connect_timeout" in url.query else {"connect_timeout": 10}
        engine = create_engine(
            url.set(drivername="postgresql+psycopg"),
            # PgBouncer may run each transaction on another connection, so nothing is prepared.
            connect_args={"autocommit": True, "prepare_threshold": None, **patience},
            hide_parameters=True,
            pool_size=10,
            max_overflow=0,
        )
        super().__init__(engine, f"postgresql://{url.host or ''}/{url.database or ''}")

    def _in_the_way(self, table: str) -> bool:
        return table in schema.metadata.tables  # Other tables may share the database.

    def _lock(self, connection: Connection, key: int) -> None:
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({key:d})")

    def _explain(self, error: BaseException) -> StorageError:
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        return StorageError(
            f"Cannot use the cache {self.label}: {cause}. Check the database and its URL."
        )
