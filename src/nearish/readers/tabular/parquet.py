"""Parquet and GeoParquet, through Arrow: only the columns and the rows that are needed."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from nearish.common.types import Bools, Floats, Ints
from nearish.errors import LimitError, NearishError
from nearish.readers import limits
from nearish.readers.fields.selection import wanted_columns
from nearish.readers.reading import Reading
from nearish.readers.records import Records, objects
from nearish.readers.spatial.clipping import Window, nothing_near
from nearish.readers.spatial.locate import not_degrees
from nearish.readers.tabular.arrow_columns import Leaf, leaves_of
from nearish.readers.tabular.position_columns import PositionColumns, find_layout, power_of_ten
from nearish.readers.tabular.positions import Cells, choose_position, read_positions
from nearish.readers.tabular.table import HEAD_ROWS, no_header, records_of

_BATCH_ROWS = 16_384
_MOST_DEGREES = 360
_BOUNDS: tuple[str, ...] = ("bbox.xmin", "bbox.ymin", "bbox.xmax", "bbox.ymax")


class ParquetTable(NamedTuple):
    """The columns of a file, and which of them hold its positions."""

    leaves: Sequence[Leaf]
    layout: PositionColumns
    position: tuple[int, ...]
    crs: str | None
    head: Mapping[int, Cells]  # The first cells of each column.
    bounds: Sequence[str]  # The columns that may give the box around each row's geometry.

    @property
    def names(self) -> list[str]:
        """The name of each leaf."""
        return [leaf.name for leaf in self.leaves]


def read_parquet(parts: Sequence[Path | bytes], reading: Reading) -> Records:
    """The rows in the reading's window, from one file or from the parts of one data set."""
    reading.unit, reading.understood["format"] = "row", "Parquet"
    with refusing_damage(reading):
        return _read(parts, reading)


@contextmanager
def refusing_damage(reading: Reading) -> Iterator[None]:
    """Turn whatever Arrow raises for a damaged file into one refusal."""
    try:
        yield
    except NearishError:
        raise
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError, OverflowError,
            RecursionError):  # fmt: skip
        raise reading.error(
            "the Parquet is damaged or cut short, or its parts differ. Download it again."
        ) from None


def open_files(parts: Sequence[Path | bytes]) -> Iterator[Any]:
    """Each part, open until the next is asked for."""
    for part in parts:
        # Arrow gets an open file, since it would take some names for URLs.
        with pa.BufferReader(part) if isinstance(part, bytes) else pa.OSFile(str(part)) as stream:
            yield pq.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)


def _read(parts: Sequence[Path | bytes], reading: Reading) -> Records:
    table = next(
        (table_of(file, reading) for file in open_files(parts) if file.metadata.num_rows), None
    )
    if table is None:
        raise reading.nothing_usable()
    fields = wanted_columns(table.names, reading, table.head.__getitem__, table.position)
    cells: dict[int, Cells] = {index: [] for index in (*table.position, *fields.values())}
    wanted = [table.leaves[index] for index in cells]
    numbers: list[int] = []
    kept_bytes = 0
    for batch, batch_numbers in _rows_in_window(parts, table, wanted, reading):
        kept_bytes += batch.nbytes
        limits.check_size(kept_bytes, limits.MAX_FILE_BYTES, reading, "its unpacked content")
        if len(numbers) + len(batch) > limits.MAX_PARQUET_ROWS:
            raise reading.error(
                f"more than the limit of {limits.MAX_PARQUET_ROWS:,} of its rows are wanted. "
                "Use a smaller area, or cut one out with --box.",
                LimitError,
            )
        numbers += batch_numbers.tolist()
        for column, leaf in zip(cells.values(), wanted, strict=True):
            column += leaf.cells(batch)
    if not numbers:
        raise nothing_near(reading)
    values = {label: objects(cells[index]) for label, index in fields.items()}
    return records_of(
        table.layout, table.position, table.names, cells, numbers, values, reading, crs=table.crs
    )


