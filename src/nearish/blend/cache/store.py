"""The tiles of one area, source and resolution, in a database."""

import hashlib
import secrets
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import Connection, Row, bindparam, select

from nearish.blend.cache import place_files
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.declaration import CacheTerms
from nearish.blend.published.file_format import encode_places, file_group
from nearish.blend.published.manifest import name_of
from nearish.blend.tiles import by_identity
from nearish.blend.tiling import Tiling
from nearish.blend.warming import lead_s
from nearish.geo.place import Place
from nearish.storage.clock import CLOCK_SLACK_S, Clock
from nearish.storage.database import Database
from nearish.storage.schema import place_files as file_table
from nearish.storage.schema import tile_sets, tiles

_LEAST_KEEP_S = 3600.0  # For a whole set that nobody writes to.

Fetched: TypeAlias = Mapping[str, Sequence[Place] | None]
"""The places of some tiles. None for an overfull tile, whose places could not all be had."""

_IN_SET = tiles.c.tile_set == bindparam("in_set")
_IS_TILE = tiles.c.tile == bindparam("which")
_IS_SET = tile_sets.c.tile_set == bindparam("in_set")
_SET = select(tile_sets).where(_IS_SET)
_UPDATE_SET = tile_sets.update().where(_IS_SET)
_OF_PATCH = ("cost", "failures", "failed_at", "claimed_until")
_COLUMNS = ("tile", "digest", "fetched_at", "overfull_at", *_OF_PATCH)
_TILES = select(*(tiles.c[name] for name in _COLUMNS)).where(_IN_SET)
_CHANGED = _TILES.where(tiles.c.revision > bindparam("after"))
_AMONG = _TILES.where(tiles.c.tile.in_(bindparam("among", expanding=True)))
_OLDER = _TILES.where(tiles.c.fetched_at < bindparam("old"))
_UPDATE_TILE = tiles.update().where(_IN_SET, _IS_TILE)
_CLAIM = _UPDATE_TILE.where(tiles.c.revision <= bindparam("seen"))
_MOST_PARAMETERS = 1000


class Verdict(Enum):
    """What a fetch shows of the provider's health."""

    ANSWERED = auto()
    FAILED = auto()
    EMPTIED = auto()  # It failed, by saying that a patch which had places has none.
    NONE = auto()


class Attempt(NamedTuple):
    """How the fetch of the patch around `tile` went."""

    tile: str
    cost: int  # What the next fetch should be expected to take.
    verdict: Verdict


class _Commit(NamedTuple):
    connection: Connection
    before: Row[*tuple[Any, ...]]
    revision: int


