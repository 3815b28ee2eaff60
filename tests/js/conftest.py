"""A browser, and a made-up town published for it."""

from dataclasses import replace

import pytest
from js.browsing import bare_site, require_build, static_host
from support.areas import town
from support.browser import MARKUP, chromium

import nearish
from nearish.blend.upkeep.publish import publish


@pytest.fixture(scope="module")
def browser():
    require_build()
    with chromium() as browser:
        yield browser


@pytest.fixture
def new_context(browser):
    """Makes a browser profile with nothing stored. An uncaught error in it fails the test."""
    contexts, errors = [], []

    def make(**options):
        contexts.append(browser.new_context(**options))
        contexts[-1].on("weberror", lambda error: errors.append(error.error))
        return contexts[-1]

    yield make
    for context in contexts:
        context.close()
    assert errors == []


@pytest.fixture(scope="module")
def area():
    """Its centre has a hostile place, with an ordinary one 11 m to the north."""
    area = town(cell_m=150.0, places=600)
    hostile = {"website": "javascript:alert(2)", "address": MARKUP, MARKUP: MARKUP}
    ordinary = {"website": "https://example.org/heron", "opening_hours": "Mo-Fr 08:00-18:00"}
    extra = (
        nearish.Place(MARKUP, MARKUP, 48.2, 16.37, hostile),
        nearish.Place("Café Heron", "cafe", 48.2001, 16.37, ordinary, ["bakery"]),
    )
    return replace(area, places=area.places + extra, credits=(f"Made up {MARKUP}",))


@pytest.fixture
def published(area, tmp_path):
    publish(area, out=tmp_path / "published")
    return tmp_path / "published"


@pytest.fixture
def host(published):
    with static_host(published) as host:
        yield host


@pytest.fixture
def app(tmp_path, browser):
    """The host of a bare page with the client, on an origin of its own."""
    with static_host(bare_site(tmp_path / "app")) as app:
        yield app
