"""The details of a place: which are kept by default, and the limits on all of them."""

import re
from collections.abc import Iterable, Mapping, Sequence

from nearish.common.text import printable
from nearish.errors import LimitError
from nearish.geo.outline import MAX_OUTLINE_LENGTH
from nearish.geo.place import BRAND, OTHER_NAMES, OUTLINE

# A cache hands details to everybody, so any other is kept only when it is asked for.
DEFAULT_DETAILS = (
    *("id", "address", "opening_hours", "phone", "website", "wheelchair", "cuisine"),
    *(OTHER_NAMES, BRAND),
)

MAX_CATEGORIES = 16  # For one place.
MAX_NAMED_DETAILS = 17
MAX_DETAILS = len(DEFAULT_DETAILS) + 1 + MAX_NAMED_DETAILS
MAX_KEY_LENGTH = 64
MAX_VALUE_LENGTH = 500

NO_COLUMN = "none"  # As in --details phone=none, which leaves a default detail out.
ADDRESS_PARTS = (
    *("address", "second_line", "number", "street"),
    *("city", "state", "postcode", "country"),
)

# What files write for no value, in lower case. Only the first set can be nothing else: a place may
# be called Nan, and a fee may be none.
PLACEHOLDERS = frozenset(
    [
        *("", "-", "--", "---", "–", "—", "?", "n/a", "#n/a", "n.a.", "null", "<null>", "(null)"),
        *(
            "\\n",
            "<na>",
            "not available",
            "not_available",
            "not applicable",
            "no data",
            "undefined",
        ),
        *("-999", "-9999", "-99999", "-999.0", "-9999.0", "#value!", "#ref!", "(blank)"),
    ]
)
NO_VALUES = PLACEHOLDERS | frozenset(
    [
        *("na", "nan", "none", "nil", ".", "unknown", "unavailable", "missing", "tbd", "tba"),
        *("not provided", "not specified", "not listed", "not known", "not reported"),
        *("k.a.", "keine angabe", "unbekannt", "n/d", "n.d.", "s/d", "non renseigné", "inconnu"),
        *("non disponible", "no disponible", "sin datos", "desconocido", "onbekend", "нет данных"),
        *("なし", "無", "无", "不明", "暂无", "없음", "해당없음", "정보없음"),
    ]
)

# Half of one of these would point at something else, so it is dropped and not cut.
_WHOLE_OR_NOTHING = ("id", "website", OUTLINE)

# Where the house number follows the street. Data seldom names its country, but a street's own
# name often shows it.
_STREET_FIRST_COUNTRIES = re.findall(
    "[A-Z]+", "AR AT BE BR CH CL CZ DE DK EE ES FI GR HR HU IS IT MX NL NO PL PT SE SI SK TR"
)
_STREET_FIRST_WORDS = re.compile(
    r"(?:stra(?:ße|sse)|str\.|weg|platz|gasse|allee|straat|laan|gracht|plein|gatan|vägen|gade|vej"
    r"|veien|katu|tie|kuja|tori|aukio|ranta|esplanadi)(?:$|\s\d)"
    r"|^(?:via|viale|piazza|corso|calle|carrer|avenida|rua|ulica|ul\.)\s",
    re.IGNORECASE,
)
_FIRST_EAST_ASIAN = 0x3000


def clean_details(details: Mapping[str, object]) -> dict[str, str]:
    """`details` as single lines of text within the limits.

    A value that stands for none, or is neither text nor a number, is left out, and so is every
    key past `MAX_DETAILS`. A long value is cut and ends in an ellipsis. Cleaning twice changes
    nothing. A `website` stays whatever text it is: whoever shows it decides if it is a link.
    """
    cleaned: dict[str, str] = {}
    for key, value in details.items():
        if not (isinstance(key, str) and 0 < len(key) <= MAX_KEY_LENGTH and key.isprintable()):
            continue
        if text := detail_text(key, value):
            cleaned[key] = text
            if len(cleaned) == MAX_DETAILS:
                break
    return cleaned


def detail_text(key: str, value: object) -> str:
    """One value as `clean_details` has it; empty if it is left out."""
    text = _one_line(value)
    if len(text) > (MAX_OUTLINE_LENGTH if key == OUTLINE else MAX_VALUE_LENGTH):
        return "" if key in _WHOLE_OR_NOTHING else text[: MAX_VALUE_LENGTH - 1] + "…"
    return "" if text.lower() in (NO_VALUES if key in DEFAULT_DETAILS else PLACEHOLDERS) else text


def _one_line(value: object) -> str:
    if isinstance(value, str):
        return (value if value.isprintable() else printable(value)).strip()
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, int | float) else ""


def named_details(names: Sequence[str]) -> dict[str, str]:
    """The column or tag for each key, from names such as "grade" and "phone=Tel. no"."""
    sources = {}
    for name in [names] if isinstance(names, str) else names:
        key, _, source = name.partition("=")
        if key.strip():
            sources[key.strip()] = source.strip() or key.strip()
    if len(sources.keys() - DEFAULT_DETAILS) > MAX_NAMED_DETAILS:
        raise LimitError(
            f"--details names more than the limit of {MAX_NAMED_DETAILS} columns. Name fewer."
        )
    if any(len(key) > MAX_KEY_LENGTH for key in sources):
        raise LimitError(
            f"A name in --details is longer than the limit of {MAX_KEY_LENGTH} characters. "
            "Give it a shorter one, as KEY=COLUMN."
        )
    return sources


def join_other_names(names: Iterable[str], own: str) -> str:
    """As many of `names` as fit into one detail, once each, and without the place's `own`."""
    seen, joined = {own.casefold(), *NO_VALUES}, ""
    for name in (_one_line(part) for each in names for part in each.split(";")):
        longer = f"{joined}; {name}" if joined else name
        if name.casefold() not in seen and len(longer) <= MAX_VALUE_LENGTH:
            seen.add(name.casefold())
            joined = longer
    return joined


def compose_address(
    *,
    address: str = "",
    second_line: str = "",
    number: str = "",
    street: str = "",
    postcode: str = "",
    city: str = "",
    state: str = "",
    country: str = "",
) -> str:
    """One line from the parts of an address. Without a street, the parts lead nobody anywhere.

    `address` stands for the street and the number, and may already hold the rest.
    """
    if address:
        if city and address.lower().endswith(f", {city.lower()}"):
            address = address[: -len(city) - 2]
        if _is_whole(address, postcode, city):
            return address
        street, number = address, ""
    if not street:
        return ""
    if second_line.lower() in (street.lower(), city.lower()):
        second_line = ""
    if country.upper() in _STREET_FIRST_COUNTRIES or _STREET_FIRST_WORDS.search(street):
        lines = [f"{street} {number}", second_line, f"{postcode} {city}", state]
    else:
        lines = [f"{number} {street}", second_line, city, f"{state} {postcode}"]
    return ", ".join(filter(None, map(str.strip, lines)))


def _is_whole(address: str, postcode: str, city: str) -> bool:
    """Whether it names its town. Hanford Road does not, nor is a house's number a postcode."""
    town, text = city.lower(), address.lower()
    if len(postcode) > 3 and f" {postcode}" in address:
        # The town may be spelled another way, or stand last.
        return (
            town in text or re.search(rf" {re.escape(postcode)}(?:-\d+)?\D*$", address) is not None
        )
    if not town or town not in text:
        return False
    is_unspaced = ord(city[0]) >= _FIRST_EAST_ASIAN
    return is_unspaced or re.search(rf"[,\d]\s*{re.escape(town)}(?:,|$|\s\S*\d)", text) is not None
