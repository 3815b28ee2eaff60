"""The store's tables, their version, and the way from each older version to this one.

A *space* is one area with one source. Every change to a space takes the next number of its log.
A place lives from the change `born` until the change `died`, and the entry made by change `seq`
holds the places of its disc that were alive at `seq`. So entries list no places, overlapping
entries share them, and a newer reply never alters an older entry.

Version 2 adds what `blend` needs. A *tile set* is one space at one resolution. Its places are
stored as the very files that are published, so a sync is a plain read.

Version 3 adds the keep, and what lets old places outlast a provider that has gone wrong. It also
marks the large places, which an entry holds if they reach into its disc.
"""

import hashlib
from collections.abc import Callable
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    inspect,
    select,
)


class DamagedRowError(Exception):
    """A row holds what was never written. SQLite checks neither types nor content on reading."""


def current_version() -> int:
    """The version that this release writes."""
    return len(MIGRATIONS) + 1


def _key(name: str, kind: Any = BigInteger) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _value(name: str, kind: Any = Double) -> Column[Any]:
    return Column(name, kind, nullable=False)


metadata = MetaData()

meta = Table("nearish_meta", metadata, _value("version", Integer))

spaces = Table(
    "nearish_spaces",
    metadata,
    _key("space"),
    _value("grid_id", Text),
    _value("top", BigInteger),  # The last change.
    _value("floor", BigInteger),  # Places that died up to this change have been deleted.
    _value("purged_at"),
    _value("cursor", Text),  # In a replica: how far it has followed its server.
)

entries = Table(
    "nearish_entries",
    metadata,
    _key("space"),
    _key("lat", Double),
    _key("lon", Double),
    _key("asked_m", Double),
    _value("reach_m"),
    _value("created_at"),
    _value("expires_at"),
    _value("seq", BigInteger),
    Index("nearish_entries_by_seq", "space", "seq"),
)

places = Table(
    "nearish_places",
    metadata,
    _key("space"),
    _key("born"),
    Column("died", BigInteger),
    # Bytes, because PostgreSQL's text holds neither NUL nor a lone surrogate.
    _value("name", LargeBinary),
    _value("category", LargeBinary),
    _value("lat"),
    _value("lon"),
    Column("extra", LargeBinary),  # Details and further categories, if the place has any.
    # Only for a place with an outline: no part is farther from its position, either way.
    Column("span_degrees", Double),
    Index("nearish_places_by_position", "space", "lat", "lon"),
    Index("nearish_places_by_death", "space", "died"),
)
_IS_LARGE = places.c.span_degrees.is_not(None)
ANY_SPAN_DEGREES = 360.0
_large_places = Index(
    "nearish_large_places",
    places.c.space,
    places.c.span_degrees,
    sqlite_where=_IS_LARGE,
    postgresql_where=_IS_LARGE,
)

# One random token per commit. A cursor quotes one, which shows that it comes from this history
# and not from one that a restored backup has undone.
marks = Table(
    "nearish_marks",
    metadata,
    _key("space"),
    _key("seq"),
    _value("token", Text),
    _value("expires_at"),
)

# Reports for which some server process is asking the provider now.
claims = Table(
    "nearish_claims",
    metadata,
    _key("space"),
    _key("lat", Double),
    _key("lon", Double),
    _key("asked_m", Double),
    _value("expires_at"),
)

# The areas that use `blend`. An area with no row uses `optimal`.
declarations = Table(
    "nearish_declarations",
    metadata,
    _key("grid_id", Text),
    _value("source", Text),  # As JSON.
    _value("resolution", Integer),
    _value("expiry_s"),
    Column("budget", BigInteger),
    Column("keep_s", Double),  # Null if version 2 declared the area, and nobody has set one since.
)

tile_sets = Table(
    "nearish_tile_sets",
    metadata,
    _key("tile_set"),
    _value("history", Text),  # Random, so that a set that was deleted and made again is told apart.
    _value("revision", BigInteger),  # Counts its commits.
    _value("keep_until"),  # Then all its tiles are long lapsed, and it is deleted.
    _value("warm_until"),  # Until when somebody has undertaken to warm it,
    Column("warming_budget", BigInteger),  # and under which budget.
    _value("failures", Integer),  # Fetches in a row that failed, of any patch.
    _value("failed_at"),
    Column("emptied_at", Double),  # When a reply emptied a patch, if none has had places since.
)

tiles = Table(
    "nearish_tiles",
    metadata,
    _key("tile_set"),
    _key("tile", Text),
    _value("revision", BigInteger),  # The commit that last changed this row.
    Column("fetched_at", Double),
    Column("digest", Text),  # Of its places.
    # The rest is about the patch around the tile.
    _value("cost", Integer),  # Requests that one fetch takes.
    _value("failures", Integer),  # In a row.
    _value("failed_at"),
    _value("claimed_until"),  # Some process is fetching it.
    Column("overfull_at", Double),  # The last fetch, if it could not get all of the tile's places.
    Index("nearish_tiles_by_revision", "tile_set", "revision"),
)

place_files = Table(
    "nearish_place_files",
    metadata,
    _key("tile_set"),
    _key("sha256", Text),
    _value("file_group", Text),
    _value("bytes", BigInteger),
    Column("replaced_at", Double),  # Null while the manifest names it.
    _value("packed", LargeBinary),  # With gzip.
)

# The last day's requests to the provider, which a budget counts. No row says what was asked.
calls = Table(
    "nearish_calls",
    metadata,
    _key("space"),
    _key("number"),
    _value("at"),
    _value("warming", Boolean),  # Otherwise a report caused it.
    Index("nearish_calls_by_time", "space", "at"),
)


def _add_column(connection: Connection, column: Column[Any]) -> None:
    """A table that an earlier step has just created has all of today's columns already."""
    table, kind = column.table.name, column.type.compile(connection.dialect)
    if column.name not in {each["name"] for each in inspect(connection).get_columns(table)}:
        connection.exec_driver_sql(f"ALTER TABLE {table} ADD COLUMN {column.name} {kind}")


def _to_version_2(connection: Connection) -> None:
    _add_column(connection, places.c.extra)
    added = [declarations, tile_sets, tiles, place_files, calls]
    metadata.create_all(connection, added, checkfirst=False)


def _to_version_3(connection: Connection) -> None:
    for column in (declarations.c.keep_s, tile_sets.c.emptied_at, tiles.c.overfull_at):
        _add_column(connection, column)
    # Version 2 marked an overfull tile by a date with no digest.
    undigested = tiles.update().where(tiles.c.digest.is_(None))
    connection.execute(undigested.values(overfull_at=tiles.c.fetched_at, fetched_at=None))
    _add_column(connection, places.c.span_degrees)
    _large_places.create(connection, checkfirst=True)
    # A replica may have taken outlines from a newer server, as details like any other.
    rows = connection.execute(select(places.c.space, places.c.born, places.c.extra)).all()
    for space, born, extra in rows:
        if isinstance(extra, bytes) and b'"outline":' in extra:
            large = places.update().where(places.c.space == space, places.c.born == born)
            connection.execute(large.values(span_degrees=ANY_SPAN_DEGREES))


# MIGRATIONS[i] takes a store from version i + 1 to version i + 2, inside one transaction.
MIGRATIONS: list[Callable[[Connection], None]] = [_to_version_2, _to_version_3]


def space_of(grid_id: str, source_id: str) -> int:
    """The number under which the rows of one area and one source are kept."""
    name = f"{grid_id} {source_id}".encode(errors="surrogatepass")
    return int.from_bytes(hashlib.sha256(name).digest()[:8], signed=True)
