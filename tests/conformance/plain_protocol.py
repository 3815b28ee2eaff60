"""docs/reference/protocol.md, written out plainly and slowly. It uses nothing of nearish."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import groupby

import h3
from pyproj import Geod

NOW = 1_800_000_000
DAY_S = 86_400
GEOD = Geod(ellps="WGS84")
EDGE_SAMPLES = 200


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def file_name(text):
    content = text.encode()
    return {"sha256": hashlib.sha256(content).hexdigest(), "bytes": len(content)}


def patch(tile):
    return sorted(h3.grid_disk(tile, 1))


def metres(a, b):
    return GEOD.inv(a[1], a[0], b[1], b[0])[2]


@dataclass(frozen=True)
class Cache:
    """A cache as it is at `NOW`."""

    prior: dict  # A whole weight for each tile that is inside.
    places: list  # With the keys of a place file's columns.
    age_s: dict = field(default_factory=dict)  # A tile that is not here was never fetched.
    warm: frozenset = frozenset()
    takes_reports: bool = True
    lists_categories: bool = True
    extent: dict | None = None
    keep_s: int | None = None

    @cached_property
    def resolution(self):
        return h3.get_resolution(next(iter(self.prior)))

    @cached_property
    def needed(self):
        return {member for tile in self.prior for member in patch(tile)}

    @cached_property
    def families(self):
        """The tiles of each family, by its centre."""
        parents = {h3.cell_to_parent(tile) for tile in self.needed}
        return {h3.cell_to_center_child(each): h3.cell_to_children(each) for each in parents}

    @cached_property
    def tiles(self):
        return sorted(tile for family in self.families.values() for tile in family)

    def tile_of(self, place):
        return h3.latlng_to_cell(place["lat"], place["lon"], self.resolution)

    def area_file(self):
        categories = {each for place in self.places for each in place["categories"]}
        listed = sorted(categories) if self.lists_categories else []
        source = {"id": "made-up", "attribution": "Made up", "categories": listed}
        return {
            "format": 1,
            "name": "town",
            "fingerprint": "made-up",
            "source": source | {"extent": self.extent},
            "tiles": self.tiles,
            "inside": [int(tile in self.prior) for tile in self.tiles],
            "prior": [self.prior.get(tile, 0) for tile in self.tiles],
        }

    def place_files(self):
        """Two files, whatever the tiles' state: a client must leave out those that are not live."""
        filled = sorted(set(map(self.tile_of, self.places)).union(*map(self.reached, self.places)))
        return [self._place_file(tiles) for tiles in (filled[::2], filled[1::2]) if tiles]

    def _place_file(self, tiles):
        groups = [[each for each in self.places if self.tile_of(each) == tile] for tile in tiles]
        own = [place for group in groups for place in group]
        body = {"format": 1, "tiles": tiles, "counts": list(map(len, groups)), **_columns(own)}
        if large := [each for each in self.places if self.reached(each) & set(tiles)]:
            reached = [sorted(self.reached(each) & set(tiles)) for each in large]
            body["reaching"] = {"tiles": reached, **_columns(large)}
        return body

    def reached(self, place):
        """The tiles beside its own that hold a part of a large place, which has a `box`."""
        if "box" not in place:
            return set()
        south, west, north, east = place["box"]
        lons = [west + (east - west) * step / 500 for step in range(501)]
        cells = {
            h3.latlng_to_cell(at, lon, self.resolution) for at in (south, north) for lon in lons
        }
        return cells - {self.tile_of(place)}

    def manifest(self, area_text, place_texts):
        states = [(self.age_s.get(tile), int(tile in self.warm)) for tile in self.tiles]
        runs = [(len(list(alike)), *state) for state, alike in groupby(states)]
        counts, ages, warm = map(list, zip(*runs, strict=True))
        return {
            "format": 1,
            "scheme": "blend",
            "published_at": NOW,
            "resolution": self.resolution,
            "expiry_s": DAY_S,
            **({} if self.keep_s is None else {"keep_s": self.keep_s}),
            "takes_reports": self.takes_reports,
            "area": file_name(area_text),
            "places": list(map(file_name, place_texts)),
            "runs": {"tiles": counts, "age_s": ages, "warm": warm},
        }

    def is_live(self, tile):
        return self.age_s.get(tile, math.inf) < (self.keep_s or DAY_S)

    def no_older_than(self, max_age_s):
        """The ground that an answer may use."""
        return replace(self, age_s={t: age for t, age in self.age_s.items() if age < max_age_s})

    def own_tile(self, position, max_resolution):
        return h3.cell_to_parent(h3.latlng_to_cell(*position, max_resolution), self.resolution)

    def is_covered(self, tile):
        return tile in self.prior and all(map(self.is_live, patch(tile)))

    def is_due(self, tile):
        if tile not in self.needed:
            return False
        return self.age_s.get(tile, math.inf) >= (DAY_S if tile in self.warm else DAY_S / 2)

    def weights(self):
        prior = normalised({tile: Decimal(weight) for tile, weight in self.prior.items()})
        spread = prior
        for _ in range(40):
            seven = {tile: [*patch(tile), tile][:7] for tile in prior}
            means = {tile: sum(spread.get(each, 0) for each in seven[tile]) / 7 for tile in prior}
            spread = normalised(means)
        return {
            tile: (25 * prior[tile] + 70 * spread[tile] + Decimal(5) / len(prior)) / 100
            for tile in prior
        }

    def decoys(self):
        """The chance of each report of a covered user. Empty if nothing is sent."""
        if not self.takes_reports or not any(map(self.is_due, self.tiles)):
            return {}
        weights = self.weights()
        uncovered = {tile: weights[tile] for tile in weights if not self.is_covered(tile)}
        mimic = min(Decimal("0.1"), 5 * sum(uncovered.values()))
        urgency = {}
        for centre, family in self.families.items():
            if ages := [self.age_s.get(tile, DAY_S) for tile in family if self.is_due(tile)]:
                weight = sum(weights[tile] for tile in weights if set(patch(tile)) & set(family))
                urgency[centre] = weight**8 * (Decimal(min(max(ages), DAY_S)) / DAY_S) ** 96
        mimics, renewals = normalised(uncovered), normalised(urgency)
        return {
            tile: float(mimic * mimics.get(tile, 0) + (1 - mimic) * renewals.get(tile, 0))
            for tile in sorted({*mimics, *renewals})
        }

    def known_within_m(self, position):
        """The geodesic distance to the nearest unknown ground, by walking along its edges."""
        if not self.is_live(h3.latlng_to_cell(*position, self.resolution)):
            return 0.0
        live = set(filter(self.is_live, self.tiles))
        unknown = {each for tile in live for each in patch(tile)} - live
        rings = [h3.cell_to_boundary(tile) for tile in sorted(unknown)]
        lat, lon = [], []
        for ring in rings:
            for (lat1, lon1), (lat2, lon2) in zip(ring, [*ring[1:], ring[0]], strict=True):
                points = [(lon1, lat1), *GEOD.npts(lon1, lat1, lon2, lat2, EDGE_SAMPLES)]
                lon += [point[0] for point in points]
                lat += [point[1] for point in points]
        nearest = min(GEOD.inv([position[1]] * len(lon), [position[0]] * len(lat), lon, lat)[2])
        return min(nearest, self._inside_extent_m(position))

    def _inside_extent_m(self, position):
        if self.extent is None:
            return math.inf
        south, west, north, east = (self.extent[key] for key in ("south", "west", "north", "east"))
        lat, lon = position
        if not (south <= lat <= north and (lon - west) % 360 <= (east - west) % 360):
            return 0.0
        sides = [(south, lon), (north, lon), (lat, west), (lat, east)]
        return min(metres(position, side) for side in sides)

    def oldest_age_s(self, position, radius_m):
        """The least and the most that the answer's age may be, as distances are good to 1%."""
        bound_m = radius_m + 1.25 * h3.average_hexagon_edge_length(self.resolution, "m")
        live = list(filter(self.is_live, self.tiles))

        def oldest(within_m):
            near = [tile for tile in live if metres(position, h3.cell_to_latlng(tile)) <= within_m]
            return max((self.age_s[tile] for tile in near), default=NOW)

        return sorted([oldest(bound_m), oldest(1.011 * bound_m)])


def _columns(places):
    keys = ("name", "categories", "lat", "lon", "details")
    return {key: [place[key] for place in places] for key in keys}


def outline_of(box):
    """The ring around a box, as an encoded polyline."""
    south, west, north, east = (round(side * 1e5) for side in box)
    tall, wide = north - south, east - west
    text = "v1:"
    for gap in (south, west, 0, wide, tall, 0, 0, -wide, -tall, 0):
        rest = ~(gap << 1) if gap < 0 else gap << 1
        while rest >= 32:
            text, rest = text + chr(63 + 32 + rest % 32), rest // 32
        text += chr(63 + rest)
    return text


def metres_to(position, place):
    """To a large place, only from between its western and eastern ends."""
    if "box" not in place:
        return metres(position, (place["lat"], place["lon"]))
    south, west, north, east = place["box"]
    assert west < position[1] < east
    return metres(position, (min(max(position[0], south), north), position[1]))


def normalised(weights):
    total = sum(weights.values())
    return {key: weight / total for key, weight in weights.items()}
