"""`nearish area`: build, show and list areas."""

import re
import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from nearish.cli.options import FileOptions, JsonOption, option, parse_box, with_file_options
from nearish.cli.output import progress, say, say_json, say_table, warn
from nearish.common.files import home_dir
from nearish.errors import InputError, NearishError
from nearish.geo.area import Area
from nearish.geo.area_file import BUILT_IN, DEFAULT_AREA, SUFFIX, area_files, load_area, save_area
from nearish.geo.place import Box
from nearish.geo.units import format_distance, parse_distance

if TYPE_CHECKING:
    from nearish.building.build import BuiltArea

command = Typer(
    rich_markup_mode=None,
    help="Build, show and list areas.\n\nExample: nearish area build town.osm.pbf --name town",
)


_GROUND, _PRIOR = "The ground that it covers", "Shaping the prior"


@command.command()
@with_file_options
def build(
    file: Annotated[
        Path | None,
        Argument(metavar="[FILE]", help="Points, polygons, a GeoTIFF or an OpenStreetMap extract."),
    ] = None,
    cell: Annotated[
        str | None, option("--cell", "DISTANCE", "Side of a cell. Default: to suit the size.")
    ] = None,
    out: Annotated[Path | None, option("-o --out", "OUT", "The area file to write.")] = None,
    name: Annotated[
        str | None, option("--name", "NAME", "The area's name. With no -o, --area NAME finds it.")
    ] = None,
    weight: Annotated[
        str | None, option("--weight", "COLUMN", "How many people each row stands for.")
    ] = None,
    box: Annotated[
        str | None,
        option("--box", "S,W,N,E", "Keep to this box. With no FILE: a uniform prior.", _GROUND),
    ] = None,
    mask: Annotated[
        Path | None,
        option("--mask", "FILE", "Like --box, with the polygons in this file.", _GROUND),
    ] = None,
    margin: Annotated[
        str | None,
        option("--margin", "DISTANCE", "How far the grid extends past the data.", _GROUND),
    ] = None,
    smooth: Annotated[
        str | None,
        option("--smooth", "DISTANCE", "Blur the prior by this standard deviation.", _PRIOR),
    ] = None,
    floor: Annotated[
        float,
        option("--floor", "SHARE", "Spread this share of the weight evenly, like 0.05.", _PRIOR),
    ] = 0.0,
    keep_far: Annotated[
        bool, option("--keep-far", None, "Keep rows far from the rest.", _GROUND)
    ] = False,
    places: Annotated[
        Path | None, option("--places", "FILE", "Places for the area to carry.")
    ] = None,
    credit: Annotated[
        list[str] | None, option("--credit", "TEXT", "The data's source and licence; repeatable.")
    ] = None,
    *,
    file_options: FileOptions,
    as_json: JsonOption = False,
) -> None:
    """Build an area from your own data.

    Example: nearish area build census.csv --weight population --cell 200m -o city.area
    """
    from nearish.building.build import build_area

    target = _target(out, name, inputs=(file, mask, places))
    with progress() as show:
        built = build_area(
            file,
            cell_m=None if cell is None else parse_distance(cell, "--cell"),
            name=name or target.stem,
            weight=weight,
            box=None if box is None else parse_box(box),
            mask=mask,
            margin_m=_distance_or_zero(margin, "--margin"),
            smooth_m=_distance_or_zero(smooth, "--smooth"),
            floor=floor,
            keep_far=keep_far,
            places=places,
            credits=credit or (),
            progress=show,
            **file_options,
        )
        save_area(built.area, target)
    for line in built.warnings:
        warn(line)
    if as_json:
        read = {"understood": built.understood, "skipped": built.skipped}
        figures = {"rows": built.rows, "total_weight": built.total_weight}
        centre = {key: round(value, 7) for key, value in built.centre._asdict().items()}
        summary = _summary(built.area, target)
        say_json({**summary, **figures, "centre": centre, **read, "warnings": built.warnings})
    else:
        _say_built(built, target, str(out or name))


def _target(out: Path | None, name: str | None, inputs: tuple[Path | None, ...]) -> Path:
    if out is not None:
        if any(path is not None and path.resolve() == out.resolve() for path in inputs):
            raise InputError("-o names an input file, which would be lost. Choose another path.")
        return out
    if name is None:
        raise InputError("Say where the area goes: --name NAME to find it by name, or -o FILE.")
    if not re.fullmatch(r"\w[\w .-]{0,59}", name):
        raise InputError("--name takes up to 60 letters, digits, spaces, dots and hyphens.")
    if (BUILT_IN / f"{name}{SUFFIX}").exists():
        raise InputError(f"{name!r} is a built-in area. Choose another --name.")
    return home_dir() / "areas" / f"{name}{SUFFIX}"


