"""Finding the points around a position, among many."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from nearish.common.types import Bools, Floats, Ints
from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.sphere import unit_vectors

_ROUNDING = 1e-15  # Of a dot product of unit vectors, and of an angle.


class PointIndex:
    """Points from south to north, so that a band of latitude is one slice."""

    def __init__(self, lat: Floats, lon: Floats) -> None:
        self._order = np.argsort(lat)
        self._lat: list[float] = np.radians(lat[self._order]).tolist()
        self._points = unit_vectors(lat[self._order], lon[self._order])

    def around(self, point: Floats, radius_m: float) -> Ints:
        """The indices of all points within `radius_m` of a unit vector, and up to 1% farther."""
        angle = min(radius_m / LEAST_RADIUS_M, math.pi)
        x, y, z = point.tolist()
        lat = math.atan2(z, math.hypot(x, y))
        band = slice(
            bisect_left(self._lat, lat - angle - _ROUNDING),
            bisect_right(self._lat, lat + angle + _ROUNDING),
        )
        is_near: Bools = self._points[band].dot(point) >= math.cos(angle) - _ROUNDING
        return self._order[band][is_near]
