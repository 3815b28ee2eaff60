"""Whole searches through a server and a provider, with all their traffic recorded."""

import asyncio
import json
import logging
import shutil
import struct
from collections import Counter

import pytest
from support import stand_in
from support.areas import CATEGORIES
from support.service import ServeProcess, disk_full_after, serving, within
from support.stand_in import FAULTS, StandIn, relay

import nearish
from nearish.errors import ProviderError, ServerError, StorageError
from nearish.geo.area_file import save_area
from nearish.geo.place import Place, Position
from nearish.optimal.cache.opening import live_summaries, open_cache
from nearish.providers.geoapify import Geoapify
from nearish.providers.overpass import Overpass
from nearish.server.listening import listen, url_of

pytestmark = pytest.mark.usefixtures("no_pauses")

COVERED, UNCOVERED = Position(48.1993317, 16.3705291), Position(48.2039173, 16.3781459)
CACHED_CELL = 500  # Beside COVERED.


def search(client, at, category=None, *, run_async=False):
    query = {"lat": at.lat, "lon": at.lon, "within_m": 200}
    if run_async:
        return asyncio.run(client.search_async(category, **query))
    return client.search(category, **query)


def is_right(places, area, at, category=None):
    wanted = [place for place in area.places if category in (None, place.category)]
    return Counter(Place(*place[:4]) for place in places) == within(wanted, at, 200) != {}


def traces(position):
    """Ways in which a position could show: as text, even cut to five decimals, or as doubles."""
    doubles = [struct.pack(order, number) for number in position for order in (">d", "<d")]
    return doubles + [f"{number:.7f}"[:-2].encode() for number in position]


def without(report, requests):
    """`requests` with the report blanked, in JSON and in a provider's query."""
    masked = []
    for method, target, headers, body in requests:
        for number in report:
            body = body.replace(f"{number:.7f}".encode(), b"#").replace(repr(number).encode(), b"#")
        headers = [header for header in headers if header[0] != "Content-Length"]
        masked.append((method, target, headers, body))
    return masked


@pytest.mark.parametrize("run_async", [False, True])
@pytest.mark.parametrize("failures", [0, 3, 9], ids=["works", "fails once", "fails always"])
def test_covered_and_uncovered_users_make_the_same_requests(
    tmp_path, area, caplog, failures, run_async
):
    caplog.set_level(logging.DEBUG)
    seen = []
    with StandIn(stand_in.overpass(area.places)) as upstream, StandIn(None) as recorder:
        provider, start = Overpass(upstream.url), tmp_path / "start"
        # Another reach than the users', so that neither report can be a fresh duplicate.
        with serving(start / "server" / "store", area, provider) as url:
            recorder.answer = relay(url)
            cache = open_cache(recorder.url, area=area, provider=None, home=start / "device")
            cache.send(area.grid.report(CACHED_CELL), 700)
            cache.close()
        for at, category in ((COVERED, "cafe"), (UNCOVERED, "pharmacy")):
            state = shutil.copytree(start, tmp_path / category[0])
            upstream.requests, recorder.requests = [], []
            upstream.faults += [FAULTS["504"]] * failures
            with (
                serving(state / "server" / "store", area, provider) as url,
                nearish.Client(area=area, cache=recorder.url, home=state / "device") as client,
            ):
                recorder.answer = relay(url)
                if failures == 9:
                    with pytest.raises(ServerError, match="provider gave no usable reply"):
                        search(client, at, category, run_async=run_async)
                else:
                    result = search(client, at, category, run_async=run_async)
                    assert result.covered == (at == COVERED)
                    assert is_right(result.places, area, at, category)
            reports = [request.body for request in recorder.requests if request.method == "POST"]
            assert reports == [reports[0]] * {0: 1, 3: 2, 9: 3}[failures]
            sent = json.loads(reports[0])
            seen.append(without((sent["lat"], sent["lon"]), recorder.requests + upstream.requests))

            told = repr(recorder.requests + upstream.requests).encode() + caplog.text.encode()
            stored = b"".join(path.read_bytes() for path in (state / "server").iterdir())
            assert any(trace in told for trace in traces((sent["lat"], sent["lon"])))  # It can see.
            assert not any(trace in told + stored for trace in traces(at))
            assert not any(name.encode() in told for name in CATEGORIES)
    assert seen[0] == seen[1]


