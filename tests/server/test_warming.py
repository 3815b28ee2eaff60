"""The warming benchmark, small: real processes, a real PostgreSQL, and three simulated days."""

import pytest
from support import warming
from support.areas import town
from support.tiles import Counting, SimulatedClock, origin_at

from nearish.blend.area_tiling import tiling_of
from nearish.blend.upkeep.warmer import Warmer

CITY = town(cell_m=200, columns=30, rows=25, places=1500)
PATCHES = len(tiling_of(CITY).family_centres)


def test_a_served_area_is_covered_within_its_budget_and_nobody_reveals(tmp_path, home):
    budget = 3 * PATCHES
    with warming.Trial(tmp_path, CITY, tmp_path / "cache", budget) as trial:
        status = trial.wait_until_covered(server := trial.start())
        searched = warming.search_everywhere(CITY, server.url, home, 40)
    assert status.calls_last_24h == trial.calls() == PATCHES
    assert (searched.wrong, searched.revealed, searched.places > 1000) == (0, 0, True)
    assert f"takes {PATCHES} calls" in (said := server.log.read_text())
    assert "cover 100% of the prior" in said
    assert "An expiry of 9h or more would cover all" in said


def test_a_killed_replica_and_a_failing_provider_lose_no_tile(tmp_path, postgres):
    budget = 12 * PATCHES
    with warming.Trial(
        tmp_path, CITY, postgres.new_database(), budget, failing=1 / 3, cap=120
    ) as trial:
        warming.kill_one_of_two(trial, after_calls=10)
    assert PATCHES < trial.calls() <= budget
    assert warming.wrong_places(CITY, trial.location) == 0


@pytest.mark.parametrize(("budget", "failing"), [(PATCHES + 3, 0), (3 * PATCHES, 1 / 3)])
def test_no_covered_tile_lapses_in_three_days(postgres, budget, failing):
    kill_at = (5, 2 * PATCHES) if failing else ()
    days = warming.simulate_days(
        postgres.new_database(), CITY, budget=budget, days=3, failing=failing, kill_at=kill_at
    )
    assert (days.lapses, days.covered_ground_share) == (0, 1)
    assert PATCHES < days.busiest_day <= budget


def test_the_simulation_sees_a_lapse_when_failures_eat_the_budget(tmp_path):
    days = warming.simulate_days(tmp_path / "cache", CITY, budget=PATCHES + 3, days=2, failing=0.5)
    assert (days.lapses > 0, days.busiest_day) == (True, PATCHES + 3)


def test_a_provider_that_is_down_is_asked_ever_more_rarely(tmp_path):
    days = warming.simulate_days(tmp_path / "cache", CITY, budget=1000, days=0.1, failing=1)
    assert 10 < days.calls < 30


def test_a_server_warns_when_patches_prove_too_dear_for_its_budget(tmp_path):
    provider, warnings = Counting(CITY.places, SimulatedClock(), pages=2), []
    warmer = Warmer(
        origin_at(tmp_path / "cache", CITY, provider, budget=PATCHES + 3), warnings.append
    )
    warmer.finish(warmer.begin_next().fetch)
    warmer.begin_next()
    (warning,) = warnings
    assert f"takes {2 * PATCHES} calls" in warning
