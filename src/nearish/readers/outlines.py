"""Places that are drawn as shapes: their outlines, and the points that map them a second time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nearish.common.types import Floats
from nearish.geo.geodesy import distance_m
from nearish.geo.outline import LEAST_SPAN_M, Outline, outline_text, paths_of
from nearish.geo.place import Place, Position
from nearish.readers.details import MAX_CATEGORIES
from nearish.readers.records import Records
from nearish.readers.values.words import key

Paths = Sequence[Floats]  # Rings and lines of (lon, lat) corners.

MAPPED_TWICE = "mapped twice, as a point and as an outline"

_BESIDE_OUTLINE_M = 10.0  # A node often marks the door.
_BESIDE_CENTRE_M = 30.0  # Where the data gives only the middle of a shape.
_LEAST_METRES_PER_DEGREE, _MOST_METRES_PER_DEGREE = 110_500.0, 111_700.0


def paths_by_record(records: Records) -> dict[int, Paths]:
    """The rings and lines of each record that has any, by its index."""
    if records.shapes is None:
        return {}
    import shapely

    drawn = np.flatnonzero(shapely.get_dimensions(records.shapes) > 0).tolist()
    return {index: paths_of(records.shapes[index]) for index in drawn}


def outlines_of(records: Records) -> list[str]:
    """The `outline` detail of each of the located `records`; empty for all but the large."""
    texts = [""] * len(records.x)
    if records.shapes is not None:
        import shapely

        west, south, east, north = shapely.bounds(records.shapes).T
        span_m = np.hypot(east - west, north - south) * _MOST_METRES_PER_DEGREE
        for index in np.flatnonzero(span_m >= LEAST_SPAN_M).tolist():
            texts[index] = outline_text(paths_of(records.shapes[index]))
    return texts


def joined(lines: Sequence[Sequence[Position]]) -> Paths:
    """OpenStreetMap ways as paths. Those that meet end to end are one, and may so close a ring."""
    paths = [np.array(line)[:, ::-1] for line in lines if len(line) > 1]
    loose = [path for path in paths if (path[0] != path[-1]).any()]
    if len(loose) < 2:
        return paths
    import shapely

    rings = [path for path in paths if (path[0] == path[-1]).all()]
    return rings + paths_of(shapely.line_merge(shapely.MultiLineString(loose)))


def without_twins(
    places: Sequence[Place], shapes: Mapping[int, Paths]
) -> tuple[list[Place], list[int]]:
    """`places` with each shape merged into the point that is the same place; and those shapes.

    `shapes` has the index of every place that is not a point, with no paths if only its middle
    is known. Two points always stay two, and so do two shapes: they may be branches of a chain.
    """
    merged, gone = list(places), []
    taken: set[int] = set()
    for shape, near in _points_near(places, shapes):
        point = _twin(places[shape], shapes[shape], {index: places[index] for index in near})
        if point is not None and point not in taken:
            merged[point] = _as_one(places[point], places[shape])
            taken.add(point)
            gone.append(shape)
    dropped = set(gone)
    return [place for index, place in enumerate(merged) if index not in dropped], sorted(gone)


def _points_near(
    places: Sequence[Place], shapes: Mapping[int, Paths]
) -> Iterator[tuple[int, list[int]]]:
    """Each shape that has points of its own category in or beside its box, and those points."""
    points: dict[str, list[int]] = {places[index].category: [] for index in shapes}
    if not points:
        return
    for index in sorted(range(len(places)), key=lambda index: places[index].lat):
        if index not in shapes and places[index].category in points:
            points[places[index].category].append(index)
    spots = {
        category: np.array([[places[i].lon for i in found], [places[i].lat for i in found]])
        for category, found in points.items()
    }
    for shape, paths in shapes.items():
        _, category, lat, lon = places[shape]
        if not points[category]:
            continue
        corners = np.concatenate([*paths, [(lon, lat)]])
        margin = (
            _BESIDE_CENTRE_M / _LEAST_METRES_PER_DEGREE / np.array([np.cos(np.radians(lat)), 1])
        )
        (west, south), (east, north) = corners.min(axis=0) - margin, corners.max(axis=0) + margin
        start, stop = np.searchsorted(spots[category][1], (south, north))
        lons = spots[category][0][start:stop]
        if len(near := start + np.flatnonzero((west <= lons) & (lons <= east))):
            yield shape, [points[category][at] for at in near]


def _twin(shape: Place, paths: Paths, points: Mapping[int, Place]) -> int | None:
    """The nearest of `points` with the shape's name; else the only one in it, if one has none."""
    outline = Outline([path[:, ::-1] for path in paths]) if len(paths) else None
    reach_m = _BESIDE_OUTLINE_M if outline else _BESIDE_CENTRE_M
    alike, inside = [], []
    for index, point in points.items():
        spot = Position(point.lat, point.lon)
        to_middle_m = float(distance_m(spot, lat=shape.lat, lon=shape.lon))
        away_m = outline.distance_m(spot) if outline else to_middle_m
        is_inside = outline is not None and away_m == 0
        if is_inside:
            inside.append(index)
        is_beside = away_m <= reach_m and not _differ_in_address(point, shape)
        if key(shape.name) and key(point.name) == key(shape.name) and (is_inside or is_beside):
            alike.append((to_middle_m, index))
    if alike:
        return min(alike)[1]
    return inside[0] if len(inside) == 1 and not (shape.name and points[inside[0]].name) else None


def _differ_in_address(one: Place, other: Place) -> bool:
    first, second = (key(p.details.get("address", "").partition(",")[0]) for p in (one, other))
    return bool(first and second) and first != second


def _as_one(point: Place, shape: Place) -> Place:
    """It stays where the point is, which someone chose: the middle of a shape may be outside it."""
    categories = tuple(dict.fromkeys(point.categories + shape.categories))[:MAX_CATEGORIES]
    details = shape.details | point.details
    return point._replace(name=point.name or shape.name, details=details, categories=categories)
