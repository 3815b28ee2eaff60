"""An independent answer to a search, and people to ask for one."""

from collections import Counter

import numpy as np
from pyproj import Geod

from nearish.providers.file import FileProvider

GEOD = Geod(ellps="WGS84")


def metres(a, b):
    """Geodesic distance between two things with `lat` and `lon`."""
    return GEOD.inv(a.lon, a.lat, b.lon, b.lat)[2]


def brute_force(places, position, within_m, category=None):
    """What an unprotected search finds, as a multiset."""
    return Counter(
        tuple(place)
        for place in places
        if category in (None, place.category) and metres(position, place) <= within_m
    )


def found(result):
    """A result's places, as `brute_force` gives them."""
    return Counter(tuple(match[:4]) for match in result.places)


def anywhere(area, count, seed=0):
    """Positions spread evenly over the whole area, empty parts included."""
    rng, grid = np.random.default_rng(seed), area.grid
    x = rng.uniform(grid.west_m, grid.east_m, count)
    y = rng.uniform(grid.south_m, grid.north_m, count)
    return [at(area, *xy) for xy in zip(x, y, strict=True)]


def at(area, x, y):
    """The position `x` metres east and `y` north of the area's centre."""
    centre = area.grid.projection.centre
    lon, lat, _ = GEOD.fwd(centre.lon, centre.lat, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
    return type(centre)(float(lat), float(lon))


class Recorder(FileProvider):
    """A provider that keeps what it was asked, and lets a test tamper with its reply."""

    def __init__(self, places):
        super().__init__(places)
        self.requests = []
        self.tamper = lambda reply, request: reply

    def nearby(self, **request):
        self.requests.append(request)
        return self.tamper(super().nearby(**request), request)
