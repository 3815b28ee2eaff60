"""Building an area."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import shapely

from nearish.building import mapping, prior
from nearish.building.gridding import Gridded, put_on_grid
from nearish.building.osm_prior import from_extract
from nearish.building.placing import Placed, place
from nearish.building.population import Population, from_outline, from_raster, from_records
from nearish.common.types import Floats, Progress, StrPath, quiet
from nearish.errors import InputError, LimitError
from nearish.geo.area import Area, Lines
from nearish.geo.board import merging_warning
from nearish.geo.grid import Grid
from nearish.geo.place import Box, Position
from nearish.geo.units import check_distance
from nearish.readers.formats import read_file, read_prior_file
from nearish.readers.options import FileOptions
from nearish.readers.places import PlacesFile, places_from
from nearish.readers.reading import Reading
from nearish.readers.records import Objects, Raster, Records
from nearish.readers.spatial.clipping import window_around


@dataclass(frozen=True)
class BuiltArea:
    """An area, and what was understood of the file that it came from."""

    area: Area
    rows: int  # Rows, features, objects or pixels used.
    total_weight: float
    centre: Position  # The weighted mean position.
    understood: Mapping[str, str]  # Format, encoding, columns, coordinate system.
    skipped: Mapping[str, int]  # Rows left out, by reason.
    warnings: tuple[str, ...]  # One line for each guess, and for each reason to skip rows.


def build_area(
    path: StrPath | None = None,
    *,
    cell_m: float | None = None,
    name: str | None = None,
    weight: str | None = None,
    box: tuple[float, float, float, float] | None = None,
    mask: StrPath | None = None,
    margin_m: float | None = None,
    smooth_m: float | None = None,
    floor: float = 0.0,
    keep_far: bool = False,
    places: StrPath | None = None,
    credits: Sequence[str] = (),
    crs: str | None = None,
    encoding: str | None = None,
    lat_column: str | None = None,
    lon_column: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    layer: str | None = None,
    name_column: str | None = None,
    category_column: str | None = None,
    details: Sequence[str] | None = None,
    where: Sequence[str] | None = None,
    exclude: Sequence[str] | None = None,
    keep_closed: bool | None = None,
    progress: Progress = quiet,
) -> BuiltArea:
    """An area from points, lines, polygons, H3 cells, a GeoTIFF or an OpenStreetMap extract.

    `box` (south, west, north, east) or `mask` (a file of polygons) bounds the area; with no
    `path`, the prior is uniform over it. `weight` names a column. `smooth_m` is the standard
    deviation of a blur, and `floor` the share of the weight that is spread evenly. `places` is a
    file of places for the area to carry. The options from `crs` to `layer` say how to read the
    first of `path`, `mask` and `places` that is given. The rest say how to read the places;
    without `places`, `where` and `exclude` choose among the rows of that first file.
    """
    _check_numbers(cell_m, margin_m, smooth_m, floor)
    layout = FileOptions(
        crs=crs,
        encoding=encoding,
        lat_column=lat_column,
        lon_column=lon_column,
        decimal=decimal,
        layer=layer,
    )
    fields = FileOptions(name_column=name_column, category_column=category_column, details=details)
    rows = FileOptions(where=where, exclude=exclude, keep_closed=keep_closed)
    reading = Reading(Path(path or mask or "box"), "prior", weight=weight, progress=progress)
    reading = reading.with_options(layout if places is not None else layout | fields | rows)
    outline = _outline(box, mask, reading, alone=path is None)
    if outline is not None and path is not None:
        reading.window = mapping.window_over(outline)
    population = _population(reading if path is not None else None, outline)
    if places is None and not population.places and any(fields.values()):
        raise InputError(
            "--name-column, --category-column and --details describe places, and the area would "
            "have none. Give their file with --places."
        )

    progress("Spreading the weights over the grid")
    placed = place(population, outline, keep_far, reading)
    if not placed.weights.any():
        raise reading.error("every weight is zero, so the prior is empty. Give a positive one.")
    cell_m = float(cell_m or mapping.usual_cell_m(placed.bounds))
    smooth_m = population.smooth_m if smooth_m is None else smooth_m
    prior.check_smoothing(smooth_m, cell_m)
    if margin_m is None:
        bounded = outline is not None or population.complete is not None
        margin_m = 0 if bounded else cell_m + prior.SMOOTHING_CUTOFF * smooth_m
    grid = _grid(placed, cell_m, margin_m, reading)
    gridded = put_on_grid(population, placed, grid, reading)
    weights = _finished(gridded, grid, smooth_m, floor)
    if population.by_size and not population.layers and population.raster is None:
        weights *= len(placed.x) / weights.sum()  # An even prior has no unit: one for each row.

    carried, extent = population.places, population.complete
    if places is not None:
        takes_layout = not (path or mask) or Path(places) == reading.path
        own_layout = layout if takes_layout else None
        found = _places(Path(places), grid, own_layout, fields | rows, reading)
        carried, extent = found.places, found.extent
    credits = [credits] if isinstance(credits, str) else credits
    area = Area(
        name or reading.path.name.partition(".")[0] or "area",
        grid,
        weights.astype(np.float32),
        tuple(dict.fromkeys([*credits, *reading.credits])),
        tuple(carried),
        _layers(population, placed, outline, grid),
        extent if carried else None,
    )
    merging = merging_warning(grid)
    return BuiltArea(
        area,
        rows=gridded.rows,
        total_weight=float(f"{weights.sum():.12g}"),
        centre=gridded.centre,
        understood=reading.understood,
        skipped=reading.skip_counts(),
        warnings=(*reading.messages(), *([merging] if merging else [])),
    )


def _check_numbers(
    cell_m: float | None, margin_m: float | None, smooth_m: float | None, floor: float
) -> None:
    if cell_m is not None and check_distance(cell_m, "The cell") < 1:
        raise InputError("The cell must be 1 m or more.")
    for metres, name in ((margin_m, "The margin"), (smooth_m, "The smoothing")):
        if metres:
            check_distance(metres, name)
    if not (math.isfinite(floor) and 0 <= floor <= 1):
        raise InputError("The floor is a share of the weight. Give a number from 0 to 1.")


def _outline(
    box: tuple[float, float, float, float] | None,
    mask: StrPath | None,
    reading: Reading,
    *,
    alone: bool,
) -> Objects | None:
    """The polygons, in degrees, that bound the area. A mask `alone` takes the file options."""
    if box is not None and mask is not None:
        raise InputError("Give a box or a mask, not both.")
    if mask is None:
        return None if box is None else mapping.box_outline(Box(*box))
    own = reading if alone else Reading(Path(mask), "mask", has_flags=False)
    content = read_file(own)
    shapes = content.shapes if isinstance(content, Records) else None
    if shapes is None or not (polygons := shapely.area(shapes) > 0).any():
        raise own.error("a mask needs polygons, and it has none. Give a file of outlines.")
    if not alone:
        reading.warnings += own.messages()
        reading.credits += own.credits
    return shapes[polygons]


def _population(reading: Reading | None, outline: Objects | None) -> Population:
    if reading is not None:
        content = read_prior_file(reading)
        if isinstance(content, Raster):
            return from_raster(content, outline, reading)
        if isinstance(content, Records):
            return from_records(content, reading)
        return from_extract(content, reading)
    if outline is None:
        raise InputError("There is nothing to build from. Give a file, a box or a mask.")
    return from_outline(outline)


def _grid(placed: Placed, cell_m: float, margin_m: float, reading: Reading) -> Grid:
    bounds = placed.bounds + np.array([-1, -1, 1, 1]) * margin_m
    try:
        return mapping.fit_grid(placed.projection, bounds, cell_m)
    except LimitError as error:
        raise reading.error(f"{error} Or cut out a part with --box.", LimitError) from None


def _finished(gridded: Gridded, grid: Grid, smooth_m: float, floor: float) -> Floats:
    weights = gridded.weights
    if smooth_m:
        weights = prior.smoothed(weights, gridded.cover, smooth_m / grid.cell_m)
    return prior.floored(weights, gridded.cover, floor) if floor else weights


def _places(
    path: Path, grid: Grid, layout: FileOptions | None, fields: FileOptions, main: Reading
) -> PlacesFile:
    """The places in and around `grid`. What is learnt of their file is added to `main`."""
    reading = Reading(
        path,
        "places",
        has_flags=layout is not None,
        progress=main.progress,
        window=window_around(grid),
    )
    found = places_from(reading.with_options((layout or FileOptions()) | fields))
    main.warnings += [line for line in found.warnings if line not in main.messages()]
    main.credits += found.credits
    main.understood |= {field: found.understood[field] for field in ("name", "category", "details")}
    return found


def _layers(
    population: Population, placed: Placed, outline: Objects | None, grid: Grid
) -> dict[str, Lines]:
    drawn = {k: mapping.on_map(shapes, grid.projection) for k, shapes in population.layers.items()}
    # A file's own lines are left out: they may be people's tracks.
    polygons = placed.shapes[shapely.get_dimensions(placed.shapes) == 2]
    if len(polygons) and not drawn:
        drawn["outlines"] = polygons
    elif outline is not None:
        drawn["outlines"] = mapping.on_map(outline, grid.projection)
    layers = {name: mapping.as_layer(shapes, grid) for name, shapes in drawn.items()}
    return {name: lines for name, lines in layers.items() if lines is not None}
