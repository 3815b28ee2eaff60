"""The places of an answer. All of their text comes from a provider, and stays text."""

from collections.abc import Iterable, Sequence

from nearish.answers.match import Match, is_link
from nearish.answers.spelling import category_key
from nearish.common.text import printable
from nearish.geo.grid import Grid
from nearish.geo.place import Position
from nearish.web.scenes.parts import Json, map_xy

# In the order shown. Any other detail follows, under its own key.
_LABELS = {
    "address": "Address",
    "opening_hours": "Hours",
    "cuisine": "Cuisine",
    "wheelchair": "Wheelchair",
    "phone": "Phone",
    "website": "Website",
}
_AT_A_GLANCE = ("address", "opening_hours")
_FOR_PROGRAMS = ("id",)


def place_scenes(grid: Grid, places: Sequence[Match]) -> list[Json]:
    """One for each place, in the same order."""
    xy = map_xy(grid, [Position(place.lat, place.lon) for place in places])
    return [
        {
            "name": printable(place.name),
            "categories": category_names(place.categories),
            "distance": f"{place.distance_m:,.0f} m",
            "xy": where,
            "glance": " · ".join(
                printable(place.details[key]) for key in _AT_A_GLANCE if key in place.details
            ),
            "details": _details(place),
        }
        for place, where in zip(places, xy.tolist(), strict=True)
    ]


def category_names(categories: Iterable[str]) -> list[str]:
    """As the page shows them, each once. Two spellings of one category get one name."""
    return list(dict.fromkeys(printable(category_key(each)) for each in categories if each))


def _details(place: Match) -> list[Json]:
    details = place.details
    known = [key for key in _LABELS if key in details]
    others = [key for key in details if key not in _LABELS and key not in _FOR_PROGRAMS]
    shown = [(printable(_LABELS.get(key, key)), printable(details[key])) for key in known + others]
    return [{"label": label, "text": text, "is_link": is_link(text)} for label, text in shown]
