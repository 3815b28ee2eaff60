"""What `blend` costs a device in New York: a search, the first sync, and a day's renewal.

Run: python benchmarks/blend.py PLACES_FILE

The unprotected search is a SQLite R*Tree in memory, followed by the same distance filter.
"""

import gzip
import math
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.service import ServeProcess

import nearish
from nearish.answers.wanted import Wanted
from nearish.blend.area_tiling import tiling_of
from nearish.blend.published import protocol
from nearish.blend.published.manifest import decode_manifest, encode_manifest
from nearish.geo.extent import LEAST_RADIUS_M

SEARCHES, ROUNDS = 500, 7
RADII_M = (100, 200, 500, 2000)


def unprotected(places: Sequence[nearish.Place]) -> Callable[[nearish.Position, float], object]:
    """A search as an app without nearish would do it."""
    database = sqlite3.connect(":memory:")
    database.execute("CREATE VIRTUAL TABLE boxes USING rtree(id, south, north, west, east)")
    rows = [(i, p.lat, p.lat, p.lon, p.lon) for i, p in enumerate(places)]
    database.executemany("INSERT INTO boxes VALUES (?, ?, ?, ?, ?)", rows)
    everything = Wanted()

    def search(position: nearish.Position, within_m: float) -> object:
        up = math.degrees(within_m / LEAST_RADIUS_M)
        across = up / math.cos(math.radians(position.lat + up))
        found = database.execute(
            "SELECT id FROM boxes WHERE north >= ? AND south <= ? AND east >= ? AND west <= ?",
            (position.lat - up, position.lat + up, position.lon - across, position.lon + across),
        )
        return everything.select([places[i] for (i,) in found], position, within_m)

    return search


def people(area: nearish.Area) -> list[nearish.Position]:
    weights = area.weights.ravel().astype(float)
    cells = np.random.default_rng(0).choice(len(weights), SEARCHES, p=weights / weights.sum())
    return [area.grid.report(cell) for cell in cells]


def compare_searches(url: str, places: Sequence[nearish.Place], home: Path) -> None:
    area, plain = nearish.load_area("nyc"), unprotected(places)
    positions = people(area)
    with nearish.Client(area, cache=url, home=home) as client:

        def protected(position: nearish.Position, within_m: float) -> object:
            return client.search(lat=position.lat, lon=position.lon, within_m=within_m).places

        print("| within | unprotected | blend | ratio |\n|---|---|---|---|")
        for within_m in RADII_M:
            assert all(plain(p, within_m) == protected(p, within_m) for p in positions)
            times: dict[object, list[float]] = {plain: [], protected: []}
            for _ in range(ROUNDS):
                for search in (plain, protected):
                    began = time.process_time()
                    for position in positions:
                        search(position, within_m)
                    times[search].append((time.process_time() - began) / SEARCHES * 1e6)
            before, after = map(statistics.median, times.values())
            print(f"| {within_m} m | {before:.0f} µs | {after:.0f} µs | {after / before:.2f} |")


def measure_downloads(url: str) -> None:
    with httpx.Client(base_url=url, headers={"Accept-Encoding": "gzip"}) as http:
        first = http.get(protocol.MANIFEST_PATH)
        manifest = decode_manifest(first.content)
        replies = [first, *(http.get(protocol.file_path(name.sha256)) for name in manifest.files)]
    packed = sum(reply.num_bytes_downloaded for reply in replies)
    unpacked = sum(len(reply.content) for reply in replies)
    sizes_text = f"{packed / 1e3:.0f} kB ({unpacked / 1e3:.0f} unpacked)"
    print(f"First sync: {len(replies)} requests, {sizes_text}")
    print(f"The largest file: {max(reply.num_bytes_downloaded for reply in replies) / 1e3:.0f} kB")

    # The worst day for a warm cache: every family was renewed at a time of its own.
    state = manifest.state(tiling_of(nearish.load_area("nyc")))
    sizes = np.diff([*state.tiling.family_centres, state.tiling.size])
    ages = np.random.default_rng(0).uniform(0, state.expiry_s, len(sizes))
    state = replace(state, fetched_at=manifest.published_at - np.repeat(ages, sizes))
    renewed = encode_manifest(
        state, manifest.published_at, manifest.area_file, manifest.place_files
    )
    packed = len(gzip.compress(renewed))
    print(f"A day's renewal: 1 request, {packed / 1e3:.1f} kB ({len(renewed) / 1e3:.1f} unpacked)")


def main(path: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = ("--area", "nyc", "--scheme", "blend", "--places", path)
        with ServeProcess(folder / "log", *flags, "--cache", folder / "cache.sqlite") as server:
            measure_downloads(server.url)
            compare_searches(server.url, nearish.read_places(path).places, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
