"""The map page, in a real browser."""

import json
import re
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from support.browser import MARKUP, PHONE, enter, map_at, press, settle, type_position
from support.searching import at, brute_force, metres

from nearish import Client, Place, Position, ProviderError, audit, load_area, parse_position
from nearish.geo.units import format_chance, format_distance
from nearish.optimal import reuse
from nearish.study.replay.story import tell_story
from nearish.web import app, sandbox

SPOT = "48.2012, 16.3721"


@pytest.fixture
def page(visit, served):
    opened = visit(served.url)
    settle(opened)
    return opened


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def click_map(page, right=0, down=0):
    x, y = middle(page.locator(".map").first)
    page.mouse.click(x + right, y + down)
    settle(page)


def you(page):
    return parse_position(page.input_value("#at"))


def listed(page, part="name"):
    while page.is_visible("#more"):
        page.click("#more")
    return page.locator(f"#places .{part}").all_text_contents()


def figures(page):
    """The sandbox's average errors in metres, one for each scheme."""
    cells = page.locator("#comparison tbody tr").first.locator("td").all_text_contents()
    return [float(cell.split()[0]) * (1000 if "km" in cell else 1) for cell in cells]


@contextmanager
def map_command(*arguments):
    """`nearish map` as a process: its `url`, and what it `said` before that."""
    command = [sys.executable, "-m", "nearish", "map", "--port", "0", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            said = ""
            while not (url := re.search(r"http://127\.0\.0\.1:\d+", said)):
                line = process.stdout.readline()
                assert line, said
                said += line
            yield SimpleNamespace(url=url[0], said=said)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.stdout.read() == ""  # No log, so no position in one.


def test_a_click_finds_the_same_places_as_the_search_command(visit, requests, cli):
    with map_command() as started:
        url = started.url
        page = visit(url)
        settle(page)
        page.get_by_label("Looking for").select_option("restaurant")
        click_map(page, -30, 110)

    position = page.input_value("#at")
    run = cli("search", "restaurant", "--at", position, "--within", "200m", "--json")
    result = json.loads(run.out)
    assert len(result["places"]) > 10
    assert listed(page) == [place["name"] or "(no name)" for place in result["places"]]
    assert listed(page, "distance") == [f"{p['distance_m']:.0f} m" for p in result["places"]]
    # One report memory serves both.
    assert result["resent"]
    assert "{lat:.7f}, {lon:.7f}".format(**result["sent"]) in page.inner_text("#sent-why")
    for mark in (".mark.you", ".mark.decoy", ".mark.guess", ".leaflet-belief-pane img"):
        expect(page.locator(f".map {mark}")).to_be_visible()

    paths = {request.url.removeprefix(url) for request in requests if "data:" not in request.url}
    assert {"/api/search", "/leaflet/leaflet.css"} <= paths
    assert not [path for path in paths if re.search(r"[\d?#]", path)]
    assert page.url == f"{url}/"
    assert page.context.storage_state() == {"cookies": [], "origins": []}


def test_the_map_has_north_up_and_east_right(page, area):
    centre = area.grid.projection.centre
    click_map(page, 200, -100)
    assert you(page).lat > centre.lat
    assert you(page).lon > centre.lon
    east, north = area.locate(you(page))
    assert east / north == pytest.approx(2, rel=0.05)


def test_another_category_sends_nothing(page, served, area, requests):
    type_position(page, SPOT)
    asked = len(requests)
    page.get_by_label("Looking for").select_option("cafe")
    expected = brute_force(area.places, you(page), 200, "cafe")
    assert sorted(listed(page)) == sorted(name for name, *_ in expected) != []
    assert (len(requests), len(served.provider.requests)) == (asked, 1)


def test_a_search_that_costs_privacy_waits_for_a_yes(page, served):
    def widen():
        page.fill("#within", "300m")
        page.keyboard.press("Enter")
        expect(page.get_by_role("dialog")).to_contain_text("can be intersected")
        assert len(served.provider.requests) == 1

    type_position(page, SPOT)
    # Each no leaves no trace in the report memory, or the next search would not be asked about.
    for decline in (lambda: press(page, "Don't send"), lambda: page.keyboard.press("Escape")):
        widen()
        decline()
        settle(page)
        expect(page.locator("#found")).to_contain_text("within 200 m")
    widen()
    press(page, "Send anyway")
    expect(page.locator("#found")).to_contain_text("within 300 m")
    assert len(served.provider.requests) == 2


def test_flexibility_is_explained_and_follows_within(page):
    page.fill("#within", "350m")
    expect(page.locator("#leeway summary")).to_contain_text("serves you is within 350m")
    page.click("#leeway summary")
    page.get_by_label("Flexibility").fill("1km")
    expect(page.locator("#leeway summary")).to_contain_text("within 1km")


def test_details_are_listed_and_only_the_web_is_linked_with_no_referrer(visit, area):
    site = "https://cafe.example/menu"
    details = {"address": "Ring 1", "opening_hours": "24/7", "website": site, "id": "node/1"}
    places = [
        Place("Near", "cafe", *at(area, 0, 0), details),
        Place("Far", "cafe", *at(area, 50, 0), {"website": "javascript:alert(1)"}),
    ]
    with Client(area, places=places) as client, map_at(area, client) as url:
        page = visit(url)
        settle(page)
        click_map(page)
        assert listed(page, "glance") == ["Ring 1 · 24/7", ""]
        for button in page.locator("#places button").all():
            button.click()
        shown = ["Ring 1", "24/7", site, "javascript:alert(1)"]
        expect(page.locator("#places dd")).to_have_text(shown)
        (link,) = page.locator("#places a").all()
        assert link.get_attribute("href") == site
        assert set(link.get_attribute("rel").split()) == {"noopener", "noreferrer"}


def test_nameless_objects_and_rare_categories_wait_to_be_asked_for(visit, area):
    rare = [Place("", f"ashtray {number}", *at(area, number, 0)) for number in range(25)]
    places = [*rare, Place("", "toilets", *at(area, 0, 9)), Place("Mo", "cafe", *at(area, 0, 90))]
    with Client(area, places=places) as client, map_at(area, client) as url:
        page = visit(url)
        settle(page)
        click_map(page)
        assert listed(page) == ["Mo"]
        options = page.locator("#category option")
        expect(options).to_have_text(["Everything", "cafe (1)", "toilets (1)"])
        page.select_option("#category", "toilets")
        assert listed(page) == ["(no name)"]
        page.select_option("#category", "")
        press(page, "Add 26 without a name")
        assert len(listed(page)) == len(places)
        press(page, "List all 27")
        expect(options).to_have_count(28)


def test_the_command_takes_file_options_and_a_scheme(visit, tmp_path):
    table = tmp_path / "places.csv"
    table.write_text("name,sign,kind,lat,lon\nWrong,Right,cafe,60.1699,24.9441\n")
    with map_command("--places", table, "--name-column", "sign", "--scheme", "blend") as run:
        page = visit(run.url)
        settle(page)
        type_position(page, "60.1699, 24.9440")
    assert "sign" in run.said
    assert page.inner_text("#columns") in run.said
    assert listed(page) == ["Right"]
    expect(page.locator("#sent")).to_have_text("Sent: no report")
    expect(page.locator("#miss")).to_have_text("The attacker learns nothing")
    expect(page.locator("#leeway")).to_be_hidden()


def test_the_story_shows_the_replays_own_outcomes(visit, area, home, monkeypatch):
    monkeypatch.setattr(app, "STORY_SCHEMES", ("disc", "blend-warm", "blend"))
    monkeypatch.setattr(sandbox, "tell_story", partial(tell_story, weeks=1))
    told = tell_story(area, "disc", within_m=200, weeks=1, commuters=40)

    def row(name):
        heading = page.get_by_role("rowheader", name=name, exact=True)
        return page.locator("#outcomes tr", has=heading).locator("td").all_text_contents()

    with map_at(area) as url:
        page = visit(url)
        enter(page, "Story")
        blind = format_chance(told.blind_found)
        assert row("disc")[1] == format_chance(told.weeks[0].everybody_found) != blind
        assert row("blend-warm")[:2] == row("a blind guess")[:2]
        assert row("a blind guess")[1] == blind
        expect(page.locator(".outcome").last).to_contain_text("No report sent")
        expect(page.locator(".map .mark.home, .leaflet-belief-pane img")).to_have_count(4)
        page.press("#week", "Home")
        expect(page.locator("#week-name")).to_have_text("Before any search")
        assert row("disc")[:2] == row("a blind guess")[:2]
        press(page, "Play the weeks")
        expect(page.locator("#week-name")).to_have_text("After 1 week")
    assert not home.exists()


def test_markup_in_names_is_shown_as_text(visit, area):
    place = Place(MARKUP, MARKUP, *at(area, 0, 0), {"address": MARKUP, MARKUP: MARKUP})
    hostile = replace(area, name=MARKUP, credits=(MARKUP,), places=(place,))
    with Client(hostile) as client, map_at(hostile, client) as url:
        page = visit(url)
        settle(page)
        click_map(page, 60)
        press(page, "Whole area")
        page.locator(".map").first.hover()  # The place is at its middle.
        expect(page.locator(".leaflet-tooltip")).to_have_text(MARKUP)
        assert listed(page) == listed(page, "category") == [MARKUP]
        page.click("#places button")
        expect(page.locator("#places dd")).to_have_text([MARKUP, MARKUP])
        for selector in ("#places dt >> nth=1", "#area-name", "#credits", "#category"):
            expect(page.locator(selector)).to_contain_text(MARKUP)
        type_position(page, MARKUP)
        expect(page.locator("#error")).to_be_visible()
        expect(page.locator("img[src=x], [onerror]")).to_have_count(0)


def test_the_browser_itself_refuses_the_page_any_other_origin(page, faults):
    with socket.create_server(("127.0.0.1", 0)) as other:
        url = f"http://127.0.0.1:{other.getsockname()[1]}/"
        script = """url => Promise.race([
            fetch(url, {mode: "no-cors"}).catch(() => "blocked"),
            new Promise(done => setTimeout(done, 5000, "sent"))])"""
        assert page.evaluate(script, url) == "blocked"
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()
    assert any("Content Security Policy" in fault for fault in faults)
    faults.clear()


def test_a_search_by_keyboard_alone(page, area):
    for _ in range(12):
        page.keyboard.press("Tab")
        if page.locator(".map:focus").count():
            break
    expect(page.locator(".crosshair").first).to_be_visible()
    page.keyboard.press("ArrowUp")
    expect(page.locator(".leaflet-pan-anim")).to_have_count(0)
    page.keyboard.press("Enter")
    settle(page)
    east, north = area.locate(you(page))
    assert abs(east) < 10 < 100 < north
    for _ in range(12):
        page.keyboard.press("Tab")
        if page.locator("#places button:focus").count():
            break
    expect(page.locator(".leaflet-tooltip")).to_have_text(page.inner_text("#places .name"))
    page.press("#more", "Enter")
    expect(page.locator("#places button").nth(5)).to_be_focused()


def test_a_phone_shows_places_on_its_first_screen_and_never_scrolls_sideways(visit, served):
    page = visit(served.url, **PHONE)
    settle(page)
    page.locator(".map").first.tap()
    settle(page)
    for first_screen in (page.locator(".map").first, page.locator("#places li").nth(2)):
        expect(first_screen).to_be_in_viewport(ratio=1)
    assert page.evaluate("scrollY") == 0
    page.get_by_text("Legend", exact=True).tap()
    for mode in ("Search", "Sandbox"):
        enter(page, mode)
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
        expect(page.locator("#legend")).to_be_visible()


def test_the_browsers_position_is_used_only_when_asked_for(visit, served):
    here = {"latitude": 48.2012, "longitude": 16.3721}
    page = visit(served.url, geolocation=here, permissions=["geolocation"])
    settle(page)
    assert (page.input_value("#at"), served.provider.requests) == ("", [])
    press(page, "Locate me")
    expect(page.locator("#answer")).to_be_visible()
    assert page.input_value("#at") == SPOT
    page.context.set_geolocation(here | {"accuracy": 80})
    press(page, "Locate me")
    expect(page.locator("#at")).to_have_value("geo:48.2012,16.3721;u=80")


def test_errors_are_in_plain_words_and_send_nothing(page, served):
    error = page.get_by_role("alert")
    type_position(page, "")
    expect(error).to_contain_text("Say where you are")
    type_position(page, "16.3721, 48.2012")
    expect(error).to_contain_text("look swapped")
    click_map(page, down=-350)
    expect(error).to_contain_text("outside the area")
    page.fill("#within", "200")
    type_position(page, SPOT)
    expect(error).to_contain_text("has no unit")
    assert served.provider.requests == []

    def fail(_reply, _request):
        raise ProviderError(f"The provider said {MARKUP}.")

    served.provider.tamper = fail
    page.fill("#within", "200m")
    type_position(page, SPOT)
    expect(error).to_contain_text(MARKUP)
    served.provider.tamper = lambda reply, _request: reply
    press(page, "Search")
    expect(error).to_be_hidden()
    expect(page.locator("#answer")).to_be_visible()


def test_a_stopped_server_is_named_as_the_cause(visit, area, faults):
    with map_at(area) as url:
        page = visit(url)
        settle(page)
    press(page, "Draw again")
    expect(page.get_by_role("alert")).to_contain_text("still running")
    faults[:] = [fault for fault in faults if "net::ERR_" not in fault]


def test_a_solve_shows_progress_and_can_be_stopped(page, served, monkeypatch):
    ended = threading.Event()

    def endless(*_arguments, progress, **_settings):
        try:
            while not ended.wait(0.02):
                progress("Solving, for ever")
        finally:
            ended.set()

    with monkeypatch.context() as patch:
        patch.setattr(reuse, "solve", endless)
        page.fill("#at", SPOT)
        page.keyboard.press("Enter")
        try:
            expect(page.locator("#progress")).to_have_text("Solving, for ever")
            press(page, "Stop")
            assert ended.wait(30)
        finally:
            ended.set()
    assert served.provider.requests == []
    press(page, "Search")
    (request,) = served.provider.requests
    assert metres(you(page), Position(request["lat"], request["lon"])) <= 200


def test_sandbox_privacy_grows_and_nothing_real_is_touched(page, served, area, home):
    def stored():
        return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}

    type_position(page, SPOT)
    before = stored()
    enter(page, "Sandbox")
    page.get_by_label("Second scheme").select_option("laplace")
    settle(page)
    optimal, laplace = figures(page)
    assert laplace < optimal <= 200
    press(page, "+10")
    expect(page.locator("#users")).to_have_text("10 users")
    assert figures(page)[0] > 1.5 * optimal
    assert figures(page)[1] == laplace

    page.get_by_label("Second scheme").select_option("disc")
    settle(page)
    audited = audit(area, within_m=200, users=10, schemes=["disc"], trials=30)
    assert f"{figures(page)[1]:.0f} m" == format_distance(audited.schemes["disc"].expected_error_m)

    press(page, "Fill the cache")
    covered = page.locator("#comparison tr", has_text="People covered").locator("td")
    assert min(int(text.removesuffix("%")) for text in covered.all_text_contents()) >= 95
    click_map(page, 50, 50)
    enter(page, "Search")
    assert page.input_value("#at") == SPOT  # Not the sandbox's.
    assert len(served.provider.requests) == 1
    assert stored() == before != {}


