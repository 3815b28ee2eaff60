"""A real street as the line of the binary scheme."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from scipy.spatial import KDTree

from nearish.common.types import Bools, Floats, StrPath
from nearish.errors import InputError, LimitError
from nearish.game.schemes.binary import Route
from nearish.geo.board import Board
from nearish.geo.grid import Grid
from nearish.readers.formats import read_file
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.spatial.shapes import single_parts

BESIDE_M = 30.0  # From the centre line: the pavement, and a position's usual jitter.
MOST_LENGTH_M = 1_000_000.0


@dataclass(frozen=True, eq=False)
class Street:
    """A street on a board. A user keeps their own cell, so service is judged from there."""

    xy: Floats  # (N, 2) the centre line in map metres
    route: Route
    beside: Bools  # (M,) the cells in which a user counts as on the street

    def prior(self, weights: Floats) -> Floats:
        """`weights` given that the user is on the street; even, if they put nobody there."""
        held = weights * self.beside
        return held if held.any() else self.beside.astype(np.float64)

    def check_beside(self, cell: int, board: Board) -> None:
        """Refuse a user in `cell` who is not on the street."""
        if not self.beside[cell]:
            raise InputError(
                "The position is too far from the street, so nothing was sent. Search from within "
                f"{min(BESIDE_M, board.radius_m):.0f} m of it, or leave the street out."
            )


def load_street(path: StrPath, board: Board) -> Street:
    """The part inside `board` of the line in a file, with a stop every cell's length."""
    grid = board.grid
    lon, lat = _read_line(Path(path)).T
    xy = np.column_stack(grid.projection.to_xy(lat=lat, lon=lon))
    length = shapely.LineString(xy).length
    if length > MOST_LENGTH_M:
        raise LimitError(
            f"The street is longer than the limit of {MOST_LENGTH_M / 1000:,.0f} km. Shorten it."
        )
    marks = _marks(xy, grid.cell_m)
    inside = np.flatnonzero(grid.cells_at(*marks.T) >= 0)
    if not len(inside):
        raise InputError(
            f"The street is outside the area {board.area.name!r}. Check the area, and that the "
            "file gives longitude first."
        )
    if inside[-1] - inside[0] >= len(inside):
        raise InputError("The street leaves the area and comes back. Give one of its parts.")
    marks = marks[inside]
    stops = grid.cells_at(*marks.T)
    if len(np.unique(stops)) < 2:
        raise InputError("The street lies in a single cell of the area. Give a longer one.")

    centres = grid.centres()
    stop_of = KDTree(marks).query(centres)[1]
    beside = _touched(xy, grid, centres, np.hypot(*(centres - marks[stop_of]).T))
    # Whoever the nearest stop cannot serve is not on the street.
    beside &= np.hypot(*(centres - centres[stops[stop_of]]).T) <= board.radius_m * (1 + 1e-10)
    return Street(xy, Route(stops, np.asarray(stop_of, np.int64), grid.cell_m), beside)


def _marks(xy: Floats, spacing: float) -> Floats:
    """Points `spacing` apart along the line, with what is left over shared between its ends."""
    along = np.concatenate([[0], np.hypot(*np.diff(xy, axis=0).T).cumsum()])
    count = max(1, round(along[-1] / spacing))
    at = (np.arange(count) - (count - 1) / 2) * spacing + along[-1] / 2
    return np.column_stack([np.interp(at, along, axis) for axis in xy.T])


def _touched(xy: Floats, grid: Grid, centres: Floats, to_mark: Floats) -> Bools:
    """The cells with some part within `BESIDE_M` of the line."""
    touched: Bools = to_mark <= BESIDE_M + 2 * grid.cell_m
    squares = shapely.box(
        *(centres[touched] - grid.cell_m / 2).T, *(centres[touched] + grid.cell_m / 2).T
    )
    line = shapely.LineString(xy)
    shapely.prepare(line)
    touched[touched] = shapely.dwithin(line, squares, BESIDE_M)
    return touched


def _read_line(path: Path) -> Floats:
    """(N, 2) longitudes and latitudes of the file's lines, which must join into one."""
    reading = Reading(path, "mask", has_flags=False)
    content = read_file(reading)
    if reading.skipped:
        raise reading.error(f"the street would lack {'; '.join(reading.skips())}. Mend that.")
    lines = []
    if isinstance(content, Records) and content.shapes is not None:
        parts, _ = single_parts(content.shapes)
        lines = [part for part in parts if isinstance(part, shapely.LineString)]
    if not lines:
        raise reading.error("it holds no line. Give the street as a GeoJSON LineString.")
    joined = lines[0] if len(lines) == 1 else shapely.line_merge(shapely.MultiLineString(lines))
    if not isinstance(joined, shapely.LineString):
        raise reading.error("its lines do not join end to end. Give one unbranched street.")
    return shapely.get_coordinates(joined)
