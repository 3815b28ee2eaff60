"""Positions and places."""

from typing import NamedTuple


class Position(NamedTuple):
    """A point on the WGS84 ellipsoid, in degrees."""

    lat: float
    lon: float


class Place(NamedTuple):
    """Something one can search for. Two equal places are still two places."""

    name: str
    category: str
    lat: float
    lon: float
