"""Small made-up areas."""

import numpy as np

from nearish.geo.area import Area
from nearish.geo.geodesy import Projection
from nearish.geo.grid import Grid
from nearish.geo.place import Place, Position

CATEGORIES = ("cafe", "pharmacy", "restaurant")


def town(lat=48.2, lon=16.37, *, cell_m=40.0, columns=40, rows=30, places=300, seed=0):
    """A lumpy town with an empty park in its south-west corner, and places all over."""
    rng = np.random.default_rng(seed)
    west_m, south_m = -columns * cell_m / 2, -rows * cell_m / 2
    grid = Grid(Projection(Position(lat, lon)), west_m, south_m, cell_m, columns, rows)
    weights = rng.gamma(2, size=(rows, columns)).astype(np.float32)
    weights[: rows // 3, : columns // 3] = 0
    lats, lons = grid.projection.to_lat_lon(
        rng.uniform(west_m, -west_m, places), rng.uniform(south_m, -south_m, places)
    )
    found = tuple(
        Place(f"Place {i}", CATEGORIES[i % 3], float(lats[i]), float(lons[i]))
        for i in range(places)
    )
    return Area("town", grid, weights, places=found)
