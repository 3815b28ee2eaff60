"""The map under everything else, from the area's own data: a tile request would name a position."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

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

    lines: list[NDArray[np.float32]]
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
        closed: list[NDArray[np.float32]] = []
        loose: list[NDArray[np.float32]] = []
        for line in np.split(layer.xy, layer.starts[1:-1]):
            if len(line) > 1:
                (closed if fill and (line[0] == line[-1]).all() else loose).append(line)
        if fill and closed:
            yield Shapes(closed, COLOURS[fill], stroke and COLOURS[stroke])
        if loose:
            yield Shapes(loose, None, COLOURS[stroke or "street"])


def edge(grid: Grid, cells: Bools) -> list[Floats]:
    """The lines around `cells`, which stay sharp at any zoom. Empty if they would be too many."""
    mask = cells.reshape(grid.rows, grid.columns)
    sides = np.concatenate([_level_sides(mask), _level_sides(mask.T)[..., ::-1]])
    if not 0 < len(sides) <= _MOST_SIDES:
        return []
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(sides)))
    corner = (grid.west_m, grid.south_m)
    return [shapely.get_coordinates(line) * grid.cell_m + corner for line in lines]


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
