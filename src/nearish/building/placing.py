"""Choosing the map for a population, and which of its records belong on it."""

from dataclasses import dataclass

import numpy as np
import shapely

from nearish.building import middles as sphere
from nearish.building.mapping import box_outline, on_map, vertices
from nearish.building.population import Population
from nearish.building.spreading import measures
from nearish.common.types import Floats
from nearish.errors import LimitError
from nearish.geo.geodesy import Projection
from nearish.geo.grid import MAX_RADIUS_M
from nearish.readers.reading import Reading
from nearish.readers.records import Objects, Records, objects
from nearish.readers.spatial.shapes import single_parts

# A shape around the point opposite the map's centre would turn inside out.
_HEMISPHERE_M = 5 * MAX_RADIUS_M
_OUTSIDE = "outside the box or mask"


@dataclass(frozen=True)
class Placed:
    """The records that are used, on the map. `x`, `y`, `shapes` and `bounds` are in metres."""

    projection: Projection
    records: Records
    x: Floats
    y: Floats
    shapes: Objects  # None for a point.
    weights: Floats
    mask: Objects | None
    bounds: Floats  # West, south, east, north.


def place(population: Population, mask: Objects | None, keep_far: bool, reading: Reading) -> Placed:
    """Put `population` on a map: around `mask`, polygons in degrees, or else around itself."""
    records = population.records
    if mask is not None:
        extent = vertices(mask)
    elif population.complete is not None:
        extent = vertices(box_outline(population.complete))
    else:
        records = records if keep_far else _without_far(records, reading)
        extent = records.y, records.x
        if records.shapes is not None:
            lat, lon = vertices(records.shapes)
            extent = np.append(records.y, lat), np.append(records.x, lon)
    projection = Projection(sphere.middle(*extent))
    if mask is not None and sphere.spread_m(*extent).max() > _HEMISPHERE_M:
        raise LimitError(
            f"The box or mask extends past the limit of {MAX_RADIUS_M / 1000:,.0f} km from its "
            "centre. Split it into regions."
        )
    x, y = projection.to_xy(lat=records.y, lon=records.x)
    shapes = np.full(len(x), None)
    if records.shapes is not None:
        near = np.hypot(x, y) < _HEMISPHERE_M
        shapes[near] = on_map(records.shapes[near], projection)
    if mask is not None:
        mask = _merged(on_map(mask, projection))
        inside = np.where(
            shapely.is_missing(shapes),
            shapely.intersects_xy(mask[0], x, y),
            shapely.intersects(mask[0], shapes),
        )
        if not inside.any():
            raise reading.error(
                f"all of it lies {_OUTSIDE}. Check that; a box is south,west,north,east."
            )
        records = records.without(~inside, _OUTSIDE, reading)
        x, y, shapes = x[inside], y[inside], shapes[inside]
        bounds = shapely.bounds(mask)[0]
    else:
        bounds = _bounds(x, y, shapes)
        if population.complete is not None:
            box = _bounds(*projection.to_xy(lat=extent[0], lon=extent[1]), objects([]))
            bounds = np.clip(bounds, np.tile(box[:2], 2), np.tile(box[2:], 2))
    weights = records.fields["weight"] * (measures(shapes) if population.by_size else 1)
    return Placed(projection, records, x, y, shapes, weights, mask, bounds)


def _merged(polygons: Objects) -> Objects:
    parts, _ = single_parts(polygons)
    merged = objects([shapely.union_all(parts[shapely.get_dimensions(parts) == 2])])
    shapely.prepare(merged)
    return merged


def _bounds(x: Floats, y: Floats, shapes: Objects) -> Floats:
    edges = shapely.bounds(shapes[shapely.is_geometry(shapes)])
    edges = np.vstack([edges, (x.min(), y.min(), x.max(), y.max())])
    return np.concatenate([np.nanmin(edges[:, :2], axis=0), np.nanmax(edges[:, 2:], axis=0)])


def _without_far(records: Records, reading: Reading) -> Records:
    distances_m = sphere.spread_m(records.y, records.x)
    far = sphere.far_from_the_rest(distances_m)
    if records.shapes is not None and far.any():
        # A wide rural district has a distant centroid, but borders on the rest.
        shapes = records.shapes
        tree = shapely.STRtree(shapely.envelope(shapes[~far]))
        far[np.flatnonzero(far)[tree.query(shapely.envelope(shapes[far]))[0]]] = False
    most_m, last_m = np.quantile(distances_m[~far], (0.8, 1), method="higher")
    if last_m > max(20 * most_m, 50_000):
        reading.warn(
            f"most of it lies within {most_m / 1000 + 0.5:,.0f} km of its middle, but some "
            f"{last_m / 1000:,.0f} km away, so the grid is mostly empty. Cut it with --box."
        )
    return records.without(far, "far from the rest (--keep-far keeps them)", reading)
