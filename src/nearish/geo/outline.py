"""The simplified shape of a large place, as text, and the distance to its nearest part.

docs/reference/asking.md states the format and the rule, and clients/js/src/geo/outline.ts is the
twin of the reading half.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Floats
from nearish.geo.geodesy import distance_m
from nearish.geo.place import OUTLINE_PREFIX, Box, Place, Position

if TYPE_CHECKING:
    from shapely import Geometry

MAX_OUTLINE_LENGTH = 2_000
LEAST_SPAN_M = 100.0  # Anything smaller is as good as a point.
MAX_SPAN_M = 500_000.0  # Anything larger is a country or a route, and no place to go to.

_STEPS_PER_DEGREE = 100_000
_FIRST_TOLERANCE_M = 2.0
_TOLERANCE_GROWTH = 1.5
_MOST_PATHS = 200  # No more would fit.
_METRES_PER_DEGREE = 111_700.0  # The most that a degree is, of latitude or of longitude.
_SQUARED_ECCENTRICITY = 0.00669438
_KEPT_OUTLINES = 4096

# An encoded polyline writes a number five bits at a time, lowest first, each as one character.
_FIRST_CHARACTER = ord("?")
_BITS = 5
_MORE = 1 << _BITS
_NUMBER = "[_-~]{0,5}[?-^]"
_PATH = re.compile(f"(?:{_NUMBER}{_NUMBER})+")


class Outline:
    """Paths of (lat, lon) corners. Those that end where they begin enclose ground."""

    def __init__(self, paths: Sequence[Floats]) -> None:
        """Longitudes run on across the antimeridian, so they may pass 180."""
        self.paths = tuple(paths)
        # Each corner starts an edge, and the last of a path one of no length.
        self._starts = np.concatenate(paths)
        self._ends = np.concatenate([part for path in paths for part in (path[1:], path[-1:])])
        closed = [bool((path[0] == path[-1]).all()) for path in paths]
        self._encloses = np.repeat(closed, [len(path) for path in paths])
        self._south, self._west = self._starts.min(axis=0).tolist()
        self._north, self._east = self._starts.max(axis=0).tolist()

    @property
    def box(self) -> Box:
        """The least box that holds all of it."""
        return Box(self._south, _wrapped(self._west), self._north, _wrapped(self._east))

    def reach_m(self, origin: Position) -> float:
        """No part of it is farther than this from `origin`."""
        lat, lon = self._beside(origin)
        tall = max(self._north - lat, lat - self._south)
        wide = max(self._east - lon, lon - self._west)
        least_lat = max(0.0, min(self._south, lat), -max(self._north, lat))
        return _METRES_PER_DEGREE * math.hypot(tall, wide * math.cos(math.radians(least_lat)))

    def nearest_part(self, position: Position) -> Position:
        """Its nearest point, which is `position` itself if that is inside."""
        here = np.array(self._beside(position))
        starts, ends = self._starts - here, self._ends - here
        edges = ends - starts
        crossing = self._encloses & ((starts[:, 0] > 0) != (ends[:, 0] > 0))
        (north, east), (rise, run) = starts[crossing].T, edges[crossing].T
        if np.count_nonzero(east - north / rise * run > 0) % 2:
            return position
        weights = np.array([1.0, _aspect(position.lat) ** 2])
        lengths = (edges * edges) @ weights
        along = -((starts * edges) @ weights) / np.where(lengths > 0, lengths, 1)
        points = starts + along.clip(0, 1)[:, None] * edges
        lat, lon = (points[((points * points) @ weights).argmin()] + here).tolist()
        return Position(min(max(lat, -90.0), 90.0), _wrapped(lon))

    def distance_m(self, position: Position) -> float:
        """Geodesic metres to its nearest part; 0 inside."""
        lat, lon = self.nearest_part(position)
        return float(distance_m(position, lat=lat, lon=lon))

    def _beside(self, position: Position) -> tuple[float, float]:
        """`position`, with the longitude that is within half a turn of the first corner's."""
        turns = round((float(self._starts[0, 1]) - position.lon) / 360)
        return position.lat, position.lon + 360 * turns


def outline_of(place: Place) -> Outline | None:
    """The outline of a large place; None for any other."""
    return read_outline(place._outline) if place._outline else None


def reach_of_m(place: Place) -> float:
    """No part of `place` is farther than this from its own position; 0 unless it is large."""
    outline = outline_of(place)
    return 0.0 if outline is None else outline.reach_m(Position(place.lat, place.lon))


@lru_cache(maxsize=_KEPT_OUTLINES)
def read_outline(text: str) -> Outline | None:
    """The outline in `text`; None if it is not a sound one, which leaves its place a point."""
    if not text.startswith(OUTLINE_PREFIX) or len(text) > MAX_OUTLINE_LENGTH:
        return None
    pieces = text.removeprefix(OUTLINE_PREFIX).split(" ")
    if not all(map(_PATH.fullmatch, pieces)):
        return None
    paths = [_decoded(piece) for piece in pieces]
    is_on_earth = all((np.abs(path) <= (90, 360)).all() for path in paths)
    return Outline(paths) if is_on_earth else None


