"""The client of a cache server, against honest and lying servers."""

import gzip
import time
import tracemalloc
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import count, repeat

import pytest
from support.areas import town
from support.service import World, disk_full_after, serving, within
from support.stand_in import FAULTS, Answer, StandIn, relay

from nearish.client.client import Client
from nearish.errors import InputError, LimitError, ServerError, StorageError
from nearish.optimal.cache import changes, remote
from nearish.optimal.cache.opening import live_summaries, open_cache
from nearish.server.listening import listen, url_of

pytestmark = pytest.mark.usefixtures("no_pauses")


@pytest.fixture
def url(tmp_path, area, world):
    with serving(tmp_path / "server", area, world) as url:
        yield url


@pytest.fixture
def connect(area, home):
    return lambda url, area=area, **options: closing(
        open_cache(url, area=area, provider=None, home=home, **options)
    )


def test_threads_get_exact_entries_and_a_later_search_downloads_nothing_old(
    url, connect, area, monkeypatch
):
    monkeypatch.setattr(changes, "PAGE_ROWS", 40)
    pages = []
    with StandIn(relay(url, lambda _, reply: pages.append(reply) or reply)) as recorder:
        with connect(recorder.url) as cache, ThreadPoolExecutor(4) as pool:
            reports = [area.grid.report(cell) for cell in range(0, 1200, 170)]
            for entry in pool.map(lambda report: cache.send(report, 400), reports):
                assert Counter(entry.places) == within(area.places, entry.summary.report, 400)
        pages.clear()
        with connect(recorder.url) as cache:
            summaries = cache.sync()
            assert all(cache.read(summary).places for summary in summaries)
    assert {summary.report for summary in summaries} == set(reports)
    assert [page["places"]["born"] + page["entries"]["seq"] for page in pages[1:]] == [[]]
    assert not any("cookie" in str(request.headers).lower() for request in recorder.requests)


def test_a_server_with_another_prior_is_refused_before_anything_is_sent(url, connect, world, home):
    other = town(seed=1)
    with connect(url, other) as cache, pytest.raises(ServerError, match="grid or prior differs"):
        cache.send(other.grid.report(0), 400)
    assert (world.calls, home.exists()) == ([], False)


def test_a_server_takes_no_provider_and_no_reach_past_its_limit(url, connect, area, world, home):
    with pytest.raises(InputError, match="its own provider"):
        open_cache(url, area=area, provider=world, home=home)
    with connect(url) as cache, pytest.raises(LimitError, match="allows 10 km"):
        cache.send(area.grid.report(0), 15_000)
    with Client(area, cache=url) as client, pytest.raises(LimitError, match="allows 10 km"):
        client.search(**area.grid.report(0)._asdict(), within_m=8000)
    assert live_summaries(url, area=area, home=home) == []
    assert not home.exists()


def test_the_token_comes_from_the_argument_or_the_environment(
    tmp_path, connect, area, world, monkeypatch
):
    with serving(tmp_path / "server", area, world, token="s3cret") as url:
        with connect(url) as cache, pytest.raises(ServerError, match=r"401.*NEARISH_TOKEN"):
            cache.source()
        with connect(url, token="s3cret") as cache:
            assert cache.source() == world.source
        monkeypatch.setenv("NEARISH_TOKEN", "s3cret")
        with connect(url) as cache:
            assert cache.source() == world.source


def test_an_outage_loses_nothing_and_a_replaced_server_is_followed(tmp_path, connect, area, world):
    with listen("127.0.0.1", 0) as listener:
        url, port = url_of(listener), listener.getsockname()[1]
    with connect(url) as cache:
        with serving(tmp_path / "one", area, world, port=port):
            old = cache.send(area.grid.report(620), 400)
        with pytest.raises(ServerError, match="cannot be reached"):
            cache.send(area.grid.report(0), 400)
        assert cache.read(old.summary) == old
        with serving(tmp_path / "two", area, World(area.places[:100], "new"), port=port):
            new = cache.send(area.grid.report(621), 400)
            assert (cache.sync(), cache.source().id) == ([new.summary], "new")
            assert Counter(new.places) == within(area.places[:100], new.summary.report, 400)


def test_a_full_disk_on_the_device_loses_nothing(url, connect, area, tmp_path):
    with connect(url) as cache:
        first = cache.send(area.grid.report(0), 400).summary
        with closing(open_cache(url, area=area, provider=None, home=tmp_path / "other")) as other:
            second = other.send(area.grid.report(620), 400).summary
        with disk_full_after(4096), pytest.raises(StorageError, match="free space"):
            cache.sync()
        assert cache.sync() == [first, second]


