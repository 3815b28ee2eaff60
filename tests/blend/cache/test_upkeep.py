"""`warm`, `status` and `publish`."""

import json
import os
import threading
from collections import Counter
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import h3
import pytest
from support.service import serving, within
from support.tiles import DAY_S, Counting

import nearish
from nearish.blend.published.remote import RemoteOrigin
from nearish.blend.tiles import centre_of
from nearish.blend.upkeep import publish as publishing
from nearish.errors import ProviderError
from nearish.optimal.cache.opening import open_cache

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
