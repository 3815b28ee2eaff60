"""The entries of one area and one source, in a database."""

import math
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Table, and_, bindparam, func, select, text

from nearish.geo.place import Position
from nearish.optimal.cache import place_log
from nearish.optimal.cache.entry import Entry, Summary
from nearish.storage.database import Database
from nearish.storage.schema import DamagedRowError, claims, entries, marks, space_of, spaces
from nearish.storage.schema import places as place_table

GRACE_S = 300.0  # An expired entry stays readable this long, for searches in flight.

SUMMARY_COLUMNS = tuple(
    entries.c[name] for name in ("lat", "lon", "asked_m", "reach_m", "created_at", "expires_at")
)
_NEW_SPACE = text(
    f"INSERT INTO {spaces.name} (space, grid_id, top, floor, purged_at, cursor) "
    "VALUES (:space, :grid_id, 0, 0, 0, '') ON CONFLICT DO NOTHING"
)
_LOCK_SPACE = select(spaces).where(spaces.c.space == bindparam("space")).with_for_update()
_UPDATE_SPACE = spaces.update().where(spaces.c.space == bindparam("which"))


def _is_report(table: Table) -> ColumnElement[bool]:
    return and_(*(table.c[name] == bindparam(name) for name in ("space", "lat", "lon", "asked_m")))


_FIND = select(entries.c.seq, *SUMMARY_COLUMNS).where(_is_report(entries))
_DROP = entries.delete().where(_is_report(entries))
_CLAIM = text(
    f"INSERT INTO {claims.name} (space, lat, lon, asked_m, expires_at) "
    "VALUES (:space, :lat, :lon, :asked_m, :until) ON CONFLICT (space, lat, lon, asked_m) "
    f"DO UPDATE SET expires_at = :until WHERE {claims.name}.expires_at <= :void"
)
_DROP_CLAIM = claims.delete().where(_is_report(claims))


def summary_from_columns(lat: float, lon: float, *rest: float) -> Summary:
    """The summary in a row of `SUMMARY_COLUMNS`."""
    if set(map(type, (lat, lon, *rest))) != {float} or not (abs(lat) <= 90 and abs(lon) <= 180):
        raise DamagedRowError
    return Summary(Position(lat, lon), *rest)


