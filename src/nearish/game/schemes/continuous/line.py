"""The game on the continuous unit line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Bools, Floats
from nearish.errors import InputError
from nearish.game.game import normalised_prior


@dataclass(frozen=True, eq=False)
class Line:
    """[0, 1] cut into pieces, on each of which the prior is flat and coverage does not change."""

    edges: Floats  # (P + 1,) ascending, from 0 to 1
    density: Floats  # (P,)
    covered: Bools  # (P,)
    flexibility: float
    reports: Floats  # The cache.

    @classmethod
    def of(
        cls, flexibility: float, reports: ArrayLike = (), prior: ArrayLike | None = None
    ) -> "Line":
        """The line that a user sees after `reports`; `prior` weighs equal bins, or is uniform."""
        if not 0 <= flexibility < np.inf:
            raise InputError("flexibility must be a finite distance of zero or more.")
        cache = np.sort(np.ravel(np.asarray(reports, dtype=np.float64)))
        if not ((cache >= 0) & (cache <= 1)).all():
            raise InputError("Reports on the unit line must lie between 0 and 1.")
        bins = np.ones(1) if prior is None else normalised_prior(prior, np.size(prior))
        # Overlapping intervals merge, so a full cache costs no more than an empty one.
        opens = cache[np.diff(cache, prepend=-np.inf) > 2 * flexibility] - flexibility
        closes = cache[np.diff(cache, append=np.inf) > 2 * flexibility] + flexibility
        jumps = (np.flatnonzero(np.diff(bins)) + 1) / len(bins)
        edges = np.unique(np.clip(np.concatenate([(0, 1), jumps, opens, closes]), 0, 1))
        middles = (edges[:-1] + edges[1:]) / 2
        density = bins[np.minimum((middles * len(bins)).astype(int), len(bins) - 1)] * len(bins)
        covered = np.searchsorted(opens, middles) > np.searchsorted(closes, middles)
        return cls(edges, density, covered, flexibility, cache)

    @property
    def masses(self) -> Floats:
        """(P,) chance that a user is on each piece."""
        return self.density * np.diff(self.edges)

    @property
    def covered_share(self) -> float:
        """The chance that a user is covered."""
        return min(1.0, float(self.masses[self.covered].sum()))

    def covers(self, x: float) -> bool:
        """Whether a cached report serves a user at `x`."""
        return bool((np.abs(self.reports - x) <= self.flexibility).any())

    def position(self, uniform: float) -> float:
        """The position that a `uniform` number in [0, 1) selects from the prior."""
        return self._quantile(self.masses, uniform)

    def blind_error(self, pieces: Bools | None = None, *, mean: bool = False) -> float:
        """What the users on `pieces` add to the error of an attacker who knows only that.

        For the whole line this is the ceiling, which no scheme can pass.
        """
        density = self.density if pieces is None else self.density * pieces
        masses = density * np.diff(self.edges)
        if not masses.any():
            return 0.0
        if mean:
            guess = float(masses @ (self.edges[:-1] + self.edges[1:]) / (2 * masses.sum()))
        else:
            guess = self._quantile(masses, 0.5)
        offsets = self.edges - guess
        return float(density @ np.diff(offsets * np.abs(offsets)) / 2)

    def _quantile(self, masses: Floats, share: float) -> float:
        held = np.flatnonzero(masses)
        totals = masses[held].cumsum()
        target = share * totals[-1]
        index = min(int(np.searchsorted(totals, target, side="right")), len(held) - 1)
        low, high = self.edges[held[index] : held[index] + 2]
        return float(max(low, high - (high - low) * (totals[index] - target) / masses[held[index]]))
