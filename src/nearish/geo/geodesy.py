"""True distances, and the flat map on which an area's game is played."""

import math
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Floats
from nearish.geo.place import Position

if TYPE_CHECKING:
    from pyproj import Geod

_LEAST_RADIUS_M = 6_356_752.0  # Of the ellipsoid's Gaussian curvature, at the equator.


@cache
def _ellipsoid() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")


def _arrays(*values: ArrayLike) -> tuple[tuple[int, ...], list[Floats]]:
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=np.float64) for value in values))
    return arrays[0].shape, [array.ravel() for array in arrays]


def _polar(origin: Position, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
    if isinstance(lat, float) and isinstance(lon, float):  # Ten times as quick as an array of one.
        azimuth, _, distance = _ellipsoid().inv(origin.lon, origin.lat, lon, lat)
        return np.array(azimuth), np.array(distance)
    shape, (lon0, lat0, lons, lats) = _arrays(origin.lon, origin.lat, lon, lat)
    azimuth, _, distance = _ellipsoid().inv(lon0, lat0, lons, lats)
    return np.reshape(azimuth, shape), np.reshape(distance, shape)


def distance_m(origin: Position, *, lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Geodesic metres from `origin` to each position."""
    return _polar(origin, lat, lon)[1]


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant map around `centre`: metres east and north.

    The earth curves positively everywhere, so this map never shortens a distance. Two points
    within d on the map are within d on the ground, which is why the service promise needs no
    margin at any latitude or across the antimeridian.
    """

    centre: Position

    def to_xy(self, *, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Map coordinates of positions."""
        azimuth, distance = _polar(self.centre, lat, lon)
        angle = np.radians(azimuth)
        return distance * np.sin(angle), distance * np.cos(angle)

    def to_lat_lon(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of map coordinates."""
        polar = np.degrees(np.arctan2(x, y)), np.hypot(x, y)
        shape, (lat0, lon0, azimuth, distance) = _arrays(*self.centre, *polar)
        lon, lat, _ = _ellipsoid().fwd(lon0, lat0, azimuth, distance)
        return np.reshape(lat, shape), np.reshape(lon, shape)


def stretch(radius_m: float) -> float:
    """The most that the map lengthens a distance within `radius_m` of its centre."""
    angle = radius_m / _LEAST_RADIUS_M
    return angle / math.sin(angle) if angle else 1.0