@pytest.mark.parametrize("ahead_s", [-200_000, 200_000])
def test_times_are_moved_to_the_devices_clock(url, connect, area, ahead_s):
    def skew(_, reply):
        if "now" in reply:
            reply["now"] += ahead_s
            for name in ("created_at", "expires_at"):
                reply["entries"][name] = [at + ahead_s for at in reply["entries"][name]]
        return reply

    started = time.time()
    with StandIn(relay(url, skew)) as skewed, connect(skewed.url) as cache:
        summary = cache.send(area.grid.report(620), 400).summary
        assert cache.sync() == [summary]
    assert started - 5 < summary.created_at < time.time() + 5


LIES = [
    ("entries", "lat", lambda lats: [lats[0] + 1e-5]),
    ("entries", "lat", lambda _: [float("nan")]),
    ("entries", "asked_m", lambda _: [417.0]),
    ("entries", "reach_m", lambda _: [500.0]),
    ("entries", "expires_at", lambda _: [10**400]),
    ("entries", "seq", lambda _: [2**64]),
    ("entries", "seq", lambda _: [1]),
    ("places", "born", lambda numbers: [1] * len(numbers)),
    ("places", "name", lambda names: [None] * len(names)),
    ("places", "name", lambda names: "x" * len(names)),
    ("places", "lon", lambda lons: [181] * len(lons)),
    ("places", "lon", lambda lons: lons[1:]),
    (None, "cursor", lambda _: "a\r\nb"),
    (None, "fingerprint", lambda _: "another"),
]


def test_an_invalid_page_is_refused_whole(url, connect, area):
    with StandIn(relay(url)) as liar, connect(liar.url) as cache:
        with connect(url) as honest:
            summary = honest.send(area.grid.report(620), 400).summary
        for part, name, lie in LIES:

            def edit(_, reply, part=part, name=name, lie=lie):
                if "cursor" in reply:
                    holder = reply[part] if part else reply
                    holder[name] = lie(holder[name])
                return reply

            liar.answer = relay(url, edit)
            with pytest.raises(ServerError):
                cache.sync()
            assert cache.read(summary) is None
        liar.answer = relay(url)
        assert cache.sync() == [summary]


def test_an_entry_for_another_report_is_refused(url, connect, area):
    def edit(request, reply):
        return reply | area.grid.report(0)._asdict() if request.method == "POST" else reply

    with StandIn(relay(url, edit)) as liar, connect(liar.url) as cache:
        cache.sync()
        with pytest.raises(ServerError, match="invalid reply"):
            cache.send(area.grid.report(620), 400)


@pytest.mark.parametrize(
    ("cursors", "restart"), [(count(), False), (count(), True), (repeat(0), False)]
)
def test_endless_paging_ends(url, connect, monkeypatch, cursors, restart):
    monkeypatch.setattr(remote, "MAX_PAGES", 12)

    def edit(_, reply):
        return reply | {"more": True, "restart": restart, "cursor": str(next(cursors))}

    with StandIn(relay(url, edit)) as liar, connect(liar.url) as cache:
        cache.source()
        with pytest.raises(ServerError, match="does not end"):
            cache.sync()
    assert len(liar.requests) <= 13


def test_a_replica_stops_growing_at_its_limit(url, connect, area, monkeypatch):
    monkeypatch.setattr(remote, "MAX_REPLICA_BYTES", 1000)
    with connect(url) as cache:
        cache.send(area.grid.report(0), 400)
        with pytest.raises(ServerError, match="more than the limit"):
            cache.send(area.grid.report(620), 400)


def test_a_decompression_bomb_is_not_unpacked(connect):
    bomb = Answer(gzip.compress(bytes(100 << 20), 4), headers=(("Content-Encoding", "gzip"),))
    with StandIn(lambda _: bomb) as liar, connect(liar.url) as cache:
        tracemalloc.start()
        try:
            with pytest.raises(ServerError, match="limit of 16 MiB"):
                cache.source()
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < 64 << 20


def test_a_passing_fault_is_retried_and_a_servers_words_stay_inert(url, connect, area):
    with StandIn(relay(url)) as flaky, connect(flaky.url) as cache:
        flaky.faults += [FAULTS["html with 200"], FAULTS["429"], None, FAULTS["cut off"]]
        assert cache.send(area.grid.report(620), 400).places
        flaky.faults += [Answer({"detail": "no\n\x1b[2J"}, 422)]
        with pytest.raises(ServerError, match="422") as caught:
            cache.sync()
    assert str(caught.value).isprintable()
