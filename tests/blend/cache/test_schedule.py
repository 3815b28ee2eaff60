"""The warming schedule on a simulated clock, judged by counting."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from support.areas import town

from nearish.blend.area_tiling import tiling_of
from nearish.blend.decision import family_weights
from nearish.blend.outage import pause_after
from nearish.blend.state import NEVER, CacheState
from nearish.blend.warming import (
    CLIENT_AHEAD_S,
    calls_needed,
    expiry_to_cover,
    next_step,
    plan_warming,
)
from nearish.geo.area_file import load_area
from nearish.storage.budget import DAY_S, Budget, Calls

HOUR_S = 3600.0
START = 1_800_000_000.9  # Rounding this down to whole seconds loses the most.
TILING = tiling_of(town(cell_m=300, columns=40, rows=30))
FAMILIES = len(TILING.family_centres)


class Played(NamedTuple):
    calls: np.ndarray
    fetched: list  # Family numbers, in order.
    least_margin_s: float  # Between a renewal and the lapse that it prevents.
    state: CacheState


def play(plan, days, *, failing=0.0, seed=0, keep_s=None, outage_days=(0, 0)):
    tiling, rng = plan.tiling, np.random.default_rng(seed)
    fetched_at, calls, fetched = np.full(tiling.size, NEVER), Calls(), []
    now, margin_s, failures = START, math.inf, 0
    while True:
        state = CacheState(tiling, fetched_at.copy(), plan.warm, plan.expiry_s, keep_s=keep_s)
        now, tile = next_step(plan, state, calls, now)
        if now > START + days * DAY_S:
            return Played(np.array(calls.every), fetched, margin_s, state)
        if tile is None:
            continue
        family, began = int(np.searchsorted(tiling.family_centres, tile)), now
        for request in range(plan.costs[family]):
            calls.add(now := began + request * plan.gap_s, warming=True)
        is_down = outage_days[0] <= (now - START) / DAY_S < outage_days[1]
        failures = failures + 1 if is_down or rng.random() < failing else 0
        now += float(pause_after(failures, HOUR_S))
        if not failures:
            if fetched_at[tile] != NEVER:
                margin_s = min(margin_s, fetched_at[tile] + plan.expiry_s - now)
            fetched_at[tiling.patches[:, tile]] = math.floor(began)
            fetched.append(family)


def busiest(times, span_s):
    return (np.searchsorted(times, times + span_s, "right") - np.arange(len(times))).max()


def test_new_york_on_600_calls_fills_in_a_minute_never_lapses_and_evens_out():
    plan = plan_warming(tiling_of(load_area("nyc")), DAY_S, 600)
    played, families = play(plan, 11), len(plan.costs)
    assert sorted(played.fetched[:families]) == list(range(families))
    assert played.calls[families - 1] - START == pytest.approx(64, abs=1)
    assert busiest(played.calls, 0.95) <= 10
    assert busiest(played.calls, DAY_S) <= 600
    assert played.least_margin_s > 5
    assert busiest(played.calls[played.calls > START + 10 * DAY_S], HOUR_S) <= 600 / 24


@given(
    hours=st.sampled_from([1, 6, 12, 23, 24, 24, 24, 24.05, 25, 30, 36, 48, 72]),
    of_need=st.floats(0.3, 2.5),
    dearest=st.sampled_from([1, 1, 6]),
)
@example(hours=24, of_need=1, dearest=1)
@example(hours=24, of_need=1, dearest=6)
def test_no_warm_ground_lapses_and_no_budget_is_passed(hours, of_need, dearest):
    costs = np.ones(FAMILIES, np.int64)
    costs[::7] = dearest
    budget = math.ceil(of_need * calls_needed(costs, hours * HOUR_S))
    plan = plan_warming(TILING, hours * HOUR_S, budget, costs)
    days = 2 + hours / 8
    played = play(plan, days)
    assert (len(plan.kept) == FAMILIES) == (budget >= calls_needed(costs, hours * HOUR_S))
    if len(plan.kept):
        assert busiest(played.calls, DAY_S) <= plan.budget.for_warming <= budget
        assert played.least_margin_s > (CLIENT_AHEAD_S if plan.renews_early else 3)
        assert (played.state.live(START + days * DAY_S) == plan.warm).all()


@pytest.mark.parametrize("hours", [0.25, 0.5, 1])
def test_a_short_expiry_is_renewed_early_unless_that_would_cost_ground(hours):
    least = calls_needed(np.ones(FAMILIES, np.int64), hours * HOUR_S)
    tight, ample = (plan_warming(TILING, hours * HOUR_S, budget) for budget in (least, 2 * least))
    assert (len(tight.kept), tight.renews_early, ample.renews_early) == (FAMILIES, False, True)
    assert play(ample, hours / 4).least_margin_s > CLIENT_AHEAD_S


@pytest.mark.parametrize("hours", [12, 24, 48])
def test_after_an_outage_stale_ground_comes_first_and_all_is_fresh_again(hours):
    budget = math.ceil(1.2 * calls_needed(np.ones(FAMILIES, np.int64), hours * HOUR_S))
    plan = plan_warming(TILING, hours * HOUR_S, budget)
    days = partial(play, plan, keep_s=30 * DAY_S, outage_days=(6, 6 + hours / 48))
    held = days(ends := 6 + hours / 48)
    stale = np.flatnonzero(held.state.stale(START + ends * DAY_S)[TILING.family_centres])
    later = days(20)
    assert sorted(later.fetched[len(held.fetched) :][: len(stale)]) == stale.tolist() != []
    assert not later.state.stale(START + 20 * DAY_S).any()
    assert busiest(later.calls, DAY_S) <= budget


def test_failures_are_made_up_for_within_the_budget():
    played = play(plan_warming(TILING, DAY_S, 3 * FAMILIES), 4, failing=1 / 3)
    assert busiest(played.calls, DAY_S) <= 3 * FAMILIES
    assert played.least_margin_s > 3
    assert played.state.covered_ground_share(START + 4 * DAY_S) == 1


@pytest.mark.parametrize("seed", range(3))
def test_pauses_after_failures_do_not_use_up_new_yorks_first_margin(seed):
    plan = plan_warming(tiling_of(load_area("nyc")), DAY_S, 1000)
    assert play(plan, 1.01, failing=1 / 3, seed=seed).least_margin_s > 3


def test_a_small_budget_takes_the_heaviest_and_leaves_reports_a_fifth():
    plan = plan_warming(TILING, DAY_S, 20)
    weights = family_weights(TILING)
    assert weights[plan.kept].min() >= np.delete(weights, plan.kept).max()
    assert plan.budget == Budget(20, 16)
    assert 0 < plan.covered_share < 1


def test_ground_with_nobody_comes_last():
    plan = plan_warming(TILING, DAY_S, None)
    fetched_at = np.full(TILING.size, NEVER)
    for centre in plan.centres:
        state = CacheState(TILING, fetched_at.copy(), plan.warm, DAY_S)
        fetched_at[TILING.patches[:, centre]] = 0
        helps = np.isin(TILING.patches[:, TILING.prior > 0], TILING.patches[:, centre]).any()
        assert helps or state.covered(0)[TILING.prior > 0].all()
    assert not helps


def test_reports_and_warming_never_take_each_others_calls():
    budget, calls = Budget(5, for_warming=3), Calls()
    for at in (10, 20):
        assert budget.report_from(calls) < 0
        calls.add(at, warming=False)
    assert 10 + DAY_S < budget.report_from(calls) < 11 + DAY_S
    assert budget.warming_from(calls, 3) < 0
    assert budget.warming_from(calls, 4) == math.inf
    assert Budget(2, for_warming=2).warming_from(calls) > DAY_S  # The total binds too.


@pytest.mark.parametrize("budget", [3, 20, 500])
def test_the_expiry_that_would_cover_all_is_the_shortest(budget):
    expiry_s = expiry_to_cover(np.ones(FAMILIES, np.int64), budget)
    assert len(plan_warming(TILING, expiry_s, budget).kept) == FAMILIES
    assert len(plan_warming(TILING, expiry_s - HOUR_S, budget).kept) < FAMILIES


def test_hourly_rounds_keep_all_covered_when_the_expiry_allows_for_the_hour():
    plan = plan_warming(TILING, 26 * HOUR_S, FAMILIES + 5)
    fetched_at, calls = np.full(TILING.size, NEVER), Calls()
    for hour in range(4 * 24):
        now = START + hour * HOUR_S
        assert not hour or (now < fetched_at + plan.expiry_s).all()
        while True:
            state = CacheState(TILING, fetched_at.copy(), plan.warm, plan.expiry_s)
            at, tile = next_step(plan, state, calls, now, in_rounds=True)
            if at > now + 1:
                break
            calls.add(now := at, warming=True)
            fetched_at[TILING.patches[:, tile]] = math.floor(now)
    assert FAMILIES < busiest(np.array(calls.every), DAY_S) <= FAMILIES + 5
