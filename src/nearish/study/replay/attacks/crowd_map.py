"""Where people really search: the map that every attacker has. It holds no names and no times."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from nearish.common.types import Floats, Ints
from nearish.study.replay.density import merge, square_numbers

_SITES_PER_RADIUS = 12
_GUESSES_PER_RADIUS = 5
# A site at the rim of a guess counts for this much less, so that of guesses that hold the same
# sites, the one in their middle wins.
_RIM_DISCOUNT = 0.05


class CrowdMap:
    """Everybody's searches, merged into *sites* that are small beside the hit radius."""

    def __init__(self, xy: Floats, hit_radius_m: float) -> None:
        self.hit_radius_m = hit_radius_m
        sites = merge(xy, np.full(len(xy), 1 / len(xy)), hit_radius_m / _SITES_PER_RADIUS)
        self.xy = sites.xy
        self.shares = sites.weights
        self.site_of_search = sites.of_point
        self.guesses, self.hits = _guesses_around(self.xy, hit_radius_m)

    @cached_property
    def blind_guess(self) -> Floats:
        """The best guess with no report seen: the one with the most searches around it."""
        return np.asarray(self.guesses[(self.hits @ self.shares).argmax()])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy)

    def sites_around(self, xy: Floats, radius_m: float) -> Ints:
        """The numbers of the sites within `radius_m` of a point."""
        return np.array(self._tree.query_ball_point(xy, radius_m), np.int64)

    def sites_by_zone(self, zone_of_search: Ints) -> csr_array:
        """(sites, zones): how each zone's searches are shared out among the sites."""
        shares = 1 / np.bincount(zone_of_search)[zone_of_search]
        return csr_array((shares, (self.site_of_search, zone_of_search)))


def _guesses_around(sites: Floats, radius_m: float) -> tuple[Floats, csr_array]:
    """The points of a lattice that are near some site, and (guesses, sites): which each hits."""
    step_m = radius_m / _GUESSES_PER_RADIUS
    steps = np.arange(-_GUESSES_PER_RADIUS, _GUESSES_PER_RADIUS + 1)
    nearest = np.rint(sites / step_m).astype(np.int64)
    nodes, hit, worth = [], [], []
    for offset in np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2):
        away = np.hypot(*((nearest + offset) * step_m - sites).T) / radius_m
        near = np.flatnonzero(away <= 1)
        nodes.append(nearest[near] + offset)
        hit.append(near)
        worth.append(1 - _RIM_DISCOUNT * away[near] ** 2)
    all_nodes = np.concatenate(nodes)
    first, guess = square_numbers(all_nodes)
    return all_nodes[first] * step_m, csr_array(
        (np.concatenate(worth), (guess, np.concatenate(hit)))
    )
