"""`blend` in a simulation, against the tiles' geometry and against sampled searches."""

import h3
import numpy as np
import pytest
from support import brute
from support.areas import town

import nearish
from nearish.blend.area_tiling import tiling_of
from nearish.blend.decision import decide
from nearish.study import blend_cache

CITY = town(cell_m=200, columns=30, rows=24)


def simulate(**options):
    usual = {"area": CITY, "schemes": "blend", "flexibility": 900, "trials": 1, "workers": 1}
    return nearish.simulate(**usual | options)


def tiles_of_cells():
    return np.array([h3.latlng_to_cell(*CITY.grid.report(i), 8) for i in range(CITY.grid.size)])


def test_the_first_user_gives_away_their_tile_and_no_more():
    tiles, prior = tiles_of_cells(), CITY.weights.ravel() / CITY.weights.sum()
    joint = prior[:, None] * (tiles[:, None] == np.unique(tiles))
    gain = simulate(users=1).schemes["blend"].gain[0, 0]
    assert gain == pytest.approx(brute.error(CITY.grid.centres(), joint), rel=2e-3)


def test_a_gain_is_what_an_attack_on_the_rows_of_decide_finds(monkeypatch):
    states = []
    monkeypatch.setattr(
        blend_cache, "decide", lambda *a, **k: states.append(a[0]) or decide(*a, **k)
    )
    found = simulate(users=12).schemes["blend"]
    assert len(states) == 12
    assert 0.1 < found.covered_share[0, -1] < 0.9
    state, draws = states[-1], (np.arange(300) + 0.5) / 300
    numbers = np.array([state.tiling.numbers[tile] for tile in tiles_of_cells()])
    rows = np.zeros((state.tiling.size, state.tiling.size))
    for tile in set(numbers):
        for draw in draws:
            rows[tile, decide(state, 0.0, tile, uniform=draw).report] += 1 / len(draws)
    joint = (CITY.weights.ravel() / CITY.weights.sum())[:, None] * rows[numbers]
    assert found.gain[0, -1] == pytest.approx(brute.error(CITY.grid.centres(), joint), rel=0.01)


def test_users_stop_calling_once_they_have_covered_the_area():
    result = simulate(users=150)
    found = result.schemes["blend"]
    assert found.covered_share[0, -1] == pytest.approx(1)
    assert found.gain[0, -1] == pytest.approx(result.ceiling, rel=1e-3)
    assert found.called[0, :5].all()
    assert not found.called[0, -20:].any()


TWO_RUSHES = {"users": 40, "demand": np.isin(np.arange(24), (8, 18)), "expiry_s": 7200}


def test_the_keep_carries_users_alone_through_the_quiet_hours():
    alone = simulate(**TWO_RUSHES).schemes["blend"]
    assert alone.covered_share[0, 20] >= alone.covered_share[0, 19] > 0.5
    with pytest.raises(nearish.InputError, match="at least as long"):
        simulate(**TWO_RUSHES, keep_s=3600)


def test_with_no_longer_keep_only_a_warm_cache_outlasts_the_quiet_hours():
    result = simulate(schemes=["blend", "blend-warm"], **TWO_RUSHES, keep_s=7200)
    alone, warm = result.schemes.values()
    assert alone.gain[0, 20] == alone.gain[0, 0] < alone.gain[0, 19] / 2
    assert warm.gain == pytest.approx(np.full((1, 40), result.ceiling), rel=1e-3)
    assert not warm.called.any()
    families = len({h3.cell_to_parent(tile) for tile in tiling_of(CITY).tiles})
    assert 12 * families <= result.warming_budget < 15 * families  # Twelve lives in a day.


def test_larger_tiles_give_less_away():
    coarse, fine = (simulate(users=1, resolution=each) for each in (7, 9))
    assert coarse.schemes["blend"].gain[0, 0] > 4 * fine.schemes["blend"].gain[0, 0]
    assert (coarse.to_dict()["resolution"], fine.resolution) == (7, 9)
