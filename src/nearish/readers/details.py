"""The details of a place: which are kept by default, and the limits on all of them."""

import re
from collections.abc import Mapping, Sequence

from nearish.common.text import printable
from nearish.errors import LimitError

# A cache hands details to everybody, so any other is kept only when it is asked for.
DEFAULT_DETAILS = (
    *("id", "address", "opening_hours", "phone", "website", "wheelchair", "cuisine"),
    *("other_names", "brand"),
)
OUTLINE = "outline"  # A large place's shape, which is for measuring and not for showing.

MAX_CATEGORIES = 16  # For one place.
MAX_NAMED_DETAILS = 17
MAX_DETAILS = len(DEFAULT_DETAILS) + 1 + MAX_NAMED_DETAILS
MAX_KEY_LENGTH = 64
MAX_VALUE_LENGTH = 500
MAX_OUTLINE_LENGTH = 2_000

# Half of one of these would point at something else, so it is dropped and not cut.
_WHOLE_OR_NOTHING = ("id", "website", OUTLINE)

# Where the house number follows the street. Data seldom names its country, but a street's own
# name often shows it.
_STREET_FIRST_COUNTRIES = re.findall(
    "[A-Z]+", "AR AT BE BR CH CL CZ DE DK EE ES FI GR HR HU IS IT MX NL NO PL PT SE SI SK TR"
)
_STREET_FIRST_WORDS = re.compile(
    r"(?:stra(?:ße|sse)|str\.|weg|platz|gasse|allee|straat|laan|gracht|plein|gatan|vägen|gade|vej"
    r"|veien|katu|tie|kuja|tori|aukio|ranta|esplanadi)$"
    r"|^(?:via|viale|piazza|corso|calle|carrer|avenida|rua|ulica|ul\.)\s",
    re.IGNORECASE,
)


def clean_details(details: Mapping[str, object]) -> dict[str, str]:
    """`details` as single lines of text within the limits.

    A value that is empty, or is neither text nor a number, is left out, and so is every key past
    `MAX_DETAILS`. A long value is cut and ends in an ellipsis. Cleaning twice changes nothing.
    A `website` stays whatever text it is: only whoever shows it decides whether it is a link.
    """
    cleaned: dict[str, str] = {}
    for key, value in details.items():
        if not (isinstance(key, str) and 0 < len(key) <= MAX_KEY_LENGTH and key.isprintable()):
            continue
        text = _one_line(value)
        if len(text) > (MAX_OUTLINE_LENGTH if key == OUTLINE else MAX_VALUE_LENGTH):
            text = "" if key in _WHOLE_OR_NOTHING else text[: MAX_VALUE_LENGTH - 1] + "…"
        if text:
            cleaned[key] = text
            if len(cleaned) == MAX_DETAILS:
                break
    return cleaned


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


def compose_address(
    *,
    number: str = "",
    street: str = "",
    postcode: str = "",
    city: str = "",
    state: str = "",
    country: str = "",
) -> str:
    """One line from the parts of an address. Without a street, the parts lead nobody anywhere."""
    if not street:
        return ""
    if country.upper() in _STREET_FIRST_COUNTRIES or _STREET_FIRST_WORDS.search(street):
        lines = [f"{street} {number}", f"{postcode} {city}", state]
    else:
        lines = [f"{number} {street}", city, f"{state} {postcode}"]
    return ", ".join(line.strip() for line in lines if line.strip())
