"""The attackers of an atlas, who see every download.

They are told more than a host sees: not only a person's regions, but which holds the top place.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from nearish.common.types import Floats, Ints, Progress
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.roster import is_hit
from nearish.study.replay.searches import Regular, Searches

# Somebody else's searches count this much for each region that only one of the two has fetched.
# Of the values tried on real check-ins, with each square as a region, this found the most.
_PER_DIFFERENCE = 0.25
_MOST_DIFFERENCES = 30  # Beyond that nobody is more alike than another, and no weight is zero.


class _Region:
    """The guesses that hit searches in one region."""

    def __init__(self, crowd: CrowdMap, searches: Ints, person: Ints) -> None:
        self.people, column = np.unique(person, return_inverse=True)
        sites, row = np.unique(crowd.site_of_search[searches], return_inverse=True)
        self._counts = csr_array((np.ones(len(searches)), (row, column)))  # (sites, people)
        hits = crowd.hits[:, sites]
        useful = np.flatnonzero(np.diff(hits.indptr))
        self._guesses, self._hits = crowd.guesses[useful], hits[useful]
        self.busiest = self.best_guess(np.ones(len(self.people)))

    def best_guess(self, weights: Floats) -> Floats:
        """The guess that hits most searches, where those of `people` have these `weights`."""
        by_site = np.asarray(self._counts @ weights)
        return np.asarray(self._guesses[np.asarray(self._hits @ by_site).argmax()])


def found_by_region(
    crowd: CrowdMap,
    searches: Searches,
    region_of_search: Ints,
    regulars: Sequence[Regular],
    progress: Progress,
) -> dict[str, int]:
    """The number of top places that each attack finds.

    `top-region` guesses the busiest place of the region. `all-regions` guesses from everybody
    else's searches there, and goes most by the people who have been in the same other regions.
    """
    visits = csr_array((np.ones(len(searches)), (searches.person, region_of_search))).sign()
    visited = np.diff(visits.indptr)
    regions: dict[int, _Region] = {}
    found = {"top-region": 0, "all-regions": 0}
    for number, (own, top_place) in enumerate(regulars, 1):
        progress(f"regular {number:,} of {len(regulars):,}")
        top = int(region_of_search[own[np.hypot(*(searches.xy[own] - top_place).T).argmin()]])
        if top not in regions:
            there = np.flatnonzero(region_of_search == top)
            regions[top] = _Region(crowd, there, searches.person[there])
        region, person = regions[top], searches.person[own[0]]
        shared = visits[region.people] @ visits[[person]].toarray()[0]
        differences = visited[region.people] + visited[person] - 2 * shared
        weights = _PER_DIFFERENCE ** differences.clip(max=_MOST_DIFFERENCES)
        weights[region.people == person] = 0
        found["top-region"] += is_hit(crowd, region.busiest, top_place)
        found["all-regions"] += weights.any() and is_hit(
            crowd, region.best_guess(weights), top_place
        )
    return {attack: int(count) for attack, count in found.items()}
