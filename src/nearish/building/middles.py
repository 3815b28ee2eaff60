"""Middles and outliers of positions, which plain averages get wrong at the antimeridian."""

import numpy as np

from nearish.common.types import Bools, Floats
from nearish.geo.place import Position
from nearish.geo.sphere import unit_vector, unit_vectors

EARTH_RADIUS_M = 6_371_000.0

# A row is far if it lies this many times, and this much, farther out than all but a few.
_FAR_RATIO, _FAR_GAP_M = 3.0, 25_000.0


def _position(vector: Floats) -> Position:
    x, y, z = vector
    lat, lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return Position(float(lat), float(lon))


def mean_position(lat: Floats, lon: Floats, weights: Floats) -> Position:
    """The weighted mean of latitude and of longitude, taken the short way round.

    Around a pole there is no short way, and the mean of the unit vectors stands in.
    """
    shares = weights / weights.sum()
    middle = _position((unit_vectors(lat, lon).T * shares).sum(axis=1))
    east = (lon - middle.lon + 180) % 360 - 180
    if np.ptp(east[weights > 0]) > 90:
        return middle
    mean_lon = (middle.lon + (east * shares).sum() + 180) % 360 - 180
    return Position(float((lat * shares).sum()), float(mean_lon))


def middle(lat: Floats, lon: Floats) -> Position:
    """The middle of the extent: there a map's farthest corner, and so its distortion, is least."""
    points = unit_vectors(lat, lon).T
    up = unit_vector(*_position(points.mean(axis=1)))
    east = np.cross((0, 0, 1), up)
    east /= np.linalg.norm(east)  # Never zero: cos(90°) is not, in floating point.
    for axis in (east, np.cross(up, east)):
        along = (points * axis[:, None]).sum(axis=0)
        up = up + axis * (along.min() + along.max()) / 2
    centre = _position(up)
    return Position(round(centre.lat, 5), round(centre.lon, 5))


def spread_m(lat: Floats, lon: Floats) -> Floats:
    """Each position's distance from the median position, which outliers cannot move."""
    points = unit_vectors(lat, lon).T
    median = unit_vector(*_position(np.median(points, axis=1)))[:, None]
    cosine = np.clip((points * median).sum(axis=0), -1, 1)
    return np.asarray(EARTH_RADIUS_M * np.arccos(cosine))


def far_from_the_rest(distances_m: Floats) -> Bools:
    """Which of these distances are outliers: at most 2% of many, or five of a few."""
    count = len(distances_m)
    rank = count - 1 - max(count // 50, min(5, count // 3))
    usual_m = np.partition(distances_m, rank)[rank]
    return np.asarray(distances_m > max(_FAR_RATIO * usual_m, usual_m + _FAR_GAP_M))
