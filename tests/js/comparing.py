"""Random searches, and their answers by brute force, in Python and in a browser."""

import re
import unicodedata

import numpy as np
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
SAME_M = 1e-6


def random_searches(places, count, seed=0):
    """Searches near places, in turn by each way to ask, as the JavaScript client takes them."""
    rng = np.random.default_rng(seed)
    for index in range(count):
        place, other = (places[row] for row in rng.integers(len(places), size=2))
        lon, lat, _ = GEOD.fwd(place.lon, place.lat, rng.uniform(0, 360), rng.uniform(0, 100))
        within = {"withinM": int(rng.choice([150, 500, 1200]))}
        word = max(re.findall("[A-Za-z]+", place.name), key=len, default="")
        asks = [
            within,
            within | {"category": [place.category]},
            within | {"category": [place.category, other.category]},
            within | {"name": word.swapcase()},
            {"nearest": int(rng.integers(1, 12))},
            within | {"nearest": 3, "category": [place.category]},
        ]
        yield {"lat": lat, "lon": lon, **asks[index % len(asks)]}


def by_brute_force(places, ask):
    """(name, category, lat, lon, distance) of what `ask` should find, in order."""
    _, _, lat, lon = zip(*places, strict=True)
    distances = GEOD.inv([ask["lon"]] * len(lon), [ask["lat"]] * len(lat), lon, lat)[2]
    found = sorted(
        (distance_m, *place)
        for place, distance_m in zip(places, distances, strict=True)
        if distance_m <= ask.get("withinM", np.inf)
        and ("category" not in ask or set(ask["category"]) & set(place.categories))
        and ("name" not in ask or ask["name"].lower() in _plain(place.name))
    )
    return [(*place, distance_m) for distance_m, *place in found[: ask.get("nearest")]]


def _plain(name):
    return re.sub("['`’\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).lower()


def in_python(client, ask):
    keywords = {key.replace("withinM", "within_m"): value for key, value in ask.items()}
    return client.search(**keywords)


def differences(result, python, brute):
    """In what a browser's `result` differs from Python's and from brute force."""
    keys = ("name", "category", "lat", "lon", "distanceM")
    rows = [tuple(place[key] for key in keys) for place in result["places"]]
    described = [(tuple(place["categories"]), place["details"]) for place in result["places"]]
    agrees = {
        "brute force": _same(rows, brute),
        "Python's places": _same(rows, python.places),
        "details": described == [(match.categories, match.details) for match in python.places],
        "complete": result["complete"] == python.complete,
        "complete within": result["completeWithinM"] == python.complete_within_m,
        "covered": (result["covered"], result["revealed"]) == (python.covered, python.revealed),
        "attribution": result["attribution"] == python.attribution,
    }
    return [name for name, same in agrees.items() if not same]


def _same(rows, others):
    return len(rows) == len(others) and all(
        row[:4] == tuple(other[:4]) and abs(row[4] - other[4]) <= SAME_M
        for row, other in zip(rows, others, strict=True)
    )
