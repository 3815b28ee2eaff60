"""The routes of `blend`, the budget and the queue, over real connections."""

import asyncio
import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import h3
import httpx
import pytest
from support.service import ServeProcess, metric, serving, wait_for, within
from support.tiles import DAY_S, Counting

import nearish
from nearish.blend.area_tiling import tiling_of
from nearish.blend.cache.opening import declared_scheme
from nearish.optimal.cache.opening import open_cache
from nearish.providers.file import FileProvider
from nearish.server import fair_queue
from nearish.server.settings import check_origin

MIDDLE = h3.latlng_to_cell(48.2, 16.37, 8)
MANIFEST, REPORTS = "/blend/1/manifest.json", "/blend/1/reports"
PAGE = "https://app.example.org"


@pytest.fixture
def provider(area):
    return Counting(area.places)


@pytest.fixture
def start(tmp_path, area, provider):
    """Starts a server that offers blend and does not warm, and gives an HTTP client for it."""
    with ExitStack() as stack:

        def start(provider=provider, **options):
            options = {"scheme": "blend", "warm": False} | options
            url = stack.enter_context(serving(tmp_path / "cache", area, provider, **options))
            return stack.enter_context(http_client(url))

        yield start


def http_client(url):
    limits = httpx.Limits(max_connections=None)
    return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60, limits=limits)


def report_cell(http, area, cell, sender="192.0.2.1"):
    body = area.grid.report(cell)._asdict() | {"reach_m": 400}
    return http.post("/v1/reports", json=body, headers={"X-Forwarded-For": sender})


def gauge(http, name):
    return metric(str(http.base_url), f"nearish_{name}")


@pytest.mark.parametrize(("token", "audience"), [(None, "public"), ("s3cret", "private")])
def test_a_report_gives_the_manifest_whose_files_any_replica_serves_for_a_cdn(
    start, token, audience
):
    first, second = start(token=token), start(token=token)
    assert {second.get(MANIFEST).status_code} == {401 if token else 200}
    for http in (first, second):
        http.headers["Authorization"] = f"Bearer {token}"
    reply = first.post(REPORTS, json={"tile": MIDDLE})
    manifest = second.get(MANIFEST)
    assert reply.json()["places"] == manifest.json()["places"] != []
    assert reply.headers["Cache-Control"] == "no-store"
    assert manifest.headers["Cache-Control"] == f"{audience}, max-age=5"
    for name in (manifest.json()["area"], *manifest.json()["places"]):
        path = f"/blend/1/files/{name['sha256']}.json"
        packed, plain = second.get(path), second.get(path, headers={"Accept-Encoding": "gzip;q=0"})
        assert hashlib.sha256(packed.content).hexdigest() == name["sha256"]
        assert packed.num_bytes_downloaded < plain.num_bytes_downloaded == name["bytes"]
        assert packed.headers["Cache-Control"] == f"{audience}, max-age=31536000, immutable"
        assert (packed.headers["Vary"], second.head(path).status_code) == ("Accept-Encoding", 200)
    for digest in ("0" * 64, "%00", ".."):
        missing = second.get(f"/blend/1/files/{digest}.json")
        assert (missing.status_code, missing.headers["Cache-Control"]) == (404, "no-store")
    assert not first.cookies
    assert not second.cookies


def test_a_server_follows_what_its_cache_declares(start, tmp_path, area):
    assert start(scheme=None).get(MANIFEST).status_code == 404
    start(resolution=7, expiry_s=3600, budget=9)
    follower = start(scheme=None)
    manifest = follower.get(MANIFEST).json()
    assert (manifest["resolution"], manifest["expiry_s"]) == (7, 3600)
    assert follower.get("/v1/budget").json() == {"budget": 9, "calls_last_24h": 0}
    assert start(scheme="optimal").post(REPORTS, json={"tile": MIDDLE}).status_code == 404
    assert declared_scheme(tmp_path / "cache", area=area, home=None) == "optimal"


def test_a_server_with_no_provider_hands_out_what_cron_warmed(tmp_path, area, home):
    nearish.warm(area, cache=tmp_path / "cache", places=area.places[:50])
    nearish.save_area(area, tmp_path / "town.area")
    options = ("--area", tmp_path / "town.area", "--cache", tmp_path / "cache")
    with ServeProcess(tmp_path / "log", *options) as server:
        with nearish.Client(area, cache=server.url) as client:
            result = client.search(lat=48.2, lon=16.37, within_m=500)
        assert not httpx.get(server.url + MANIFEST, trust_env=False).json()["takes_reports"]
    found = Counter(match[:4] for match in result.places)
    assert found == within(area.places[:50], (48.2, 16.37), 500) != {}
    assert "takes no reports" in server.log.read_text()


