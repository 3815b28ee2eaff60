"""From a placed population to the weight in each cell of a grid."""

from typing import NamedTuple

import numpy as np
import shapely

from nearish.building.middles import mean_position
from nearish.building.placing import Placed
from nearish.building.population import Population
from nearish.building.spreading import spread_points, spread_shapes
from nearish.common.types import Floats
from nearish.errors import InputError
from nearish.geo.grid import Grid
from nearish.geo.place import Position
from nearish.readers.reading import Reading


class Gridded(NamedTuple):
    """A source's weights in the cells of a grid, before any smoothing."""

    weights: Floats
    cover: Floats  # In proportion to how much of each cell is inside the box or mask.
    rows: int
    centre: Position


def put_on_grid(population: Population, placed: Placed, grid: Grid, reading: Reading) -> Gridded:
    """The weights of the records, or of the raster's pixels, inside the box or mask."""
    cover = np.broadcast_to(1.0, (grid.rows, grid.columns))
    if placed.mask is not None:
        cover = spread_shapes(grid, placed.mask, shapely.area(placed.mask))
    if population.raster is None:
        points = shapely.is_missing(placed.shapes)
        weights = spread_points(grid, placed.x[points], placed.y[points], placed.weights[points])
        if not points.all():
            weights += spread_shapes(grid, placed.shapes, placed.weights)
        weights[cover == 0] = 0
        rows = len(placed.x)
    else:
        from nearish.readers.spatial.raster import on_grid

        weights, rows = on_grid(population.raster, grid, reading)
        if placed.mask is not None:
            weights *= cover / grid.cell_m**2
    if not weights.any():
        raise InputError("No weight lies inside the area. Check the box or the mask.")
    if population.raster is None:
        centre = mean_position(placed.records.y, placed.records.x, placed.weights)
    else:
        centre = _centre_of_mass(weights, grid)
    return Gridded(weights, cover, rows, centre)


def _centre_of_mass(weights: Floats, grid: Grid) -> Position:
    column = np.average(np.arange(grid.columns) + 0.5, weights=weights.sum(axis=0))
    row = np.average(np.arange(grid.rows) + 0.5, weights=weights.sum(axis=1))
    x, y = grid.west_m + column * grid.cell_m, grid.south_m + row * grid.cell_m
    return Position(*map(float, grid.projection.to_lat_lon(x, y)))