def distances_to_places_m(position: Position, places: Sequence[Place]) -> Floats:
    """Geodesic metres to each place: to its own position, or to its outline if that is nearer."""
    if not places:
        return np.empty(0)
    _, _, lat, lon = zip(*places, strict=True)
    large = [(row, outline_of(place)) for row, place in enumerate(places) if place._outline]
    parts = {row: outline.nearest_part(position) for row, outline in large if outline is not None}
    if not parts:
        return distance_m(position, lat=lat, lon=lon)
    part_lat, part_lon = zip(*parts.values(), strict=True)
    distances = distance_m(position, lat=lat + part_lat, lon=lon + part_lon)
    own, rows = distances[: len(places)], list(parts)
    own[rows] = np.minimum(own[rows], distances[len(places) :])
    return own


def outline_text(paths: Iterable[ArrayLike]) -> str:
    """The text for the rings and lines of a shape, each given as (lon, lat) corners.

    A ring ends where it begins, and one inside another is a hole. The shape is simplified by 2 m,
    or by as much more as it takes to fit. The text is empty for a shape that is too small to need
    one, too large for a place, or not on Earth.
    """
    arrays = [np.asarray(path, np.float64) for path in paths]
    corners = [path[:, 1::-1] for path in arrays if len(path)]
    if not corners or not all((np.abs(path) <= (90, 360)).all() for path in corners):
        return ""
    first = np.array([corners[0][0, 0], _wrapped(corners[0][0, 1])])
    scale = _METRES_PER_DEGREE * np.array([1.0, max(_aspect(first[0]), 1e-6)])
    offsets = [path - first for path in corners]
    for offset in offsets:
        offset[:, 1] -= 360 * np.round(offset[:, 1] / 360)
    on_map = [offset * scale for offset in offsets]
    if not LEAST_SPAN_M <= _span(np.concatenate(on_map)) <= MAX_SPAN_M:
        return ""
    on_map = sorted(on_map, key=_span, reverse=True)[:_MOST_PATHS]
    tolerance_m = _FIRST_TOLERANCE_M
    while True:
        # The largest path always stays, and in the end it is alone and has a few corners.
        kept = on_map[:1] + [path for path in on_map[1:] if _span(path) > 2 * tolerance_m]
        simple = (_simplified(path, tolerance_m) / scale + first for path in kept)
        text = OUTLINE_PREFIX + " ".join(map(_encoded, simple))
        if len(text) <= MAX_OUTLINE_LENGTH:
            return text
        tolerance_m *= _TOLERANCE_GROWTH


def paths_of(geometry: "Geometry") -> list[Floats]:
    """The rings and lines of a Shapely geometry, for `outline_text`."""
    import shapely

    parts: Any = shapely.get_parts(shapely.get_parts(geometry))
    lines = chain(shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1])
    return [shapely.get_coordinates(line) for line in lines]


def _simplified(path: Floats, tolerance_m: float) -> Floats:
    import shapely

    if len(path) < 3:
        return path
    line = shapely.simplify(shapely.linestrings(path), tolerance_m, preserve_topology=False)
    return path[:1] if shapely.is_empty(line) else shapely.get_coordinates(line)


def _encoded(path: Floats) -> str:
    steps = np.rint(path * _STEPS_PER_DEGREE).astype(np.int64)
    characters = []
    for change in np.diff(steps, axis=0, prepend=0).ravel().tolist():
        number = ~(change << 1) if change < 0 else change << 1
        while number >= _MORE:
            characters.append(chr(_FIRST_CHARACTER + _MORE + number % _MORE))
            number >>= _BITS
        characters.append(chr(_FIRST_CHARACTER + number))
    return "".join(characters)


def _decoded(text: str) -> Floats:
    changes = []
    number = shift = 0
    for character in text.encode():
        digit = character - _FIRST_CHARACTER
        number |= digit % _MORE << shift
        shift += _BITS
        if digit < _MORE:
            changes.append(~(number >> 1) if number & 1 else number >> 1)
            number = shift = 0
    return np.asarray(np.reshape(changes, (-1, 2)).cumsum(axis=0) / _STEPS_PER_DEGREE)


def _aspect(lat: float) -> float:
    """The length of a degree of longitude over that of a degree of latitude."""
    sine, cosine = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    return cosine * (1 - _SQUARED_ECCENTRICITY * sine**2) / (1 - _SQUARED_ECCENTRICITY)


def _span(points: Floats) -> float:
    return math.hypot(*np.ptp(points, axis=0))


def _wrapped(lon: float) -> float:
    return lon - 360 * round(lon / 360)