def table_of(file: Any, reading: Reading) -> ParquetTable:
    """The columns of an open file that has rows."""
    leaves = leaves_of(file.schema_arrow)
    names = [leaf.name for leaf in leaves]
    layout, crs, bounds = None, None, _BOUNDS
    if (geo := (file.schema_arrow.metadata or {}).get(b"geo")) and reading.lat_column is None:
        reading.understood["format"] = "GeoParquet"
        declared = json.loads(geo)
        layout, crs = _declared_geometry(declared, names, reading)
        bounds = _covering(declared) or bounds
    groups = range(file.num_row_groups)
    first_group = next(group for group in groups if file.metadata.row_group(group).num_rows)
    batch = next(batches_of(file, first_group, leaves, reading, rows=HEAD_ROWS))
    head = {index: leaf.cells(batch) for index, leaf in enumerate(leaves)}
    if layout is None:
        layout = find_layout(names, list(zip(*head.values(), strict=True)), reading)
    if layout is None:
        raise no_header([names], reading)
    position = choose_position(layout, names, head, reading)
    return ParquetTable(leaves, layout, position, crs, head, bounds)


def _covering(geo: Mapping[str, Any]) -> tuple[str, ...]:
    """The columns of west, south, east and north that GeoParquet's metadata names, if any."""
    box = (geo["columns"][geo["primary_column"]].get("covering") or {}).get("bbox")
    return tuple(".".join(box[edge]) for edge in ("xmin", "ymin", "xmax", "ymax")) if box else ()


def _declared_geometry(
    geo: Mapping[str, Any], names: Sequence[str], reading: Reading
) -> tuple[PositionColumns, str | None]:
    """The geometry column and its coordinate system, from GeoParquet's metadata."""
    column = geo["primary_column"]
    about = dict(geo["columns"][column])
    encoding = str(about.get("encoding")).lower()
    if encoding == "wkb":
        layout = PositionColumns("wkb", [(names.index(column),)])
    elif encoding == "point":
        layout = PositionColumns("axes", [(names.index(f"{column}.y"), names.index(f"{column}.x"))])
    else:
        raise reading.error("its geometry is neither WKB nor plain points. Export it with WKB.")
    crs = about.get("crs", "OGC:CRS84")
    if crs is None and reading.crs is None:
        remedy = reading.remedy("If they are not, pass --crs.", "Check that they are.")
        reading.warn(f"its coordinate system is unknown, so its numbers count as degrees. {remedy}")
    if not isinstance(crs, dict):
        return layout, crs if isinstance(crs, str) and crs != "OGC:CRS84" else None
    if isinstance(code := crs.get("id"), dict):
        return layout, f"{code['authority']}:{code['code']}"
    return layout, json.dumps(crs)


def batches_of(
    file: Any, group: int, leaves: Sequence[Leaf], reading: Reading, rows: int = _BATCH_ROWS
) -> Iterator[Any]:
    """These columns of one row group, `rows` at a time."""
    columns = list(dict.fromkeys(leaf.path[0] for leaf in leaves))
    about = file.metadata.row_group(group)
    # A batch is unpacked before its size can be seen, so the size that the file states comes first.
    share = min(rows / max(about.num_rows, 1), 1)
    limits.check_size(
        int(about.total_byte_size * share), limits.MAX_FILE_BYTES, reading, "its unpacked content"
    )
    yield from file.iter_batches(rows, [group], columns, use_threads=False)


