"""Which OpenStreetMap objects are places, under which category, and which are drawn."""

import re
from collections.abc import Mapping, Sequence

from nearish.common.text import printable
from nearish.readers.details import (
    MAX_CATEGORIES,
    NO_VALUES,
    clean_details,
    compose_address,
    join_other_names,
)
from nearish.readers.values.words import key, keys, tokens

OSM_CREDIT = "© OpenStreetMap contributors, ODbL (https://www.openstreetmap.org/copyright)"

# An object with one of these keys is a place, and the first of them gives its category.
PLACE_KEYS = ("amenity", "shop", "tourism", "leisure", "healthcare", "craft")

_CURRENT_KEYS = {key: key for key in PLACE_KEYS}
# What a place once was, as in disused:shop=books.
FORMER_KEYS = {
    f"{stage}:{key}": key
    for stage in ("disused", "abandoned", "was", "closed", "demolished", "razed", "removed")
    for key in PLACE_KEYS
}

# Values that mark no destination, or are so many that they would swamp every reply.
FURNITURE = frozenset({"bench", "grit_bin", "parking_entrance", "parking_space", "waste_basket"})
_LEFT_OUT = FURNITURE | {"vacant", "disused", "abandoned", "closed"}

# What one may look for inside another place, which says so as atm=yes.
SERVICES = ("atm", "toilets", "drinking_water", "shower", "car_wash", "compressed_air")
_YES = frozenset({"yes", "y", "true", "t", "1", "1.0", "ja", "oui", "sí", "si", "wahr", "vrai"})

_COFFEE = keys("coffee_shop cafe coffee_house")
_KINDS_OF_PLACE = keys("bar pub gastropub brewpub cafe supermarket grocery")
_KINDS_OF_RESTAURANT = keys(
    "restaurant diner bistro brasserie steakhouse pizzeria trattoria osteria taverna joint"
)

OTHER_NAME_TAGS = ("alt_name", "short_name", "official_name", "int_name", "loc_name", "nat_name")
_NAME_IN_A_LANGUAGE = re.compile(r"name:[a-z]{2,3}(?:[-_][A-Za-z]+)?")

LAYER_KEYS = ("building", "highway", "natural", "waterway")
_WATERWAYS = ("canal", "river", "riverbank")
_NOT_STREETS = ("no", "abandoned", "construction", "corridor", "elevator", "platform", "proposed")

# The tags that hold each default detail, the usual one first.
_DETAIL_TAGS = {
    "opening_hours": ("opening_hours",),
    "phone": ("phone", "contact:phone", "contact:mobile"),
    "website": ("website", "contact:website", "url"),
    "wheelchair": ("wheelchair",),
    "cuisine": ("cuisine",),
    "brand": ("brand",),
}


def categories_of(tags: Mapping[str, object], *, left_out: bool = False) -> tuple[str, ...]:
    """Every category as OpenStreetMap names it (`cafe`, `bakery`); none if this is no place.

    Its cuisines and services follow. With `left_out`, a bench and a former shop have one too.
    """
    categories = _values(tags, _CURRENT_KEYS)
    if not left_out:
        categories = [each for each in categories if each not in _LEFT_OUT]
    elif not categories and not FORMER_KEYS.keys().isdisjoint(tags):
        categories = _values(tags, FORMER_KEYS)
    if categories:
        categories += cuisines_in(str(tags.get("cuisine") or ""), categories)
        categories += [
            service
            for service in SERVICES
            if is_yes(tags.get(service)) and tags.get(f"{service}:access") not in ("private", "no")
        ]
    return tuple(dict.fromkeys(categories))[:MAX_CATEGORIES]


def _values(tags: Mapping[str, object], generals: Mapping[str, str]) -> list[str]:
    """The values of the tags in `generals`, which has the category that "yes" stands for."""
    found = []
    for tag, general in generals.items():
        if isinstance(values := tags.get(tag), str):
            for value in map(str.strip, printable(values).split(";")):
                if value and value != "no":
                    found.append(general if value == "yes" else value)
    return found


def cuisines_in(text: str, categories: Sequence[str]) -> list[str]:
    """What to search for in a list such as "pizza;italian", for a place of these `categories`.

    A cuisine must not make a kiosk a restaurant, or a restaurant a bar.
    """
    found = []
    is_restaurant = any(category.lower() == "restaurant" for category in categories)
    kinds = _KINDS_OF_PLACE if is_restaurant else _KINDS_OF_PLACE | _KINDS_OF_RESTAURANT
    own = {category.lower() for category in categories}
    for cuisine in (each.strip(" _") for each in re.split("[;,|]", printable(text).lower())):
        if key(cuisine) in _COFFEE:
            found.append("coffee")
        elif cuisine not in NO_VALUES and cuisine not in ("yes", "no", *own):
            found += [cuisine] if kinds.isdisjoint(tokens(cuisine)) else []
    return found


def is_yes(value: object) -> bool:
    """Whether a tag or a cell says yes, in any of the ways that exports write it."""
    return value is not None and str(value).strip().lower() in _YES


def name_of(tags: Mapping[str, object]) -> str:
    """The name, else the brand, else nothing."""
    name = tags.get("name") or tags.get("brand")
    return name if isinstance(name, str) else ""


def details_of(
    tags: Mapping[str, object], *, id: str = "", named: Mapping[str, str] | None = None
) -> dict[str, str]:
    """The default details, cleaned. `id` is like "node/42"; `named` gives further tags by key."""

    def text(key: str) -> str:
        # Geoapify turns a tag that looks like a number into one.
        return str(tags[key]).strip() if isinstance(tags.get(key), str | int) else ""

    def first(*keys: str) -> str:
        return next((each for each in map(text, keys) if each.lower() not in NO_VALUES), "")

    street = first("addr:street", "addr:place")
    address = compose_address(
        address="" if street else first("addr:full", "addr:street_address"),
        number=first("addr:housenumber"),
        street=street,
        postcode=first("addr:postcode"),
        city=first("addr:city"),
        state=first("addr:state", "addr:province"),
        country=first("addr:country"),
    )
    # English leads, since a famous place has more names than fit.
    languages = ["name:en", *sorted(filter(_NAME_IN_A_LANGUAGE.fullmatch, tags))]
    other_names = join_other_names(map(text, (*OTHER_NAME_TAGS, *languages)), name_of(tags))
    details = {"id": id, "address": address, "other_names": other_names}
    details |= {key: first(*keys) for key, keys in _DETAIL_TAGS.items()}
    details |= {key: text(tag) for key, tag in (named or {}).items()}
    return clean_details(details)


def layer_of(tags: Mapping[str, object]) -> str | None:
    """The layer of the base map that an object belongs to, if any."""
    if tags.get("building", "no") != "no":
        return "buildings"
    if tags.get("natural") in ("water", "coastline") or tags.get("waterway") in _WATERWAYS:
        return "water"
    above_ground = tags.get("tunnel", "no") in ("no", "building_passage")
    return "streets" if above_ground and tags.get("highway", "no") not in _NOT_STREETS else None
