"""What a cache says of an area that uses `blend`, so that all who open it agree."""

import json
from dataclasses import dataclass

from sqlalchemy import bindparam, select

from nearish.blend.tiles import RESOLUTIONS
from nearish.http.json_checks import as_count, as_real
from nearish.providers.protocol import Source
from nearish.providers.source_json import source_as_json, source_from_json
from nearish.storage.database import Database
from nearish.storage.schema import DamagedRowError, declarations

MOST_BUDGET = 10**9

_LOCK = int.from_bytes(b"declare")
_OF_AREA = declarations.c.grid_id == bindparam("grid_id")
_FIND = select(declarations).where(_OF_AREA)


@dataclass(frozen=True)
class CacheTerms:
    """How the tiles of an area are kept."""

    source: Source
    resolution: int
    expiry_s: float
    budget: int | None = None

    @property
    def tiles_id(self) -> tuple[str, int]:
        """Equal for two terms of an area exactly when they share their tiles."""
        return self.source.id, self.resolution


def declared_terms(database: Database, grid_id: str) -> CacheTerms | None:
    """The terms if the area uses `blend`, else None. Creates nothing."""
    if not database.exists() or (row := database.first(_FIND, {"grid_id": grid_id})) is None:
        return None
    with database.translated():
        try:
            budget = None if row.budget is None else as_count(row.budget, MOST_BUDGET)
            source = source_from_json(json.loads(row.source))
            if row.resolution not in RESOLUTIONS or as_real(row.expiry_s) <= 0:
                raise ValueError("no such resolution or expiry")
        except (LookupError, TypeError, ValueError):
            raise DamagedRowError from None
    return CacheTerms(source, row.resolution, row.expiry_s, budget)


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
            }
            connection.execute(declarations.insert(), row)
