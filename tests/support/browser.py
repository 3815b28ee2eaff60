"""The map's server on loopback, and a real Chromium to look at it."""

import os
import shutil
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from nearish.game.arguments import SPREAD
from nearish.server.listening import build_server, listen, url_of
from nearish.web.app import create_app
from nearish.web.guard import HOST

MARKUP = "<img src=x onerror=alert(1)>"
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}

_QUIET = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@contextmanager
def chromium():
    """The Chromium on PATH, else Playwright's own."""
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        paths = map(shutil.which, (*names, playwright.chromium.executable_path))
        if (path := next(filter(None, paths), None)) is None:
            give_up = pytest.fail if os.getenv("NEARISH_REQUIRE_BROWSER") == "1" else pytest.skip
            give_up("No browser: put chromium on PATH, or run `playwright install chromium`.")
        with playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
            yield browser


@contextmanager
def map_at(area, client=None, **settings):
    """The URL of the map, served from a thread of this process."""
    with listen(HOST, 0) as listener:
        app = create_app(area, client, port=listener.getsockname()[1], spread=SPREAD, **settings)
        server, url = build_server(app), url_of(listener)
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def settle(page):
    """Wait until the page has no work in hand. The first solve may have to compile."""
    page.wait_for_selector("#results[aria-busy=false]", state="attached", timeout=240_000)


def type_position(page, text):
    page.get_by_label("Where you are").fill(text)
    page.keyboard.press("Enter")
    settle(page)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()
    settle(page)


def enter(page, mode):
    page.locator("#modes").get_by_text(mode).click()
    settle(page)
