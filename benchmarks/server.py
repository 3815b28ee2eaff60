"""Bytes and rates of one `nearish serve` process in New York, on SQLite and on PostgreSQL.

Run: python benchmarks/server.py [PLACES_FILE]

Without a file the places are 26,000 made-up ones, drawn from the prior. Needs Linux, whose
metrics give the server's CPU time.
"""

import asyncio
import csv
import json
import re
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from support.postgres import Postgres
from support.service import ServeProcess, metric, store_at

from nearish.geo.area_file import load_area
from nearish.geo.board import Board
from nearish.optimal.cache.entry import Summary
from nearish.providers.choice import choose_provider
from nearish.storage.opening import DEFAULT_EXPIRY_S

FLEXIBILITY_M, REACH_M = 500, 1100
CONNECTIONS, SECONDS, ROUNDS = 50, 0.25, 12
rng = np.random.default_rng(0)


def write_places(path, board, count=26_000):
    """Names of random letters, which pack worse than real ones."""
    xy = board.grid.centres(rng.choice(board.grid.size, count, p=board.prior))
    x, y = (xy + rng.uniform(-0.5, 0.5, xy.shape) * board.grid.cell_m).T
    letters = list("ABCDEFGHIKLMNOPRSTUY ")
    with path.open("w", newline="") as stream:
        writer = csv.writer(stream)
        writer.writerow(["name", "category", "lat", "lon"])
        for lat, lon in zip(*board.grid.projection.to_lat_lon(x, y), strict=True):
            name = "".join(rng.choice(letters, rng.integers(8, 28)))
            writer.writerow([name, f"kind {rng.integers(80)}", f"{lat:.7f}", f"{lon:.7f}"])
    return path


def cover(board):
    """Cells whose reports cover everyone: each is the next uncovered user's."""
    uncovered, cells = board.prior > 0, []
    while uncovered.any():
        left = np.flatnonzero(uncovered)
        cells.append(rng.choice(left, p=board.prior[left] / board.prior[left].sum()))
        uncovered &= ~board.coverage(board.grid.centres(cells[-1]))
    return cells


def fill(store, board, cells):
    """An entry for each cell, of any age, as under heavy use. The places are already there."""
    now = time.time()
    times = np.sort(now - rng.uniform(0, DEFAULT_EXPIRY_S / 2, len(cells))).round(3).tolist()
    summaries = [
        Summary(board.grid.report(cell), REACH_M, REACH_M, at, round(at + DEFAULT_EXPIRY_S, 3))
        for cell, at in zip(rng.permutation(cells), times, strict=True)
    ]
    with store.locked() as (connection, state):
        store.add_summaries(connection, enumerate(summaries, state.top + 1))
        store.mark(connection, state.top + len(summaries), now + DEFAULT_EXPIRY_S)


def sync(http, cursor=""):
    """Bytes downloaded, entries and places received, and the next cursor."""
    size = entries = places = 0
    while True:
        reply = http.get("/v1/changes", params={"cursor": cursor}).raise_for_status()
        page, size = reply.json(), size + reply.num_bytes_downloaded
        entries, places = (
            entries + len(page["entries"]["seq"]),
            places + len(page["places"]["born"]),
        )
        cursor = page["cursor"]
        if not page["more"]:
            return size, entries, places, cursor


def get(target):
    return f"GET {target} HTTP/1.1\r\nHost: localhost\r\nAccept-Encoding: gzip\r\n\r\n".encode()


def post(report):
    body = json.dumps({**report._asdict(), "reach_m": REACH_M})
    headers = f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    return f"POST /v1/reports HTTP/1.1\r\n{headers}\r\n\r\n{body}".encode()