def test_a_bad_report_is_refused_and_costs_nothing(start, provider):
    http, far = start(), h3.latlng_to_cell(0, 0, 8)
    tiles = (far, h3.cell_to_center_child(MIDDLE), "48.2012345", "", "\ud800", 5, None, [MIDDLE])
    for body in (*({"tile": tile} for tile in tiles), {}, {"tile": MIDDLE, "lat": 48.2012345}):
        content = json.dumps(body)
        reply = http.post(REPORTS, content=content, headers={"Content-Type": "application/json"})
        assert (reply.status_code, "48.2012345" in reply.text) == (422, False)
    assert provider.times == []


def test_the_budget_binds_an_optimal_server_over_a_restart(start, area, provider, skip_time):
    first = start(scheme="optimal", budget=3)
    assert [report_cell(first, area, cell).status_code for cell in (0, 1)] == [200, 200]
    second = start(scheme="optimal", budget=3)
    replies = [report_cell(second, area, cell) for cell in (2, 3, 0)]
    assert [reply.status_code for reply in replies] == [200, 429, 200]
    assert DAY_S - 60 < int(replies[1].headers["Retry-After"]) <= DAY_S + 1
    assert (gauge(first, "calls_last_24h"), gauge(first, "budget_calls")) == (3, 3)
    skip_time(0.6 * DAY_S)  # The entry is due, and still right.
    assert (report_cell(first, area, 0).status_code, len(provider.times)) == (200, 3)
    skip_time(0.4 * DAY_S + 1)
    assert report_cell(first, area, 3).status_code == 200


def test_reports_get_their_share_of_a_small_budget_and_never_warmings(
    start, tmp_path, area, provider
):
    http = start(budget=5, resolution=9)
    assert nearish.warm(area, cache=tmp_path / "cache", provider=provider, budget=5).calls == 3
    manifest = http.get(MANIFEST).json()
    runs = zip(manifest["runs"]["tiles"], manifest["runs"]["warm"], strict=True)
    assert sum(count for count, warm in runs if warm) == 3 * 7
    corners = [area.grid.report(cell) for cell in (0, 39, 1160, 1199)]
    replies = [http.post(REPORTS, json={"tile": h3.latlng_to_cell(*at, 9)}) for at in corners]
    assert len(provider.times) == 4
    assert (replies[-1].status_code, "Retry-After" in replies[-1].headers) == (429, True)
    assert 0 < gauge(http, "covered_ground_share") < 1
    assert 0 < gauge(http, "covered_share") < 1
    assert 0 <= gauge(http, "oldest_tile_seconds") < 60


def test_one_address_cannot_spend_the_others_share_of_the_budget(start, area, provider, skip_time):
    http = start(budget=40, resolution=10, proxies=["127.0.0.1/32"])
    tiling = tiling_of(area, 10)
    tiles = iter(tiling.tiles[number] for number in tiling.family_centres)

    def accepted(sender):
        headers = {"X-Forwarded-For": sender}
        for count in range(41):
            reply = http.post(REPORTS, json={"tile": next(tiles)}, headers=headers)
            if reply.status_code != 200:
                assert (reply.status_code, "Retry-After" in reply.headers) == (429, True)
                return count
        pytest.fail("the sender was never refused")

    assert [accepted(sender) for sender in ("192.0.2.1", "192.0.2.1", "192.0.2.2")] == [10, 0, 8]
    assert http.get(MANIFEST).json()["takes_reports"]
    skip_time(DAY_S + 1)
    assert accepted("192.0.2.1") == 10


@pytest.mark.parametrize(("share", "accepted"), [(0.25, 5), (1, 20)])
def test_an_address_has_a_share_under_optimal_too(start, area, share, accepted):
    http = start(scheme="optimal", budget=20, address_share=share)
    statuses = [report_cell(http, area, cell).status_code for cell in range(21)]
    assert statuses == [200] * accepted + [429] * (21 - accepted)


