"""Warming from end to end, for a small town in the tests and for New York in a benchmark."""

import json
import os
import random
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import Geod

import nearish
from nearish.blend.cache.opening import open_origin
from nearish.blend.upkeep.warmer import Warmer
from support.service import ServeProcess
from support.tiles import (
    DAY_S,
    Counting,
    SimulatedClock,
    busiest_day,
    in_live_tiles,
    origin_at,
    published,
)

_VARIABLE = "LOGGED_PROVIDER"


def logged():
    """The provider of `Trial`, in a server's process: it adds a line to a file for each request."""
    settings = json.loads(os.environ[_VARIABLE])
    log, places = Path(settings.pop("log")), nearish.load_area(settings.pop("area")).places
    provider = Counting(places, **settings)

    def count():
        with log.open("a") as stream:
            print(time.time(), file=stream)

    provider.before = count
    return provider


class Trial(ExitStack):
    """`nearish serve --scheme blend` in processes of its own, over the area's places."""

    def __init__(self, folder, area, location, budget, **provider_settings):
        super().__init__()
        self.folder, self.area, self.location, self.budget = folder, area, location, budget
        self._log, self._file = folder / "calls.log", folder / "trial.area"
        self._log.write_text("")
        nearish.save_area(area, self._file)
        settings = {"log": str(self._log), "area": str(self._file), **provider_settings}
        path = [str(Path(__file__).parent.parent), os.environ.get("PYTHONPATH", "")]
        self._environment = {_VARIABLE: json.dumps(settings), "PYTHONPATH": os.pathsep.join(path)}

    def start(self, name="server"):
        options = ("--area", self._file, "--cache", self.location, "--scheme", "blend")
        options += ("--budget", self.budget, "--provider", "support.warming:logged", "--rate", 0)
        server = ServeProcess(self.folder / f"{name}.log", *options, environment=self._environment)
        return self.enter_context(server)

    def calls(self):
        """The requests that the provider has seen."""
        return self._log.read_text().count("\n")

    def wait_until_covered(self, server, patience_s=240):
        """The server's status, once it covers all ground."""
        deadline = time.monotonic() + patience_s
        while (
            status := nearish.cache_status(self.area, cache=server.url)
        ).covered_ground_share < 1:
            assert time.monotonic() < deadline, (status, server.log.read_text()[-2000:])
            time.sleep(0.5)
        return status


def wrong_places(area, location):
    """How many places a cache lacks or has in excess, against brute force."""
    with closing(open_origin(location, area=area, provider=None, home=None)) as origin:
        state, held = published(origin)
    expected = in_live_tiles(area.places, state, time.time())
    return (held - expected).total() + (expected - held).total()


class Searched(NamedTuple):
    wrong: int
    revealed: int
    incomplete: int  # The circle runs past the tiles, at the area's edge.
    places: int


def search_everywhere(area, url, home, searches):
    """Searches from anywhere in the area, within 100 m to 2 km, against brute force."""
    rng, grid, geod = random.Random(0), area.grid, Geod(ellps="WGS84")
    lats, lons = np.array([(place.lat, place.lon) for place in area.places]).T
    counts = Counter()
    with nearish.Client(area, cache=url, home=home) as client:
        for _ in range(searches):
            x, y = rng.uniform(grid.west_m, grid.east_m), rng.uniform(grid.south_m, grid.north_m)
            lat, lon = map(float, grid.projection.to_lat_lon(x, y))
            result = client.search(lat=lat, lon=lon, within_m=(within_m := rng.uniform(100, 2000)))
            band = np.flatnonzero(np.abs(lats - lat) < 0.02)
            apart = geod.inv(
                np.full(len(band), lon), np.full(len(band), lat), lons[band], lats[band]
            )
            expected = Counter(area.places[i] for i in band[apart[2] <= within_m])
            counts["wrong"] += Counter(match[:4] for match in result.places) != expected
            counts["revealed"] += result.revealed or result.sent is not None
            counts["incomplete"] += not result.complete
            counts["places"] += len(result.places)
    return Searched(**counts)


def kill_one_of_two(trial, after_calls):
    """Start two replicas, and kill one while both warm. The status once the other has finished."""
    victim, survivor = trial.start("victim"), trial.start("survivor")
    assert victim.url != survivor.url
    while trial.calls() < after_calls:
        time.sleep(0.01)
    victim.process.kill()
    assert nearish.cache_status(trial.area, cache=survivor.url).covered_ground_share < 1
    return trial.wait_until_covered(survivor)


class Days(NamedTuple):
    calls: int
    busiest_day: int
    lapses: int  # Tiles that were covered at one moment and not at a later one.
    covered_ground_share: float


def simulate_days(location, area, *, budget, days, failing=0.0, kill_at=(), **provider_settings):
    """Two replicas take turns on a simulated clock.

    At each number of calls in `kill_at`, one dies between paying for a request and making it.
    """
    clock = SimulatedClock()
    provider = Counting(area.places, clock, failing=failing, **provider_settings)
    origins = [origin_at(location, area, provider, budget=budget) for _ in range(2)]
    warmers, kill_at = [Warmer(origin) for origin in origins], sorted(kill_at)
    ends, lapses = clock.time + days * DAY_S, 0
    state = origins[0].state(origins[0].store.contents())
    while clock.time < ends:
        warmers.reverse()
        covered = state.covered(clock.time)
        warmers[0].undertake()
        fetch, at = warmers[0].begin_next()
        if fetch is None:
            clock.time = min(at, ends)
        elif kill_at and len(provider.times) >= kill_at[0]:
            del kill_at[0]
            origins.append(origin_at(location, area, provider, budget=budget))
            warmers[0] = Warmer(origins[-1])
        else:
            warmers[0].finish(fetch)
        # By what was published before this step, which a renewal that comes too late cannot mend.
        lapses += int((covered & ~state.covered(clock.time)).sum())
        state = origins[0].state(origins[0].store.contents())
    for origin in origins:
        origin.close()
    share = state.covered_ground_share(clock.time)
    return Days(len(provider.times), busiest_day(provider.times), lapses, share)
