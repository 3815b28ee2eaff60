"""Providers measure on a sphere, and reaches are geodesic."""

import math

# No sphere in use for the earth differs from the ellipsoid by more than 0.7%, in any direction.
_RATIO = 1.01


def radius_for(reach_m: float) -> int:
    """A provider's radius that is sure to hold everything within `reach_m`."""
    return math.ceil(reach_m * _RATIO) + 1


def reach_of(radius_m: float) -> float:
    """A reach that is sure to lie inside a provider's `radius_m`."""
    return float(max(math.floor(radius_m / _RATIO) - 1, 0))
