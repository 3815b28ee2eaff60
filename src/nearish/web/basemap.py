"""The map under everything else, from the area's own data: a tile request would name a position."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from nearish.common.types import Bools, Floats
from nearish.geo.area import Area
from nearish.geo.grid import Grid
from nearish.web.pictures import COLOURS

MOST_VERTICES = 300_000  # More would make a browser stutter.
_MOST_SIDES = 50_000

# Layer, fill of its closed lines, stroke. In the order of drawing, which is also that of need.
_LOOKS = (
    ("outlines", "land", "shore"),
    ("water", "water", "shore"),
    ("streets", None, "street"),
    ("buildings", "building", None),
)


class Shapes(NamedTuple):
    """Lines in map metres that share one look; filled ones are closed."""

    lines: list[Floats]
    fill: str | None
    stroke: str | None


def background(area: Area) -> str:
    """The colour under the shapes. What lies past an outline may be sea or another town."""
    return COLOURS["beyond" if "outlines" in area.layers else "land"]


def shows_prior(area: Area) -> bool:
    """Whether the prior has to stand in for streets."""
    return "streets" not in _fitting(area)


def shapes(area: Area) -> Iterator[Shapes]:
    """The area's layers from the bottom up, but for those that pass `MOST_VERTICES`."""
    fitting = _fitting(area)
    for name, fill, stroke in _LOOKS:
        if name not in fitting:
            continue
        layer = area.layers[name]
        xy = layer.xy.astype(np.float64)
        lines = [line for line in np.split(xy, layer.starts[1:-1]) if len(line) > 1]
        closed, loose = _rings(lines) if fill else ([], lines)
        if fill and closed:
            yield Shapes(closed, COLOURS[fill], stroke and COLOURS[stroke])
        if loose:
            yield Shapes(loose, None, COLOURS[stroke or "street"])


def _rings(lines: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """The closed lines and the rest. A large building or lake comes in pieces that join up."""
    pieces = shapely.MultiLineString([line for line in lines if not _is_closed(line)])
    joined = [*filter(_is_closed, lines), *_joined(pieces)]
    return [*filter(_is_closed, joined)], [line for line in joined if not _is_closed(line)]


def _is_closed(line: Floats) -> bool:
    return bool((line[0] == line[-1]).all())


def _joined(pieces: shapely.MultiLineString) -> list[Floats]:
    return [shapely.get_coordinates(line) for line in shapely.get_parts(shapely.line_merge(pieces))]


def edge(grid: Grid, cells: Bools) -> list[Floats]:
    """The lines around `cells`, which stay sharp at any zoom. Empty if they would be too many."""
    mask = cells.reshape(grid.rows, grid.columns)
    sides = np.concatenate([_level_sides(mask), _level_sides(mask.T)[..., ::-1]])
    if not 0 < len(sides) <= _MOST_SIDES:
        return []
    corner = (grid.west_m, grid.south_m)
    return [
        line * grid.cell_m + corner for line in _joined(shapely.MultiLineString(sides.tolist()))
    ]


def _level_sides(mask: Bools) -> Floats:
    """(N, 2, 2) the ends, as column and row, of each straight stretch of border along a row."""
    border = np.diff(np.pad(mask, 1), axis=0)
    row, column = np.nonzero(np.diff(border, axis=1))
    return np.column_stack([column, row]).reshape(-1, 2, 2).astype(np.float64)


def _fitting(area: Area) -> set[str]:
    names, room = set(), MOST_VERTICES
    for name, *_ in _LOOKS:
        if name in area.layers and (size := len(area.layers[name].xy)) <= room:
            names.add(name)
            room -= size
    return names
