"""Whom the cache's entries serve."""

from collections.abc import Sequence

import numpy as np

from nearish.cache.entry import Head
from nearish.common.types import Bools, Floats
from nearish.geo.board import Board
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position


def _reports(heads: Sequence[Head]) -> tuple[Floats, Floats]:
    lat = np.array([head.report.lat for head in heads])
    return lat, np.array([head.report.lon for head in heads])


def reports_xy(board: Board, heads: Sequence[Head]) -> Floats:
    """(N, 2) map coordinates of the entries' reports."""
    lat, lon = _reports(heads)
    return np.column_stack(board.grid.projection.to_xy(lat=lat, lon=lon))


def covered_cells(board: Board, heads: Sequence[Head], within_m: float) -> Bools:
    """(M,) mask of the cells that some entry serves as a whole."""
    serves_m = np.array([head.reach_m for head in heads]) - within_m
    return board.coverage(reports_xy(board, heads), serves_m)


def distances_m(position: Position, heads: Sequence[Head]) -> Floats:
    """Geodesic metres from `position` to each entry's report."""
    lat, lon = _reports(heads)
    return distance_m(position, lat=lat, lon=lon)


def is_served(
    position: Position, heads: Sequence[Head], *, within_m: float, flexibility_m: float
) -> bool:
    """Whether some entry is near enough to `position`, and reaches past all that it asks for."""
    distances = distances_m(position, heads)
    reaches = np.array([head.reach_m for head in heads])
    return bool(((distances <= flexibility_m) & (distances + within_m <= reaches)).any())
