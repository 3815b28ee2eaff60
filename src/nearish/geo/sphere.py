"""Positions as points on the unit sphere."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Floats


def unit_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """(N, 3) points on the unit sphere."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def unit_vector(lat: float, lon: float) -> Floats:
    """`unit_vectors` for one position, at a tenth of the cost."""
    phi, lam = math.radians(lat), math.radians(lon)
    return np.array([math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)])
