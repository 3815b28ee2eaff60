"""Positions as points on the unit sphere."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Floats
from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.place import Position

_ROUNDING_M = 1.0


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """(N, 3) points on the unit sphere."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def unit_vector(lat: float, lon: float) -> Floats:
    """`unit_vectors` for one position, at a tenth of the cost."""
    phi, lam = math.radians(lat), math.radians(lon)
    return np.array([math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)])


def to_boxes_m(position: Position, boxes: Floats) -> Floats:
    """No part of each box is nearer than this. A row is degrees south, west, north and east."""
    lat, lon = np.radians(position)
    south, west, north, east = np.radians(boxes).T
    to_side = np.minimum((west - lon) % math.tau, (lon - east) % math.tau)
    turn = np.where((west <= lon) & (lon <= east), 0, to_side)
    # On the nearer side's meridian, the nearest point is its foot, or else one of its ends.
    foot = np.arctan2(math.sin(lat), math.cos(lat) * np.cos(turn))
    lats = np.array([np.clip(foot, south, north), south, north])
    haversines = (
        np.sin((lats - lat) / 2) ** 2 + math.cos(lat) * np.cos(lats) * np.sin(turn / 2) ** 2
    )
    angles = 2 * np.arcsin(np.sqrt(haversines.min(axis=0).clip(0, 1)))
    return np.asarray(np.maximum(angles * LEAST_RADIUS_M - _ROUNDING_M, 0))
