"""What an attacker is given, and what they make of it."""

from dataclasses import dataclass
from typing import NamedTuple

from nearish.common.types import Floats
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.zones import ZoneHistory


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the server saw of one replay, by search, and what follows from the scheme."""

    crowd: CrowdMap
    reports: Floats  # (N, 2) on the map; NaN where nothing was sent.
    # That the report lies near its sender, going by the cache's state and the crowd alone.
    near_chance: Floats
    scatter_m: float  # How far from its sender a near report may lie.
    resends: bool  # Devices remember their reports, and send them again.
    history: ZoneHistory | None = None  # Where the scheme's likelihood is known exactly.


class TopPlaceBelief(NamedTuple):
    """Where an attacker takes a person's top place to be."""

    guess: Floats  # On the map.
    xy: Floats  # (K, 2): the positions that they weigh.
    weights: Floats  # They sum to one. Only the Bayesian attacker's are chances.


def blind_belief(crowd: CrowdMap) -> TopPlaceBelief:
    """The belief before any report."""
    return TopPlaceBelief(crowd.blind_guess, crowd.xy, crowd.shares)
