"""`warm`, `status` and `publish`."""

import json
import os
import re
import sqlite3
import threading
from collections import Counter
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import h3
import pytest
from support.areas import town
from support.service import serving, within
from support.stand_in import FAULTS, StandIn, overpass
from support.tiles import DAY_S, Counting, SimulatedClock, origin_at

import nearish
from nearish.blend.published.remote import RemoteOrigin
from nearish.blend.tiles import centre_of
from nearish.blend.upkeep import publish as publishing
from nearish.errors import ProviderError
from nearish.optimal.cache.opening import open_cache
from nearish.server.service import Offer, open_service
from nearish.storage.database import open_database

HERE = {"lat": 48.2, "lon": 16.37, "within_m": 400}
PATCHES = 6  # Of the town.


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def flags(tmp_path, area, cache):
    nearish.save_area(area, tmp_path / "town.area")
    return ("--area", tmp_path / "town.area", "--cache", cache)


@contextmanager
def static_host(folder):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as host:
        threading.Thread(target=host.serve_forever, args=(0.01,)).start()
        try:
            yield f"http://127.0.0.1:{host.server_address[1]}"
        finally:
            host.shutdown()


def found(area, cache, home):
    with nearish.Client(area, cache=cache, home=home) as client:
        result = client.search(**HERE)
    assert (result.scheme, result.sent, result.complete) == ("blend", None, True)
    return Counter(match[:4] for match in result.places)


def expected(places):
    return within(places, (HERE["lat"], HERE["lon"]), HERE["within_m"])


def test_the_commands_warm_show_and_publish_a_cache(cli, flags, location, area, tmp_path, home):
    flags = (*flags[:3], location)
    first, second = (json.loads(cli("warm", *flags, "--json").out) for _ in range(2))
    assert (first["calls"], first["covered_share"], second["calls"]) == (PATCHES, 1, 0)
    status = json.loads(cli("status", *flags, "--json").out)
    keys = ("scheme", "covered_share", "covered_ground_share", "calls_last_24h")
    assert [status[key] for key in keys] == ["blend", 1, 1, PATCHES]
    assert 0 <= status["oldest_s"] < 60
    assert "100% of the prior" in cli("status", *flags).out
    assert "Publish again before" in cli("publish", *flags, "--out", tmp_path / "site").out
    with static_host(tmp_path / "site") as url:
        assert found(area, url, home) == found(area, location, home) == expected(area.places)
        remote = nearish.cache_status(area, cache=url)
    assert (remote.covered_share, remote.calls_last_24h) == (1, None)


def test_rounds_renew_at_half_life_and_a_budget_binds_a_file(cache, area, skip_time):
    warm = partial(nearish.warm, area, cache=cache, resolution=9)
    small = warm(budget=10)
    assert (small.calls, warm(budget=10).calls, 0 < small.covered_share < 1) == (7, 0, True)
    assert "may lapse between rounds" in small.warnings[-1]
    whole = warm(budget=100)
    assert (whole.covered_share, whole.warnings) == (1, ())
    skip_time(0.4 * DAY_S)
    assert warm(budget=100).calls == 0
    skip_time(0.2 * DAY_S)
    assert warm(budget=100).calls == small.calls + whole.calls


def test_a_round_is_paced_and_completes_and_counts_cut_replies(cache, area, home):
    provider = Counting(area.places, cap=100, pages=2, failing=0.1)
    done = nearish.warm(area, cache=cache, provider=provider, budget=500)
    assert (done.calls, done.covered_share) == (len(provider.times), 1)
    assert max(provider.times) - min(provider.times) > 0.08 * (done.calls - 1) > 1
    assert found(area, cache, home) == expected(area.places)


