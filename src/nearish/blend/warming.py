"""Which families a server keeps warm, and when it fetches each. Servers and replays both ask here.

Warming first *fills*: it fetches missing families quickly, the heaviest first. It then renews at
the evenest pace that reaches every family shortly before it expires. Stale families come before
any other renewal. `outage.py` has the rules for a provider that fails.

A quick fill has a price, since its calls leave the budget's window just as its tiles expire. With
510 families and 593 calls, only 83 can be renewed early on the first day. Each of the others takes
the call that is freed by the family fetched 83 places before it. Its margin is the time that the
fill took for those 83, which is why the fill is paced. Every day more families leave that crowd.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from nearish.blend.decision import family_weights
from nearish.blend.state import NEVER, CacheState
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats, Ints
from nearish.storage.budget import DAY_S, Budget, Calls

REPORT_SHARE = 0.2  # Of the budget if warming cannot cover everything, else of what it leaves.
LIVE_GAP_S = 0.1  # The least time between two of warming's requests to a live provider.
# With no budget, a report that reaches the provider also fetches this many missing families. Users'
# reports would fetch them in the end, and until then whoever is there reveals their tile.
FILLS_PER_REPORT = 3
# How far ahead of the server a client may be: it uses its replica for 60 s, leaves its clock 300 s
# wrong, and gets a manifest that the server and a CDN have each held for 5 s. One that knows no
# keep takes a tile for lapsed this long before it expires.
CLIENT_AHEAD_S = 370.0
EARLY_LEAD_S = CLIENT_AHEAD_S + 50  # With time for the fetch.
LEAST_EARLY_EXPIRY_S = 2 * EARLY_LEAD_S

_LEAD_SHARE = 0.05  # Of the expiry. A renewal comes this early, which leaves time to try again.
_LEAST_LEAD_S = 60.0
_SLACK = 1.05  # Evening out and trying again take calls beyond those of steady renewal.
_MARGIN_S = 6.0  # For the renewals that must wait for the fill's calls to leave the window.
_CATCH_UP = 1.25  # Such a fill is this much slower than renewals may be, so they can catch up.


@dataclass(frozen=True, eq=False)
class WarmingPlan:
    """What a budget keeps warm. A family is numbered by its place in `tiling.family_centres`."""

    tiling: Tiling
    expiry_s: float
    budget: Budget | None  # None for no limit.
    costs: Ints = field(repr=False)  # By family: the requests that one fetch takes.
    kept: Ints = field(repr=False)  # The families that are kept warm, in the order of the fill.
    gap_s: float  # The least time between two requests.
    lead_s: float  # How long before it expires a family is renewed.

    @cached_property
    def centres(self) -> Ints:
        """The numbers of the centres of the `kept` families."""
        return self.tiling.family_centres[self.kept]

    @cached_property
    def warm(self) -> Bools:
        """The tiles that are kept warm, for `CacheState.warm`."""
        warm = np.zeros(self.tiling.size, bool)
        warm[self.tiling.patches[:, self.centres]] = True
        return warm

    @cached_property
    def members(self) -> Ints:
        """(7, kept): the needed tiles of each kept family. One of them fills any gap."""
        patches = self.tiling.patches[:, self.centres]
        needed = self.tiling.needed[patches]
        return np.where(needed, patches, np.where(needed, patches, 0).max(axis=0))

    @cached_property
    def covered_share(self) -> float:
        """The share of the prior that the warm ground covers."""
        fetched_at = np.where(self.warm, 0.0, NEVER)
        return CacheState(self.tiling, fetched_at, self.warm, self.expiry_s).covered_share(0)

    @cached_property
    def round_cost(self) -> int:
        """The requests that it takes to fetch every kept family once."""
        return int(self.costs[self.kept].sum())

    @cached_property
    def slow_gap_s(self) -> float:
        """The time between two requests of a slow fill: a little less than in steady renewal."""
        return (self.expiry_s - self.lead_s) / max(1, self.round_cost) / _SLACK

    @cached_property
    def quick_requests(self) -> float:
        """How much of the fill may be quick. More would leave no calls to renew it in time."""
        if self.budget is None or not self.round_cost:
            return math.inf
        allowance = self.budget.for_warming
        if self.expiry_s >= DAY_S and self.round_cost <= allowance:
            return math.inf
        unused = allowance - DAY_S / self.slow_gap_s - _reserve(self.costs[self.kept])[-1]
        renewable_after_a_day = (self.expiry_s - self.lead_s - DAY_S) / self.slow_gap_s
        return float(max(1, unused, min(allowance, renewable_after_a_day)))

    @cached_property
    def fill_gap_s(self) -> float:
        """The time between two requests of a quick fill."""
        if self._spare_after_fill is None or self.expiry_s - DAY_S >= _MARGIN_S:
            return self.gap_s
        return max(_CATCH_UP * self.gap_s, _MARGIN_S / self._spare_after_fill)

    @cached_property
    def renews_early(self) -> bool:
        """Whether each renewal comes `CLIENT_AHEAD_S` before the expiry, the first ones too."""
        if (spare := self._spare_after_fill) is not None:
            return self.expiry_s - DAY_S + spare * self.fill_gap_s >= EARLY_LEAD_S
        return self.lead_s >= EARLY_LEAD_S or not self.round_cost

    @cached_property
    def _spare_after_fill(self) -> int | None:
        """The calls that a quick fill leaves, if they are too few to renew it within a day."""
        if self.budget is None or not self.round_cost or self.expiry_s < DAY_S:
            return None
        spare = self.budget.for_warming - self.round_cost - int(_reserve(self.costs[self.kept])[-1])
        return spare if self.quick_requests == math.inf and spare < self.round_cost else None


class Step(NamedTuple):
    """What warming does next, unless the cache changes first."""

    at: float  # Not before `now`. Infinity if there is nothing to do.
    tile: int | None  # The number of the tile whose patch to fetch then. None: just look again.


def lead_s(expiry_s: float) -> float:
    """How long before a family expires it is renewed, at the least."""
    return max(_LEAD_SHARE * expiry_s, min(_LEAST_LEAD_S, expiry_s / 2))


def calls_needed(costs: Ints, expiry_s: float) -> int:
    """The least budget that keeps families with these costs warm."""
    return int(_needs(costs, expiry_s - lead_s(expiry_s))[-1])


def expiry_to_cover(costs: Ints, budget: int) -> float | None:
    """The shortest expiry, in whole hours, at which `budget` keeps all these families warm."""
    if (steady := budget - int(_reserve(costs)[-1])) <= 0:
        return None
    hours = max(1, math.floor(24 * int(costs.sum()) * _SLACK / steady / (1 - _LEAD_SHARE)))
    while calls_needed(costs, hours * 3600.0) > budget:
        hours += 1
    return hours * 3600.0


def plan_warming(
    tiling: Tiling,
    expiry_s: float,
    budget: int | None,
    costs: Ints | None = None,
    *,
    gap_s: float = LIVE_GAP_S,
) -> WarmingPlan:
    """The plan for `budget` requests a day. Unless `costs` say otherwise, a family takes one."""
    costs = np.ones(len(tiling.family_centres), np.int64) if costs is None else costs
    order = np.lexsort((-family_weights(tiling) / costs, _deserted(tiling)))
    lead = lead_s(expiry_s)
    # Renewing early takes more calls, and never at the price of ground.
    if expiry_s >= LEAST_EARLY_EXPIRY_S and (
        budget is None or _needs(costs, expiry_s - EARLY_LEAD_S)[-1] <= budget
    ):
        lead = max(lead, EARLY_LEAD_S)
    if budget is None:
        return WarmingPlan(tiling, expiry_s, None, costs, order, gap_s, lead)
    needs = _needs(costs[order], expiry_s - lead)
    if needs[-1] <= budget:
        wanted = int(max(needs[-1], costs.sum() if costs.sum() <= budget else 0))
        allowance = budget - int(REPORT_SHARE * (budget - wanted))
    else:
        allowance = int((1 - REPORT_SHARE) * budget)
    kept = order[needs <= allowance]
    shares = Budget(budget, allowance if len(kept) else 0)
    return WarmingPlan(tiling, expiry_s, shares, costs, kept, gap_s, lead)


def next_step(
    plan: WarmingPlan,
    state: CacheState,
    calls: Calls,
    now: float,
    not_before: Floats | None = None,
    *,
    in_rounds: bool = False,
) -> Step:
    """The next fetch. `not_before`, by family, holds back those that are under way or failing.

    Warming `in_rounds` will be away for a while, so it does at once all that it can afford.
    """
    expires = state.stale_from[plan.members].min(axis=0)
    held_until = np.full(len(expires), now) if not_before is None else not_before[plan.kept]
    costs, free = plan.costs[plan.kept], held_until <= now
    live = state.live_until[plan.members].min(axis=0) > now
    last = calls.for_warming[-1] if calls.for_warming else -math.inf
    waiting, missing = np.flatnonzero(live & free), np.flatnonzero(~live & free)
    waiting = waiting[np.argsort(expires[waiting], kind="stable")]
    stale = waiting[expires[waiting] <= now]

    def allowed_from(place: int) -> float:
        room = now if plan.budget is None else plan.budget.warming_from(calls, int(costs[place]))
        return max(now, last + plan.gap_s, room)

    def slowest_gap_s(start: float) -> float:
        """The slowest even pace of requests after `start` at which no renewal is late."""
        targets = expires[waiting] - plan.lead_s
        return float(((targets - start) / np.cumsum(costs[waiting])).min(initial=math.inf))

    wishes = []  # Pairs of a time and a place in `kept`, so that the heavier wins a tie.
    most_gap_s = math.inf
    if len(stale):
        # Catching up is a fill too: a burst that is too large would starve the next day's renewals.
        late = np.concatenate([missing, stale])  # Missing ground reveals users, and stale does not.
        is_quick = costs[late].sum() <= plan.quick_requests
        gap_s = 0 if in_rounds else plan.fill_gap_s if is_quick else plan.slow_gap_s
        wishes, waiting = [(max(now, last + costs[late[0]] * gap_s), int(late[0]))], waiting[:0]
    elif len(missing):
        first, cost = int(missing[0]), int(costs[missing[0]])
        if in_rounds:
            wishes.append((now, first))
        elif costs[live | ~free].sum() + cost <= plan.quick_requests:
            wishes.append((max(now, last + plan.fill_gap_s * cost), first))
        else:
            # A slow fill shares one pace with the renewals, which run ahead to make room.
            most_gap_s = plan.slow_gap_s
            at = max(last + most_gap_s * cost, allowed_from(first))
            if slowest_gap_s(at) >= most_gap_s:
                wishes, waiting = [(at, first)], waiting[:0]
    if len(waiting):
        first = int(waiting[0])
        if in_rounds:
            if expires[first] - plan.expiry_s + _round_age_s(plan) <= now:
                wishes.append((now, first))
        else:
            gap_s = min(slowest_gap_s(last), most_gap_s) if calls.for_warming else 0
            wishes.append((max(now, last + costs[first] * gap_s), first))

    look_again = float(held_until[~free].min(initial=math.inf))
    if wishes:
        wished_at, chosen = min(wishes)
        if (at := max(wished_at, allowed_from(chosen))) <= look_again:
            return Step(float(at), int(plan.centres[chosen]))
    return Step(look_again, None)


def next_fill(state: CacheState, now: float, not_before: Floats | None = None) -> int | None:
    """The centre of the heaviest family that lacks ground; None if there is none to fetch now."""
    tiling = state.tiling
    missing = families_with(tiling, tiling.needed & ~state.live(now))
    if not_before is not None:
        missing &= not_before <= now
    if not missing.any():
        return None
    return int(tiling.family_centres[np.argmax(family_weights(tiling) * missing)])


def families_with(tiling: Tiling, tiles: Bools) -> Bools:
    """By family: whether it holds any of `tiles`."""
    return np.asarray(tiles[tiling.patches[:, tiling.family_centres]].any(axis=0))


def _round_age_s(plan: WarmingPlan) -> float:
    """The age at which a round renews a family: half its life, or later if that costs too much."""
    affordable_s = 0 if plan.budget is None else DAY_S * plan.round_cost / plan.budget.for_warming
    return max(plan.expiry_s / 2, affordable_s)


def _needs(costs: Ints, period_s: float) -> Ints:
    """The least budget to renew the first family once a period, the first two, and so on."""
    steady = np.ceil(np.cumsum(costs) * _SLACK * DAY_S / period_s)
    return np.asarray(steady + _reserve(costs), np.int64)


def _reserve(costs: Ints) -> Ints:
    """The calls that may lie idle, since a family waits until all its requests fit the window."""
    return np.asarray(2 * (np.maximum.accumulate(costs) - 1))


@lru_cache(maxsize=4)
def _deserted(tiling: Tiling) -> Bools:
    """The families that help to cover nobody of the prior."""
    serves_somebody = np.zeros(tiling.size, bool)
    serves_somebody[tiling.patches[:, tiling.prior > 0]] = True
    return ~families_with(tiling, serves_somebody)
