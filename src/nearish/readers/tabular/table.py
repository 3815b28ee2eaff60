"""Rows of cells, from a text file or a sheet, into records."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from nearish.errors import InputError
from nearish.readers.fields.selection import FIRST_ROWS, wanted_columns
from nearish.readers.reading import Reading
from nearish.readers.records import Objects, Records, objects
from nearish.readers.tabular.hemispheres import find_sides, signed
from nearish.readers.tabular.position_columns import PositionColumns, find_layout, is_position
from nearish.readers.tabular.positions import (
    PAIR,
    Cells,
    check_filled,
    choose_position,
    read_positions,
)
from nearish.readers.values.decoding import clean

Row = Sequence[object]
HEAD_ROWS = 120  # The header must be among these.


class Header(NamedTuple):
    """The row of column names, and what they say about positions."""

    row: int
    names: list[str]
    layout: PositionColumns
    sample: Sequence[Row]  # The first rows below it.

    @property
    def has_digits(self) -> bool:
        """Whether those rows have anything that could be a position."""
        column = max(self.layout.choices[0])
        return any(len(row) > column and re.search(r"\d", str(row[column])) for row in self.sample)


def find_header(head: Sequence[Row], reading: Reading) -> Header | None:
    """The first row that names position columns; else the one just above cells of positions."""
    by_content = None
    for index, row in enumerate(head):
        names = clean(row)
        sample = head[index + 1 : index + 1 + FIRST_ROWS]
        if not any(names) or any(re.fullmatch(r"-?\d+[.,]\d+", name) for name in names):
            continue
        if (layout := find_layout(names, sample, reading)) is None:
            continue
        header = Header(index, names, layout, sample)
        if layout.kind in ("degrees", "axes"):
            if header.has_digits:
                return header
            by_content = by_content or header
        # A title has fewer cells than the header, and so has a first row that lacks its position.
        elif by_content is None or sum(map(bool, names)) > sum(map(bool, by_content.names)):
            if by_content is not None and _holds_position(row):
                break
            by_content = header
    return by_content


def _holds_position(row: Row) -> bool:
    return any(isinstance(c, str) and (is_position(c) or PAIR.fullmatch(c)) for c in row)


def no_header(head: Sequence[Row], reading: Reading) -> InputError:
    """The refusal of a table without position columns."""
    widest = max((clean(row) for row in head[:5]), key=len, default=[])
    if not any(widest):
        return reading.nothing_usable()
    names = [name[:30] for name in widest if name and not re.search(r"\d[.,°]", name)]
    seen = f" among {', '.join(map(repr, names[:12]))}" if names else ""
    if reading.lat_column:
        return reading.error(f"--lat-column and --lon-column name no columns{seen}. Check them.")
    flags = reading.remedy(", or pass --lat-column and --lon-column", "")
    encoding = reading.understood.get("encoding", "")
    guess = f" It was read as {encoding}." if "guess" in encoding else ""
    return reading.error(
        f"found no position columns{seen}. Give it a header row that names them lat and lon{flags}."
        + guess
    )


def read_table(header: Header, rows: Iterable[tuple[int, Row]], reading: Reading) -> Records:
    """The numbered `rows` below `header`. Only the columns that are needed are kept."""
    names, layout = header.names, header.layout
    possible = list(dict.fromkeys(index for choice in layout.choices for index in choice))
    fields = wanted_columns(
        names, reading, lambda at: [row[at] for row in header.sample if at < len(row)], possible
    )
    sides = {
        choice: find_sides(header.sample, choice) if layout.kind == "degrees" else {}
        for choice in layout.choices
    }
    letter_columns = [index for found in sides.values() for index in found.values()]
    wanted = list(dict.fromkeys([*possible, *letter_columns, *fields.values()]))
    if len(wanted) == 1:
        wanted *= 2  # `itemgetter` gives a tuple only for two or more.
    picked, numbers = _pick(rows, wanted, len(names), reading)
    cells = {index: picked[at :: len(wanted)] for at, index in enumerate(wanted)}
    position = choose_position(layout, names, cells, reading)
    values = {label: objects(cells[index]) for label, index in fields.items()}
    records = records_of(layout, position, names, cells, numbers, values, reading)
    if layout.kind != "degrees":
        return records
    letters = {axis: cells[index] for axis, index in sides[position].items()}
    y = signed(records.y, 0, names[position[0]], letters.get(0), reading)
    x = signed(records.x, 1, names[position[1]], letters.get(1), reading)
    return replace(records, x=x, y=y)


def records_of(
    layout: PositionColumns,
    position: Sequence[int],
    names: Sequence[str],
    cells: Mapping[int, Cells],
    numbers: Sequence[int],
    fields: Mapping[str, Objects],
    reading: Reading,
    crs: str | None = None,
) -> Records:
    """Records from the `cells` of the `position` columns. `crs` is what the file declares."""
    found = read_positions(layout, position, names, cells, reading)
    if found.shapes is None and not reading.is_batch and np.isnan(found.x + found.y).all():
        check_filled(position, names, cells, reading)
    records = Records(
        found.x, found.y, np.array(numbers), fields, found.shapes, crs or found.crs, found.decimal
    )
    if layout.kind == "h3" and reading.purpose in ("prior", "mask"):
        from nearish.readers.spatial.hexagons import with_hexagons

        return with_hexagons(records, cells[position[0]], reading)
    return records


def _pick(
    rows: Iterable[tuple[int, Row]], wanted: list[int], width: int, reading: Reading
) -> tuple[list[object], list[int]]:
    """The `wanted` cells of all rows in one flat list, and the numbers of those rows."""
    pick, first = itemgetter(*wanted), wanted[0]
    cells: list[object] = []
    numbers, uneven = [], []
    for number, row in rows:
        if len(row) != width or not row[first]:
            texts = clean(row)
            if not any(texts):
                continue
            if any(texts[width:]):
                reading.skip("more fields than the header (a separator needs quotes)", [number])
                continue
            if len(row) != width and any(texts[first : first + 1]):
                uneven.append(number)
            row = [*row, *[None] * (width - len(row))]
        cells += pick(row)
        numbers.append(number)
    if not numbers:
        raise reading.nothing_usable()
    if 0 < len(uneven) < len(numbers):
        reading.warn(
            f"{reading.listed(uneven)}: not as many fields as the header. "
            "Check that no value has slipped into another column."
        )
    return cells, numbers