def test_the_manifest_takes_no_reports_while_the_budget_is_spent(start, area, home, skip_time):
    http = start(budget=2)
    for cell in (0, 1):
        assert http.get(MANIFEST).json()["takes_reports"]
        assert report_cell(http, area, cell).status_code == 200
    assert (http.get(MANIFEST).json()["takes_reports"], gauge(http, "takes_reports")) == (False, 0)
    with nearish.Client(area, cache=str(http.base_url), home=home) as client:
        result = client.search(lat=48.2, lon=16.37, within_m=200)
    assert (result.sent, result.revealed, result.complete) == (None, False, False)
    skip_time(DAY_S + 1)
    assert http.get(MANIFEST).json()["takes_reports"]


@pytest.mark.parametrize(("warm", "calls"), [(True, 4), (False, 1)])
def test_with_no_budget_a_report_brings_some_missing_ground_too(start, provider, warm, calls):
    http = start(warm=warm)
    http.post(REPORTS, json={"tile": MIDDLE}).raise_for_status()
    wait_for(lambda: gauge(http, "calls_last_24h") == calls)
    time.sleep(0.7)
    assert len(provider.times) == calls


def test_v1_is_never_answered_from_stale_tiles(start, tmp_path, area, provider, skip_time):
    nearish.warm(area, cache=tmp_path / "cache", provider=provider, budget=100)
    http = start(budget=100)
    skip_time(0.9 * DAY_S)
    from_tiles = report_cell(http, area, 620).json()
    assert time.time() - from_tiles["created_at"] > 0.9 * DAY_S
    assert from_tiles["expires_at"] == from_tiles["created_at"] + DAY_S
    skip_time(0.2 * DAY_S)
    calls = len(provider.times)
    assert time.time() - report_cell(http, area, 620).json()["created_at"] < 60
    assert len(provider.times) == calls + 1


