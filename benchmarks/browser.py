"""The JavaScript client in Chromium, in New York: its size, its speed and its answers.

Run: python benchmarks/browser.py PLACES_FILE [speed|answers]

Build the client first, with `npm ci && npm run build` in clients/js.
"""

import gzip
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from js.browsing import (
    BUNDLE,
    bare_site,
    fix_draws,
    open_client,
    record,
    search,
    static_host,
    stray_parts,
)
from js.comparing import by_brute_force, differences, in_python, random_searches
from support.browser import chromium
from support.service import ServeProcess

import nearish
from nearish.blend.upkeep.publish import publish

SEARCHES, FIRST_VISITS, SLOWDOWN = 200, 5, 4
MIDTOWN = {"lat": 40.7580, "lon": -73.9855, "withinM": 500}
FLUSHING = {"lat": 40.7590, "lon": -73.8300, "nearest": 3, "category": "Chinese"}

# From before the bundle is loaded, so its parsing counts.
FIRST_SEARCH = """async ([url, ask]) => {
  const start = performance.now();
  const { Client } = await import("./nearish.js");
  window.client = new Client(url);
  const { complete } = await client.search(ask);
  if (!complete) throw new Error("An incomplete answer proves nothing.");
  return performance.now() - start;
}"""
# The least that any client must do.
DOWNLOAD = """async (url) => {
  const get = async (path) => (await fetch(`${url}/blend/1/${path}`)).json();
  const start = performance.now();
  const { area, places } = await get("manifest.json");
  await Promise.all([area, ...places].map(({ sha256 }) => get(`files/${sha256}.json`)));
  return performance.now() - start;
}"""
EACH_SEARCH = """async (asks) => {
  const rows = [];
  for (const ask of asks) {
    await new Promise((resolve) => setTimeout(resolve));
    const start = performance.now();
    const { covered, places } = await client.search(ask);
    if (!covered) throw new Error("The search was not covered.");
    rows.push([performance.now() - start, places.length]);
  }
  return rows;
}"""


def slow_page(context, app):
    page = context.new_page()
    page.goto(f"{app.url}/empty.html")
    context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": SLOWDOWN})
    return page


def spread(times_ms):
    return f"median {np.median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms"


def cpu_time(browser, app, host, asks):
    """The page's own work, which other programs on the machine disturb less than the clock."""
    first, each = [], []
    for _ in range(FIRST_VISITS):
        with browser.new_context() as context:
            page = context.new_page()
            page.goto(f"{app.url}/empty.html")
            session = context.new_cdp_session(page)
            session.send("Performance.enable", {"timeDomain": "threadTicks"})
            start = thread_ms(session)
            page.evaluate(FIRST_SEARCH, [host.url, MIDTOWN])
            synced = thread_ms(session)
            page.evaluate(EACH_SEARCH, asks)
            first.append(synced - start)
            each.append((thread_ms(session) - synced) / len(asks))
    print("CPU time of the page's main thread, at full speed:")
    print(f"  load, first sync and search: {spread(first)}")
    print(f"  covered search, every way to ask: mean {min(each):.1f} to {max(each):.1f} ms")


def thread_ms(session):
    metrics = session.send("Performance.getMetrics")["metrics"]
    return 1000 * next(each["value"] for each in metrics if each["name"] == "ThreadTime")


def speed(browser, app, host, asks):
    content = BUNDLE.read_bytes()
    packed = gzip.compress(content, 6)
    print(f"Bundle: {len(content) / 1000:.1f} kB, {len(packed) / 1000:.1f} kB gzipped")
    cpu_time(browser, app, host, asks)
    print(f"With the CPU slowed {SLOWDOWN} times:")
    first, stored, plain = [], [], []
    for _ in range(FIRST_VISITS):
        with browser.new_context() as context:
            for times in (first, stored):
                with slow_page(context, app) as page:
                    times.append(page.evaluate(FIRST_SEARCH, [host.url, MIDTOWN]))
        with browser.new_context() as context:
            plain.append(slow_page(context, app).evaluate(DOWNLOAD, host.url))
    ratio = np.median(first) / np.median(plain)
    print(f"  load, first sync and search: {spread(first)}; {ratio:.1f} × download and parse alone")
    print(f"  load and search, from storage: {spread(stored)}")

    plain_asks = [{"lat": ask["lat"], "lon": ask["lon"], "withinM": 500} for ask in asks]
    for title, some in (("all places within 500 m", plain_asks), ("every way to ask", asks)):
        with browser.new_context() as context:
            page = slow_page(context, app)
            page.evaluate(FIRST_SEARCH, [host.url, MIDTOWN])
            times_ms, counts = np.transpose(page.evaluate(EACH_SEARCH, some))
        median, slow, worst = np.percentile(times_ms, [50, 95, 100])
        print(
            f"  covered search, {title}: median {median:.1f} ms, 95th percentile {slow:.1f} ms, "
            f"worst {worst:.1f} ms; up to {counts.max():.0f} places"
        )