class TileStore:
    """Safe for threads and processes. Reading never creates anything."""

    def __init__(
        self, database: Database, space: int, tiling: Tiling, terms: CacheTerms, clock: Clock
    ) -> None:
        self._database = database
        self._tiling = tiling
        self._expiry_s = terms.expiry_s
        self._deleted_after_s = terms.used_for_s + terms.expiry_s
        # The first to be renewed, and live for long enough that it can be.
        self._doubtful_age_s = min(terms.expiry_s, terms.used_for_s - lead_s(terms.expiry_s))
        self._clock = clock
        name = f"{space} {' '.join(tiling.tiles)}".encode()
        self._tile_set = int.from_bytes(hashlib.sha256(name).digest()[:8], signed=True)
        self._key = {"in_set": self._tile_set}
        self._lock = threading.Lock()
        self._held = self._empty = Contents.empty(tiling)

    def contents(self) -> Contents:
        """The latest commit. It is the same object for as long as nothing changes."""
        now = self._clock.now()
        return self._stored().believed(now, self._doubtful_age_s, self._most_warm_until(now))

    def _most_warm_until(self, now: float) -> float:
        return now + self._expiry_s + CLOCK_SLACK_S

    def _stored(self) -> Contents:
        if not self._database.exists():
            return self._empty
        if self._is_held(self._database.first(_SET, self._key)):
            return self._held
        with self._lock, self._database.read() as connection:
            if (row := connection.execute(_SET, self._key).first()) is None:
                self._held = self._empty
            elif not self._is_held(row):
                follows = row.history == self._held.history and row.revision > self._held.revision
                base = self._held if follows else self._empty
                changed = connection.execute(_CHANGED, {**self._key, "after": base.revision})
                files = place_files.current_names(connection, self._tile_set)
                self._held = base.updated(self._tiling, row, changed, files)
            return self._held

    def file(self, digest: str) -> place_files.StoredFile | None:
        """A place file of the current or a recent manifest."""
        if not self._database.exists():
            return None
        with self._database.read() as connection:
            return place_files.stored_file(connection, self._tile_set, digest)

    def places(self, wanted: Iterable[str]) -> list[Place]:
        """The places that are held for these tiles, live or not."""
        wanted, by_tile = list(wanted), {}
        with self._database.read() as connection:
            for group in set(map(file_group, wanted)):
                by_tile.update(place_files.places_in_group(connection, self._tile_set, group))
        # A large place is held for every tile that it reaches into.
        keyed = (by_identity(by_tile.get(tile, ())) for tile in wanted)
        return list({key: place for places in keyed for key, place in places.items()}.values())

    def claim(self, tile: str, until: float, seen: Contents | None = None) -> bool:
        """Mark the patch of `tile` as being fetched, unless `tile` has changed since `seen`."""
        with self._commit() as commit:
            values = {"claimed_until": until, "revision": commit.revision}
            condition = {"which": tile, "seen": commit.revision if seen is None else seen.revision}
            return commit.connection.execute(_CLAIM, self._key | condition | values).rowcount == 1

    def put(self, fetched: Fetched, at: float, attempt: Attempt | None = None) -> None:
        """Store what the provider gave at the time `at`, and end the claim of `attempt`.

        An overfull tile keeps the places that it had, and their date.
        """
        whole = {tile: places for tile, places in fetched.items() if places is not None}
        digests = {tile: _digest(tile, places) for tile, places in whole.items()}
        with self._commit() as commit:
            now = self._clock.now()
            at = min(at, now)  # The clock may have been set back meanwhile.
            replaced = [
                row
                for row in self._rows(commit.connection, list(whole))
                if row.fetched_at is None or not at < row.fetched_at <= now + CLOCK_SLACK_S
            ]
            changed = [row.tile for row in replaced if row.digest != digests[row.tile]]
            self._replace_places(commit, {tile: whole[tile] for tile in changed})
            dated = {"fetched_at": at, "overfull_at": None}
            self._update_tiles(
                commit, {row.tile: {**dated, "digest": digests[row.tile]} for row in replaced}
            )
            self._update_tiles(commit, {t: {"overfull_at": at} for t in fetched if t not in whole})
            if attempt is not None:
                self._record(commit, attempt)

    def undertake_warming(self, until: float, budget: int | None) -> None:
        """Tell all processes that the ground which `budget` covers is kept warm until then."""
        with self._commit() as commit:
            if until < commit.before.warm_until <= self._most_warm_until(self._clock.now()):
                until = commit.before.warm_until
            values = {"warm_until": until, "warming_budget": budget}
            commit.connection.execute(_UPDATE_SET, self._key | values)

    def retire(self) -> None:
        """Have this set deleted in two expiries, unless it is written to again."""
        with self._commit() as commit:
            until = self._clock.now() + max(2 * self._expiry_s, _LEAST_KEEP_S)
            commit.connection.execute(_UPDATE_SET, self._key | {"keep_until": until})

    def purge(self) -> None:
        """Delete the places of tiles that lapsed an expiry ago, and the sets out of use."""
        now = self._clock.now()
        with self._commit() as commit:
            old = {**self._key, "old": now - self._deleted_after_s}
            lapsed = [row.tile for row in commit.connection.execute(_OLDER, old)]
            self._replace_places(commit, dict.fromkeys(lapsed, ()))
            self._update_tiles(commit, {t: {"fetched_at": None, "digest": None} for t in lapsed})
        drop_unused_sets(self._database, now)

    def _is_held(self, row: Row[*tuple[Any, ...]] | None) -> bool:
        held = self._held
        return row is not None and (row.history, row.revision) == (held.history, held.revision)

    @contextmanager
    def _commit(self) -> Iterator[_Commit]:
        """A transaction that is this set's only writer, so revisions follow the commits' order."""
        with self._database.write(lock=self._tile_set) as connection:
            if (before := connection.execute(_SET, self._key).first()) is None:
                self._create(connection)
                before = connection.execute(_SET, self._key).one()
            keep_until = self._clock.now() + max(self._deleted_after_s, _LEAST_KEEP_S)
            values = {
                "revision": before.revision + 1,
                "keep_until": max(keep_until, before.keep_until),
            }
            connection.execute(_UPDATE_SET, self._key | values)
            yield _Commit(connection, before, before.revision + 1)

    def _create(self, connection: Connection) -> None:
        blank = {"tile_set": self._tile_set, "revision": 0, "failures": 0, "failed_at": 0}
        new_set = {"history": secrets.token_hex(8), "keep_until": 0, "warm_until": 0}
        connection.execute(tile_sets.insert(), blank | new_set)
        rows = [blank | {"tile": t, "cost": 0, "claimed_until": 0} for t in self._tiling.tiles]
        connection.execute(tiles.insert(), rows)

    def _rows(self, connection: Connection, among: list[str]) -> list[Row[*tuple[Any, ...]]]:
        if len(among) <= _MOST_PARAMETERS:
            return list(connection.execute(_AMONG, {**self._key, "among": among}))
        wanted = set(among)
        return [row for row in connection.execute(_TILES, self._key) if row.tile in wanted]

    def _replace_places(self, commit: _Commit, by_tile: Mapping[str, Sequence[Place]]) -> None:
        place_files.replace_places(commit.connection, self._tile_set, by_tile, self._clock.now())

    def _update_tiles(self, commit: _Commit, values: Mapping[str, Mapping[str, object]]) -> None:
        common = {**self._key, "revision": commit.revision}
        if rows := [{**common, "which": tile, **each} for tile, each in values.items()]:
            commit.connection.execute(_UPDATE_TILE, rows)

    def _record(self, commit: _Commit, attempt: Attempt) -> None:
        values: dict[str, float] = {"cost": attempt.cost, "claimed_until": 0}
        if (verdict := attempt.verdict) is not Verdict.NONE:
            (row,), now = self._rows(commit.connection, [attempt.tile]), self._clock.now()

            def streak(failures: int) -> dict[str, float]:
                if verdict is Verdict.ANSWERED:
                    return {"failures": 0, "failed_at": 0}
                return {"failures": failures + 1, "failed_at": now}

            values |= streak(row.failures)
            emptied_at = {Verdict.EMPTIED: now, Verdict.FAILED: commit.before.emptied_at}
            of_set = {**streak(commit.before.failures), "emptied_at": emptied_at.get(verdict)}
            commit.connection.execute(_UPDATE_SET, {**self._key, **of_set})
        self._update_tiles(commit, {attempt.tile: values})


def drop_unused_sets(database: Database, now: float) -> None:
    """Delete the tile sets of any area that nobody has written to for long."""
    unused = select(tile_sets.c.tile_set).where(tile_sets.c.keep_until < now)
    with database.read() as connection:
        found = connection.scalars(unused).all()
    for tile_set in found:
        with database.write(lock=tile_set) as connection:
            if connection.scalar(unused.where(tile_sets.c.tile_set == tile_set)) is not None:
                for table in (tile_sets, tiles, file_table):
                    connection.execute(table.delete().where(table.c.tile_set == tile_set))


def _digest(tile: str, places: Sequence[Place]) -> str:
    return name_of(encode_places({tile: places})).sha256[:32]
