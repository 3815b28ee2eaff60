"""What everybody knows about a cache: when it got each tile. The attacker knows it too."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats

NEVER = -np.inf  # The `fetched_at` of a tile that the cache does not hold.
# Of the expiry. From then on it is due, and a report for it is passed on to the provider.
DUE_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class CacheState:
    """One moment's copy: do not write to its arrays. Times are seconds since the epoch."""

    tiling: Tiling
    fetched_at: Floats = field(repr=False)  # When the provider last gave all of a tile's places.
    warm: Bools = field(repr=False)  # The server renews the tile itself, and users wait for it.
    expiry_s: float
    takes_reports: bool = True  # False for a static host, and while reports cannot be honoured.
    keep_s: float | None = None  # How long a tile is used if it is not renewed. None: the expiry.

    @classmethod
    def empty(cls, tiling: Tiling, expiry_s: float, keep_s: float | None = None) -> "CacheState":
        """A cache that holds nothing, and keeps nothing warm."""
        never, cold = np.full(tiling.size, NEVER), np.zeros(tiling.size, bool)
        return cls(tiling, never, cold, expiry_s, keep_s=keep_s)

    @cached_property
    def stale_from(self) -> Floats:
        """When each tile passes the expiry. It should have been renewed by then."""
        return self.fetched_at + self.expiry_s

    @cached_property
    def live_until(self) -> Floats:
        """When each tile lapses: at the end of the keep."""
        return self.fetched_at + max(self.expiry_s, self.keep_s or 0)

    @cached_property
    def covered_until(self) -> Floats:
        """When the first tile of each tile's patch lapses. Only tiles inside are ever covered."""
        first = self.live_until[self.tiling.patches].min(axis=0)
        return np.where(self.tiling.inside, first, NEVER)

    @cached_property
    def due_from(self) -> Floats:
        """When users start to renew each tile: half way to the expiry, or at it if warm."""
        due_from = np.where(self.warm, self.stale_from, self.fetched_at + DUE_SHARE * self.expiry_s)
        return np.where(self.tiling.needed, due_from, np.inf)

    @cached_property
    def quiet_until(self) -> float:
        """Until when no ground is missing or due, so that nobody sends anything."""
        return float(self.due_from.min()) if self.takes_reports else np.inf

    def live(self, now: float) -> Bools:
        """The tiles whose places the cache holds."""
        return now < self.live_until

    def stale(self, now: float) -> Bools:
        """The live tiles that are older than the expiry. They cover their users like any other."""
        return self.live(now) & (now >= self.stale_from)

    def covered(self, now: float) -> Bools:
        """The tiles whose whole patch is live."""
        return now < self.covered_until

    def passes_on(self, report: int, now: float) -> bool:
        """Whether a server asks its provider about the tile with the number `report`."""
        return bool(now >= self.due_from[self.tiling.patches[:, report]].min())

    def covered_share(self, now: float) -> float:
        """The share of the prior that is covered."""
        return max(0.0, 1 - float(self.tiling.prior[~self.covered(now)].sum()))

    def covered_ground_share(self, now: float) -> float:
        """The share of the area's tiles that is covered."""
        return float(self.covered(now).sum() / self.tiling.inside.sum())
