"""All that a tile set holds at one commit, but for the places."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from sqlalchemy import Row

from nearish.blend.outage import Failures
from nearish.blend.published.manifest import FileName
from nearish.blend.state import NEVER
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats
from nearish.storage.clock import CLOCK_SLACK_S
from nearish.storage.schema import DamagedRowError

# By tile number. The last four are about the patch around the tile.
_ROW = np.dtype(
    [
        ("fetched_at", np.float64),
        ("overfull_at", np.float64),
        ("cost", np.int64),  # 0 until it is known.
        ("failures", np.int64),
        ("failed_at", np.float64),
        ("claimed_until", np.float64),
    ]
)
_TIMES = ("fetched_at", "overfull_at", "failed_at", "claimed_until")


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
    emptied_at: float = NEVER

    @classmethod
    def empty(cls, tiling: Tiling) -> Self:
        """The contents of a tile set that does not exist yet."""
        rows = np.zeros(tiling.size, _ROW)
        rows["fetched_at"] = rows["overfull_at"] = NEVER
        return cls(rows)

    @property
    def fetched_at(self) -> Floats:
        """When the provider last gave all of each tile's places."""
        return np.ascontiguousarray(self.rows["fetched_at"], np.float64)

    @property
    def tried_at(self) -> Floats:
        """When each tile was last fetched, even if it proved `overfull`."""
        return np.asarray(np.maximum(self.rows["fetched_at"], self.rows["overfull_at"]))

    @property
    def overfull(self) -> Bools:
        """The tiles whose places the provider could not all give, however small the query."""
        return np.asarray(self.rows["overfull_at"] > NEVER)

    def failures_in(self, tiling: Tiling) -> Failures:
        """The fetches in a row that failed."""
        centres = self.rows[tiling.family_centres]
        return Failures(self.failures, self.failed_at, centres["failures"], centres["failed_at"])

    def believed(self, now: float, doubtful_age_s: float, most_warm_until: float) -> Self:
        """These contents less the times that a wrong clock wrote, which lie in the future.

        Nobody knows how old such a tile is, so it gets `doubtful_age_s`. The stored dates stay,
        since it may be this clock that is wrong.
        """
        horizon = now + CLOCK_SLACK_S
        if self._latest <= horizon and self.warm_until <= most_warm_until:
            return self
        rows = self.rows.copy()
        for name in _TIMES:
            rows[name][rows[name] > horizon] = (
                (now - doubtful_age_s) // 1 if name == "fetched_at" else NEVER
            )
        return replace(
            self,
            rows=rows,
            warm_until=self.warm_until if self.warm_until <= most_warm_until else NEVER,
            failed_at=self.failed_at if self.failed_at <= horizon else NEVER,
            emptied_at=self.emptied_at if self.emptied_at <= horizon else NEVER,
        )

    @cached_property
    def _latest(self) -> float:
        of_tiles = (float(self.rows[name].max()) for name in _TIMES)
        return max(self.failed_at, self.emptied_at, *of_tiles)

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
            for tile, _digest, fetched_at, overfull_at, *attempts in changed:
                # Published times are whole seconds, and the schedule must go by the same.
                times = (NEVER if at is None else at // 1 for at in (fetched_at, overfull_at))
                rows[tiling.numbers[tile]] = (*times, *attempts)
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
            emptied_at=NEVER if tile_set.emptied_at is None else tile_set.emptied_at,
        )
