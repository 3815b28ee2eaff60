"""The page that `nearish atlas build` writes, in a subfolder of a plain static host."""

import json
import os
import re
import shutil
import subprocess
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from js.browsing import PACKAGE, at, static_host
from opening_hours import OpeningHours, State, validate
from playwright.sync_api import expect
from support.atlas_host import write_places
from support.browser import DESKTOP, MARKUP

import nearish

CHICAGO, HONOLULU, BANGOR = (41.88, -87.63), (21.31, -157.86), (44.81, -68.77)
TOWNS = {
    "Chicago, IL 60601": (*CHICAGO, 60),
    "Honolulu, HI 96813": (*HONOLULU, 30),
    "Bangor, ME 04401": (*BANGOR, 12),
    "Bangor, PA 18013": (40.87, -75.21, 3),
}
NARROW = {"viewport": {"width": 375, "height": 740}}


@pytest.fixture(scope="module")
def places():
    rng, made = np.random.default_rng(0), []
    for town, (lat, lon, count) in TOWNS.items():
        for spot in rng.normal((lat, lon), 0.02, (count, 2)).round(6).tolist():
            number = len(made)
            details = {
                "address": f"{number + 1} Main St, {town}",
                "opening_hours": ["24/7", "off", "ask us"][number % 3],
                "phone": f"(555) 010-{number:04}",
                "website": f"https://clinic{number}.example/",
            }
            category = ["clinic", "pharmacy", "barber", "bar"][number % 4]
            made.append(nearish.Place(f"Heron {number}", category, *spot, details))
    return made


@pytest.fixture
def deploy(tmp_path):
    def deploy(places, **options):
        file = write_places(tmp_path / "places.csv", places)
        nearish.build_atlas(file, out=tmp_path / "www" / "finder", **options)
        return tmp_path / "www" / "finder"

    return deploy


@pytest.fixture
def host(deploy, places):
    with static_host(deploy(places, title=MARKUP, credits="Made up").parent) as host:
        yield host


@pytest.fixture
def visit(host, new_context):
    def visit(path="/finder/", **options):
        page = new_context(**{"locale": "en-US", **options}).new_page()
        page.goto(host.url + path)
        page.wait_for_selector("[data-screen=start]")
        return page

    return visit


def nearest(places, spot, count=10):
    def distance_m(place):
        return Geodesic.WGS84.Inverse(*spot, place.lat, place.lon)["s12"]

    return [place.name for place in sorted(places, key=distance_m)[:count]]


def locate(page):
    page.locator("button.locate").click()
    page.wait_for_selector(".results[aria-busy=false] li")
    return page


def expect_names(page, names):
    expect(page.locator(".places h3")).to_have_text(names)


def centre_of_bangor(places):
    return np.mean([p[2:4] for p in places if "Bangor, ME" in p.details["address"]], axis=0)


def test_the_nearest_come_first_and_one_box_takes_a_name_or_a_category(visit, places):
    page = locate(visit(**at(*CHICAGO)))
    expect_names(page, nearest(places, CHICAGO))
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".distance").last).to_contain_text("mi")
    page.get_by_role("button", name="Show more").click()
    expect_names(page, nearest(places, CHICAGO, 20))
    for typed in ("pharmacy", "bar"):
        page.get_by_label("Name or category").fill(typed)
        expect_names(page, nearest([p for p in places if p.category == typed], CHICAGO))
    page.get_by_label("Name or category").fill("77 heron")
    expect_names(page, ["Heron 77"])
    links = page.locator(".places a").evaluate_all("all => all.map((a) => a.href)")
    route = f"route=%3B{places[77].lat:.6f}%2C{places[77].lon:.6f}"
    assert [link.split("?")[-1] for link in links] == [
        route,
        "tel:5550100077",
        "https://clinic77.example/",
    ]
    assert page.url.endswith("/finder/")


def test_a_refused_position_leads_to_the_towns_largest_first(visit, places):
    page = visit()
    page.locator("button.locate").click()
    expect(page.locator("#where-note")).to_contain_text("was not shared")
    expect(page.get_by_label("Town or postcode")).to_be_focused()
    page.keyboard.type("bangor")
    expect(page.get_by_role("option")).to_have_text(["Bangor ME", "Bangor PA"])
    page.keyboard.press("Enter")
    expect_names(page, nearest(places, centre_of_bangor(places)))
    page.get_by_label("Town or postcode").fill("96813")
    page.keyboard.press("Enter")
    expect(page.locator(".address").first).to_contain_text("Honolulu")


@pytest.mark.parametrize(
    "pasted",
    [
        "21.31, -157.86",
        "21°18'36\"N 157°51'36\"W",
        "geo:21.31,-157.86;u=20",
        "https://www.google.com/maps/place/X/@40.1,-80.1,17z/data=!3d21.31!4d-157.86",
        "https://www.openstreetmap.org/#map=16/21.31/-157.86",
    ],
)
def test_a_pasted_position_is_read_on_the_device(visit, places, pasted):
    page = visit()
    page.get_by_label("Town or postcode").fill(pasted)
    page.keyboard.press("Enter")
    expect_names(page, nearest(places, HONOLULU))


