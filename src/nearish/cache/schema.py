"""The store's tables, their version, and the way from each older version to this one.

A *space* is one area with one source. Every change to a space takes the next number of its log.
A place lives from the change `born` until the change `died`, and the entry made by change `seq`
holds the places of its disc that were alive at `seq`. So entries list no places, overlapping
entries share them, and a newer reply never alters an older entry.
"""

from collections.abc import Callable
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

# MIGRATIONS[i] takes a store from version i + 1 to version i + 2, inside one transaction.
MIGRATIONS: list[Callable[[Connection], None]] = []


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
    Index("nearish_places_by_position", "space", "lat", "lon"),
    Index("nearish_places_by_death", "space", "died"),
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
