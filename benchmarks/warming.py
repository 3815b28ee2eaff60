"""New York kept warm: the fill, a provider that caps its replies, failures, and a server's cost.

Run: python benchmarks/warming.py PLACES_FILE [fill] [capped] [killed] [days] [serving]

With no part named, all run, which takes about ten minutes. The documented figures are for the
restaurants of the NYC Department of Health (NYC Open Data, March 2020). Needs Linux.
"""

import json
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from server import CONNECTIONS, cpu_ms, get, rate
from support import warming
from support.postgres import Postgres
from support.tiles import DAY_S, Counting, origin_at

import nearish
from nearish.blend.published import protocol

REQUESTS = 3000


def row(label, value):
    print(f"| {label} | {value} |", flush=True)


def fill(folder, area):
    with warming.Trial(folder, area, folder / "cache", budget=600) as trial:
        server, began = trial.start(), time.monotonic()
        trial.wait_until_covered(server)
        row("budget 600: calls to cover all ground", trial.calls())
        row("seconds from the start", f"{time.monotonic() - began:.0f}")
        searched = warming.search_everywhere(area, server.url, folder / "home", 500)
    row(
        "of 500 searches, those unlike brute force",
        f"{searched.wrong} ({searched.places:,} places)",
    )
    row("those that sent anything", searched.revealed)
    row("those marked incomplete, since they run past the area's tiles", searched.incomplete)
    return searched.wrong or searched.revealed


def capped(folder, area):
    failed = False
    for sorts, label in ((True, "the nearest 200"), (False, "any 200")):
        provider, cache = Counting(area.places, cap=200, sorts=sorts), folder / f"cache-{sorts}"
        done = nearish.warm(area, cache=cache, provider=provider, budget=5000)
        wrong = warming.wrong_places(area, cache)
        calls = f"{done.calls:,} (the provider saw {len(provider.times):,})"
        row(f"a reply holds {label}: calls", calls)
        row("ground covered, and places wrong", f"{done.covered_ground_share:.1%}, {wrong}")
        failed |= wrong or done.covered_ground_share < 1 or done.calls != len(provider.times)
    return failed


def killed(folder, area):
    with (
        Postgres(durable=True) as postgres,
        warming.Trial(folder, area, postgres.new_database(), budget=1000, failing=1 / 3) as trial,
    ):
        warming.kill_one_of_two(trial, after_calls=250)
        wrong = warming.wrong_places(area, trial.location)
        row("budget 1,000, a third fail, one of two replicas killed: calls", trial.calls())
        row("places wrong", wrong)
    return wrong or trial.calls() > trial.budget


def days(_folder, area):
    failed = False
    with Postgres() as postgres:
        for budget, failing, kill_at in ((600, 0, (250,)), (1000, 1 / 3, (250, 1100))):
            played = warming.simulate_days(
                postgres.new_database(),
                area,
                budget=budget,
                days=3,
                failing=failing,
                kill_at=kill_at,
            )
            label = f"three days, budget {budget:,}, {failing:.0%} fail: most calls in 24 hours"
            row(label, played.busiest_day)
            row("covered tiles that lapsed", played.lapses)
            failed |= (
                played.lapses or played.busiest_day > budget or played.covered_ground_share < 1
            )
    return failed


def serving(folder, area):
    """Every patch has an age of its own, as in steady renewal, which makes the largest manifest."""
    origin = origin_at(folder / "cache", area, Counting(area.places))
    nearish.warm(area, cache=folder / "cache", provider=Counting(area.places), budget=600)
    tiling = origin.tiling
    ages = np.random.default_rng(0).uniform(0, 0.9 * DAY_S, len(tiling.family_centres))
    with origin.database.write() as connection:
        for centre, age_s in zip(tiling.family_centres, ages, strict=True):
            tiles = ", ".join(f"'{tiling.tiles[n]}'" for n in tiling.patches[:, centre])
            change = f"fetched_at = fetched_at - {age_s} WHERE tile IN ({tiles})"
            connection.exec_driver_sql(f"UPDATE nearish_tiles SET {change}")
    origin.close()
    with warming.Trial(folder, area, folder / "cache", budget=600) as trial:
        url = trial.start().url
        manifest = httpx.get(url + protocol.MANIFEST_PATH, trust_env=False)
        names = (manifest.json()["area"], *manifest.json()["places"])
        paths = [protocol.file_path(name["sha256"]) for name in names]
        body = json.dumps({"tile": tiling.tiles[tiling.family_centres[0]]})
        headers = "Accept-Encoding: gzip\r\nContent-Type: application/json\r\nHost: localhost"
        report = f"POST {protocol.REPORTS_PATH} HTTP/1.1\r\n{headers}\r\n"
        report += f"Content-Length: {len(body)}\r\n\r\n{body}"
        for label, requests in (
            ("`/healthz`", [get("/healthz")]),
            ("a manifest", [get(protocol.MANIFEST_PATH)]),
            ("a file", list(map(get, paths))),
            ("a report that is not passed on", [report.encode()]),
        ):
            batch = requests * (REQUESTS // len(requests))
            spent, _ = cpu_ms(url, lambda batch=batch: rate(url, iter(batch), CONNECTIONS))
            row(f"server CPU for {label}", f"{spent / len(batch):.2f} ms")
    return False


PARTS = {part.__name__: part for part in (fill, capped, killed, days, serving)}


def main():
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
        return __doc__
    area = replace(nearish.load_area("nyc"), places=nearish.read_places(sys.argv[1]).places)
    print("| measure | result |\n|---|---|")
    failed = False
    for name in sys.argv[2:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            failed |= bool(PARTS[name](Path(folder), area))
    return failed


if __name__ == "__main__":
    sys.exit(main())
