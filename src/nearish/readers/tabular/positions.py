"""The cells of a table's position columns, as coordinates."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nearish.common.types import Floats
from nearish.errors import InputError
from nearish.geo.coordinates import parse_position
from nearish.readers.reading import Reading
from nearish.readers.records import Objects, one_crs
from nearish.readers.tabular.position_columns import (
    WKT,
    PositionColumns,
    pair_order,
    power_of_ten,
    without_address,
)
from nearish.readers.values.decoding import clean
from nearish.readers.values.numbers import decimal_mark, parse_amounts, parse_degrees

Cells = list[object]

_NUMBER = r"([+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_POINT = re.compile(
    rf"\s*POINT\s*[ZM]{{0,2}}\s*\(\s*{_NUMBER}\s+{_NUMBER}(?:\s+[^\s()]+)*\s*\)\s*", re.I
)
PAIR = re.compile(rf"[\s(\[]*{_NUMBER}(?:\s*[,;]\s*|\s+){_NUMBER}[\s)\]]*")
_SAME_DEGREES = 1e-4  # About 10 m: one pair of columns may be the other, rounded.


class Positions(NamedTuple):
    """The parts of `Records` that come from the position columns."""

    x: Floats
    y: Floats
    shapes: Objects | None = None
    crs: str | None = None
    decimal: str | None = "."


def choose_position(
    layout: PositionColumns, names: Sequence[str], cells: Mapping[int, Cells], reading: Reading
) -> tuple[int, ...]:
    """The columns to read. Of several, those that hold anything usable must all agree."""
    choices = list(layout.choices)
    if len(choices) > 1:
        choices = _usable(layout, names, cells, reading)
    if len(choices) > 1:
        listed = "; ".join(" and ".join(repr(names[i]) for i in c) for c in choices[:4])
        remedy = "Keep one, or rename the right ones lat and lon."
        if len(choices[0]) == 2:
            remedy = reading.remedy("Choose with --lat-column and --lon-column.", remedy)
        raise reading.error(f"several columns could hold the position: {listed}. {remedy}")
    reading.understood["position"] = " and ".join(f"column {names[i]!r}" for i in choices[0])
    return choices[0]


def _usable(
    layout: PositionColumns, names: Sequence[str], cells: Mapping[int, Cells], reading: Reading
) -> list[tuple[int, ...]]:
    """The choices that are left once the empty ones, and those that repeat another, are gone."""
    read = {}
    for choice in layout.choices:
        found = read_positions(layout, choice, names, cells, reading.trial())
        if found.shapes is not None:
            return list(layout.choices)
        xy = np.array([found.x, found.y])
        read[choice] = np.where(np.isfinite(xy), xy, np.nan)
    counts = {choice: np.isfinite(xy.sum(axis=0)).sum() for choice, xy in read.items()}
    filled = [choice for choice in read if counts[choice]] or [layout.choices[0]]
    # Files often have degrees beside a national grid. Only --crs says that the grid is meant.
    wants_degrees = not reading.is_projected()
    fitting = [c for c in filled if all(_are_degrees(axis) == wants_degrees for axis in read[c])]
    fitting = fitting or filled
    fullest = max(fitting, key=counts.__getitem__)
    differing = [c for c in fitting if (np.abs(read[c] - read[fullest]) > _SAME_DEGREES).any()]
    return [fullest, *differing]


def _are_degrees(axis: Floats) -> bool:
    return bool((np.abs(axis) > 360).sum() <= (np.abs(axis) <= 360).sum())


def check_filled(
    choice: Sequence[int], names: Sequence[str], cells: Mapping[int, Cells], reading: Reading
) -> None:
    """Refuse position columns that have nothing in them."""
    empty = [repr(names[index]) for index in choice if not any(clean(cells[index]))]
    if empty:
        subject = (
            f"column {empty[0]} is" if len(empty) == 1 else f"columns {' and '.join(empty)} are"
        )
        raise reading.error(
            f"{subject} empty, so no row has a position. Export it with its coordinates; "
            "nearish does not look up addresses."
        )


def read_positions(
    layout: PositionColumns,
    choice: Sequence[int],
    names: Sequence[str],
    cells: Mapping[int, Cells],
    reading: Reading,
) -> Positions:
    """The coordinates in the columns `choice`. `cells` holds each column by its index."""
    first = cells[choice[0]]
    if layout.kind == "wkb":
        from nearish.readers.spatial.shapes import from_wkb_cells

        return Positions(*from_wkb_cells(first, reading))
    if layout.kind == "h3":
        from nearish.readers.spatial.hexagons import centres

        return Positions(*centres(first))
    if layout.kind == "wkt":
        return _read_wkt(first, reading)
    if layout.kind == "pair":
        return _read_pairs(first, names[choice[0]], reading)
    north, east = first, cells[choice[1]]
    x, y = _read_columns(north, east, reading)
    x, y = x / 10 ** power_of_ten(names[choice[1]]), y / 10 ** power_of_ten(names[choice[0]])
    mark = decimal_mark(north[:100] + east[:100], degrees=not (np.abs(x) > 360).any())
    return Positions(x, y, decimal=mark)


def _read_columns(north: Cells, east: Cells, reading: Reading) -> tuple[Floats, Floats]:
    if reading.crs is not None:
        from nearish.readers.spatial.crs import parse_crs

        if not parse_crs(reading.crs, reading).is_geographic:
            y, x = np.split(parse_amounts(north + east, "x or y", reading), 2)
            return x, y
    x, y = parse_degrees(east), parse_degrees(north)
    for row in np.flatnonzero(np.isnan(x + y)):
        lat, lon = (str(value).replace(",", ".") for value in (north[row], east[row]))
        y[row], x[row] = _spelled_out(f"{lat}, {lon}")
    return x, y


def _spelled_out(text: str) -> tuple[float, float]:
    with suppress(InputError):
        return parse_position(text)
    return np.nan, np.nan


def _read_pairs(cells: Cells, name: str, reading: Reading) -> Positions:
    matches = [PAIR.fullmatch(without_address(str(cell))) for cell in cells]
    texts = [[match[part] if match else "" for match in matches] for part in (1, 2)]
    first, second = map(parse_degrees, texts)
    order = pair_order(name)
    if order is None and _is_longitude(first):
        order = "lon"
    if order is None and any(matches) and not _is_longitude(second):
        remedy = "rename the column 'lat lon' or 'lon lat'"
        # Brackets suggest GeoJSON, which has longitude first.
        if any(match and "[" in match[0] for match in matches):
            raise reading.error(f"column {name!r} does not say which number is latitude: {remedy}.")
        reading.warn(f"took latitude to come first in column {name!r}. To be sure, {remedy}.")
    x, y = (first, second) if order == "lon" else (second, first)
    for row, match in enumerate(matches):
        if match is None and (order != "lon" or re.search("[NS]", str(cells[row]))):
            y[row], x[row] = _spelled_out(str(cells[row]))
    return Positions(x, y, decimal=decimal_mark(texts[0]))


def _is_longitude(degrees: Floats) -> bool:
    """Whether most of these go past 90, as no latitude does."""
    return bool(np.mean(np.abs(degrees) > 90) > 0.5)


def _read_wkt(cells: Cells, reading: Reading) -> Positions:
    starts = [WKT.match(str(cell)) for cell in cells]
    crs = one_crs({int(start[1]) for start in starts if start and start[1]}, reading)
    texts = [start.string[start.start(2) :] if start else "" for start in starts]
    points = [_POINT.fullmatch(text) for text in texts]
    x, y = (parse_degrees([point[i] if point else "" for point in points]) for i in (1, 2))
    others = [None if point else text or None for point, text in zip(points, texts, strict=True)]
    shapes = None
    if any(others):
        from nearish.readers.spatial.shapes import from_wkt

        shapes = from_wkt(others, reading)
    return Positions(x, y, shapes, crs)
