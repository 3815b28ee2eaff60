"""What one search sends. Searches, audits, simulations, replays and the map all ask `decide`.

Why covered users are all alike: `decoys` is never given a tile. A covered user's tile is read
once, in `decide`, to see that it is covered, and plays no further part. Stale ground is
covered: its users draw like all others, and nobody needs to mimic them.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nearish.blend.state import CacheState
from nearish.blend.tiling import Tiling
from nearish.common.types import Floats, Ints
from nearish.game.sampling import pick

# The constants were tuned on five weeks of real check-ins; docs/measurements.md has the method.

# People also search where nobody lives, and most of all near where many do: stations, offices,
# parks. So most of a tile's weight is the prior after it has been spread over its surroundings.
SPREAD_SHARE = 0.7
UNIFORM_SHARE = 0.05
SPREAD_ROUNDS = 40
# The chance of a mimic: this many times the uncovered weight, up to a limit. The limit is low
# because a mimic's patch overlaps the families, so it regains less ground than a renewal.
MIMICS_PER_REVEAL = 5.0
MOST_MIMICS = 0.1
# When searches are too few to renew everything, the order matters: ground that is about to lapse
# comes first, and of that the heaviest. High powers make the draw keep close to that order.
AGE_POWER = 96
WEIGHT_POWER = 8


@dataclass(frozen=True, eq=False)
class Decoys:
    """What every covered user draws from. A tile may stand in it twice, once for each purpose."""

    tiles: Ints  # Numbers: the mimics in ascending order, then the renewals.
    shares: Floats  # They sum to one.


class Decision(NamedTuple):
    """`covered` and `revealed` tell where the user is, and stay on the device."""

    report: int | None  # The number of the tile to report; None to send nothing.
    covered: bool
    revealed: bool  # The report is the user's own tile, because that is not covered.


def decide(
    state: CacheState, now: float, tile: int | None, *, uniform: float, never_reveal: bool = False
) -> Decision:
    """The report of a user in the tile with the number `tile`, given a `uniform` draw from [0, 1).

    A user with no tile in this cache acts as a covered one.
    """
    covered = tile is not None and bool(now < state.covered_until[tile])
    if (choices := decoys(state, now)) is None:
        return Decision(None, covered, revealed=False)
    # Everybody draws, so that the pause before the request does not tell who is covered.
    decoy = pick(choices.tiles, choices.shares, uniform)
    if covered or never_reveal or tile is None:
        return Decision(decoy, covered, revealed=False)
    return Decision(tile, covered, revealed=True)


def decoys(state: CacheState, now: float) -> Decoys | None:
    """The reports of covered users; None if nobody sends anything."""
    if now < state.quiet_until:
        return None
    tiling, weights = state.tiling, tile_weights(state.tiling)
    uncovered = np.flatnonzero(tiling.inside & ~state.covered(now))
    uncovered_weight = float(weights[uncovered].sum())
    mimic_chance = min(MOST_MIMICS, MIMICS_PER_REVEAL * uncovered_weight)
    mimics = weights[uncovered] * (mimic_chance / uncovered_weight if len(uncovered) else 0)

    families = tiling.patches[:, tiling.family_centres]
    # Stale and missing tiles count as the oldest of all.
    age = np.minimum((now - state.fetched_at[families]) / state.expiry_s, 1)
    oldest_due = np.where(now >= state.due_from[families], age, 0).max(axis=0)
    due = np.flatnonzero(oldest_due)
    urgency = family_weights(tiling)[due] ** WEIGHT_POWER * oldest_due[due] ** AGE_POWER
    renewals = urgency * ((1 - mimic_chance) / urgency.sum())
    tiles = np.concatenate([uncovered, tiling.family_centres[due]])
    return Decoys(tiles, np.concatenate([mimics, renewals]))


@lru_cache(maxsize=4)
def tile_weights(tiling: Tiling) -> Floats:
    """How likely a search from each tile is taken to be. Positive inside, and summing to one."""
    spread = tiling.prior
    for _ in range(SPREAD_ROUNDS):
        spread = spread[tiling.patches].mean(axis=0) * tiling.inside
        spread /= spread.sum()
    uniform = tiling.inside / tiling.inside.sum()
    prior_share = 1 - SPREAD_SHARE - UNIFORM_SHARE
    return np.asarray(prior_share * tiling.prior + SPREAD_SHARE * spread + UNIFORM_SHARE * uniform)


@lru_cache(maxsize=4)
def family_weights(tiling: Tiling) -> Floats:
    """For each family, the weight of the tiles that cannot be covered without it."""
    # A family's numbers are consecutive, and start with its centre.
    family = np.searchsorted(tiling.family_centres, tiling.patches, side="right") - 1
    family.sort(axis=0)
    first_mention = np.diff(family, axis=0, prepend=-1) > 0
    weights = first_mention * tile_weights(tiling)
    return np.asarray(np.bincount(family.ravel(), weights.ravel()), np.float64)
