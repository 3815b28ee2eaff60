"""Users in sequence, against closed forms, the real client and a Monte Carlo attack."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc
from support.areas import town

import nearish
from nearish.errors import InputError, LimitError
from nearish.optimal import reuse
from nearish.study.estimate import Estimate
from nearish.study.simulation.flexibility import flexibilities
from nearish.study.simulation.player import PlayedScheme, Player
from nearish.study.simulation.spaces import open_space
from nearish.study.tables import csv_text

FIRST_GAIN = 0.1 - 0.1**2


def simulate(**options):
    return nearish.simulate(**{"workers": 1, "trials": 1, **options})


def test_the_second_user_finds_a_uniform_report():
    first, second = simulate(schemes="binary", users=2, trials=200).per_user()
    assert first["gain"] == pytest.approx(FIRST_GAIN)
    assert first["covered_share"] == 0
    assert second["gain"] == pytest.approx(FIRST_GAIN + 0.057, abs=1.5 * second["gain_ci95"])
    assert second["gain_ci95"] < 0.005
    assert second["covered_share"] == pytest.approx(0.2 - 0.1**2, abs=0.005)
    assert second["mean_gain"] == pytest.approx((first["gain"] + second["gain"]) / 2)


def test_a_hiding_user_calls_the_provider_as_often_as_they_are_uncovered():
    found = simulate(schemes="hiding", users=12, trials=60).schemes["hiding"]
    surplus = Estimate.of((found.called - (1 - found.covered_share)).sum(axis=1))
    assert abs(surplus.mean) < 1.5 * surplus.ci95 < 1
    assert (np.diff(found.covered_share) >= 0).all()
    assert (np.diff(found.covered_share)[~found.called[:, :-1]] == 0).all()


def test_optimal_leads_binary_and_binary_leads_hiding_below_the_ceiling():
    result = simulate(users=8, trials=5)
    optimal, binary, hiding = result.summary()
    assert result.ceiling == pytest.approx(0.25)
    assert 0.25 > optimal["gain"] > binary["gain"] > hiding["gain"]
    assert optimal["provider_calls"] == binary["provider_calls"] == 8 > hiding["provider_calls"]


def test_intervals_are_students():
    samples = np.random.default_rng(0).normal(size=5)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval(0.95)
    assert Estimate.of(samples) == pytest.approx(((low + high) / 2, (high - low) / 2))
    assert Estimate.of([3.0]) == (3.0, None)


def test_flexibilities_follow_the_truncated_normal_or_the_list():
    uniforms = np.linspace(0, 0.999, 50)
    drawn = flexibilities(open_space("line"), 0.1, 0.1).draw(uniforms)
    assert drawn == pytest.approx(stats.truncnorm(-1, np.inf, 0.1, 0.1).ppf(uniforms), abs=1e-9)
    result = simulate(schemes="hiding", flexibility=[0.3, 0.1], users=3)
    assert result.flexibilities.tolist() == [[0.3, 0.1, 0.3]]
    assert result.schemes["hiding"].gain[0, 0] == pytest.approx(0.3 - 0.3**2)
    assert simulate(schemes="hiding", flexibility=[0.3, 0.1]).users == 2


def test_in_an_area_drawn_flexibilities_are_rounded_down_to_rungs_that_can_be_played():
    space, uniforms = open_space(town()), np.linspace(0, 0.999, 200)
    normal = flexibilities(space, 120, 60)
    foot = normal.ladder[0]
    exact = stats.truncnorm((foot - 120) / 60, np.inf, 120, 60).ppf(uniforms)
    rungs = [max(rung for rung in normal.ladder if rung <= value + 1e-9) for value in exact]
    assert normal.draw(uniforms).tolist() == rungs
    assert foot < 120 < normal.ladder[-1]
    assert space.board(foot).radius_m >= 40


@pytest.mark.parametrize(("hours", "entries"), [(0.5, 0), (1.5, 1), (3.5, 3)])
def test_a_user_sees_only_the_entries_that_have_not_expired(hours, entries):
    """One user an hour, each of whom covers their own cell of many."""
    result = simulate(schemes="none", cells=1000, flexibility=0, users=24, expiry_s=hours * 3600)
    seen = result.schemes["none"].covered_share[0] * 1000
    assert seen == pytest.approx(np.minimum(np.arange(24), entries))


def test_users_arrive_in_proportion_to_the_demand():
    demand = np.zeros(24)
    demand[[7, 12, 23]] = 1, 3, 1
    rows = simulate(schemes="none", users=10, demand=demand).per_hour()
    assert [(row["hour"], row["users"], row["provider_calls"]) for row in rows] == [
        (7, 2, 2),
        (12, 6, 6),
        (23, 2, 2),
    ]


def test_the_first_user_of_an_area_gains_what_the_client_promises():
    area = town()
    sent = nearish.decoy(lat=48.2, lon=16.37, within_m=200, area=area)
    gain = simulate(area=area, flexibility=200, users=1).schemes["optimal"].gain[0, 0]
    assert gain == pytest.approx(sent.privacy.expected_error_m)
    assert simulate(area=area, flexibility=200, users=1, spread=0).summary()[0]["gain"] > gain


def test_users_of_an_area_share_plans_and_renew_the_oldest_entries(monkeypatch):
    solves, caches = [], []
    solve, turn = reuse.solve, Player.turn
    monkeypatch.setattr(reuse, "solve", lambda *a, **k: solves.append(a) or solve(*a, **k))
    monkeypatch.setattr(Player, "turn", lambda *a: caches.append(a[1]) or turn(*a))
    result = simulate(area=town(columns=24, rows=18), flexibility=200, users=300)
    found = result.schemes["optimal"]
    assert 2 < len(solves) < 20
    assert found.covered_share[0, -1] == pytest.approx(1)
    assert found.gain[0, -1] == pytest.approx(result.ceiling, rel=1e-3)
    assert len(caches[-1]) == len(caches[-50]) == len(np.unique(caches[-1], axis=0))
    for before, after in pairwise(caches[-50:]):
        oldest_tenth, newest = before[: len(before) // 10 + 1], after[-1]
        assert newest.tolist() in oldest_tenth.tolist()


def test_gain_falls_back_when_the_cache_expires_between_two_rushes():
    demand = np.isin(np.arange(24), (8, 18))
    result = simulate(area=town(), flexibility=200, users=12, demand=demand, expiry_s=7200)
    gain = result.schemes["optimal"].gain[0]
    assert gain[6] == pytest.approx(gain[0], rel=0.06)
    assert min(gain[5], gain[11]) > 1.3 * gain[0]


@pytest.mark.parametrize("scheme", ["optimal", "optimal-hiding", "disc"])
def test_a_monte_carlo_attack_on_the_reports_of_a_turn_finds_its_gain(scheme):
    space = open_space("line", 12, prior=[1, 4, 2])
    turn = Player(PlayedScheme(space, scheme)).turn(np.array([[0.3]]), 0.17)
    draws = qmc.Sobol(2, seed=0).random(2**11)
    users = space.points[np.searchsorted(space.weights.cumsum(), draws[:, 0]), 0]
    seen = np.array([-1 if (z := turn.play(*draw)) is None else z[0] for draw in draws])
    misses = [np.abs(users[seen == z] - np.median(users[seen == z])) for z in np.unique(seen)]
    assert np.concatenate(misses).mean() == pytest.approx(turn.gain, rel=0.04)
    assert (np.abs(seen - users)[np.abs(users - 0.3) > 0.17] <= 0.17).all()


@pytest.mark.parametrize("published", [False, True])
def test_only_the_published_corners_break_the_service_limit(published):
    space = open_space("square", 20)
    turn = Player(PlayedScheme(space, "four-point", published_steps=published)).turn(
        np.empty((0, 2)), 0.2
    )
    apart = np.linalg.norm(turn.play(210.5 / 400, 0.1) - space.points[210])
    assert (0.2 < apart <= 0.2 * 2**0.5 + 1e-9) if published else (0.17 < apart <= 0.2)


def test_the_closed_form_costs_a_little_and_the_mean_attacker_flatters():
    def second(**options):
        result = simulate(schemes="binary", flexibility=0.05, users=2, trials=10, **options)
        return result.schemes["binary"].gain[:, 1].mean()

    assert 0.97 * second() < second(published_steps=True) < second() < second(attacker="mean")


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"users": 0}, InputError, "users must be"),
        ({"users": 2.5}, InputError, "whole number"),
        ({"users": 10**6}, LimitError, "100,000"),
        ({"users": 10**5, "trials": 10**3}, LimitError, "users × trials"),
        ({"seed": -1}, InputError, "seed"),
        ({"schemes": "optimum"}, InputError, "Did you mean 'optimal'"),
        ({"schemes": "four-point"}, InputError, "cannot be played"),
        ({"schemes": "blend"}, InputError, "cannot be played"),
        ({"area": town(), "schemes": "blend", "resolution": 3}, InputError, "resolution"),
        ({"schemes": []}, InputError, "empty"),
        ({"flexibility": 600}, InputError, "share of the side"),
        ({"flexibility": float("nan")}, InputError, "share of the side"),
        ({"flexibility": "wide"}, InputError, "number"),
        ({"flexibility": [0.1, 0.2], "flexibility_sd": 0.1}, InputError, "not both"),
        ({"flexibility_sd": -1}, InputError, "standard deviation"),
        ({"expiry_s": 0}, InputError, "expiry_s"),
        ({"spread": 1}, InputError, "spread"),
        ({"attacker": "mode"}, InputError, "median"),
        ({"demand": [1, 2]}, InputError, "24 weights"),
        ({"prior": [1, -1]}, InputError, "negative"),
        ({"prior": [1, 2, 3], "cells": 20}, InputError, "multiple"),
        ({"area": town(), "cells": 20}, InputError, "its own cells"),
        ({"area": town(), "flexibility": 10}, InputError, "too coarse"),
        ({"area": town(), "flexibility": range(200, 220)}, LimitError, "16 different"),
        ({"scheduler": "tcp://127.0.0.1:1"}, InputError, "not both"),
        ({"scheduler": " ", "workers": None}, InputError, "empty"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, error, cause):
    with pytest.raises(error, match=cause):
        simulate(**options)


def test_no_cell_of_a_csv_file_is_a_formula():
    text = csv_text([{"area": "=1+1;@a", "gain": -0.5, "gain_ci95": None}])
    assert text == "area,gain,gain_ci95\n'=1+1;'@a,-0.5,\n"
