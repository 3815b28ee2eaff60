"""What a cache says of an area that uses `blend`, so that all who open it agree."""

import json
from dataclasses import dataclass
from typing import Annotated

from msgspec import Meta, Struct
from sqlalchemy import bindparam, select

from nearish.blend.tiles import RESOLUTIONS
from nearish.providers.protocol import Source
from nearish.providers.source_json import as_shape, source_as_json, source_from_json
from nearish.storage.database import Database
from nearish.storage.schema import DamagedRowError, declarations

MOST_BUDGET = 10**9
DEFAULT_KEEP_S = 30 * 86_400.0

_LOCK = int.from_bytes(b"declare")
_OF_AREA = declarations.c.grid_id == bindparam("grid_id")
_FIND = select(declarations).where(_OF_AREA)


class _Numbers(Struct):
    """What a sound row has."""

    expiry_s: Annotated[float, Meta(gt=0, le=1e15)]
    keep_s: Annotated[float, Meta(le=1e15)] | None
    budget: Annotated[int, Meta(ge=0, le=MOST_BUDGET)] | None


@dataclass(frozen=True)
class CacheTerms:
    """How the tiles of an area are kept."""

    source: Source
    resolution: int
    expiry_s: float
    budget: int | None = None
    keep_s: float | None = None  # None if an earlier release declared them: as long as the expiry.

    @property
    def used_for_s(self) -> float:
        """How long a tile is live."""
        return self.expiry_s if self.keep_s is None else self.keep_s

    @property
    def tiles_id(self) -> tuple[str, int]:
        """Equal for two terms of an area exactly when they share their tiles."""
        return self.source.id, self.resolution


def default_keep_s(expiry_s: float) -> float:
    """The keep of a cache that is not told one."""
    return max(DEFAULT_KEEP_S, expiry_s)


def declared_terms(database: Database, grid_id: str) -> CacheTerms | None:
    """The terms if the area uses `blend`, else None. Creates nothing."""
    if not database.exists() or (row := database.first(_FIND, {"grid_id": grid_id})) is None:
        return None
    with database.translated():
        try:
            as_shape({name: getattr(row, name) for name in _Numbers.__struct_fields__}, _Numbers)
            source = source_from_json(json.loads(row.source))
            if row.resolution not in RESOLUTIONS:
                raise ValueError("no such resolution")
            if row.keep_s is not None and row.keep_s < row.expiry_s:
                raise ValueError("no such keep")
        except (LookupError, TypeError, ValueError):
            raise DamagedRowError from None
    return CacheTerms(source, row.resolution, row.expiry_s, row.budget, row.keep_s)


def declare(database: Database, grid_id: str, terms: CacheTerms | None) -> None:
    """Declare `blend` on these terms; with None, go back to `optimal`."""
    with database.write(lock=_LOCK) as connection:
        connection.execute(declarations.delete().where(_OF_AREA), {"grid_id": grid_id})
        if terms is not None:
            row = {
                "grid_id": grid_id,
                "source": json.dumps(source_as_json(terms.source)),
                "resolution": terms.resolution,
                "expiry_s": terms.expiry_s,
                "budget": terms.budget,
                "keep_s": terms.keep_s,
            }
            connection.execute(declarations.insert(), row)
