"""Whom the cache's entries serve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearish.common.types import Bools, Floats, Ints
from nearish.geo.board import Board
from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.optimal.cache.entry import Summary
from nearish.optimal.query import Terms

LAST_OF_LIFE = 0.05  # A new plan does not count on entries in this last share of their life.


@dataclass(frozen=True, eq=False)
class Coverage:
    """All that a strategy depends on, of one state of the cache."""

    covered: Bools  # (M,) the cells that some entry serves as a whole
    # (M,) those that a new plan counts on. In a busy cache some entry is always about to expire,
    # and a plan that relied on it would be void at the next search.
    lasting: Bools
    report_cells: Ints  # Of the entries, oldest first; -1 off the grid.

    @classmethod
    def of_reports(cls, board: Board, reports_xy: Floats, expiring: int = 0) -> "Coverage":
        """For simulated reports that reach far enough: oldest first, the first `expiring` old."""
        covered = board.coverage(reports_xy)
        lasting = board.coverage(reports_xy[expiring:]) if expiring else covered
        return cls(covered, lasting, board.grid.cells_at(*reports_xy.T))

    @classmethod
    def of_entries(cls, terms: Terms, summaries: Sequence[Summary], now: float) -> "Coverage":
        """For those of the entries that are live at `now`."""
        board = terms.board
        live = [summary for summary in summaries if summary.expires_at > now]
        live.sort(key=lambda summary: summary.created_at)
        xy = reports_xy(board, live)
        serves_m = np.array([summary.reach_m for summary in live]) - terms.planned_within_m
        young = np.array([_is_young(summary, now) for summary in live], bool)
        covered = board.coverage(xy, serves_m)
        lasting = covered if young.all() else board.coverage(xy[young], serves_m[young])
        return cls(covered, lasting, board.grid.cells_at(*xy.T))


def _is_young(summary: Summary, now: float) -> bool:
    return summary.expires_at - now > LAST_OF_LIFE * (summary.expires_at - summary.created_at)


def _reports(summaries: Sequence[Summary]) -> tuple[Floats, Floats]:
    lat = np.array([summary.report.lat for summary in summaries])
    return lat, np.array([summary.report.lon for summary in summaries])


def reports_xy(board: Board, summaries: Sequence[Summary]) -> Floats:
    """(N, 2) map coordinates of the entries' reports."""
    lat, lon = _reports(summaries)
    return np.column_stack(board.grid.projection.to_xy(lat=lat, lon=lon))


def covered_cells(board: Board, summaries: Sequence[Summary], within_m: float) -> Bools:
    """(M,) mask of the cells that some entry serves as a whole."""
    serves_m = np.array([summary.reach_m for summary in summaries]) - within_m
    return board.coverage(reports_xy(board, summaries), serves_m)


def distances_m(position: Position, summaries: Sequence[Summary]) -> Floats:
    """Geodesic metres from `position` to each entry's report."""
    lat, lon = _reports(summaries)
    return distance_m(position, lat=lat, lon=lon)


def is_served(
    position: Position, summaries: Sequence[Summary], *, within_m: float, flexibility_m: float
) -> bool:
    """Whether some entry is near enough to `position`, and reaches past all that it asks for."""
    band = math.degrees(flexibility_m / LEAST_RADIUS_M)
    near = [summary for summary in summaries if abs(summary.report.lat - position.lat) <= band]
    distances = distances_m(position, near)
    reaches = np.array([summary.reach_m for summary in near])
    return bool(((distances <= flexibility_m) & (distances + within_m <= reaches)).any())