@pytest.mark.parametrize("first", [b"", b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n"])
def test_a_half_sent_header_loses_its_connection(start, monkeypatch, first):
    monkeypatch.setattr("nearish.server.listening.HEADERS_WAIT_S", 0.3, raising=False)
    url = start().base_url
    with socket.create_connection((url.host, url.port), timeout=20) as connection:
        connection.sendall(first)
        said = connection.recv(4096) if first else b""
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHo")
        while more := connection.recv(4096):
            said += more
    assert said.count(b"200 OK") == bool(first)


def test_a_slow_reply_does_not_lose_its_connection(start, provider, monkeypatch):
    monkeypatch.setattr("nearish.server.listening.HEADERS_WAIT_S", 0.3)
    provider.before = lambda: time.sleep(0.6)
    assert start().post(REPORTS, json={"tile": MIDDLE}).status_code == 200


def test_a_warm_server_answers_v1_from_its_tiles(start, area, provider, home):
    http = start(warm=True, budget=100)
    wait_for(lambda: gauge(http, "covered_ground_share") == 1)
    calls = len(provider.times)
    with closing(open_cache(str(http.base_url), area=area, provider=None, home=home)) as cache:
        for cell in (0, 620, 1199):
            entry = cache.send(area.grid.report(cell), 400)
            assert Counter(entry.places) == within(area.places, area.grid.report(cell), 400)
            assert entry.summary.created_at <= max(provider.times)
        assert len(provider.times) == calls
        assert Counter(cache.send(area.grid.report(0), 9000).places) == Counter(area.places)
    assert len(provider.times) == calls + 1


@pytest.mark.parametrize("warm", [True, False])
def test_places_from_a_file_are_covered_before_the_first_request(start, area, warm):
    assert gauge(start(FileProvider(area.places), warm=warm), "covered_ground_share") == warm


def test_one_address_cannot_hold_up_or_crowd_out_another(start, area, provider, monkeypatch):
    monkeypatch.setattr(fair_queue, "MOST_WAITING", 10)
    go_on, http = threading.Event(), start(scheme="optimal", proxies=["127.0.0.1/32"])
    provider.before = lambda: go_on.wait(60)
    with ThreadPoolExecutor(20) as pool:
        flood = [pool.submit(report_cell, http, area, cell) for cell in range(20)]
        wait_for(lambda: sum(each.done() for each in flood) == 6 and len(provider.times) == 4)
        assert (gauge(http, "queue_running"), gauge(http, "queue_waiting")) == (4, 10)
        provider.before = lambda: None
        other = report_cell(http, area, 620, sender="192.0.2.2")
        go_on.set()
    assert other.status_code == 200
    assert Counter(each.result().status_code for each in flood) == {200: 14, 503: 6}


def test_a_full_queue_drops_from_its_longest_line_and_serves_in_turn(monkeypatch):
    monkeypatch.setattr(fair_queue, "MOST_RUNNING", 1)
    monkeypatch.setattr(fair_queue, "MOST_WAITING", 5)
    served = []

    async def play(keys):
        queue = fair_queue.FairQueue()

        async def work(key):
            served.append(key)

        runs = [queue.run(key, key[0], partial(work, key)) for key in keys]
        return await asyncio.gather(*runs, return_exceptions=True)

    results = asyncio.run(play(keys := ["a1", "a2", "a3", "a4", "a5", "a6", "b1", "b2"]))
    assert served == ["a1", "a2", "b1", "a3", "b2", "a4"]
    assert [key for key, result in zip(keys, results, strict=True) if result] == ["a5", "a6"]


def test_sigterm_with_reports_pending_answers_503_and_prints_no_traceback(tmp_path, area):
    nearish.save_area(area, tmp_path / "town.area")
    (tmp_path / "stalled.py").write_text(
        "import time, nearish, nearish.server.fair_queue as queue\n"
        "queue.DRAIN_S = 0.2\n"
        "class Stalled:\n"
        "    source = nearish.Source('stalled', ())\n"
        "    def nearby(self, **_): time.sleep(600)\n"
    )
    options = ("--area", tmp_path / "town.area", "--provider", "stalled:Stalled")
    path = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    with (
        ServeProcess(tmp_path / "log", *options, environment=path) as server,
        http_client(server.url) as http,
        ThreadPoolExecutor(40) as pool,
    ):
        pending = [pool.submit(report_cell, http, area, cell) for cell in range(40)]
        wait_for(lambda: gauge(http, "queue_waiting") + gauge(http, "queue_running") == 40)
        server.process.send_signal(signal.SIGTERM)
        replies = [each.result() for each in pending]
        server.process.wait(60)
    assert {(r.status_code, r.headers["Retry-After"]) for r in replies} == {(503, "1")}
    assert len(server.log.read_text().splitlines()) == 1


def test_a_page_from_an_allowed_origin_can_send_and_read_all_that_it_needs(start):
    asking = {"Access-Control-Request-Method": "POST"}
    asking |= {"Access-Control-Request-Headers": "authorization,content-type"}
    closed, http = start(), start(allowed_origins=(check_origin(f"{PAGE}:443/"),), token="s3cret")
    preflight = http.options(REPORTS, headers={"Origin": PAGE, **asking})
    assert (preflight.status_code, preflight.headers["Access-Control-Allow-Origin"]) == (200, PAGE)
    assert "Access-Control-Allow-Credentials" not in preflight.headers
    refused = http.get(MANIFEST, headers={"Origin": PAGE})
    assert (refused.status_code, refused.headers["Access-Control-Allow-Origin"]) == (401, PAGE)
    assert refused.headers["Access-Control-Expose-Headers"] == "Age, Date, Retry-After"
    assert (
        "Origin" in http.get(MANIFEST, headers={"Authorization": "Bearer s3cret"}).headers["Vary"]
    )
    for reply in (
        http.options(REPORTS, headers={"Origin": f"{PAGE}.other.test", **asking}),
        closed.options(REPORTS, headers={"Origin": PAGE, **asking}),
        closed.get(MANIFEST, headers={"Origin": PAGE}),
    ):
        assert "Access-Control-Allow-Origin" not in reply.headers


TRACED = """
import sys, fastapi
from fastapi.testclient import TestClient
from opentelemetry import trace
from support.areas import town
from support.service import serving
from support.tiles import Counting
import httpx

spans = []
class Tracer(trace.NoOpTracer):
    def start_span(self, name, *arguments, **keywords):
        spans.append(name)
        return super().start_span(name, *arguments, **keywords)
class Provider(trace.TracerProvider):
    def get_tracer(self, *_, **__):
        return Tracer()
trace.set_tracer_provider(Provider())
with serving(sys.argv[1], town(), Counting([])) as url:
    httpx.get(url + "/v1/changes?cursor=mine", trust_env=False).raise_for_status()
print(len(spans))
TestClient(fastapi.FastAPI()).get("/openapi.json")
print(len(spans))
"""


def test_no_request_reaches_opentelemetry(tmp_path):
    pytest.importorskip("fastapi.telemetry")
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", TRACED, tmp_path / "cache"]
    ours, plain = map(int, subprocess.check_output(command, env=variables).split())
    assert (ours, plain > 0) == (0, True)  # A plain app shows that the spy can see.
