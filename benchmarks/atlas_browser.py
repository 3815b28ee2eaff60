"""`nearish/atlas` in Chromium with the CPU slowed four times, against the plain way.

Run: python benchmarks/atlas_browser.py PLACES_FILE [FOLDER]

The plain way is the same rows as one gzipped JSON array, parsed and scanned. Its return visit has
the array in the browser's cache. `made_up_places.py` writes a city to measure. With FOLDER, what is
built stays there for the next run. Build the client first: `npm ci && npm run build` in clients/js.
"""

import gzip
import json
import random
import shutil
import sys
import tempfile
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from js.browsing import PACKAGE
from support.browser import chromium

import nearish

VISITS, SEARCHES, SLOWDOWN = 3, 400, 4
CLIENT = PACKAGE / "dist" / "nearish-atlas.js"

# Each way's `start` loads its code and makes `window.search`.
ATLAS = """async () => {
  const { Atlas } = await import("./nearish-atlas.js");
  const atlas = new Atlas("./atlas");
  window.search = async (ask) => (await atlas.search(ask)).places;
  window.settled = (ask) => atlas.download({ lat: ask.lat, lon: ask.lon });
}"""
# It is spared much: its distance is flat, its words are exact, and it keeps only the nearest.
PLAIN = """async () => {
  const rows = await (await fetch("./plain.json")).json();
  window.search = async ({ lat, lon, category, name, nearest = Infinity, withinM = Infinity }) => {
    const narrowing = Math.cos((lat * Math.PI) / 180);
    const part = name?.toLowerCase();
    const found = [];
    for (const row of rows) {
      if (category && !row.categories.includes(category)) continue;
      const north = row.lat - lat, east = (row.lon - lon) * narrowing;
      const distanceM = 111_200 * Math.sqrt(north ** 2 + east ** 2);
      if (distanceM > withinM || (part && !row.name.toLowerCase().includes(part))) continue;
      found.push({ ...row, distanceM });
      if (found.length < nearest) continue;
      found.sort((a, b) => a.distanceM - b.distanceM).splice(nearest);
      withinM = found.at(-1).distanceM;
    }
    return found.sort((a, b) => a.distanceM - b.distanceM);
  };
  window.settled = async () => true;
}"""
FIRST_ANSWER = """async (ask) => {
  const begin = performance.now();
  await (START)();
  if ((await search(ask)).length === 0) throw new Error("An empty answer proves nothing.");
  const ms = performance.now() - begin;
  if (!(await settled(ask))) throw new Error("Nothing was stored.");
  return ms;
}"""
EACH_SEARCH = """async (asks) => {
  const times = [];
  for (const ask of asks) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    const begin = performance.now();
    await search(ask);
    times.push(performance.now() - begin);
  }
  return times;
}"""