def _rows_in_window(
    parts: Sequence[Path | bytes], table: ParquetTable, wanted: Sequence[Leaf], reading: Reading
) -> Iterator[tuple[Any, Ints]]:
    """Batches of the `wanted` columns of the rows in the window, with those rows' numbers."""
    window = None
    if reading.window is not None:
        if _is_in_unknown_system(table, reading):  # Else it would only seem to lie elsewhere.
            raise not_degrees("its positions", reading)
        window = Window.of(reading.window, reading.crs or table.crs, reading)
    rows_before = 0
    for file in open_files(parts):
        for group in range(file.num_row_groups):
            count = file.metadata.row_group(group).num_rows
            near = None if window is None else _near(file, group, table, window, reading)
            reading.clipped |= near is not None and near.sum() < count
            if near is None or near.any():
                start = 0
                for batch in batches_of(file, group, wanted, reading):
                    rows = np.arange(start, start + len(batch))
                    start += len(batch)
                    if near is not None:
                        batch, rows = batch.filter(pa.array(near[rows])), rows[near[rows]]
                    yield batch, rows_before + rows + 1
            rows_before += count
            reading.progress(f"Reading {reading.name}: {rows_before:,} rows")


def _is_in_unknown_system(table: ParquetTable, reading: Reading) -> bool:
    """Whether its first rows are not degrees, though nothing says what else they are."""
    if reading.crs or table.crs or table.layout.kind == "h3":
        return False
    x, y, shapes, crs, _ = read_positions(
        table.layout, table.position, table.names, table.head, reading.trial()
    )
    if shapes is not None:
        import shapely

        x = np.fmax(x, shapely.bounds(shapes)[:, 0])
        y = np.fmax(y, shapely.bounds(shapes)[:, 1])
    return crs is None and bool(np.mean(np.fmax(np.abs(x), np.abs(y)) > _MOST_DEGREES) > 0.5)


def _near(file: Any, group: int, table: ParquetTable, window: Window, reading: Reading) -> Bools:
    """Which rows of a row group lie in the window; empty if its statistics say that none does."""
    bounds = numeric_bounds(table)
    if bounds and not may_overlap(file.metadata.row_group(group), bounds, window):
        return np.zeros(0, bool)
    near = [np.zeros(0, bool)]
    for batch in batches_of(
        file, group, bounds or [table.leaves[i] for i in table.position], reading
    ):
        if bounds:
            near.append(window.overlaps(*(leaf.numbers(batch) for leaf in bounds)))
        else:
            near.append(window.overlaps(*_parsed_bounds(batch, table, reading)))
    return np.concatenate(near)


def numeric_bounds(table: ParquetTable) -> list[Leaf]:
    """The columns of numbers that give each row's west, south, east and north, if it has such."""
    bounds = []
    if table.layout.kind in ("degrees", "axes"):
        north, east = (table.leaves[index] for index in table.position)
        bounds = [] if power_of_ten(north.name) else [east, north, east, north]
    elif table.layout.kind == "wkb" and set(table.bounds) <= set(table.names):
        bounds = [table.leaves[table.names.index(name)] for name in table.bounds]
    return bounds if all(leaf.is_number for leaf in bounds) else []


def may_overlap(group: Any, bounds: Sequence[Leaf], window: Window) -> bool:
    """Whether a row group's statistics allow that it has rows in the window."""
    chunks = (group.column(index) for index in range(group.num_columns))
    statistics = {chunk.path_in_schema: chunk.statistics for chunk in chunks}
    west, south, east, north = found = [statistics.get(leaf.name) for leaf in bounds]
    if not (west and south and east and north and all(each and each.has_min_max for each in found)):
        return True
    edges = np.array([west.min, south.min, east.max, north.max], np.float64)
    return bool(np.isnan(edges).any() or window.overlaps(*edges))


def _parsed_bounds(batch: Any, table: ParquetTable, reading: Reading) -> Floats:
    """(4, N) west, south, east and north of rows whose positions are text or geometry."""
    cells = {index: table.leaves[index].cells(batch) for index in table.position}
    x, y, shapes, *_ = read_positions(
        table.layout, table.position, table.names, cells, reading.trial()
    )
    if table.layout.kind == "h3":
        from nearish.readers.spatial.hexagons import hexagon_bounds

        return hexagon_bounds(cells[table.position[0]], x, y)
    if shapes is None:
        return np.array([x, y, x, y])
    import shapely

    return np.where(shapely.is_geometry(shapes), shapely.bounds(shapes).T, [x, y, x, y])
