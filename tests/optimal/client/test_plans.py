"""Plans are reused only while they are valid, and their figures stay true."""

import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare
from support.areas import town
from support.searching import anywhere, at, metres

import nearish
from nearish.common.types import quiet
from nearish.game.sampling import secure_uniform
from nearish.optimal import reuse
from nearish.optimal.cache.entry import Summary
from nearish.optimal.client.planning import Strategies
from nearish.optimal.coverage import Coverage
from nearish.optimal.query import Terms, step_below


@pytest.fixture
def solves(monkeypatch):
    """The games that get solved."""
    games, solve = [], reuse.solve

    def counted(game, *arguments, **options):
        games.append(game)
        return solve(game, *arguments, **options)

    monkeypatch.setattr(reuse, "solve", counted)
    return games


@pytest.fixture
def terms(area):
    return Terms.checked(area, within_m=200)


@pytest.fixture
def scored(terms, home):
    """The strategy that a newly started client arrives at."""
    return lambda summaries: Strategies(home, reuse.SPREAD).scored(
        terms, summaries, time.time(), "", quiet
    )


def draw(strategy, position):
    return strategy.draw(strategy.cell_at(position), secure_uniform())


def summaries_at(positions, age_s=0):
    born = time.time() - age_s
    return [
        Summary(position, 500, 500, born + i, born + 1000) for i, position in enumerate(positions)
    ]


def test_a_stored_plan_gives_the_same_rows_without_a_solve(area, scored, solves):
    summaries = summaries_at(anywhere(area, 5))
    first, second = scored(summaries), scored(summaries)
    assert len(solves) == 1
    assert first.privacy == second.privacy
    for cell in range(0, first.strategy.game.size, 37):
        np.testing.assert_array_equal(first.strategy.rows.row(cell), second.strategy.rows.row(cell))


def test_a_plan_is_dropped_when_an_entry_it_relies_on_is_gone(area, scored):
    summaries = summaries_at([at(area, 400, 200), at(area, -400, 300)])
    before, after = scored(summaries), scored(summaries[:1])
    assert 0 < after.strategy.game.covered.sum() < before.strategy.game.covered.sum()
    assert after.privacy.expected_error_m < before.privacy.expected_error_m


def test_a_new_plan_does_not_lean_on_entries_about_to_expire(area, scored, solves):
    young, old = summaries_at([at(area, 400, 200)]), summaries_at([at(area, -400, 300)], age_s=990)
    scored(old + young)
    scored(young)
    assert len(solves) == 1


def test_a_reused_plan_reports_a_bound_that_holds_for_todays_coverage(area, terms, scored, solves):
    summaries, reused = summaries_at(anywhere(area, 14)), 0
    for count in range(len(summaries)):
        solved = len(solves)
        privacy = scored(summaries[:count]).privacy
        reused += len(solves) == solved
        xy = [area.locate(summary.report) for summary in summaries[:count]]
        best = nearish.solve(terms.board.game(terms.board.coverage(xy)))
        assert best.gain <= privacy.upper_bound_m
        assert 0.75 * best.upper_bound < privacy.expected_error_m <= best.upper_bound
    assert 0 < reused < len(summaries) - 1


def test_users_covered_near_the_ceiling_get_far_rows_too(area, terms):
    board, planner = terms.board, reuse.Planner(terms.board)
    luck = np.random.default_rng(0).random(board.grid.size)
    masks = luck < 0.7, luck < 0.95
    before, after = (planner.strategy(Coverage(m, m, np.zeros(0, int))).rows for m in masks)
    assert before.gain > (1 - reuse.SPREAD) * (1 - reuse.GAP) * after.upper_bound
    points = after.game.points
    for cell in np.flatnonzero((luck >= 0.7) & (luck < 0.95) & (board.prior > 0))[::20]:
        assert after.row(cell)[np.hypot(*(points - points[cell]).T) > board.radius_m].sum() > 0.5


@pytest.mark.parametrize("harm", [lambda b: b[:100], lambda b: b[:300] + b"\x55" * 99 + b[399:]])
def test_a_damaged_plan_is_solved_again(scored, solves, home, harm):
    first = scored([])
    (path,) = (home / "plans").iterdir()
    path.write_bytes(harm(path.read_bytes()))
    assert scored([]).privacy == first.privacy
    assert len(solves) == 2


def test_an_interrupted_save_leaves_the_old_plan_whole(area, scored, home, monkeypatch):
    def interrupt(stream, **arrays):
        stream.write(b"half a plan")
        raise KeyboardInterrupt

    scored([])
    before = {path: path.read_bytes() for path in (home / "plans").iterdir()}
    monkeypatch.setattr(np, "savez", interrupt)
    with pytest.raises(KeyboardInterrupt):
        scored(summaries_at(anywhere(area, 10)))
    assert {path: path.read_bytes() for path in (home / "plans").iterdir()} == before