def rate(url, requests, connections):
    """Requests a second, over bare sockets: a real client would be the slower side."""

    async def connection():
        reader, writer = await asyncio.open_connection("127.0.0.1", httpx.URL(url).port)
        done = 0
        for request in requests:
            writer.write(request)
            headers = await reader.readuntil(b"\r\n\r\n")
            assert headers.startswith(b"HTTP/1.1 200"), headers
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", headers)[1]))
            done += 1
        writer.close()
        return done

    async def together():
        return sum(await asyncio.gather(*(connection() for _ in range(connections))))

    started = time.perf_counter()
    return asyncio.run(together()) / (time.perf_counter() - started)


def for_a_while(request):
    ends = time.perf_counter() + SECONDS
    while time.perf_counter() < ends:
        yield request


def cpu_ms(url, work):
    before = metric(url, "process_cpu_seconds_total")
    result = work()
    return (metric(url, "process_cpu_seconds_total") - before) * 1000, result


def measure(folder, location, places_file, board, cells):
    source = choose_provider(board.area, places=places_file)[0].source
    options = ("--area", "nyc", "--places", places_file, "--cache", location, "--rate", 0)
    reports, found = [post(board.grid.report(cell)) for cell in cells], {}
    with (
        ServeProcess(folder / "log", *options) as server,
        httpx.Client(base_url=server.url, trust_env=False, timeout=60) as http,
        closing((store := store_at(location, board.area, source.id)).database),
    ):
        url = server.url
        for kind in ("new", "duplicate"):
            spent, speed = cpu_ms(url, lambda: rate(url, iter(reports), 8))
            found[f"{kind} reports a second"] = f"{speed:,.0f}"
            found[f"server CPU for a {kind} report"] = f"{spent / len(reports):.1f} ms"
        size, entries, places, cursor = sync(http)
        label = f"first sync, everyone covered: {entries:,} entries, {places:,} places"
        found[label] = f"{size / 1e6:.2f} MB"
        for connections in (CONNECTIONS, 1):
            targets = [get("/healthz"), get(f"/v1/changes?cursor={cursor}")]
            rates = [
                [rate(url, for_a_while(t), connections) for t in targets] for _ in range(ROUNDS)
            ]
            health, idle = np.median(rates, axis=0)
            found[f"`/healthz` a second, {connections} at a time"] = f"{health:,.0f}"
            found[f"syncs with nothing new a second, {connections} at a time"] = (
                f"{idle:,.0f} ({idle / health:.2f} of `/healthz`)"
            )
        spent, _ = cpu_ms(url, lambda: rate(url, iter([targets[1]] * 500), 1))
        found["server CPU for a sync with nothing new, alone"] = f"{spent / 500:.1f} ms"
        fill(store, board, np.flatnonzero(board.prior))
        spent, (size, entries, _, _) = cpu_ms(url, lambda: sync(http, cursor))
        found["bytes for each new entry in a sync"] = f"{size / entries:.0f}"
        found["server CPU for each new entry in a sync"] = f"{spent / entries * 1000:.0f} µs"
        time.sleep(10)  # Until the server has dropped the pages that it kept.
        spent, (size, entries, _, _) = cpu_ms(url, lambda: sync(http))
        found[f"first sync, an entry in every inhabited cell: {entries:,}"] = f"{size / 1e6:.2f} MB"
        again, _ = cpu_ms(url, lambda: sync(http))
        found["server CPU for that, alone and within 10 s of another"] = (
            f"{spent:,.0f} ms, {again:,.0f} ms"
        )
    return found


def main():
    board = Board.choose(load_area("nyc"), FLEXIBILITY_M)
    cells = cover(board)
    with tempfile.TemporaryDirectory() as name, Postgres(durable=True) as postgres:
        folder = Path(name)
        places = Path(sys.argv[1]) if sys.argv[1:] else write_places(folder / "places.csv", board)
        locations = folder / "store.sqlite", postgres.new_database()
        lite, full = (measure(folder, location, places, board, cells) for location in locations)
    print("| measure | SQLite | PostgreSQL |\n|---|---|---|")
    for label in lite:
        print(f"| {label} | {lite[label]} | {full[label]} |")


if __name__ == "__main__":
    main()
