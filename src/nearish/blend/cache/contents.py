"""All that a tile set holds at one commit, but for the places."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from sqlalchemy import Row

from nearish.blend.published.manifest import FileName
from nearish.blend.state import NEVER
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats
from nearish.storage.schema import DamagedRowError

# By tile number. The last four are about the patch around the tile.
_ROW = np.dtype(
    [
        ("fetched_at", np.float64),
        ("overfull", np.bool_),
        ("cost", np.int64),  # 0 until it is known.
        ("failures", np.int64),
        ("failed_at", np.float64),
        ("claimed_until", np.float64),
    ]
)


@dataclass(frozen=True, eq=False)
class Contents:
    """One moment's copy: do not write to its arrays."""

    rows: np.ndarray[Any, np.dtype[np.void]] = field(repr=False)
    files: tuple[FileName, ...] = ()
    history: str = ""
    revision: int = 0
    warm_until: float = NEVER
    warming_budget: int | None = None
    failures: int = 0
    failed_at: float = NEVER

    @classmethod
    def empty(cls, tiling: Tiling) -> Self:
        """The contents of a tile set that does not exist yet."""
        rows = np.zeros(tiling.size, _ROW)
        rows["fetched_at"] = NEVER
        return cls(rows)

    @property
    def tried_at(self) -> Floats:
        """When each tile was last fetched, even if it proved `overfull`."""
        return np.ascontiguousarray(self.rows["fetched_at"], np.float64)

    @property
    def overfull(self) -> Bools:
        """The tiles whose places the provider could not all give, however small the query."""
        return np.asarray(self.rows["overfull"], bool)

    @property
    def fetched_at(self) -> Floats:
        """When the provider last gave all of each tile's places."""
        return np.where(self.overfull, NEVER, self.tried_at)

    def updated(
        self,
        tiling: Tiling,
        tile_set: Row[*tuple[Any, ...]],
        changed: Iterable[Row[*tuple[Any, ...]]],
        files: tuple[FileName, ...],
    ) -> Self:
        """These contents as of the row `tile_set`, given the rows of the tiles that changed."""
        rows = self.rows.copy()
        try:
            for tile, at, digest, *attempts in changed:
                # Published times are whole seconds, and the schedule must go by the same.
                state = (NEVER, False) if at is None else (at // 1, digest is None)
                rows[tiling.numbers[tile]] = (*state, *attempts)
        except (LookupError, TypeError, ValueError):
            raise DamagedRowError from None
        return replace(
            self,
            rows=rows,
            files=files,
            history=tile_set.history,
            revision=tile_set.revision,
            warm_until=tile_set.warm_until,
            warming_budget=tile_set.warming_budget,
            failures=tile_set.failures,
            failed_at=tile_set.failed_at,
        )
