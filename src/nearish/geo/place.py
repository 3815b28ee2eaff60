"""Positions, boxes and places."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from nearish.errors import InputError

# The details that a search goes by.
OTHER_NAMES = "other_names"  # Joined by "; ".
BRAND = "brand"
OUTLINE = "outline"  # The shape of a large place, which answers do not show.
OUTLINE_PREFIX = "v1:"  # Without it, a detail of that name is like any other.


class Position(NamedTuple):
    """A point on the WGS84 ellipsoid, in degrees."""

    lat: float
    lon: float


class Box(NamedTuple):
    """Degrees. If `west` is greater than `east`, the box crosses the antimeridian."""

    south: float
    west: float
    north: float
    east: float


class Described:
    """What a place has beyond the fields of its tuple. It plays no part in unpacking or `==`."""

    category: str
    _details: tuple[tuple[str, str], ...] = ()
    _other_categories: tuple[str, ...] = ()
    _outline: str = ""  # Also among the details. Every search asks every place for it.

    @property
    def details(self) -> dict[str, str]:
        """Text by key, such as `address` and `opening_hours`. Each call gives a new copy."""
        return dict(self._details)

    @property
    def categories(self) -> tuple[str, ...]:
        """`category`, then any others that the place has."""
        return (self.category, *self._other_categories)

    def _describe(self, details: Mapping[str, str] | None, categories: Iterable[str]) -> None:
        if details:
            if not isinstance(details, Mapping):
                raise InputError("A place's details must be a mapping, such as {'phone': '123'}.")
            self._details = tuple(sorted(details.items()))
            if isinstance(text := details.get(OUTLINE), str) and text.startswith(OUTLINE_PREFIX):
                self._outline = text
        if categories:
            listed = [categories] if isinstance(categories, str) else categories
            others = (each for each in listed if each != self.category)
            self._other_categories = tuple(dict.fromkeys(others))

    def _description(self) -> dict[str, Any]:
        return {"details": self.details, "categories": self._other_categories}


class _PlaceFields(NamedTuple):
    name: str
    category: str
    lat: float
    lon: float


class Place(_PlaceFields, Described):
    """Something one can search for. Two equal places are still two places.

    It unpacks and compares as its four fields. `details` and `categories` come along with it.
    """

    def __new__(
        cls,
        name: str,
        category: str,
        lat: float,
        lon: float,
        details: Mapping[str, str] | None = None,
        categories: Iterable[str] = (),
    ) -> Self:
        place = tuple.__new__(cls, (name, category, lat, lon))
        if details or categories:
            place._describe(details, categories)
        return place

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**(self._asdict() | self._description() | changes))

    __replace__ = _replace


def whole(place: Place) -> tuple[object, ...]:
    """All that `place` holds, hashable and sortable: unequal if a detail or a category differs."""
    return (*place, place._other_categories, place._details)
