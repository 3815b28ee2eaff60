"""One made-up commuter among others, and what an attacker makes of them week by week."""

from dataclasses import dataclass

import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.warming import calls_needed
from nearish.common.types import Bools, Floats, Progress, quiet
from nearish.geo.area import Area
from nearish.storage.opening import DEFAULT_EXPIRY_S
from nearish.study.blend_cache import BLEND, BLEND_WARM
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.evidence import TopPlaceBelief, blind_belief
from nearish.study.replay.attacks.roster import belief_of, found_blind, found_by_attack, is_hit
from nearish.study.replay.commuters import START, make_commuters
from nearish.study.replay.lineup import line_up
from nearish.study.replay.playing.playable import check_playable, play
from nearish.study.replay.playing.record import Deployment
from nearish.study.replay.searches import DAY_S, Regular, Searches, find_regulars

_WEEK_DAYS = 7
_AMPLE = 1.2  # A warm cache's budget, over the least that would do.


@dataclass(frozen=True, eq=False)
class Week:
    """The commuter's searches in one week, and the attacker's view at its end."""

    searches: Floats  # (N, 2) on the area's map, as all positions here are.
    reports: Floats  # (N, 2); NaN where nothing was sent.
    near: Bools  # The report was near the commuter. Under `blend`: it revealed their tile.
    belief: TopPlaceBelief  # From all reports so far.
    error_m: float  # From the guess to the home.
    found: bool
    everybody_found: float  # The share of all commuters whose home the same attack has found.


@dataclass(frozen=True, eq=False)
class Story:
    """One scheme's weeks. The commuters depend on the seed, and are the same for every scheme."""

    home: Floats
    workplace: Floats
    commuters: int
    hit_radius_m: float
    blind: TopPlaceBelief  # Before the first week.
    blind_found: float  # The share of all commuters whose home the blind guess finds.
    attack: str  # The one that has found the most commuters in the end.
    weeks: tuple[Week, ...]
    provider_calls_per_day: float


def tell_story(
    area: Area,
    scheme: str,
    *,
    within_m: float,
    flexibility_m: float | None = None,
    weeks: int = 4,
    commuters: int | None = None,
    seed: int = 0,
    progress: Progress = quiet,
) -> Story:
    """Replay `commuters` under `scheme`, which may also be "blend-warm", and follow one of them.

    That is the first whose home the blind guess misses. The scheme has no say in the choice.
    """
    deployment = _deployment(
        Deployment(BLEND, area, within_m, flexibility_m, DEFAULT_EXPIRY_S), scheme
    )
    town = make_commuters(area, commuters, weeks * _WEEK_DAYS, seed)
    searches = Searches.inside(area, town.trace)
    check_playable(deployment, len(searches))
    crowd = CrowdMap(searches.xy, deployment.hit_radius_m)
    played = play(searches, deployment, crowd, seed, progress)
    evidence = played.evidence

    regulars = find_regulars(searches, first=0, least=1)
    everybody = [
        Regular(each.searches, home) for each, home in zip(regulars, town.homes, strict=True)
    ]
    hero = int(np.argmin([is_hit(crowd, crowd.blind_guess, home) for home in town.homes]))
    own, home = everybody[hero]
    found = found_by_attack(evidence, everybody)
    attack = max(found, key=found.__getitem__)
    week_of_search = (searches.time - START) // (_WEEK_DAYS * DAY_S)

    def week(number: int) -> Week:
        beliefs = [
            belief_of(attack, evidence, each.searches[week_of_search[each.searches] <= number])
            for each in everybody
        ]
        hits = [is_hit(crowd, b.guess, home) for b, home in zip(beliefs, town.homes, strict=True)]
        new = own[week_of_search[own] == number]
        return Week(
            searches=searches.xy[new],
            reports=evidence.reports[new],
            near=played.near[new],
            belief=beliefs[hero],
            error_m=float(np.hypot(*(beliefs[hero].guess - home))),
            found=hits[hero],
            everybody_found=float(np.mean(hits)),
        )

    return Story(
        home=home,
        workplace=town.workplaces[hero],
        commuters=len(everybody),
        hit_radius_m=crowd.hit_radius_m,
        blind=blind_belief(crowd),
        blind_found=found_blind(crowd, everybody) / len(everybody),
        attack=attack,
        weeks=tuple(map(week, range(weeks))),
        provider_calls_per_day=int((played.call_times >= START).sum()) / (weeks * _WEEK_DAYS),
    )


def _deployment(base: Deployment, scheme: str) -> Deployment:
    budget = None
    if scheme == BLEND_WARM:
        families = len(tiling_of(base.area, base.resolution).family_centres)
        least = calls_needed(np.ones(families, np.int64), base.expiry_s)
        scheme, budget = BLEND, round(_AMPLE * least)
    return line_up(base, scheme, budget, base.expiry_s)[scheme]