def answers(browser, app, title, url, asks, brute):
    with browser.new_context() as context, nearish.Client("nyc", cache=url) as python:
        sent, page = record(context), open_client(context, app.url, url)
        found = [
            differences(search(page, **ask), in_python(python, ask), expected)
            for ask, expected in zip(asks, brute, strict=True)
        ]
        requests = sent()
    wrong = Counter(name for names in found for name in names)
    strays = stray_parts(requests)
    print(f"{title}: {found.count([])} of {len(asks)} searches equal Python's and brute force.")
    print(f"  {len(requests)} requests. Parts that are not in the protocol: {strays or 'none'}.")
    if wrong:
        print(f"  Differences: {dict(wrong)}")
    return not wrong and not strays and alike(browser, app, url)


def alike(browser, app, url):
    """Whether two covered places make the same requests, given the same random draw."""
    records = []
    for ask in (MIDTOWN, FLUSHING):
        with browser.new_context() as context:
            fix_draws(context)
            sent = record(context)
            assert search(open_client(context, app.url, url), **ask)["covered"]
            records.append(sent())
    same = records[0] == records[1] and not stray_parts(records[0])
    reports = sum(each.method == "POST" for each in records[0])
    verdict = "the same" if same else "DIFFERENT"
    print(f"  Midtown and Flushing: {verdict} {len(records[0])} requests, {reports} with a report.")
    return same


def all_answers(browser, app, host, asks, places, places_file, folder):
    asks = [ask | {"exact": True} for ask in asks]  # Brute force knows no kinds of a category.
    brute = [by_brute_force(places, ask) for ask in asks]
    flags = ("--area", "nyc", "--scheme", "blend", "--places", places_file)
    flags += ("--allow-origin", app.url)
    passed = [answers(browser, app, "Static host", host.url, asks, brute)]
    with ServeProcess(folder / "log", *flags, "--cache", folder / "warm.sqlite") as server:
        passed.append(answers(browser, app, "Server", server.url, asks, brute))
    # Four reports spend this address's share, so the cache stands still while decoys are due.
    flags += ("--no-warm", "--budget", 16, "--cache", folder / "cold.sqlite")
    with ServeProcess(folder / "log", *flags) as server, browser.new_context() as context:
        page = open_client(context, app.url, server.url)
        assert all(search(page, **ask)["revealed"] for ask in (MIDTOWN, FLUSHING))
        assert all(search(page, **ask)["sent"] for ask in (MIDTOWN, FLUSHING))
        print("Server with only four patches:")
        passed.append(alike(browser, app, server.url))
    return all(passed)


def main(places_file, part=None):
    area = nearish.load_area("nyc")
    places = list(nearish.read_places(places_file, area=area).places)
    asks = list(random_searches(places, SEARCHES))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NEARISH_HOME"] = str(folder / "home")
        publish(area, places=places_file, out=folder / "published")
        files = [path.read_bytes() for path in folder.glob("published/**/*.json")]
        packed_kb = sum(len(gzip.compress(content, 6)) for content in files) / 1000
        print(f"{len(places):,} places in {len(files)} files, {packed_kb:,.0f} kB gzipped")
        (bare_site(folder / "app") / "empty.html").write_text("<!doctype html>")
        with (
            static_host(folder / "app") as app,
            static_host(folder / "published") as host,
            chromium() as browser,
        ):
            print(f"Chromium {browser.version}")
            if part != "answers":
                speed(browser, app, host, asks)
            return part == "speed" or all_answers(
                browser, app, host, asks, places, places_file, folder
            )


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["speed"], ["answers"]):
        sys.exit(__doc__)
    sys.exit(0 if main(*sys.argv[1:]) else 1)
