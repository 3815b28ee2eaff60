"""Checks on decoded JSON from a server. Each raises `TypeError` or `ValueError`."""

import math
from typing import Any

from nearish.geo.place import Box

_LARGEST = 1e15


def as_list(value: object) -> list[Any]:
    """`value`, if it is a list."""
    if not isinstance(value, list):
        raise TypeError("no list")
    return value


def as_object(value: object) -> dict[str, Any]:
    """`value`, if it is an object."""
    if not isinstance(value, dict):
        raise TypeError("no object")
    return value


def as_text(value: object) -> str:
    """`value`, if it is text."""
    if not isinstance(value, str):
        raise TypeError("no text")
    return value


def as_flag(value: object) -> bool:
    """`value`, if it is true or false."""
    if not isinstance(value, bool):
        raise TypeError("no flag")
    return value


def as_real(value: Any) -> float:
    """`value`, if it is a finite number of a sane size."""
    if type(value) not in (int, float) or abs(value) > _LARGEST or not math.isfinite(value):
        raise ValueError("no number")
    return float(value)


def as_count(value: object, most: int) -> int:
    """`value`, if it is a whole number from 0 to `most`."""
    if type(value) is not int or not 0 <= value <= most:
        raise ValueError("no whole number in range")
    return value


def as_box(body: Any) -> Box:
    """The box whose four sides `body` names."""
    box = Box(*(as_real(body[side]) for side in Box._fields))
    if not (-90 <= box.south <= box.north <= 90 and max(abs(box.west), abs(box.east)) <= 180):
        raise ValueError("no such extent")
    return box