def _distance_or_zero(text: str | None, flag: str) -> float | None:
    if text is None:
        return None
    return 0.0 if text in ("0", "0m") else parse_distance(text, flag)


def _summary(area: Area, path: Path) -> dict[str, object]:
    grid = area.grid
    return {
        "name": area.name,
        "path": str(path),
        "cells": grid.size,
        "cell_m": grid.cell_m,
        "width_m": grid.columns * grid.cell_m,
        "height_m": grid.rows * grid.cell_m,
        "map_centre": grid.projection.centre._asdict(),
        "places": len(area.places),
        "places_extent": None if area.extent is None else area.extent._asdict(),
        "layers": list(area.layers),
        "credits": area.credits,
    }


def _size(area: Area) -> str:
    grid = area.grid
    return f"{grid.columns * grid.cell_m / 1000:.1f} x {grid.rows * grid.cell_m / 1000:.1f} km"


def _box_text(box: Box) -> str:
    return ",".join(f"{edge:.5f}" for edge in box)


def _facts(area: Area) -> list[tuple[str, str]]:
    grid = area.grid
    return [
        ("grid", f"{grid.size:,} cells of {format_distance(grid.cell_m)}, {_size(area)}"),
        ("places", f"{len(area.places):,}" if area.places else "none"),
        *([("complete in", _box_text(area.extent))] if area.extent else []),
        *([("layers", ", ".join(area.layers))] if area.layers else []),
        *(("credit", credit) for credit in area.credits),
    ]


def _say_facts(facts: list[tuple[str, str]]) -> None:
    say_table(facts[0], facts[1:], left=2)


def _say_built(built: "BuiltArea", target: Path, reference: str) -> None:
    skipped, total = sum(built.skipped.values()), built.total_weight
    centre = f"{built.centre.lat:.5f},{built.centre.lon:.5f}"
    _say_facts(
        [
            *built.understood.items(),
            ("rows", f"{built.rows:,} used, {skipped:,} skipped"),
            ("total weight", f"{total:,.0f}" if total >= 1000 else f"{total:g}"),
            ("centre", centre),
            *_facts(built.area),
            ("saved as", str(target)),
        ]
    )
    within = max(300, 5 * round(built.area.grid.cell_m))
    source = "" if built.area.places else " --places FILE"
    area = shlex.quote(reference)
    say()
    say(f"Try: nearish search --area {area}{source} --at={centre} --within {within}m")


@command.command()
def show(
    area: Annotated[str, Argument(metavar="[NAME|FILE]")] = DEFAULT_AREA,
    png: Annotated[Path | None, option("--png -o", "FILE", "Write a picture too.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Draw an area's prior.

    Example: nearish area show nyc --png nyc.png
    """
    from nearish.building.preview import SHADES, draw, sketch

    loaded, path = load_area(area), area_files().get(area, Path(area))
    if png is not None:
        draw(loaded, _target(png, None, inputs=(path,)))
    if as_json:
        say_json(_summary(loaded, path))
        return
    columns, lines = shutil.get_terminal_size()
    for line in sketch(loaded, width=max(min(columns - 1, 100), 10), height=max(lines - 10, 24)):
        say(line)
    say()
    centre = loaded.grid.projection.centre
    _say_facts(
        [
            ("name", loaded.name),
            ("prior", f"from few people {SHADES} to many; blank is nobody; north is up"),
            ("map centre", f"{centre.lat:.5f},{centre.lon:.5f}"),
            *_facts(loaded),
        ]
    )


@command.command("list")
def list_areas(as_json: JsonOption = False) -> None:
    """List the areas that --area finds by name.

    Example: nearish area list
    """
    summaries, rows = [], []
    for name, path in sorted(area_files().items()):
        try:
            area = load_area(path)
        except NearishError as error:
            warn(str(error))
            continue
        summaries.append({**_summary(area, path), "name": name})
        where = "built in" if path.parent == BUILT_IN else str(path)
        cell = format_distance(area.grid.cell_m)
        rows.append((name, where, _size(area), cell, f"{len(area.places):,}"))
    if as_json:
        say_json({"areas": summaries})
    else:
        say_table(("name", "file", "size", "cell", "places"), rows, left=2)