def test_a_faulty_provider_gives_a_right_answer_or_an_error_and_a_sound_cache(tmp_path, area, home):
    with StandIn(stand_in.overpass(area.places)) as upstream:
        provider = Overpass(upstream.url, timeout_s=1)
        with (
            serving(tmp_path / "store", area, provider) as url,
            nearish.Client(area=area, cache=url) as remote,
            nearish.Client(area=area, provider=provider) as local,
        ):
            for client, error, attempts in ((remote, ServerError, 9), (local, ProviderError, 3)):
                upstream.faults += list(FAULTS.values())[:attempts]
                with pytest.raises(error, match="Try again"):
                    search(client, UNCOVERED)
                assert len(live_summaries(url, area=area, home=home)) == (client is local)
                assert not (home / "cache.sqlite").exists()
                upstream.faults += [FAULTS["html with 200"], FAULTS["429"]]
                assert is_right(search(client, UNCOVERED).places, area, UNCOVERED)
    assert len({request.body for request in upstream.requests}) == 1


def test_an_answer_from_a_reply_that_was_cut_short_says_so(tmp_path, area, monkeypatch):
    monkeypatch.setenv("GEOAPIFY_API_KEY", "key")
    with (
        StandIn(stand_in.geoapify(area.places, page_size=3)) as upstream,
        serving(tmp_path / "store", area, Geoapify(upstream.url, max_pages=1)) as url,
        nearish.Client(area=area, cache=url) as client,
    ):
        result = search(client, COVERED)
    assert (result.complete, "may be missing" in result.warnings[-1]) == (False, True)


def test_a_full_disk_or_a_dead_server_never_sends_another_position(tmp_path, area, world):
    with listen("127.0.0.1", 0) as listener:
        url, port = url_of(listener), listener.getsockname()[1]
    with nearish.Client(area=area, cache=url) as client:
        with serving(tmp_path / "store", area, world, port=port):
            first = search(client, UNCOVERED)
            with disk_full_after(0), pytest.raises(StorageError):
                search(client, COVERED)
        with pytest.raises(ServerError, match="cannot be reached"):
            search(client, UNCOVERED)
        with serving(tmp_path / "store", area, world, port=port):
            assert search(client, UNCOVERED).places == first.places
    assert [call[:2] for call in world.calls] == [first.sent]


def test_the_command_line_searches_through_a_served_provider(tmp_path, area, cli, monkeypatch):
    save_area(area, file := tmp_path / "town.area")
    monkeypatch.setenv("NEARISH_TOKEN", "s3cret")
    with StandIn(stand_in.overpass(area.places)) as upstream:
        options = ("--provider", "overpass", "--provider-url", upstream.url)
        store = tmp_path / "store"
        with ServeProcess(tmp_path / "log", "--area", file, "--cache", store, *options) as server:
            command = ("search", "cafe", "--at", "{},{}".format(*COVERED), "--within", "200m")
            command += ("--area", file, "--cache", server.url)
            upstream.faults += [FAULTS["504"]]
            as_json, readable = cli(*command, "--json"), cli(*command)
        refused = cli(*command)
    places = [tuple(place.values()) for place in json.loads(as_json.out)["places"]]
    assert is_right(places, area, COVERED, "cafe")
    assert "OpenStreetMap contributors" in readable.out
    assert (refused.status, refused.out, refused.err.count("\n")) == (1, "", 1)
    assert server.url.startswith("http://127.0.0.1:")
    assert len(server.log.read_text().splitlines()) == 1  # The address it serves at, and no other.
    assert b"127.0.0.1" not in b"".join(path.read_bytes() for path in tmp_path.glob("store*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--max-reach", "60km"], "largest reach"),
        (["--expiry", "12"], "no unit"),
        (["--rate", "-1"], "rate"),
        (["--trust-proxy", "*"], "address or a network"),
        (["--cache", "http://127.0.0.1"], "not another server"),
        (["--area", "nyc"], "no places of its own"),
        ([], "Cannot listen"),
    ],
)
def test_serve_refuses_bad_options_in_one_line(cli, home, options, message):
    with listen("127.0.0.1", 0) as taken:
        run = cli("serve", "--port", taken.getsockname()[1], *options)
    assert (run.status, message in run.err, run.err.count("\n")) == (2, True, 1)
    assert not home.exists()
