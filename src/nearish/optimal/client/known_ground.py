"""How far around a position the entries, taken together, hold every place."""

from collections.abc import Sequence

import numpy as np

from nearish.common.types import Floats
from nearish.geo.geodesy import Projection
from nearish.geo.place import Position
from nearish.optimal.cache.entry import Summary

_MOST_DISCS = 64  # The work grows with the cube. Leaving some out can only shorten the answer.
_ON_A_RIM_M = 1e-3  # A point this near to a disc's rim does not count as inside it.


def known_within_m(position: Position, summaries: Sequence[Summary]) -> float:
    """The distance from `position` to the nearest ground that no entry reaches.

    The map around `position` keeps distances from it and shortens no others, so a disc on the map
    lies inside the true one, and the figure is never too large.
    """
    lat, lon = [s.report.lat for s in summaries], [s.report.lon for s in summaries]
    centres = np.column_stack(Projection(position).to_xy(lat=lat, lon=lon))
    radii = np.array([summary.reach_m for summary in summaries])
    inside_by = radii - np.hypot(*centres.T)
    if not (inside_by > 0).any():
        return 0.0
    deepest = np.argsort(-inside_by)[:_MOST_DISCS]
    centres, radii = centres[deepest], radii[deepest]
    # The nearest unknown ground is the nearest point of one rim, or a point where two rims cross.
    points = np.concatenate([_nearest_on_rims(centres, radii), _crossings(centres, radii)])
    to_centres = np.linalg.norm(points[:, None] - centres, axis=2)
    unknown = points[(to_centres >= radii - _ON_A_RIM_M).all(axis=1)]
    by_one_entry = float(inside_by.max())
    return max(by_one_entry, float(np.hypot(*unknown.T).min())) if len(unknown) else by_one_entry


def _nearest_on_rims(centres: Floats, radii: Floats) -> Floats:
    angles = np.arctan2(centres[:, 1], centres[:, 0])
    return np.asarray(centres - radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def _crossings(centres: Floats, radii: Floats) -> Floats:
    """Both crossings of each pair of rims: one for each order of the pair."""
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    first, second = np.nonzero(
        (np.abs(radii[:, None] - radii) < apart) & (apart <= radii[:, None] + radii)
    )
    distance = apart[first, second]
    towards = (centres[second] - centres[first]) / distance[:, None]
    to_the_left = np.column_stack([-towards[:, 1], towards[:, 0]])
    along = (distance**2 + radii[first] ** 2 - radii[second] ** 2) / (2 * distance)
    aside = np.sqrt(np.maximum(radii[first] ** 2 - along**2, 0))
    return np.asarray(centres[first] + along[:, None] * towards + aside[:, None] * to_the_left)
