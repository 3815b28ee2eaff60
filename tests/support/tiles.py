"""What the tests of a cache of tiles share."""

import random
import threading
from bisect import bisect_right
from collections import Counter

import h3
from pyproj import Geod

from nearish.blend.cache.declaration import CacheTerms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.published.file_format import decode_area, decode_places
from nearish.blend.published.manifest import decode_manifest
from nearish.errors import ProviderError
from nearish.http.meter import count_request
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Reply, Source
from nearish.storage.clock import Clock
from nearish.storage.database import open_database

DAY_S = 86_400.0


class SimulatedClock(Clock):
    """Time passes only when somebody sleeps."""

    def __init__(self):
        self.time = 1_800_000_000.9

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds


class Counting:
    """A live provider over `places` that keeps the time of each request.

    It gives the nearest `cap` places at most, or with `sorts=False` any `cap` of them. A reply
    takes `pages` requests, and the share `failing` of the requests fail.
    """

    def __init__(self, places, clock=None, *, cap=None, sorts=True, pages=1, failing=0.0):
        self.source = Source("counting", (), "Made up")
        self.clock, self.times = clock or Clock(), []
        self.cap, self.sorts, self.pages, self.failing = cap, sorts, pages, failing
        self.before = lambda: None
        self._random = random.Random(0)
        self.change(places)

    def change(self, places):
        self._file = FileProvider(places)

    def nearby(self, *, lat, lon, reach_m):
        for _ in range(self.pages):
            count_request()
            self.times.append(self.clock.now())
            self.before()
            if self._random.random() < self.failing:
                raise ProviderError("It is down.")
        found = self._file.nearby(lat=lat, lon=lon, reach_m=reach_m).places
        if self.cap is None or len(found) <= self.cap:
            return Reply(found, reach_m)
        if not self.sorts:
            return Reply(found[: self.cap], 0)
        count = len(found)
        lons, lats = [place.lon for place in found], [place.lat for place in found]
        apart = Geod(ellps="WGS84").inv([lon] * count, [lat] * count, lons, lats)[2]
        order = sorted(range(count), key=apart.__getitem__)
        return Reply([found[i] for i in order[: self.cap]], max(0, apart[order[self.cap]] - 0.01))


class Moody(Counting):
    """A provider whose `mood` is "well", or that it "fails", "hangs" or is "empty"."""

    deadline_s = 0.5

    def __init__(self, places, clock=None):
        super().__init__(places, clock)
        self.mood, self.released = "well", threading.Event()

    def nearby(self, **query):
        mood, reply = self.mood, super().nearby(**query)
        if mood == "hangs":
            self.released.wait()  # Not even a change of mood ends it.
        if mood in ("fails", "hangs"):
            raise ProviderError("It is down.")
        return Reply([], reply.reach_m) if mood == "empty" else reply


def origin_at(location, area, provider, *, budget=None, expiry_s=DAY_S, resolution=8, keep_s=None):
    terms = CacheTerms(provider.source, resolution, expiry_s, budget, keep_s)
    clock = getattr(provider, "clock", Clock())
    return LocalOrigin(open_database(location), area, terms, provider, clock)


def published(origin):
    """The state and the places of the live tiles, read as a client would."""
    manifest = decode_manifest(origin.manifest())
    state = manifest.state(decode_area(origin.file(manifest.area_file.sha256)).tiling)
    live, places = state.live(origin.now()), Counter()
    for name in manifest.place_files:
        for tile, found in decode_places(origin.file(name.sha256)).items():
            places.update(found if live[state.tiling.numbers[tile]] else ())
    return state, places


def in_live_tiles(places, state, now):
    """The multiset of `places` that lie in a live tile, by brute force."""
    live = {
        tile for tile, is_live in zip(state.tiling.tiles, state.live(now), strict=True) if is_live
    }
    resolution = state.tiling.resolution
    return Counter(p for p in places if h3.latlng_to_cell(p.lat, p.lon, resolution) in live)


def busiest_day(times):
    """The most of `times` in any 24 hours."""
    times = sorted(times)
    return max((bisect_right(times, at + DAY_S) - i for i, at in enumerate(times)), default=0)
