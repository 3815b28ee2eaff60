"""A place in an answer, and its forms as plain data."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, repeat
from operator import add, attrgetter, eq
from typing import Any, NamedTuple, Self

from nearish.geo.outline import distances_to_places_m
from nearish.geo.place import OUTLINE, Described, Place, Position

# A host, and then nothing that a browser would drop or read as something else.
_LINK = re.compile(r"[Hh][Tt][Tt][Pp][Ss]?://(?![/?#])[^\x00-\x20\x7f-\xa0\\<>\"]+")
_TIE_ORDER = attrgetter("name", "category", "lat", "lon", "_other_categories", "_details")


class _MatchFields(NamedTuple):
    name: str
    category: str
    lat: float
    lon: float
    distance_m: float


class Match(_MatchFields, Described):
    """A place that was found, with its geodesic distance from the true position.

    That of a large place is to its nearest part, and 0 inside it, while `lat` and `lon` stay its
    own. It unpacks and compares as its five fields. `details` and `categories` come along with it.
    """

    def __new__(
        cls,
        name: str,
        category: str,
        lat: float,
        lon: float,
        distance_m: float,
        details: Mapping[str, str] | None = None,
        categories: Iterable[str] = (),
    ) -> Self:
        match = tuple.__new__(cls, (name, category, lat, lon, distance_m))
        match._describe(details, categories)
        return match

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**(self._asdict() | self._description() | changes))

    __replace__ = _replace

    def to_dict(self) -> dict[str, Any]:
        """Plain data: the five fields, `categories` and `details`."""
        return self._asdict() | {"categories": list(self.categories), "details": self.details}

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """A GeoJSON feature, under the name by which Shapely and GeoPandas look for one."""
        properties = self.to_dict()
        point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
        return {"type": "Feature", "geometry": point, "properties": properties}


def nearest_first(
    places: Sequence[Place], position: Position, within_m: float, most: int | None
) -> list[Match]:
    """A match for each of the `most` nearest places within `within_m`.

    Every search runs this, so it leaves the loops over all places to NumPy and the builtins.
    """
    distances = distances_to_places_m(position, places)
    order = distances.argsort()
    distances = distances[order]
    if most is not None and most < len(places):
        within_m = min(within_m, distances[most - 1])
    distances = distances[: distances.searchsorted(within_m, side="right")]
    near = [places[index] for index in order[: len(distances)].tolist()]
    near = [_without_outline(place) if place._outline else place for place in near]
    metres = distances.tolist()
    _break_ties(near, metres)
    rows = map(add, near, zip(metres))
    matches = list(map(tuple.__new__, repeat(Match), rows))
    for match, place in zip(matches, near, strict=True):
        if place._details or place._other_categories:
            vars(match).update(vars(place))
    return matches[:most]


def _without_outline(place: Place) -> Place:
    return place._replace(details={key: text for key, text in place._details if key != OUTLINE})


def _break_ties(places: list[Place], metres: Sequence[float]) -> None:
    """Sort each run of equally distant places, so that their first order plays no part."""
    for tied_m in set(compress(metres, map(eq, metres, metres[1:]))):
        run = slice(bisect_left(metres, tied_m), bisect_right(metres, tied_m))
        places[run] = sorted(places[run], key=_TIE_ORDER)


def to_geojson(matches: Iterable[Match], attribution: str = "") -> dict[str, Any]:
    """A GeoJSON feature collection. Its distances give away the true position: keep it local."""
    features = [match.__geo_interface__ for match in matches]
    credit = {"attribution": attribution} if attribution else {}
    return {"type": "FeatureCollection", "features": features, **credit}


def is_link(detail: str) -> bool:
    """Whether a detail may be shown as a link: only an `http` or `https` address may."""
    return isinstance(detail, str) and _LINK.fullmatch(detail) is not None
