"""Which OpenStreetMap objects are places, and under which category."""

from collections.abc import Mapping

from nearish.geo.place import Place

OSM_CREDIT = "© OpenStreetMap contributors, ODbL (https://www.openstreetmap.org/copyright)"

# An object with one of these keys is a place, and the first of them gives its category.
PLACE_KEYS = ("amenity", "shop", "tourism", "leisure", "healthcare", "craft")

# Values that mark no destination, or are so many that they would swamp every reply.
NOT_PLACES = frozenset(
    {"bench", "grit_bin", "no", "parking_entrance", "parking_space", "vacant", "waste_basket"}
)


def category_of(tags: Mapping[str, object]) -> str | None:
    """The category as OpenStreetMap names it (`cafe`, `bakery`), or None if this is no place."""
    for key in PLACE_KEYS:
        if isinstance(values := tags.get(key), str):
            value = values.partition(";")[0].strip()
            if value and value not in NOT_PLACES:
                return key if value == "yes" else value
    return None


def place_of(tags: Mapping[str, object], *, lat: float, lon: float) -> Place | None:
    """The place that an object with these tags is, if any. Its name may be empty."""
    if (category := category_of(tags)) is None:
        return None
    name = tags.get("name") or tags.get("brand")
    return Place(name if isinstance(name, str) else "", category, lat, lon)