def test_a_patch_that_always_fails_holds_up_no_other(cache, area, monkeypatch):
    monkeypatch.setattr("nearish.blend.upkeep.warmer._ROUND_PATIENCE_S", 0.9)
    heaviest = centre_of(
        h3.cell_to_center_child(h3.cell_to_parent(h3.latlng_to_cell(48.2, 16.37, 8)))
    )

    class Picky(Counting):
        def nearby(self, *, lat, lon, reach_m):
            if (lat, lon) == heaviest:
                raise ProviderError("Not there.")
            return super().nearby(lat=lat, lon=lon, reach_m=reach_m)

    done = nearish.warm(area, cache=cache, provider=(provider := Picky(area.places)), budget=100)
    assert (len(provider.times), done.covered_share < 1) == (PATCHES - 1, True)
    assert done.warnings[-1].endswith("Not there.")


def test_a_provider_that_is_down_fails_the_round_and_keeps_the_old_tiles(cache, area, home):
    nearish.warm(area, cache=cache)
    provider = Counting(area.places, failing=1)
    with pytest.raises(ProviderError, match="It is down"):
        nearish.warm(area, cache=cache, provider=provider, budget=100)
    assert len(provider.times) < 10
    assert found(area, cache, home) == expected(area.places)


def test_a_changed_source_resolution_or_expiry_is_said_and_never_mixed(cache, area, home):
    nearish.warm(area, cache=cache, expiry_s=7 * DAY_S)
    (edited,) = nearish.warm(area, cache=cache, places=area.places[:99]).warnings
    assert "another source" in edited
    assert found(area, cache, home) == expected(area.places[:99])
    coarser, shorter = nearish.warm(
        area, cache=cache, places=area.places[:99], resolution=7, expiry_s=3600
    ).warnings
    assert ("was 8 and is now 7" in coarser, "was 7d and is now 1h" in shorter) == (True, True)
    assert nearish.cache_status(area, cache=cache).resolution == 7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["warm", "--provider", "overpass", "--budget", "9"], "never warmed. Download an extract"),
        (["warm", "--provider", "overpass", "--provider-url", "http://127.0.0.1:9"], "--budget"),
        (["warm", "--budget", "0"], "whole number of requests"),
        (["warm", "--expiry", "99999999999999d"], "from 1s to"),
        (["warm", "--keep", "1h"], "shorter than the expiry of 24h"),
        (["warm", "--keep", "99999999999999d"], "from 1s to"),
        (["warm", "--keep", "30"], "--keep has no unit"),
        (["warm", "--provider-rate", "0"], "requests a second"),
        (["serve", "--port", "0", "--keep", "2d"], "Add --scheme blend"),
        (["serve", "--port", "0", "--address-share", "0"], "above 0"),
        (["publish", "--out", "site", "--cache", "absent", "--keep", "2d"], "as it is"),
        (["status", "--cache", "."], "Nothing was published"),
        (["warm", "--resolution", "3"], "from 5"),
        (["warm", "--area", "nyc"], "no places of its own"),
        (["warm", "--cache", "http://127.0.0.1:9"], "not another server"),
        (["status"], "There is no cache"),
        (["publish", "--out", "site", "--cache", "absent"], "There is no cache"),
        (["publish", "--out", "site", "--cache", "absent", "--expiry", "1h"], "as it is"),
        (["publish", "--out", "site", "--area", "nyc"], "no places of its own"),
        (["serve", "--port", "0", "--resolution", "8"], "Add --scheme blend"),
        (["serve", "--port", "0", "--scheme", "blend", "--resolution", "12"], "from 5"),
        (["serve", "--port", "0", "--budget", "-1"], "whole number of requests"),
        (["serve", "--port", "0", "--allow-origin", "https://a.example/page"], "no path"),
    ],
)
def test_bad_options_are_refused_in_one_line_and_create_nothing(
    cli, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    run = cli(*arguments)
    assert (run.status, message in run.err, run.err.count("\n")) == (2, True, 1)
    assert list(tmp_path.iterdir()) == []


def test_status_shows_stale_ground_and_check_fails_on_it(cli, flags, tmp_path, skip_time):
    cli("warm", *flags, "--keep", "3d")
    cli("publish", *flags, "--out", tmp_path / "site")
    for exit_status, stale, said in ((0, 0, ""), (1, 1, "is stale"), (1, 0, "has lapsed")):
        for cache in (flags[3], tmp_path / "site"):
            run = cli("status", *flags[:3], cache, "--check", "--json")
            status = json.loads(run.out)
            assert (run.status, said in run.err, status["keep_s"]) == (exit_status, True, 3 * DAY_S)
            assert status["stale_ground_share"] == stale == pytest.approx(status["stale_share"])
        plain = cli("status", *flags)
        assert (plain.status, f"Stale    {100 * stale}% of the prior" in plain.out) == (0, True)
        skip_time(2 * DAY_S)


def test_the_keep_stays_as_declared_and_never_falls_below_the_expiry(cache, area):
    def keep_days(**terms):
        nearish.warm(area, cache=cache, **terms)
        return nearish.cache_status(area, cache=cache).keep_s / DAY_S

    assert [keep_days(), keep_days(keep_s=2 * DAY_S), keep_days()] == [30, 2, 2]
    assert keep_days(expiry_s=5 * DAY_S) == 5


def test_tiles_are_held_for_the_keep_but_those_of_an_edited_file_are_not(cache, area, skip_time):
    def stored(table):
        with closing(sqlite3.connect(cache)) as connection:
            return connection.execute(f"SELECT count(*) FROM nearish_{table}").fetchone()[0]

    nearish.warm(area, cache=cache)
    nearish.warm(area, cache=cache, places=area.places[:99])
    for days, has_tiles in ((3, True), (26, True), (3, False)):
        skip_time(days * DAY_S)
        with closing(open_database(cache)) as database:
            open_service(database, area, None, Offer(), is_own=True)
        covered = nearish.cache_status(area, cache=cache).covered_ground_share
        assert (stored("tile_sets"), covered) == (1, has_tiles)


def test_a_second_warm_works_behind_pgbouncer(postgres, area):
    with postgres.behind_pgbouncer() as url:
        for count in (300, 200):
            provider = Counting(area.places[:count])
            provider.source = nearish.Source(str(count), ())
            assert nearish.warm(area, cache=url, provider=provider, budget=50).covered_share == 1


@pytest.mark.parametrize("told_by", ["the provider", "the operator"])
def test_warming_keeps_to_a_providers_rate(cache, area, told_by):
    provider, options = Counting(area.places), {}
    if told_by == "the provider":
        provider.requests_per_second = 3
    else:
        options["provider_rate"] = 3
    nearish.warm(area, cache=cache, provider=provider, budget=50, **options)
    assert provider.times[-1] - provider.times[0] > (PATCHES - 2) / 3


def test_warming_slows_down_for_an_hour_after_a_429(cache, area):
    with (
        StandIn(overpass(area.places)) as server,
        closing(nearish.Overpass(server.url)) as provider,
    ):
        provider.clock = SimulatedClock()
        origin = origin_at(cache, area, provider, budget=50)
        server.faults += [FAULTS["429"]]
        provider.nearby(lat=48.2, lon=16.37, reach_m=100)
        slowed_s = origin.plan(origin.store.contents(), 50).gap_s
        provider.clock.sleep(3601)
        assert slowed_s > origin.plan(origin.store.contents(), 50).gap_s == 0.1


def test_a_server_says_when_it_cannot_renew_early_and_its_remedies_work(cache, area):
    def warnings(**terms):
        with closing(open_database(cache)) as database:
            offer = Offer(scheme="blend", **terms)
            found = open_service(database, area, Counting([]), offer).warnings
        return [line for line in found if "7 minutes" in line]

    (late,) = warnings(budget=8)
    enough = int(re.search(r"A budget of (\d+)", late)[1])
    assert (len(warnings(budget=enough - 1)), warnings(budget=enough)) == (1, [])
    assert warnings(budget=8, expiry_s=25 * 3600) == []
    assert "14min or more" in warnings(budget=10_000, expiry_s=600)[0]
    assert warnings(budget=10_000, expiry_s=14 * 60) == []


def test_publish_refuses_a_file_with_no_place_in_the_area(cli, tmp_path):
    (file := tmp_path / "shops.csv").write_text("name,lat,lon\nCorner shop,40.7,-74.0\n")
    run = cli("publish", "--places", file, "--out", tmp_path / "site")
    assert (run.status, "nearish atlas build" in run.err, run.out) == (2, True, "")
    assert not (tmp_path / "site").exists()


def test_publish_does_not_replace_another_area(tmp_path, area):
    site = tmp_path / "site"
    nearish.publish(area, out=site)
    before = sorted(site.rglob("*")), (site / "blend/1/manifest.json").read_bytes()
    for other in (town(lat=10), replace(town(seed=1), name="other")):
        with pytest.raises(nearish.InputError, match="holds another area, 'town'"):
            nearish.publish(other, out=site)
    assert (sorted(site.rglob("*")), (site / "blend/1/manifest.json").read_bytes()) == before
    (rebuilt,) = nearish.publish(town(seed=1), out=site).warnings
    assert "another grid or prior" in rebuilt


def test_publish_adds_a_credit_to_the_sources_own(cli, flags, tmp_path, area, home):
    nearish.warm(area, cache=flags[3], provider=Counting(area.places), budget=50)
    for options, shown in ((flags, "© Town; Made up"), (flags[:2], "© Town")):
        assert (
            cli("publish", *options, "--out", tmp_path / "site", "--credit", "© Town").status == 0
        )
        with (
            static_host(tmp_path / "site") as url,
            nearish.Client(area, cache=url, home=tmp_path / shown) as client,
        ):
            assert client.search(**HERE).attribution == shown


def test_a_cache_of_optimal_has_a_status_and_nothing_to_publish(cli, flags, cache, area, home):
    with serving(cache, area, Counting(area.places), budget=7) as url:
        remote = open_cache(url, area=area, provider=None, home=home)
        remote.send(area.grid.report(0), 100)
        remote.close()
        statuses = [nearish.cache_status(area, cache=each) for each in (url, cache)]
    assert {(each.scheme, each.calls_last_24h) for each in statuses} == {("optimal", 1)}
    assert "does not use blend" in cli("publish", *flags, "--out", home / "site").err


def test_an_interrupted_publish_leaves_the_last_one_whole(tmp_path, area, monkeypatch):
    site, write = tmp_path / "site", publishing.atomic_write
    nearish.publish(area, out=site)
    for surviving_writes in range(20):
        allowed = iter(range(surviving_writes))

        @contextmanager
        def interrupted(path, allowed=allowed):
            with write(path) as stream:
                yield stream
                if next(allowed, None) is None:
                    raise KeyboardInterrupt

        monkeypatch.setattr(publishing, "atomic_write", interrupted)
        try:
            nearish.publish(area, out=site, places=area.places[:99])
            break
        except KeyboardInterrupt:
            with static_host(site) as url:
                assert found(area, url, tmp_path / str(surviving_writes)) == expected(area.places)
    with static_host(site) as url:
        assert (found(area, url, tmp_path), surviving_writes > 1) == (
            expected(area.places[:99]),
            True,
        )


def test_a_sync_survives_a_new_publish_whose_successor_clears_up(
    tmp_path, area, home, monkeypatch, skip_time
):
    site, download = tmp_path / "site", RemoteOrigin.file
    (files := site / "blend" / "1" / "files").mkdir(parents=True)
    (files / "mine.json").write_text("{}")
    nearish.publish(area, out=site)
    for path in files.iterdir():
        os.utime(path, (0, 0))

    def publish_then_download(origin, digest):
        monkeypatch.setattr(RemoteOrigin, "file", download)
        nearish.publish(area, out=site, places=area.places[:99])
        return download(origin, digest)

    monkeypatch.setattr(RemoteOrigin, "file", publish_then_download)
    with static_host(site) as url:
        assert found(area, url, home) == expected(area.places)
    skip_time(1000)
    last = nearish.publish(area, out=site, places=area.places[:99])
    assert (last.new_files, len(list(files.iterdir()))) == (0, last.files + 1)
    assert (files / "mine.json").exists()