class _Handler(SimpleHTTPRequestHandler):
    def end_headers(self):
        if self.path == "/plain.json":
            self.send_header("Content-Encoding", "gzip")
            self.send_header("Cache-Control", "max-age=86400")
        super().end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def hosted(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/empty.html"
        server.shutdown()


def build(places_file, folder):
    nearish.build_atlas(places_file, out=folder / "atlas", page=False)
    places = nearish.read_places(places_file).places
    rows = [
        {"name": p.name, "categories": p.categories, "lat": round(p.lat, 6), "lon": round(p.lon, 6)}
        | dict(p.details)
        for p in places
    ]
    text = json.dumps(rows, ensure_ascii=False, separators=(",", ":"))
    (folder / "plain.json").write_bytes(gzip.compress(text.encode(), 9))
    (folder / "empty.html").write_text('<!doctype html><link rel="icon" href="data:,">')
    (folder / "sample.json").write_text(json.dumps(random.Random(1).sample(rows, 2 * SEARCHES)))


def searches(sample):
    """By kind. Each is from another place's spot, for what some other place is or is called."""
    kinds = {
        "nearest ten": lambda _: {"nearest": 10},
        "ten of a category": lambda row: {"nearest": 10, "category": row["categories"][0]},
        "a category within 500 m": lambda row: {"withinM": 500, "category": row["categories"][0]},
        "ten by a word of a name": lambda row: {"nearest": 10, "name": row["name"].split()[0]},
    }
    for number, (spot, other) in enumerate(zip(sample[::2], sample[1::2], strict=True)):
        kind = list(kinds)[number % len(kinds)]
        yield kind, {"lat": spot["lat"], "lon": spot["lon"], **kinds[kind](other)}


@contextmanager
def slow_page(context, url):
    with context.new_page() as page:
        page.goto(url)
        session = context.new_cdp_session(page)
        session.send("Emulation.setCPUThrottlingRate", {"rate": SLOWDOWN})
        yield page, session


def first_answer_ms(page, start, ask):
    return page.evaluate(FIRST_ANSWER.replace("START", start), ask)


def memory_mb(session):
    """The heap, and what lies outside it: typed arrays, large strings and the browser's objects."""
    for _ in range(2):
        session.send("HeapProfiler.collectGarbage")
    usage = session.send("Runtime.getHeapUsage")
    return (usage["usedSize"] + usage["backingStorageSize"] + usage["embedderHeapUsedSize"]) / 1e6


def first_answers(browser, url, ask):
    ways = {
        "plain": (PLAIN, ask),
        "atlas": (ATLAS, ask),
        "atlas, details: false": (ATLAS, ask | {"details": False}),
    }
    times = {way: [] for way in ways}
    for _ in range(VISITS):
        for way, (start, asked) in ways.items():
            with browser.new_context() as context:
                for _visit in ("first", "return"):
                    with slow_page(context, url) as (page, _):
                        times[way].append(first_answer_ms(page, start, asked))
    medians = {way: np.median(np.reshape(ms, (-1, 2)), axis=0) for way, ms in times.items()}
    for way, ms in medians.items():
        ratios = ms / medians["plain"]
        print(
            f"First answer, {way}: first visit {ms[0]:.0f} ms ({ratios[0]:.2f} times), "
            f"return visit {ms[1]:.0f} ms ({ratios[1]:.2f} times)"
        )


def later_searches(browser, url, start, asks):
    """The memory after the first answer and after all `asks`, and the time of each."""
    with browser.new_context() as context, slow_page(context, url) as (page, session):
        first_answer_ms(page, start, asks[0])
        before_mb = memory_mb(session)
        times = page.evaluate(EACH_SEARCH, asks[1:])
        return np.array([before_mb, memory_mb(session)]), np.array(times)


def longest_task(browser, url, start, asks):
    """Over a first and a return visit. The thread's own time counts the slowing, and no other's."""
    with browser.new_context() as context:
        browser.start_tracing(categories=["toplevel", "blink.user_timing"])
        for _visit in ("first", "return"):
            with slow_page(context, url) as (page, _):
                page.evaluate("performance.mark('visit').name")
                first_answer_ms(page, start, asks[0])
                page.evaluate(EACH_SEARCH, asks[1:])
        events = json.loads(browser.stop_tracing())["traceEvents"]
    began = {(e["pid"], e["tid"]): e["ts"] for e in events if e["name"] == "visit"}
    tasks = [e for e in events if "tdur" in e and e["ts"] > began.get((e["pid"], e["tid"]), np.inf)]
    own_ms, clock_ms = (max(task[key] for task in tasks) / 1000 for key in ("tdur", "dur"))
    return f"{own_ms:.0f} ms of the thread's time, {clock_ms:.0f} ms by the clock"


def spread(times):
    median, slow, worst = np.percentile(times, [50, 95, 100])
    return f"median {median:.1f} ms, 95th percentile {slow:.1f} ms, worst {worst:.0f} ms"


def sizes(folder):
    index = (folder / "atlas" / "atlas.json").read_bytes()
    (region,) = json.loads(index)["regions"]
    first = len(index) + region["search"]["bytes"]
    details, hours = (region.get(file, {"bytes": 0})["bytes"] for file in ("details", "hours"))
    plain = (folder / "plain.json").stat().st_size
    print(f"The plain way: {plain:,} bytes")
    for label, size in (("All", first + details + hours), ("Before the first answer", first)):
        print(f"{label}: {size:,} bytes ({size / plain:.3f} times)")


def measure(folder):
    shutil.copy(CLIENT, folder)
    print(f"The client: {len(gzip.compress(CLIENT.read_bytes(), 9)) / 1000:.2f} kB gzipped")
    sizes(folder)
    kinds, asks = zip(*searches(json.loads((folder / "sample.json").read_text())), strict=True)
    with hosted(folder) as url, chromium() as browser:
        first_answers(browser, url, asks[0])
        plain_mb, plain_times = later_searches(browser, url, PLAIN, asks[:41])
        atlas_mb, times = later_searches(browser, url, ATLAS, asks)
        for when, mb, plain in zip(("the first answer", "all"), atlas_mb, plain_mb, strict=True):
            print(f"Memory after {when}: {mb:.0f} MB, plain {plain:.0f} MB ({mb / plain:.2f}x)")
        print(f"A later search, plain: {spread(plain_times)}")
        print(f"A later search, atlas: {spread(times)}")
        for kind in dict.fromkeys(kinds):
            print(f"  {kind}: {spread(times[np.array(kinds[1:]) == kind])}")
        without_details = [ask | {"details": False} for ask in asks]
        print(
            f"  details: false: {spread(later_searches(browser, url, ATLAS, without_details)[1])}"
        )
        for way, start, count in (("plain", PLAIN, 5), ("atlas", ATLAS, 41)):
            print(f"Longest task, {way}: {longest_task(browser, url, start, asks[:count])}")


def main(places_file, kept=None):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(kept or scratch)
        if not (folder / "sample.json").exists():
            build(places_file, folder)
        measure(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
