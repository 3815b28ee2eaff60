"""A place from the properties of a Geoapify feature."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from nearish.geo.place import Place
from nearish.readers.closed import why_left_out
from nearish.readers.details import clean_details, compose_address
from nearish.readers.osm_tags import categories_of, details_of

# Geoapify's categories are paths. The second step usually names the kind of place, and a third
# only refines it: `catering.restaurant.pizza`. Under these, it is the third that names the kind.
_COLLECTIONS = frozenset(
    {
        "commercial.clothing",
        "commercial.food_and_drink",
        "commercial.furniture_and_interior",
        "commercial.health_and_beauty",
        "commercial.hobby",
        "commercial.houseware_and_hardware",
        "commercial.outdoor_and_sport",
        "entertainment.culture",
        "service.beauty",
        "service.cleaning",
        "service.financial",
        "service.post",
        "service.vehicle",
    }
)
# Third steps that say too little by themselves, in OpenStreetMap's words.
_RENAMED = {"service.post.office": "post_office", "service.post.box": "post_box"}
_OSM_TYPES = {"n": "node", "w": "way", "r": "relation"}


def place_from(
    facts: Mapping[str, Any],
    *,
    lat: float,
    lon: float,
    roots: Collection[str],
    named: Mapping[str, str],
) -> Place:
    """`roots` are the first steps of the groups that were asked for, and `named` further tags.

    OpenStreetMap's tags come first where the reply has them, so that all providers agree.
    """
    tags = _tags(facts)
    paths = [key.split(".") for key in facts.get("categories") or ()]
    categories = categories_of(tags) or _categories([path for path in paths if path[0] in roots])
    kind = _OSM_TYPES.get(str(tags.get("osm_type")))
    osm_id = f"{kind}/{str(tags['osm_id']).lstrip('-')}" if kind and "osm_id" in tags else ""
    own = _details(facts, paths) | {key: facts.get(name) for key, name in named.items()}
    details = clean_details(own) | details_of(tags, id=osm_id, named=named)
    return Place(str(facts.get("name") or ""), categories[0], lat, lon, details, categories)


def is_open(facts: Mapping[str, Any]) -> bool:
    """Whether one can go there, as far as OpenStreetMap's tags tell."""
    return not why_left_out(_tags(facts))


def _tags(facts: Mapping[str, Any]) -> Mapping[str, Any]:
    return _part(_part(facts, "datasource"), "raw")


def _categories(paths: Sequence[list[str]]) -> tuple[str, ...]:
    """The kinds of place, then the collections that they belong to."""
    kinds, collections = [], []
    for path in (path for path in paths if len(path) > 1):
        if ".".join(path[:2]) not in _COLLECTIONS:
            kinds.append(path[1])
            continue
        collections.append(path[1])
        if len(path) > 2:
            kinds.append(_RENAMED.get(".".join(path[:3]), path[2]))
    return tuple(dict.fromkeys(kinds + collections)) or (paths[0][0] if paths else "place",)


def _details(facts: Mapping[str, Any], paths: Sequence[list[str]]) -> dict[str, object]:
    def text(key: str) -> str:
        return str(facts.get(key) or "")

    access = [path[1] for path in paths if path[0] == "wheelchair" and len(path) > 1]
    cuisines = [path[2] for path in paths if path[0] == "catering" and len(path) > 2]
    return {
        "id": facts.get("place_id"),
        "address": compose_address(
            number=text("housenumber"),
            street=text("street"),
            postcode=text("postcode"),
            city=text("city"),
        ),
        "opening_hours": facts.get("opening_hours"),
        "phone": _part(facts, "contact").get("phone"),
        "website": facts.get("website"),
        "wheelchair": access[0] if access else _part(facts, "facilities").get("wheelchair"),
        "cuisine": _part(facts, "catering").get("cuisine") or ";".join(cuisines),
    }


def _part(facts: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return part if isinstance(part := facts.get(key), Mapping) else {}
