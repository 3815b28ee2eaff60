"""Coordinates in which the mathematics is safe from the caller's unit and offset."""

import math
from dataclasses import dataclass

import numpy as np

from nearish.common.types import Floats


@dataclass(frozen=True)
class Frame:
    """The plane, centred on the heaviest point and scaled by a power of two, which is exact."""

    origin: Floats  # (d,)
    unit: float

    @classmethod
    def around(cls, points: Floats, weights: Floats) -> "Frame":
        """The frame in which no coordinate of `points` exceeds 1."""
        origin = points[np.argmax(weights)]
        extent = max(float(np.abs(points[:, axis] - at).max()) for axis, at in enumerate(origin))
        return cls(origin, math.ldexp(1, math.frexp(extent)[1]))

    def inward(self, points: Floats) -> Floats:
        """(N, d) points as (2, N) rows of x and y. A line lies along x."""
        xy = np.zeros((2, len(points)))
        for axis, at in enumerate(self.origin):
            xy[axis] = (points[:, axis] - at) / self.unit
        return xy

    def outward(self, xy: Floats) -> Floats:
        """The inverse of `inward`."""
        return xy[: len(self.origin)].T * self.unit + self.origin