def test_with_everybody_covered_reports_refresh_the_oldest_entries(area, terms, scored):
    grid = terms.board.grid
    reports = [grid.report(cell) for cell in range(0, grid.size, 7)]
    full = scored(summaries_at(reports)).strategy
    assert full.game.covered.all()
    sent = {draw(full, position) for position in anywhere(area, 100)}
    assert len(sent) > 5
    assert sent <= set(reports[: len(reports) // 10 + 1])


@pytest.mark.parametrize("covered", [True, False])
def test_the_client_draws_from_the_certified_row(area, terms, scored, covered):
    summaries = summaries_at([at(area, 400, 200), at(area, -400, 300)])
    position = summaries[0].report if covered else at(area, 0, -200)
    grid, ready = terms.board.grid, scored(summaries).strategy
    cell = int(grid.cells_at(*area.locate(position)))
    assert ready.game.covered[cell] == covered
    draws = Counter(draw(ready, position) for _ in range(2000))
    seen = np.array([draws[grid.report(report)] for report in range(grid.size)])
    expected = 2000 * ready.rows.row(cell)
    assert not seen[expected == 0].any()
    # Ten or so bins of about equal mass, so that each count is large enough for the test.
    order = np.argsort(-expected)
    bins = np.unique((np.cumsum(expected[order]) - 1e-6) // 200, return_inverse=True)[1]
    assert bins.max() >= 2
    fit = chisquare(np.bincount(bins, seen[order]), np.bincount(bins, expected[order]))
    assert fit.pvalue > 1e-6


def test_a_search_with_a_stored_plan_loads_no_solver(home):
    script = (
        "import sys, nearish\n"
        "nearish.decoy(lat=60.1699, lon=24.9440, within_m=200)\n"
        "nearish.Client().categories()\n"
        "print(sorted({'numba', 'scipy', 'httpx', 'shapely'} & set(sys.modules)))"
    )
    nearish.decoy(lat=60.1699, lon=24.9440, within_m=200)
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout == "[]\n"


def test_a_plan_that_the_release_stored_is_used(area, home, solves):
    shutil.copytree(Path(__file__).with_name("plans-v1"), home / "plans")
    decoy = nearish.decoy(**at(area, 0, 0)._asdict(), within_m=200, area=area)
    assert not solves
    assert metres(at(area, 0, 0), decoy) <= 200
    assert 150 < decoy.privacy.expected_error_m <= decoy.privacy.upper_bound_m


def test_radii_of_one_step_share_a_plan_and_keep_their_promises(area, home, solves):
    for number, within_m in enumerate([450, 451, 481, 499.9]):
        position = at(area, 30 * number, 0)
        decoy = nearish.decoy(**position._asdict(), within_m=within_m, area=area, user=number)
        assert metres(position, decoy) <= within_m
        assert decoy.reach_m >= 2 * within_m + 61
    assert len(solves) == 1


@given(st.floats(1, 50_000))
def test_a_step_gives_up_at_most_an_eighth_and_is_its_own_step(metres):
    step = step_below(metres)
    assert 7 / 8 * metres <= step <= metres
    assert step_below(step) == step


def test_a_step_is_not_taken_where_the_area_is_too_coarse_for_it():
    for cell_m in (56, 107):  # 170 m is just enough for no warning, and for a decoy at all.
        assert Terms.checked(town(cell_m=cell_m), within_m=170).board.flexibility_m == 170


def test_a_search_with_a_kept_plan_does_not_wait_on_another_plans_solve(area, device, monkeypatch):
    client, solving, release, solve = device(), threading.Event(), threading.Event(), reuse.solve
    client.prepare(within_m=200)

    def slow(*arguments, **options):
        solving.set()
        assert release.wait(60)
        return solve(*arguments, **options)

    monkeypatch.setattr(reuse, "solve", slow)
    with ThreadPoolExecutor(2) as pool:
        pool.submit(client.search, **at(area, 500, 0)._asdict(), within_m=300)
        assert solving.wait(60)
        try:
            quick = pool.submit(client.search, **at(area, 0, 0)._asdict(), within_m=200)
            assert quick.result(30).complete
        finally:
            release.set()


def test_after_prepare_the_first_search_solves_nothing(area, device, provider, solves, tmp_path):
    client = device()
    client.prepare(within_m=200)
    assert (len(solves), provider.requests) == (1, [])
    assert not (tmp_path / "mine" / "memory.sqlite").exists()
    client.search(**at(area, 0, 0)._asdict(), within_m=200, progress=pytest.fail)
    assert len(solves) == 1
