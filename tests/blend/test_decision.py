"""What `decide` sends, and that the attacker's figures are for just that."""

from collections import Counter, defaultdict
from dataclasses import replace

import h3
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from support.areas import town
from support.origin import DAY_S, ODD_GROUND, START

from nearish.blend.area_tiling import tiling_of
from nearish.blend.client.scoring import blend_figures
from nearish.blend.decision import decide, decoys
from nearish.blend.mechanism import cell_tiles
from nearish.blend.state import NEVER, CacheState

AREAS = [town(*centre, cell_m=150.0, places=0) for centre in ODD_GROUND.values()]
uniforms = st.floats(0, 1, exclude_max=True)


def aged(area, seed, oldest):
    """Families of random ages up to `oldest` lives, a few of them warm."""
    tiling, rng = tiling_of(area), np.random.default_rng(seed)
    sizes = np.diff([*tiling.family_centres, tiling.size])
    ages = np.repeat(rng.uniform(0, oldest, len(sizes)), sizes)
    warm = np.repeat(rng.random(len(sizes)) < 0.2, sizes)
    return CacheState(tiling, np.where(ages > 1.2, NEVER, START - ages * DAY_S), warm, DAY_S)


states = st.builds(
    aged, st.sampled_from(AREAS), st.integers(0, 1000), st.sampled_from([0.4, 0.9, 1.1, 1.5, 50])
)


def covered_by_hand(state):
    tiling = state.tiling
    ages = dict(zip(tiling.tiles, START - state.fetched_at, strict=True))
    return {
        number: all(ages[each] < DAY_S for each in h3.grid_disk(tiling.tiles[number], 1))
        for number in np.flatnonzero(tiling.inside).tolist()
    }


@given(states, uniforms)
def test_covered_users_all_send_the_same_and_the_others_their_own_tile(state, uniform):
    decoy = decide(state, START, None, uniform=uniform).report
    for tile, covered in covered_by_hand(state).items():
        expected = (decoy, True, False) if covered else (tile, False, True)
        assert decide(state, START, tile, uniform=uniform) == expected


@given(states, uniforms)
def test_under_never_reveal_the_report_ignores_the_tile(state, uniform):
    tiles = [None, *np.flatnonzero(state.tiling.inside).tolist()]
    decisions = [decide(state, START, tile, uniform=uniform, never_reveal=True) for tile in tiles]
    assert len({decision.report for decision in decisions}) == 1
    assert not any(decision.revealed for decision in decisions)


@given(states)
def test_every_tile_that_must_reveal_is_mimicked_and_every_decoy_is_of_use(state):
    uncovered = {tile for tile, covered in covered_by_hand(state).items() if not covered}
    if (choices := decoys(state, START)) is None:
        assert not uncovered
        return
    assert choices.shares.sum() == pytest.approx(1)
    assert uncovered <= set(choices.tiles[choices.shares > 0].tolist())
    assert state.tiling.reportable[choices.tiles].all()
    assert all(state.passes_on(tile, START) for tile in choices.tiles)


def test_nobody_sends_while_no_ground_is_missing_or_due():
    tiling = tiling_of(AREAS[0])
    fresh = replace(CacheState.empty(tiling, DAY_S), fetched_at=np.full(tiling.size, START))
    warm = replace(fresh, warm=np.ones(tiling.size, bool))
    static = replace(fresh, takes_reports=False)

    def sends(state, age):
        return (
            decide(state, START + age * DAY_S, tiling.prior.argmax(), uniform=0.5).report
            is not None
        )

    assert [sends(fresh, age) for age in (0.49, 0.5, 1)] == [False, True, True]
    assert [sends(warm, age) for age in (0.49, 0.99, 1)] == [False, False, True]
    assert [sends(static, age) for age in (0.49, 0.99, 1)] == [False, False, False]


@pytest.mark.parametrize("oldest", [0.4, 1.15, 50])
def test_the_figures_are_those_of_a_dense_attacker_on_the_real_decisions(oldest):
    area = town(cell_m=300.0, columns=20, rows=15, places=0)
    state = aged(area, 3, oldest)
    prior = area.weights.ravel().astype(float) / area.weights.sum(dtype=float)
    points, tile_of_cell = area.grid.centres(), cell_tiles(state.tiling, area.grid)
    draws = (np.arange(4000) + 0.5) / 4000
    as_covered = Counter(decide(state, START, None, uniform=each).report for each in draws)
    joint = defaultdict(lambda: np.zeros(len(prior)))
    for cell, tile in enumerate(tile_of_cell.tolist()):
        own = decide(state, START, tile, uniform=0.0)
        for report, count in ({own.report: len(draws)} if own.revealed else as_covered).items():
            joint[report][cell] += prior[cell] * count / len(draws)

    def least_error(mass):
        def error(guess):
            return mass @ np.hypot(*(points - guess).T)

        start = mass @ points / mass.sum()
        return minimize(error, start, method="Nelder-Mead", options={"xatol": 0.1}).fun

    masses = [mass for mass in joint.values() if mass.any()]
    error_m = sum(map(least_error, masses))
    privacy = blend_figures(area, state, START, 500, never_reveal=False)
    assert 0.98 * error_m <= privacy.expected_error_m <= 1.001 * error_m
    assert privacy.cell_hit_rate == pytest.approx(sum(mass.max() for mass in masses), rel=0.02)
    blind = blend_figures(area, state, START, 500, never_reveal=True)
    assert blind.expected_error_m == pytest.approx(least_error(prior), rel=0.002)
    assert blind.upper_bound_m >= least_error(prior) * (1 - 1e-6)
