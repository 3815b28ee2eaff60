"""`replay` and `nearish replay` as a whole."""

import csv
import json
import socket
import stat
from datetime import datetime

import numpy as np
import pytest
from pyproj import Geod
from scipy.stats import binomtest
from support.areas import town

from nearish import InputError, LimitError, OutsideAreaError, save_area
from nearish.study.replay.commuters import make_commuters
from nearish.study.replay.run import replay
from nearish.study.replay.searches import DAY_S
from nearish.study.replay.story import tell_story

AREA = town(cell_m=200.0, columns=50, rows=40, places=0)
SETTING = {"area": AREA, "within_m": 700}
HOSTILE = "=cmd|' /C calc'!A0"


def commuter_rows(people=25, days=10):
    trace = make_commuters(AREA, people, days, seed=1).trace
    names = [HOSTILE, *trace.names[1:]]
    columns = (trace.time, trace.lat.round(6), trace.lon.round(6))
    return list(zip([names[p] for p in trace.person], *(c.tolist() for c in columns), strict=True))


@pytest.fixture
def command(cli, tmp_path):
    save_area(AREA, tmp_path / "town.area")
    with (tmp_path / "trace.csv").open("w", newline="") as stream:
        far_away = [("tourist", 1.7e9, 10.5, 20.5)] * 3
        csv.writer(stream).writerows([("user", "time", "lat", "lon"), *commuter_rows(), *far_away])
    return lambda *flags: cli(
        "replay",
        tmp_path / "trace.csv",
        "--area",
        tmp_path / "town.area",
        "--within",
        "700m",
        *flags,
    )


@pytest.fixture(scope="module")
def budgets():
    return replay(**SETTING, people=25, days=10, schemes="blend", budget=[None, 10, 45])


def test_an_ample_budget_reveals_nothing_and_no_attack_beats_the_blind_guess(budgets):
    warm = budgets.schemes["blend budget=45"]
    assert (warm.revealed_share, warm.sent_share, warm.complete_share) == (0, 0, 1)
    assert set(warm.attacks.values()) == {budgets.blind_found} == {warm.top_place_found}
    assert warm.oldest_age_s < DAY_S


def test_a_tight_budget_is_kept_and_its_price_shows(budgets):
    tight, alone = budgets.schemes["blend budget=10"], budgets.schemes["blend budget=none"]
    assert tight.provider_calls_per_day <= tight.most_calls_in_a_day == 10
    assert tight.complete_share < alone.complete_share == 1
    assert tight.top_place_found > alone.top_place_found > budgets.blind_found


def test_with_a_keep_an_outage_reveals_nobody(command):
    flags = ["--budget", "45", "--keep", "24h,30d", "--outage", "4d+2d", "--outage", "0+1h"]
    result = json.loads(command("--scheme", "blend", *flags, "--json").out)
    lapsing, kept = (result["schemes"][f"blend keep={keep}"] for keep in ("24h", "30d"))
    assert result["outages"] == [[4 * DAY_S, 2 * DAY_S], [0, 3600]]
    assert (kept["revealed_share"], kept["complete_share"]) == (0, 1)
    assert kept["top_place_found"] == result["blind_found"]
    assert 2 * DAY_S < kept["oldest_age_s"] < 4 * DAY_S
    assert lapsing["complete_share"] < 0.9
    assert lapsing["stale_share"] == 0 < kept["stale_share"]
    assert "fails for 2d, from 4d after" in command("--scheme", "blend", *flags).out


@pytest.mark.parametrize("outage", ["2d", "3+2d", "3d+0d", "3d+", "+2d", "99d+1d"])
def test_an_outage_that_makes_no_sense_is_refused(command, outage):
    run = command("--scheme", "blend", "--outage", outage)
    assert run.status
    assert "outage" in run.err.splitlines()[-1]


def test_filling_after_reports_shortens_the_cold_start(monkeypatch):
    def revealed():
        result = replay(**SETTING, people=25, days=3, schemes="blend")
        return result.schemes["blend"].revealed_share

    with_fills = revealed()
    monkeypatch.setattr("nearish.study.replay.playing.tile_server.FILLS_PER_REPORT", 0)
    assert with_fills < revealed() / 2


def test_dropping_mimics_shows_its_price(monkeypatch):
    def slow_start():
        return replay(**SETTING, people=25, days=10, schemes="blend", keep_s=DAY_S).schemes["blend"]

    monkeypatch.setattr("nearish.study.replay.playing.tile_server.FILLS_PER_REPORT", 0)
    with_mimics = slow_start()
    assert 0 < with_mimics.real_share < with_mimics.real_share_off_centre < 1
    monkeypatch.setattr("nearish.blend.decision.MOST_MIMICS", 0.0)
    assert slow_start().real_share_off_centre == 1


def test_the_best_attack_is_reported_with_an_exact_interval(budgets):
    for each in budgets.schemes.values():
        assert each.top_place_found == max(budgets.blind_found, *each.attacks.values())
        exact = binomtest(round(each.top_place_found * 25), 25).proportion_ci()
        assert each.top_place_found_interval == pytest.approx(tuple(exact))


def test_a_run_depends_on_its_seed_and_on_no_other_run(budgets):
    again = replay(**SETTING, people=25, days=10, schemes="blend")
    assert again.schemes["blend"] == budgets.schemes["blend budget=none"]
    assert replay(**SETTING, people=25, days=10, schemes="blend", seed=1).schemes != again.schemes


