"""Every page that a test opens is watched for foreign requests, dialogs and script errors."""

from contextlib import closing
from typing import NamedTuple

import pytest
from playwright.sync_api import expect
from support.areas import town
from support.browser import DESKTOP, chromium, map_at
from support.searching import Recorder

from nearish import Client

expect.set_options(timeout=30_000)


# Not for the session: while Playwright runs, no other test in its thread can start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def faults():
    return []


@pytest.fixture
def requests():
    return []


@pytest.fixture
def visit(browser, faults, requests):
    """Opens a URL in a new profile."""
    contexts = []

    def open_page(url, **settings):
        def record(request):
            requests.append(request)
            if request.url != url and not request.url.startswith((f"{url}/", "data:")):
                faults.append(f"foreign request: {request.url}")

        def dialog(shown):
            faults.append(f"dialog: {shown.message}")
            shown.dismiss()

        context = browser.new_context(**(DESKTOP | settings))
        contexts.append(context)
        context.on("request", record)
        page = context.new_page()
        page.on("dialog", dialog)
        page.on("pageerror", lambda error: faults.append(str(error)))
        # A request that the page's policy blocks shows up here.
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


class Served(NamedTuple):
    url: str
    client: Client
    provider: Recorder


@pytest.fixture
def area():
    return town()


@pytest.fixture
def served(area):
    provider = Recorder(area.places)
    with closing(Client(area, provider=provider)) as client, map_at(area, client) as url:
        yield Served(url, client, provider)