def test_the_sandbox_follows_the_form_and_outlives_a_bad_click(visit, area, home):
    with map_at(area) as url:
        page = visit(url)
        settle(page)
        press(page, "Whole area")
        click_map(page, down=-300)
        expect(page.get_by_role("alert")).to_contain_text("outside the area")
        page.fill("#within", "240m")
        page.get_by_label("Second scheme").select_option("none")
        settle(page)
        expect(page.locator("#comparison")).to_contain_text("Gets within 240 m")
        expect(page.locator(".stale, #error:visible")).to_have_count(0)
        enter(page, "Search")
        expect(page.locator("#no-places")).to_be_visible()
    assert not home.exists()


def test_new_york_is_one_image_that_pans_without_a_request(visit, requests):
    nyc = load_area("nyc")
    with Client(nyc, places=[Place("A", "cafe", 40.7, -74)]) as client, map_at(nyc, client) as url:
        page = visit(url)
        settle(page)
        image = page.locator(".leaflet-prior-pane img").first
        size = image.evaluate("image => [image.naturalWidth, image.naturalHeight]")
        assert size == [nyc.grid.columns, nyc.grid.rows]
        assert page.locator(".map *").count() < 100
        asked, (x, y) = len(requests), middle(image)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 120, y + 60, steps=6)
        assert middle(image) == pytest.approx((x + 120, y + 60), abs=25)
        page.mouse.up()
        settle(page)
        assert len(requests) == asked  # Nor was the drag taken for a click.