def test_firefox_lists_the_nearest_too(browser, host, places):
    if (firefox := shutil.which("firefox-esr") or shutil.which("firefox")) is None:
        give_up = pytest.fail if os.getenv("NEARISH_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("No Firefox: put firefox on PATH.")
    script = PACKAGE / "test" / "visit-in-firefox.js"
    command = ["node", script, firefox, f"{host.url}/finder/", *map(str, CHICAGO), "Bangor"]
    assert json.loads(subprocess.check_output(command, timeout=180)) == {
        "located": nearest(places, CHICAGO),
        "typed": nearest(places, centre_of_bangor(places)),
    }


def test_visitors_anywhere_make_the_same_requests_whatever_they_type(visit, host, new_context):
    def recording(spot, typed, town):
        host.requests.clear()
        context, urls = new_context(**at(*spot)), []
        context.on("request", lambda request: urls.append(request.url))
        page = context.new_page()
        page.goto(f"{host.url}/finder/")
        locate(page).get_by_label("Name or category").press_sequentially(typed)
        page.get_by_label("Town or postcode").fill(town)
        page.keyboard.press("Enter")
        expect(page.locator(".results h2")).to_contain_text(town)
        page.evaluate("navigator.serviceWorker.ready")
        context.close()
        assert all(url.startswith(f"{host.url}/finder/") for url in urls)
        return {(sent.method, sent.path) for sent in host.requests}

    chicago = recording(CHICAGO, "pharmacy", "Bangor")
    assert chicago == recording(HONOLULU, "heron 7", "Honolulu")
    assert sum("atlas-files" in path for _, path in chicago) == 4


def test_with_several_regions_it_says_so_before_it_fetches_one(visit, host, deploy, places):
    deploy(places, download_bytes=1500)
    page = visit(**at(*CHICAGO))
    expect(page.locator(".privacy")).to_contain_text("region")
    page.wait_for_load_state("networkidle")
    assert sum("atlas-files" in sent.path for sent in host.requests) == 1  # The towns.
    expect_names(locate(page), nearest(places, CHICAGO))


@pytest.mark.parametrize("trouble", ["gone", "5xx"])
def test_after_one_visit_it_works_without_its_host(visit, host, places, trouble):
    page = visit(**at(*CHICAGO))
    locate(page).evaluate("navigator.serviceWorker.ready")
    page.wait_for_timeout(300)  # The copy is stored after the answer.
    host.stop() if trouble == "gone" else host.failing.set()
    page.clock.set_fixed_time(datetime.now() + timedelta(days=9))
    page.goto(f"{host.url}/finder/?utm_source=x")
    page.get_by_label("Town or postcode").fill("Bangor")
    page.keyboard.press("Enter")
    expect_names(page, nearest(places, centre_of_bangor(places)))
    expect(page.locator(".notices")).to_contain_text("saved")


def test_a_new_deploy_reaches_a_returning_visitor(visit, deploy, places):
    page = visit(**at(*CHICAGO))
    locate(page).evaluate("navigator.serviceWorker.ready")
    deploy([*places, nearish.Place("Newcomer", "clinic", *CHICAGO)], title="Renamed")
    page.reload()
    expect(page.locator("h1")).to_have_text("Renamed")
    expect(locate(page).locator(".places h3").first).to_have_text("Newcomer")


def test_another_site_can_hold_it_with_its_own_theme(host, new_context, places, tmp_path):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "index.html").write_text(
        f"""<!doctype html><html lang="fr"><meta charset="utf-8">
        <style>* {{ color: red; letter-spacing: 9px }} :root {{ --nearish-accent: #123456 }}</style>
        <script type="module" src="{host.url}/finder/nearish.js"></script>
        <nearish-search src="{host.url}/finder/" units="km"></nearish-search>"""
    )
    with static_host(tmp_path / "other") as other:
        page = new_context(**at(*CHICAGO)).new_page()
        page.goto(other.url)
        expect_names(locate(page), nearest(places, CHICAGO))
    expect(page.locator(".results h2")).to_have_text("Au plus près de vous")
    expect(page.locator(".results h2")).to_have_css("letter-spacing", "normal")
    expect(page.locator("button.locate")).to_have_css("background-color", "rgb(18, 52, 86)")


