"""Somewhere that a visitor can name instead of sharing a position."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Town:
    """A town or a postcode."""

    name: str
    state: str  # Or a county, a country: whatever tells equal names apart. A postcode has its town.
    lat: float
    lon: float
    size: float  # People if they are known, or else places. It only orders the suggestions.
    other_names: tuple[str, ...] = ()


def is_postcode(name: str) -> bool:
    """Whether `name` is a postcode, as against the name of a town."""
    return any(letter.isdigit() for letter in name)


def in_usual_case(name: str) -> str:
    """`BANGOR` as `Bangor`. A postcode, a code and a name with small letters stay as they are."""
    return name.title() if name.isupper() and len(name) > 3 and not is_postcode(name) else name


def joined(*parts: str) -> str:
    """Those of `parts` that are not empty, as in an address."""
    return ", ".join(filter(None, parts))