def test_the_figures_are_those_of_the_log(command, tmp_path):
    run = command(
        "--scheme", "laplace,blend", "--flexibility", "2km", "--log", tmp_path / "log.csv", "--json"
    )
    result = json.loads(run.out)
    assert (result["searches"], result["outside"], result["regulars"]) == (500, 3, 25)
    with (tmp_path / "log.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(rows[0]) == ["scheme", "user", "time", "lat", "lon", "sent_lat", "sent_lon"]
    noisy = [row for row in rows if row["scheme"] == "laplace"]
    logged = sorted(
        (datetime.fromisoformat(row["time"]).timestamp(), float(row["lat"]), float(row["lon"]))
        for row in noisy
    )
    assert logged == sorted(row[1:] for row in commuter_rows())
    ends = [[float(row[key]) for row in noisy] for key in ("lon", "lat", "sent_lon", "sent_lat")]
    near = np.array(Geod(ellps="WGS84").inv(*ends)[2]) <= result["hit_radius_m"]
    assert result["schemes"]["laplace"]["near_share"] == near.mean() < 1
    sent = [bool(row["sent_lat"]) for row in rows if row["scheme"] == "blend"]
    assert result["schemes"]["blend"]["sent_share"] == np.mean(sent)


def test_only_the_log_tells_of_single_people(command, tmp_path, home, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    log = tmp_path / "log.csv"
    log.write_text("readable by all")
    runs = [command("--scheme", "blend,disc", *flags) for flags in (["--json"], ["--log", log])]
    for run in runs:
        assert run.status == 0
        assert "attacks, not bounds" in run.out
        assert not any(word in run.out + run.err for word in ("commuter", "calc", "48.1", "48.2"))
    assert "Replaying blend: search 1 of 500" in runs[1].err
    assert "Outside the area, and skipped: 3." in runs[1].out
    assert stat.S_IMODE(log.stat().st_mode) == 0o600
    assert f",'{HOSTILE}," in log.read_text()
    assert not home.exists()


def test_lists_of_budgets_and_expiries_are_plotted(command, tmp_path):
    flags = ["--budget", "none,45", "--expiry", "24h", "--expiry", "7d", "--json"]
    run = command("--scheme", "blend,none", *flags, "--plot", tmp_path / "plot.svg")
    schemes = json.loads(run.out)["schemes"]
    assert list(schemes) == [
        *(f"blend expiry={e} budget={b}" for e in ("24h", "7d") for b in ("none", 45)),
        "none",
    ]
    calls = [each["provider_calls_per_day"] for each in schemes.values()]
    assert calls[2] < calls[0] / 2
    assert "blend expiry 7d" in (tmp_path / "plot.svg").read_text()


def test_made_up_people_are_called_so(cli):
    run = cli("replay", "--within", "200m", "--scheme", "blend", "--days", "3")
    assert "made up" in run.out
    assert "Nobody has 20 searches" in run.err


def test_the_warm_up_is_played_and_not_scored():
    rows = commuter_rows()
    whole = replay(rows, **SETTING, schemes="blend")
    late = replay(rows, **SETTING, schemes="blend", warm_up_s=2 * DAY_S, regular_searches=5)
    start = min(row[1] for row in rows) + 2 * DAY_S
    assert late.searches == sum(row[1] >= start for row in rows) == 500 - late.warm_up_searches
    cold = replay([row for row in rows if row[1] >= start], **SETTING, schemes="blend")
    revealed = [each.schemes["blend"].revealed_share for each in (late, whole, cold)]
    assert revealed[0] < min(revealed[1:])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"schemes": "blnd"}, InputError, "Did you mean 'blend'"),
        ({"schemes": "binary"}, InputError, "street"),
        ({"schemes": []}, InputError, "empty"),
        ({"schemes": "disc", "budget": 5}, InputError, "Only blend"),
        ({"budget": 0}, InputError, "budget"),
        ({"budget": range(1, 100)}, LimitError, "replays"),
        ({"expiry_s": float("nan")}, InputError, "expiry"),
        ({"keep_s": 3600}, InputError, "shorter"),
        ({"keep_s": "30d"}, InputError, "keep"),
        ({"schemes": "disc", "keep_s": DAY_S}, InputError, "Only blend"),
        ({"outages": (0, 3600)}, InputError, "pairs"),
        ({"outages": [(0, 10**400)]}, InputError, "pairs"),
        ({"warm_up_s": 1e9}, InputError, "warm-up"),
        ({"people": 10**9}, LimitError, "people"),
        ({"date_order": "dmy"}, InputError, "no file"),
        ({"trace": [(1, 0, 48.2, 16.37)], "days": 3}, InputError, "made-up"),
        ({"trace": [(1, 0, 16.37, 48.2)]}, OutsideAreaError, "swapped"),
        ({"trace": [(1, 0, 48.2, 16.37), (1, 2e9, 48.2, 16.37)]}, LimitError, "span"),
        ({"trace": "same.csv", "log": "same.csv"}, InputError, "overwrite"),
        ({"schemes": "hiding", "people": 5000}, LimitError, "built anew"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, monkeypatch, arguments, error, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        replay(**SETTING, **arguments)


def test_the_story_follows_one_commuter_under_each_scheme():
    noisy, warm = (
        tell_story(AREA, scheme, within_m=700, weeks=2, commuters=20)
        for scheme in ("disc", "blend-warm")
    )
    assert noisy.home.tolist() == warm.home.tolist()
    assert [len(week.searches) for week in noisy.weeks] == [len(w.searches) for w in warm.weeks]
    assert sum(len(week.searches) for week in noisy.weeks) == 28
    assert noisy.weeks[-1].found
    assert noisy.weeks[-1].everybody_found > 0.8
    for week in warm.weeks:
        assert not week.found
        assert np.isnan(week.reports).all()
        assert week.everybody_found == warm.blind_found
        np.testing.assert_array_equal(week.belief.weights, warm.blind.weights)
