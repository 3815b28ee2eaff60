"""The JavaScript client in Chromium, against a real server and a static host."""

import json
import time

import h3
import pytest
from js.browsing import bare_site, fix_draws, open_client, record, search, static_host, stray_parts
from js.comparing import by_brute_force, differences, in_python, random_searches
from support.service import ServeProcess, World, serving

import nearish
from nearish.geo.area_file import save_area

CENTRE = {"lat": 48.2, "lon": 16.37, "withinM": 500}
WEST, EAST = {"lat": 48.2, "lon": 16.345}, {"lat": 48.2, "lon": 16.395}
STORED = """() => new Promise((resolve) => {
  indexedDB.open("nearish").onsuccess = ({ target: { result: database } }) => {
    const store = database.transaction("replicas").objectStore("replicas");
    const [keys, values] = [store.getAllKeys(), store.getAll()];
    values.onsuccess = () => resolve(keys.result.map((key, row) => [key, values.result[row]]));
  };
})"""


def later(page, seconds=61):
    page.clock.set_fixed_time(time.time() + seconds)


def test_answers_equal_pythons_and_brute_force(area, app, host, new_context, tmp_path):
    save_area(area, tmp_path / "town.area")
    flags = ("--area", tmp_path / "town.area", "--scheme", "blend", "--allow-origin", app.url)
    near = [place for place in area.places if abs(place.lat - 48.2) + abs(place.lon - 16.37) < 0.02]
    with ServeProcess(tmp_path / "log", *flags) as server:
        for url in (server.url, host.url):
            context = new_context()
            sent, page = record(context), open_client(context, app.url, url)
            with nearish.Client(area, cache=url, scheme="blend") as python:
                for ask in random_searches(near, 24):
                    expected = in_python(python, ask), by_brute_force(area.places, ask)
                    assert differences(search(page, **ask), *expected) == []
            assert len(sent()) >= 3
            assert stray_parts(sent()) == []


def test_two_covered_places_make_the_same_requests(area, app, new_context, tmp_path, monkeypatch):
    monkeypatch.setattr("nearish.server.address_shares.LEAST_REQUESTS", 2)
    # Two reports spend this address's share, so the cache stands still while decoys are still due.
    options = {"scheme": "blend", "warm": False, "budget": 8, "allowed_origins": (app.url,)}
    with serving(tmp_path / "cache.sqlite", area, World(area.places), **options) as url:
        first = open_client(new_context(), app.url, url)
        for spot in (WEST, EAST):
            result = search(first, **spot, withinM=400)
            assert result["sent"]["tile"] == h3.latlng_to_cell(spot["lat"], spot["lon"], 8)
            assert (result["revealed"], result["complete"]) == (True, True)

        records = []
        for ask in (WEST | {"withinM": 300, "category": "cafe"}, EAST | {"nearest": 2}):
            fix_draws(context := new_context())
            sent, page = record(context), open_client(context, app.url, url)
            result = search(page, **ask)
            assert (result["covered"], result["complete"]) == (True, True)
            # It read the server's Retry-After, across origins.
            later(page, 5)
            assert search(page, **ask)["sent"] is None
            records.append(sent())
    assert records[0] == records[1]
    assert [each.method for each in records[0]].count("POST") == 1
    assert stray_parts(records[0]) == []


def test_a_token_and_an_origin_must_both_be_right(area, app, new_context, tmp_path):
    options = {"scheme": "blend", "warm": False, "token": "hush", "allowed_origins": (app.url,)}
    with serving(tmp_path / "cache.sqlite", area, World(area.places), **options) as url:
        result = search(open_client(new_context(), app.url, url, token="hush"), **CENTRE)
        assert (result["revealed"], result["warnings"]) == (True, [])
        assert "401" in search(open_client(new_context(), app.url, url), **CENTRE)["message"]
        with static_host(bare_site(tmp_path / "other")) as other:
            result = search(open_client(new_context(), other.url, url, token="hush"), **CENTRE)
        assert result["error"] == "UnavailableError"


def test_the_pages_own_host_gets_no_cookie_referrer_or_validator(published, host, new_context):
    bare_site(published)
    page = open_client(new_context(), host.url, "./")
    # A plain fetch shows that the browser has all three to send.
    for _ in range(2):
        page.evaluate("fetch('blend/1/manifest.json').then((reply) => reply.text())")
    assert {"cookie", "referer", "if-none-match"} <= set(stray_parts(host.requests[-1:]))
    host.requests.clear()

    search(page, **CENTRE)
    later(page)
    search(page, **CENTRE)
    assert [each.path for each in host.requests].count("/blend/1/manifest.json") == 2
    assert stray_parts(host.requests) == []


def test_two_tabs_leave_one_replica_that_answers_offline(app, published, host, new_context):
    context = new_context()
    tabs = [open_client(context, app.url, host.url) for _ in range(2)]
    for tab in tabs:
        tab.evaluate("ask => { window.searching = search(ask); }", CENTRE)
    online, other = (tab.evaluate("searching") for tab in tabs)
    assert online == other
    assert len(online["places"]) > 2
    assert online["warnings"] == []

    stored = {key.rsplit("/", 1)[1]: text for key, text in tabs[0].evaluate(STORED)}
    sync = json.loads(stored.pop("sync"))
    assert sync.pop("manifest") == (published / "blend/1/manifest.json").read_text()
    assert set(sync) == {"format", "synced_at", "clock_ahead_s"}
    assert stored == {path.stem: path.read_text() for path in published.glob("blend/1/files/*")}

    host.stop()
    page = open_client(context, app.url, host.url)
    later(page)
    offline = search(page, **CENTRE)
    assert (offline["offline"], offline["places"]) == (True, online["places"])


TROUBLES = {
    "full": "// The test sets the quota.",
    "denied": """Object.defineProperty(window, "indexedDB", {
      get() { throw new DOMException("Denied", "SecurityError"); },
    })""",
    "locked for good": """if (navigator.locks) {
      const request = navigator.locks.request.bind(navigator.locks);
      navigator.locks.request = (name, ...rest) => {
        request(name, () => new Promise(() => {}));
        return request(name, ...rest);
      };
    }""",
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_search_needs_no_storage(trouble, app, host, new_context):
    context = new_context()
    context.add_init_script(TROUBLES[trouble])
    page = open_client(context, app.url, host.url)
    if trouble == "full":
        quota = {"origin": app.url, "quotaSize": 1}
        context.new_cdp_session(page).send("Storage.overrideQuotaForOrigin", quota)
    result = search(page, **CENTRE)
    assert (result["complete"], result["places"][1]["name"]) == (True, "Café Heron")
    assert ["could not be stored" in warning for warning in result["warnings"]] == [True]