class Store:
    """One space of a database. Reading never creates anything."""

    def __init__(self, database: Database, *, grid_id: str, source_id: str) -> None:
        self.database = database
        self.grid_id = grid_id
        self.space = space_of(grid_id, source_id)

    def summaries(self, now: float) -> list[Summary]:
        """The entries that are live at `now`, oldest first."""
        if not self.database.exists():
            return []
        with self.database.read() as connection:
            return _live(connection, self.space, now)

    def summary(self, report: Position, asked_m: float) -> Summary | None:
        """The newest summary for a report, live or not."""
        if not self.database.exists():
            return None
        row = self.database.first(_FIND, self._key(report, asked_m))
        with self.database.translated():
            return None if row is None else summary_from_columns(*row[1:])

    def read(self, report: Position, asked_m: float) -> Entry | None:
        """The newest entry for a report, live or not."""
        if not self.database.exists():
            return None
        with self.database.read() as connection:
            row = connection.execute(_FIND, self._key(report, asked_m)).first()
            if row is None:
                return None
            summary = summary_from_columns(*row[1:])
            return Entry(
                summary, tuple(place_log.held(connection, self.space, summary, row.seq).values())
            )

    def put(self, entry: Entry) -> None:
        """Store `entry`, whose places lie in its disc, instead of any other for its report."""
        summary, now = entry.summary, time.time()
        with self.locked() as (connection, state):
            top = self._purge(connection, state, now)
            seq = place_log.replace(connection, self.space, summary, entry.places, top) + 1
            self.add_summaries(connection, [(seq, summary)])
            self.mark(connection, seq, summary.expires_at)
            connection.execute(_DROP_CLAIM, self._key(summary.report, summary.asked_m))

    def purge(self) -> None:
        """Delete what has expired, as `put` also does. Creates the store if there is none."""
        with self.locked() as (connection, state):
            self._purge(connection, state, time.time())

    def claim(self, report: Position, asked_m: float, *, for_s: float, renew: bool = False) -> bool:
        """Take the sole right to ask the provider about a report, until `put` or `release`."""
        # One atomic statement, so claims need not queue for the space's lock.
        with self.database.write() as connection:
            now = time.time()
            times = {"until": now + for_s, "void": math.inf if renew else now}
            return connection.execute(_CLAIM, self._key(report, asked_m) | times).rowcount == 1

    def release(self, report: Position, asked_m: float) -> None:
        """Give up a claim."""
        with self.database.write() as connection:
            connection.execute(_DROP_CLAIM, self._key(report, asked_m))

    @contextmanager
    def locked(self) -> Iterator[tuple[Connection, Row[Any]]]:
        """A transaction that is this space's only writer, and the space's row.

        Changes are numbered under this lock, so their order is the order of commits. A
        PostgreSQL sequence gives no such promise, and a cursor over one can skip an entry.
        """
        key = {"space": self.space}
        with self.database.write() as connection:
            state = connection.execute(_LOCK_SPACE, key).first()
            if state is None:
                connection.execute(_NEW_SPACE, {**key, "grid_id": self.grid_id})
                state = connection.execute(_LOCK_SPACE, key).one()
            yield connection, state

    def add_summaries(
        self, connection: Connection, summaries: Iterable[tuple[int, Summary]]
    ) -> None:
        """Write summaries, each with the number of its change, over any for the same reports."""
        rows = [
            {
                **self._key(summary.report, summary.asked_m),
                "reach_m": summary.reach_m,
                "created_at": summary.created_at,
                "expires_at": summary.expires_at,
                "seq": seq,
            }
            for seq, summary in summaries
        ]
        if rows:
            connection.execute(_DROP, rows)
            connection.execute(entries.insert(), rows)

    def mark(self, connection: Connection, seq: int, expires_at: float) -> None:
        """End a commit at change `seq`, with a token that cursors may quote until `expires_at`."""
        mark = {"seq": seq, "token": secrets.token_hex(8), "expires_at": expires_at}
        connection.execute(marks.insert(), {"space": self.space, **mark})
        self.update(connection, top=seq)

    def update(self, connection: Connection, **values: object) -> None:
        """Change the space's row."""
        connection.execute(_UPDATE_SPACE, {"which": self.space, **values})

    def drop_expired(self, connection: Connection, state: Row[Any], now: float) -> bool:
        """Delete the rows whose grace is over, unless that was done lately; whether it ran."""
        if abs(now - state.purged_at) < GRACE_S:
            return False
        for table in (entries, marks, claims):
            expired = table.delete().where(
                table.c.space == self.space, table.c.expires_at < now - GRACE_S
            )
            connection.execute(expired)
        self.update(connection, purged_at=now)
        return True

    def drop_dead(self, connection: Connection, log: Table, top: int) -> int:
        """Delete the places that died before every row of `log`; the last change so forgotten."""
        oldest = connection.scalar(select(func.min(log.c.seq)).where(log.c.space == self.space))
        floor = top if oldest is None else int(oldest)
        dead = place_table.c.space == self.space, place_table.c.died <= floor
        connection.execute(place_table.delete().where(*dead))
        return floor

    def _purge(self, connection: Connection, state: Row[Any], now: float) -> int:
        top = int(state.top)
        if not self.drop_expired(connection, state, now):
            return top
        # Orphans die like any other place, so that replicas hear of it.
        orphans = place_log.orphans(connection, self.space)
        place_log.bury(
            connection, self.space, [(born, top + 1 + i) for i, born in enumerate(orphans)]
        )
        top += len(orphans)
        # Every entry has a mark, so no entry is older than the oldest mark.
        self.update(connection, floor=self.drop_dead(connection, marks, top))
        last_mark = select(func.max(marks.c.seq), func.max(marks.c.expires_at))
        marked, until = connection.execute(last_mark.where(marks.c.space == self.space)).one()
        if (marked or 0) != top:  # A cursor needs its mark for as long as its entries live.
            self.mark(connection, top, until or now)
        return top

    def _key(self, report: Position, asked_m: float) -> dict[str, float]:
        return {"space": self.space, "lat": report.lat, "lon": report.lon, "asked_m": asked_m}


def latest_summaries(database: Database, grid_id: str, now: float) -> list[Summary]:
    """The live entries of the source that was last used in an area."""
    latest = (
        select(entries.c.space)
        .join(spaces, spaces.c.space == entries.c.space)
        .where(spaces.c.grid_id == grid_id, entries.c.expires_at > now)
        .order_by(entries.c.created_at.desc())
        .limit(1)
    )
    with database.read() as connection:
        space = connection.scalar(latest)
        return [] if space is None else _live(connection, space, now)


def _live(connection: Connection, space: int, now: float) -> list[Summary]:
    live = select(*SUMMARY_COLUMNS).where(entries.c.space == space, entries.c.expires_at > now)
    return [summary_from_columns(*row) for row in connection.execute(live.order_by(entries.c.seq))]
