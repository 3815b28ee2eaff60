"""examples/web, on a phone: the search box with a `blend` client."""

import time

import pytest
from js.browsing import at, example_site
from playwright.sync_api import expect
from support.browser import MARKUP, PHONE


@pytest.fixture
def visit(published, host, new_context):
    def open_page(**options):
        page = new_context(**PHONE, locale="en-IE", **options).new_page()
        page.on("dialog", lambda dialog: pytest.fail(f"A place ran code: {dialog.message}"))
        page.goto(host.url)
        page.get_by_role("button", name="Use my location").click()
        return page

    example_site(published)
    return open_page


def test_a_place_is_shown_as_text_and_only_http_is_a_link(visit):
    # Its policy would stop a script anyway. Here the page's own code must.
    page = visit(**at(48.2, 16.37), bypass_csp=True)
    hostile, ordinary = page.locator(".places li").first, page.locator(".places li").nth(1)
    expect(hostile.locator("h3")).to_have_text(MARKUP)
    expect(hostile.locator(".address")).to_have_text(MARKUP)
    expect(hostile).to_contain_text("javascript:alert(2)")
    expect(page.locator(".credits")).to_contain_text(f"Made up {MARKUP}")
    expect(page.locator("img[src=x]")).to_have_count(0)
    expect(hostile.get_by_role("link")).to_have_text(["Directions"])
    website = ordinary.get_by_role("link", name="Website")
    expect(website).to_have_attribute("href", "https://example.org/heron")
    expect(ordinary).to_contain_text("Mon–Fri 08:00–18:00")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]


def test_asking_makes_no_request(visit):
    page = visit(**at(48.2, 16.37), service_workers="block")
    expect(page.locator(".places li")).to_have_count(10)
    expect(page.locator(".privacy")).to_contain_text("not your location")
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.get_by_role("button", name="Cafe", exact=True).click()
    page.get_by_role("button", name="Show more").click()
    expect(page.locator(".places li")).to_have_count(20)
    page.get_by_label("Name or category").fill("HERON")
    expect(page.locator(".places h3")).to_have_text(["Café Heron"])
    expect(page.locator(".places .distance")).to_have_text(["10 m"])
    assert requests == []


def test_with_the_network_cut_a_reload_still_answers(visit, host):
    page = visit(**at(48.2, 16.37))
    expect(page.get_by_text("Café Heron")).to_be_visible()
    page.evaluate("navigator.serviceWorker.ready")
    host.stop()
    page.context.set_offline(True)
    page.clock.set_fixed_time(time.time() + 3600)
    page.reload()
    page.get_by_role("button", name="Use my location").click()
    expect(page.get_by_text("Café Heron")).to_be_visible()
    expect(page.locator(".notices")).to_contain_text("saved")


@pytest.mark.parametrize(
    ("options", "problem"), [(at(-33.9, 151.2), "outside the area"), ({}, "was not shared")]
)
def test_someone_elsewhere_or_unwilling_can_try_a_sample_spot(visit, options, problem):
    page = visit(**options)
    expect(page.locator("#where-note")).to_contain_text(problem)
    page.get_by_role("button", name="Try a spot in Town").click()
    expect(page.locator(".places li").first).to_be_visible()
    expect(page.locator("#where-note")).to_be_empty()
