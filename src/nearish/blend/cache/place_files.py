"""The places of a tile set, stored as the files that are published."""

import gzip
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from nearish.blend.published.file_format import decode_places, encode_places, file_group
from nearish.blend.published.manifest import FileName, check_sizes, name_of
from nearish.geo.place import Place
from nearish.storage.schema import DamagedRowError, place_files

KEEP_REPLACED_S = 900.0  # Longer than a client may take over one sync.

_IN_SET = place_files.c.tile_set == bindparam("in_set")
_IS_CURRENT = place_files.c.replaced_at.is_(None)
_IN_GROUP = place_files.c.file_group == bindparam("group")
_IS_NAMED = place_files.c.sha256 == bindparam("name")
_NAMES = select(place_files.c.sha256, place_files.c.bytes).where(_IN_SET, _IS_CURRENT)
_OF_GROUP = select(place_files.c.sha256, place_files.c.packed).where(
    _IN_SET, _IS_CURRENT, _IN_GROUP
)
_NAMED = select(place_files.c.packed).where(_IN_SET, _IS_NAMED)
_REPLACE = place_files.update().where(_IN_SET, _IS_CURRENT, _IN_GROUP)
_DROP_NAMED = place_files.delete().where(_IN_SET, _IS_NAMED)
_DROP_OLD = place_files.delete().where(_IN_SET, place_files.c.replaced_at < bindparam("old"))


class StoredFile(NamedTuple):
    """A published file, as it is and packed."""

    content: bytes
    packed: bytes


def pack(content: bytes) -> bytes:
    """`content` packed with gzip, the same each time."""
    return gzip.compress(content, 6, mtime=0)


def current_names(connection: Connection, tile_set: int) -> tuple[FileName, ...]:
    """The files that the manifest names."""
    rows = connection.execute(_NAMES.order_by(place_files.c.file_group), {"in_set": tile_set})
    return tuple(FileName(*row) for row in rows)


def stored_file(connection: Connection, tile_set: int, digest: str) -> StoredFile | None:
    """A current or recent file. It is checked, since a CDN would keep a damaged one for ever."""
    packed = connection.scalar(_NAMED, {"in_set": tile_set, "name": digest})
    return None if packed is None else StoredFile(_unpacked(packed, digest), packed)


def _unpacked(packed: bytes, digest: str) -> bytes:
    """The content of a stored file, if it is what its name says."""
    try:
        content = gzip.decompress(packed)
    except (EOFError, OSError, TypeError, zlib.error):
        raise DamagedRowError from None
    if name_of(content).sha256 != digest:
        raise DamagedRowError
    return content


def places_in_group(connection: Connection, tile_set: int, group: str) -> dict[str, list[Place]]:
    """The places of a `file_group`, by tile."""
    row = connection.execute(_OF_GROUP, {"in_set": tile_set, "group": group}).first()
    return {} if row is None else decode_places(_unpacked(row.packed, row.sha256))


def replace_places(
    connection: Connection, tile_set: int, by_tile: Mapping[str, Sequence[Place]], now: float
) -> None:
    """Give these tiles exactly these places. The files that held them stay for a while."""
    groups: dict[str, dict[str, Sequence[Place]]] = defaultdict(dict)
    for tile, places in by_tile.items():
        groups[file_group(tile)][tile] = places
    for group, changed in groups.items():
        merged = {**places_in_group(connection, tile_set, group), **changed}
        connection.execute(_REPLACE, {"in_set": tile_set, "group": group, "replaced_at": now})
        if any(merged.values()):
            name = name_of(content := encode_places(merged))
            connection.execute(_DROP_NAMED, {"in_set": tile_set, "name": name.sha256})
            packed = pack(content)
            row = {"tile_set": tile_set, "file_group": group, "packed": packed}
            connection.execute(place_files.insert(), row | name._asdict())
    if groups:
        check_sizes(list(current_names(connection, tile_set)))
    connection.execute(_DROP_OLD, {"in_set": tile_set, "old": now - KEEP_REPLACED_S})
