"""The server's routes and limits, over real connections."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import pytest
from support.service import disk_full_after, serving, store_at

from nearish.errors import ProviderError
from nearish.server import fair_queue, intake
from nearish.server import gate as rate
from nearish.server.gate import RateLimit
from nearish.storage.opening import DEFAULT_EXPIRY_S


@pytest.fixture
def start(tmp_path, area, world):
    """Starts a server and gives an HTTP client for it."""
    with ExitStack() as stack:

        def start(location=tmp_path / "store", **settings):
            url = stack.enter_context(serving(location, area, world, **settings))
            client = httpx.Client(base_url=url, trust_env=False, verify=False, timeout=60)
            return stack.enter_context(client)

        yield start


def post(http, area, cell=620, **changed):
    body = area.grid.report(cell)._asdict() | {"reach_m": 400} | changed
    return http.post("/v1/reports", json=body)


def test_it_describes_its_area_packs_its_pages_and_counts(start, area):
    http = start()
    post(http, area)
    description = http.get("/v1/area").json()
    assert (description["fingerprint"], description["grid"]["columns"]) == (area.fingerprint, 40)
    packed = http.get("/v1/changes")
    plain = http.get("/v1/changes", headers={"Accept-Encoding": "identity"})
    assert packed.json()["places"] == plain.json()["places"]
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2
    assert http.get("/healthz").json() == http.get("/readyz").json() == {"status": "ok"}
    http.get("/48.2,16.37")
    metrics = http.get("/metrics").text
    assert 'nearish_provider_calls_total{outcome="complete"} 1.0' in metrics
    assert 'nearish_request_seconds_count{route="other",status="404"} 1.0' in metrics


def test_duplicates_across_replicas_ask_the_provider_once(
    start, location, area, world, monkeypatch
):
    monkeypatch.setattr(intake, "CLAIM_S", 1.5)
    monkeypatch.setattr("nearish.storage.claims.CLAIM_S", 1.5)
    replicas = [start(location), start(location)]
    world.before = lambda: time.sleep(2)  # Longer than a claim lasts unless it is renewed.
    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda i: post(replicas[i % 2], area), range(8)))
    replies.append(post(replicas[1], area, lat=area.grid.report(620).lat + 1e-8))
    assert {(reply.status_code, reply.text) for reply in replies} == {(200, replies[0].text)}
    assert len(world.calls) == 1


def test_the_claim_of_a_dead_replica_is_taken_over(start, tmp_path, area):
    http = start()
    store_at(tmp_path / "store", area).claim(area.grid.report(620), 400, for_s=0.2)
    assert post(http, area).status_code == 200


def test_an_entry_is_renewed_in_the_second_half_of_its_life(start, area, world, skip_time):
    http = start()
    for calls in (1, 1, 2, 2):
        post(http, area)
        assert len(world.calls) == calls
        skip_time(DEFAULT_EXPIRY_S * 0.3)
    assert len(http.get("/v1/changes").json()["entries"]["seq"]) == 1


def test_only_cell_centres_and_standard_reaches_are_taken(start, area, world):
    http = start(max_reach_m=2000)
    for changed in [
        {"lat": 48.2012345},
        {"lat": 0},
        {"lat": 91},
        {"lat": "48.2012345"},
        {"reach_m": 417},
        {"reach_m": 2500},
        {"reach_m": 1e308},
        {"places": ["48.2012345"]},
    ]:
        reply = post(http, area, **changed)
        assert (reply.status_code, "48.2012345" in reply.text) == (422, False)
    as_json = {"Content-Type": "application/json"}
    for body in (b'{"lat": NaN, "lon": 1e999, "reach_m": 400}', b"[" * 1000, b"\xff", b""):
        assert http.post("/v1/reports", content=body, headers=as_json).status_code in (400, 422)
    assert world.calls == []


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(start, chunked):
    body = iter([b" " * 600] * 2) if chunked else b" " * 1025
    assert start().post("/v1/reports", content=body).status_code == 413


def test_the_token_guards_all_but_health_and_the_schema(start, area, world):
    http = start(token="s3cret")
    for header in ("", "Bearer wrong", "Basic s3cret"):
        http.headers["Authorization"] = header
        replies = [post(http, area), *map(http.get, ("/v1/area", "/v1/changes", "/metrics"))]
        assert {reply.status_code for reply in replies} == {401}
    assert http.get("/healthz").is_success
    assert "HTTPBearer" in http.get("/openapi.json").json()["components"]["securitySchemes"]
    http.headers["Authorization"] = "Bearer s3cret"
    assert (post(http, area).status_code, len(world.calls)) == (200, 1)


@pytest.mark.parametrize(("proxies", "other"), [((), 429), (["127.0.0.1/32"], 200)])
def test_the_rate_limit_believes_trusted_proxies_alone(start, proxies, other):
    http = start(requests_per_minute=2, proxies=proxies)
    senders = ["192.0.2.1", "192.0.2.1", "192.0.2.9, 192.0.2.1", "192.0.2.2"]
    replies = [http.get("/v1/area", headers={"X-Forwarded-For": sender}) for sender in senders]
    assert [reply.status_code for reply in replies] == [200, 200, 429, other]
    assert 0 < int(replies[2].headers["Retry-After"]) <= 30
    assert http.get("/healthz").is_success


def test_the_rate_limit_refills_groups_ipv6_and_stays_small(monkeypatch):
    monkeypatch.setattr(rate, "MOST_ADDRESSES", 10)
    limit = RateLimit(2)
    assert [limit.wait_s(f"2001:db8::{i}", 0) for i in range(3)] == [0, 0, 30]
    assert [limit.wait_s("2001:db8::1", 30) for _ in range(2)] == [0, 30]
    assert not any(limit.wait_s(f"::ffff:192.0.2.{i}", 30) for i in range(50))
    assert len(limit._full_at) == 10


@pytest.mark.parametrize("error", [ProviderError("It is down."), OSError("key=hunter2")])
def test_a_failure_of_the_provider_is_not_cached(start, area, world, caplog, error):
    def fail():
        raise error

    http, world.before = start(), fail
    reply = post(http, area)
    assert (reply.status_code, "hunter2" in reply.text + caplog.text) == (502, False)
    assert http.get("/v1/changes").json()["entries"]["seq"] == []
    world.before = lambda: None
    assert post(http, area).status_code == 200


def test_a_stalled_provider_blocks_no_sync_and_its_queue_is_bounded(
    start, area, world, monkeypatch
):
    monkeypatch.setattr(fair_queue, "MOST_RUNNING", 1)
    monkeypatch.setattr(fair_queue, "MOST_WAITING", 0)
    asked, go_on = threading.Event(), threading.Event()
    http, world.before = start(), lambda: asked.set() or go_on.wait(60)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(post, http, area)
        asked.wait(60)
        second, sync = post(http, area, cell=0), http.get("/v1/changes")
        go_on.set()
    assert [r.status_code for r in (first.result(), second, sync)] == [200, 503, 200]


def test_a_full_disk_acknowledges_nothing_and_loses_nothing(start, area, tmp_path):
    http = start()
    post(http, area, cell=0)
    with disk_full_after(4096):
        refused = post(http, area)
    assert (refused.status_code, refused.headers["Retry-After"]) == (503, "1")
    assert str(tmp_path) not in refused.text
    assert post(http, area, cell=1).status_code == 200
    assert len(http.get("/v1/changes").json()["entries"]["seq"]) == 2