def test_a_site_can_add_a_language_that_reads_from_the_right(visit, tmp_path):
    words = {"ar": {"nearYou": "الأقرب إليك"}}
    (tmp_path / "www" / "finder" / "nearish-words.json").write_text(json.dumps(words))
    page = locate(visit(**at(*CHICAGO), **NARROW, locale="ar-EG"))
    expect(page.locator(".results h2")).to_have_text("الأقرب إليك")
    name, distance = (page.locator(part).first.bounding_box() for part in ("li h3", ".distance"))
    assert distance["x"] < name["x"]
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_keyboard_alone_is_enough(visit, places):
    page = visit()

    def tab_to(control):
        for _ in range(60):
            page.keyboard.press("Tab")
            if control.evaluate("each => each.matches(':focus')"):
                return
        pytest.fail("Tab never reached it.")

    tab_to(page.get_by_label("Town or postcode"))
    page.keyboard.type("Chi")
    expect(page.get_by_role("option")).to_have_count(1)
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator(".results h2")).to_be_focused()
    tab_to(page.get_by_role("button", name="Open now"))
    page.keyboard.press("Space")
    expect(page.locator(".mark")).to_have_text(["Open"] * 10)
    tab_to(page.get_by_role("button", name="Show more"))
    page.keyboard.press("Enter")
    expect(page.locator(".places h3").nth(10)).to_be_focused()


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("size", [NARROW, DESKTOP], ids=["phone", "desktop"])
def test_axe_finds_nothing_on_any_screen(visit, host, size, scheme):
    axe = (PACKAGE / "node_modules" / "axe-core" / "axe.min.js").read_text()

    def check(page, shown):
        page.wait_for_selector(shown)
        page.evaluate(axe)
        found = page.evaluate("axe.run().then((result) => result.violations)")
        assert [(rule["id"], [node["target"] for node in rule["nodes"]]) for rule in found] == []

    page = visit(**size, color_scheme=scheme, reduced_motion="reduce", service_workers="block")
    check(page, ".lead")
    page.locator("button.locate").click()
    check(page, "#where-note:has-text('not shared')")
    page.keyboard.type("Bangor")
    page.keyboard.press("ArrowDown")
    check(page, "[role=option]")
    page.keyboard.press("Enter")
    check(page, ".mark.closed")
    page.get_by_role("button", name="Open now").click()
    page.get_by_label("Name or category").fill("nothing of the kind")
    check(page, ".nothing")
    failed = page.context.browser.new_page(**size, color_scheme=scheme)
    failed.route("**/atlas.json", lambda route: route.fulfill(status=404))
    failed.goto(f"{host.url}/finder/")
    check(failed, ".problem button")
    failed.close()


def test_open_now_agrees_with_the_library_in_a_browser_of_another_zone(visit, deploy):
    zone, helsinki = ZoneInfo("Europe/Helsinki"), nearish.load_area("helsinki").places
    listed = [place for place in helsinki if "opening_hours" in place.details]
    site = deploy(listed)
    shutil.copy(PACKAGE / "dist" / "nearish-atlas.js", site)
    now = datetime.now(zone).replace(second=0, microsecond=0)
    days = [now + timedelta(number) for number in range(1, 366)]
    changes = [d for d in days if d.utcoffset() != (d - timedelta(1)).utcoffset()]
    special = [*changes, *(d for d in days if (d.month, d.day) in ((12, 6), (12, 25)))]
    seconds = [d.timestamp() + hours * 3600 for d in special for hours in range(-22, 22, 2)]
    seconds += [now.timestamp() + 4621 * 60 * number for number in range(200 - len(seconds))]
    page = visit(**at(60.1699, 24.9384), timezone_id="Pacific/Honolulu")
    marks = page.evaluate(
        """async (seconds) => {
          const atlas = new (await import("./nearish-atlas.js")).Atlas(location.href);
          const marks = [];
          for (const time of seconds) {
            const ask = { lat: 60.17, lon: 24.94, nearest: 9999, openAt: new Date(time * 1000) };
            const { places } = await atlas.search(ask);
            marks.push(Object.fromEntries(places.map((place) => [place.details.id, place.open])));
          }
          return JSON.stringify(marks);
        }""",
        seconds,
    )
    asked = {
        place.details["id"]: OpeningHours(text, coords=place[2:4])
        for place in listed
        if validate(text := place.details["opening_hours"])
    }
    meaning = {str(State.OPEN): True, str(State.CLOSED): False, str(State.UNKNOWN): None}
    for time, found in zip(seconds, json.loads(marks), strict=True):
        when = datetime.fromtimestamp(time, zone)
        assert len(found) == len(listed)
        assert {key: found[key] for key in asked} == {
            key: meaning[str(hours.state(when)[0])] for key, hours in asked.items()
        }

    page.clock.set_fixed_time(seconds[0])
    locate(page).get_by_role("button", name="Open now").click()
    is_open = json.loads(marks)[0]
    open_places = [place for place in listed if is_open[place.details["id"]]]
    expect_names(
        page, [name or re.compile(".") for name in nearest(open_places, (60.1699, 24.9384))]
    )
