"""City-sized games for the solver's benchmark."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearish.common.types import Bools, Floats, Ints
from nearish.game.game import Game
from nearish.geo.area_file import load_area


@dataclass(frozen=True)
class City:
    """A prior on a grid, and an endless supply of cached reports drawn from it."""

    weights: Floats  # (rows, columns)
    cell: float
    flexibility: float
    visits: Floats | None = None  # Where cached reports come from, if not from the prior.

    @cached_property
    def points(self) -> Floats:
        """The centres of the cells."""
        return np.indices(self.weights.shape)[::-1].reshape(2, -1).T.copy() * self.cell

    @cached_property
    def _first_cover(self) -> Ints:
        """For each cell, how many reports come before the first that covers it."""
        visits = self.weights if self.visits is None else self.visits
        prior, draws = visits.ravel() / visits.sum(), visits.size // 4
        reports = np.random.default_rng(0).choice(prior.size, draws, p=prior)
        first = np.full(prior.size, draws)
        np.minimum.at(first, reports, np.arange(draws))
        rows, columns = self.weights.shape
        span = int(self.flexibility / self.cell)
        around = np.pad(first.reshape(rows, columns), span, constant_values=draws)
        cover = np.full((rows, columns), draws)
        for up, across in np.ndindex(2 * span + 1, 2 * span + 1):
            if np.hypot(up - span, across - span) * self.cell <= self.flexibility:
                np.minimum(cover, around[up : up + rows, across : across + columns], out=cover)
        return cover.ravel()

    def reports_for(self, share: float) -> int:
        """The number of reports whose coverage is nearest to `share`."""
        covered = np.cumsum(np.bincount(self._first_cover + 1, self.weights.ravel()))[:-1]
        return int(np.abs(covered / self.weights.sum() - share).argmin())

    def covered(self, reports: int) -> Bools:
        """The cells that the first `reports` reports cover."""
        return self._first_cover < reports

    def game(self, covered: Bools) -> Game:
        """The game for that coverage."""
        prior = self.weights.ravel()
        return Game(points=self.points, prior=prior, covered=covered, flexibility=self.flexibility)


def coarsened(weights: Floats, factor: int) -> Floats:
    """Sums over squares of `factor` cells a side."""
    weights = np.pad(weights.astype(float), [(0, -side % factor) for side in weights.shape])
    return weights.reshape(len(weights) // factor, factor, -1, factor).sum(axis=(1, 3))


def city(area_name: str, cell_m: float) -> City:
    """An area's bounding box and prior, with a flexibility of 600 m."""
    area = load_area(area_name)
    return City(coarsened(area.weights, round(cell_m / area.grid.cell_m)), cell_m, 600)


def full_grid(side: int, flexibility: float = 3) -> City:
    """A lumpy square with people in every cell."""
    y, x = np.indices((side, side)) / side
    hills = np.exp(np.sin(9 * x) * np.cos(7 * y) - 3 * np.hypot(x - 0.4, y - 0.55))
    return City(hills * np.random.default_rng(1).gamma(4, size=(side, side)), 1, flexibility)


def hard_priors(side: int = 235) -> dict[str, City]:
    """Priors that are hard on the optimiser, with a flexibility of 3 cells."""
    y, x = np.indices((side, side)) / side
    rng = np.random.default_rng(2)
    lumpy = full_grid(side).weights
    spike = lumpy.copy()
    spike[side // 3, side // 4] = lumpy.sum()
    centres = [(0.05, 0.06), (0.93, 0.9), (0.1, 0.95)]
    islands = sum(np.hypot(x - a, y - b) < 0.04 for a, b in centres) * rng.gamma(4, size=x.shape)
    coast = (np.abs(y - 0.5 - 0.3 * np.sin(5 * x)) < 1.5 / side) * rng.gamma(4, size=x.shape)
    priors = {
        "one cell with half the mass": spike,
        "distant islands": islands,
        "a thin coast": coast,
        "nine orders of magnitude, cell by cell": 10 ** rng.uniform(-9, 0, x.shape),
        "nine orders of magnitude, west to east": 10 ** (-9 * x) * rng.gamma(4, size=x.shape),
    }
    elsewhere = lumpy * (np.hypot(y * side - side // 3, x * side - side // 4) > 4)
    cities = {"one cell with half the mass, never covered": City(spike, 1, 3, elsewhere)}
    return cities | {name: City(weights, 1, 3) for name, weights in priors.items()}
