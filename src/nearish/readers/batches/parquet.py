"""A large Parquet file, or a folder of them. Its texts stay in Arrow's columns."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from nearish.common.cores import core_count
from nearish.common.text import lines_of, one_line
from nearish.common.types import Floats, Ints
from nearish.geo.place import Box, Place
from nearish.readers.batches.arrow_fields import texts_of
from nearish.readers.batches.sampling import (
    OUTSIDE_BOX,
    SAMPLE_PARTS,
    add_up,
    description_of,
    for_batch,
    in_box,
)
from nearish.readers.fields.selection import may_hold_all_tags, wanted_columns
from nearish.readers.fields.standards import is_gtfs
from nearish.readers.formats import in_wgs84
from nearish.readers.places import described_places
from nearish.readers.reading import NothingUsableError, Reading
from nearish.readers.records import Records, objects
from nearish.readers.spatial.clipping import Window
from nearish.readers.tabular import parquet
from nearish.readers.tabular.table import records_of

LARGE_ROWS = 250_000  # A smaller file is read whole.
BATCH_ROWS = 65_536

_ROWS_IN_PART = 1_000
_BATCHES_AHEAD = 10  # So that the cores stay busy while the caller writes.


class ArrowPlaces(NamedTuple):
    """Some places. All but their positions are Arrow arrays of text, with no nulls."""

    lat: Floats
    lon: Floats
    names: Any
    categories: Any  # A line for each.
    details: Mapping[str, Any]


Batch = ArrowPlaces | list[Place]


def is_large(parts: Sequence[Path], reading: Reading) -> bool:
    """Whether the `parts` of a data set have too many rows to read whole."""
    with parquet.refusing_damage(reading):
        return bool(sum(file.metadata.num_rows for file in parquet.open_files(parts)) >= LARGE_ROWS)


class LargeParquet:
    """A data set that has passed on its sample. `batches` reads it."""

    def __init__(self, parts: Sequence[Path], reading: Reading, box: Box | None) -> None:
        """Only the places in `box` are wanted."""
        self.reading, self._parts, self._box = reading, parts, box
        reading.unit, reading.understood["format"] = "row", "Parquet"
        reading.progress(f"Reading {reading.name}")
        with parquet.refusing_damage(reading):
            files = (file for file in parquet.open_files(parts) if file.metadata.num_rows)
            self._table = table = parquet.table_of(next(files), reading)
            wanted = wanted_columns(table.names, reading, table.head.__getitem__, table.position)
            self._fields = {label: table.leaves[index] for label, index in wanted.items()}
            self._leaves = [*(table.leaves[i] for i in table.position), *self._fields.values()]
            sample = list(self._sample())
            numbers = np.arange(sum(map(len, sample))) + 1
            of_file = list(reading.warnings)
            located = self._located(sample, numbers, reading)
            self._description = description_of(located, reading, of_file)
        # These add columns that the file itself does not have.
        self._needs_cells = is_gtfs(wanted) or any(map(may_hold_all_tags, wanted))

    def batches(self) -> Iterator[Batch]:
        """All its places, in order. They are worked out on all cores."""
        reading, cores, count = self.reading, core_count(), 0
        pending: deque[Future[tuple[Batch, Reading]]] = deque()
        with parquet.refusing_damage(reading), ThreadPoolExecutor(cores) as pool:
            rows = self._rows()
            while True:
                while len(pending) < _BATCHES_AHEAD + cores and (more := next(rows, None)):
                    pending.append(pool.submit(self._described, *more))
                if not pending:
                    break
                places, batch = pending.popleft().result()
                add_up(batch, reading)
                count += len(places.lat if isinstance(places, ArrowPlaces) else places)
                reading.progress(f"Reading {reading.name}: {count:,} places")
                yield places
        if not count and OUTSIDE_BOX not in reading.skipped:
            raise reading.nothing_usable()

    def _sample(self) -> Iterator[Any]:
        groups = sum(file.num_row_groups for file in parquet.open_files(self._parts))
        chosen, number = {groups * part // SAMPLE_PARTS for part in range(SAMPLE_PARTS)}, 0
        rows = _ROWS_IN_PART * SAMPLE_PARTS // len(chosen)
        for file in parquet.open_files(self._parts):
            for group in range(file.num_row_groups):
                if number + group in chosen and file.metadata.row_group(group).num_rows:
                    yield next(parquet.batches_of(file, group, self._leaves, self.reading, rows))
            number += file.num_row_groups

    def _rows(self) -> Iterator[tuple[Any, Ints]]:
        """Batches with their rows' numbers, but none of a row group that lies outside the box."""
        reading, bounds, before = self.reading, parquet.numeric_bounds(self._table), 0
        window = self._box and Window.of(self._box, reading.crs or self._table.crs, reading)
        for file in parquet.open_files(self._parts):
            for group in range(file.num_row_groups):
                about = file.metadata.row_group(group)
                if window and bounds and not parquet.may_overlap(about, bounds, window):
                    outside = for_batch(reading)
                    outside.skip(OUTSIDE_BOX, range(before + 1, before + 1 + about.num_rows))
                    add_up(outside, reading)
                    before += about.num_rows
                    continue
                for batch in parquet.batches_of(file, group, self._leaves, reading, BATCH_ROWS):
                    yield batch, before + 1 + np.arange(len(batch))
                    before += len(batch)

    def _described(self, rows: Any, numbers: Ints) -> tuple[Batch, Reading]:
        batch = for_batch(self.reading)
        with suppress(NothingUsableError):
            records = self._located([rows], numbers, batch, with_cells=self._needs_cells)
            if records.shapes is not None and not self._needs_cells:
                batch = for_batch(self.reading)
                records = self._located([rows], numbers, batch)
            if self._box:
                outside = ~in_box(self._box, records.y, records.x)
                records = records.without(outside, OUTSIDE_BOX, batch)
            if self._needs_cells or records.shapes is not None:
                return described_places(self._description, records, batch), batch
            return self._arrow_places(rows, numbers[0], records, batch), batch
        return [], batch

    def _located(
        self, batches: Sequence[Any], numbers: Ints, reading: Reading, *, with_cells: bool = True
    ) -> Records:
        table = self._table

        def cells(leaf: Any) -> list[object]:
            return [cell for batch in batches for cell in leaf.cells(batch)]

        wanted = self._fields if with_cells else {}
        fields = {label: objects(cells(leaf)) for label, leaf in wanted.items()}
        if table.layout.kind != "wkb" and (bounds := parquet.numeric_bounds(table)):
            x, y = (np.concatenate([leaf.numbers(each) for each in batches]) for leaf in bounds[:2])
            records = Records(x, y, numbers, fields, crs=table.crs, decimal=".")
        else:
            position = {index: cells(table.leaves[index]) for index in table.position}
            layout, listed = table.layout, numbers.tolist()
            records = records_of(
                layout, table.position, table.names, position, listed, fields, reading, table.crs
            )
        located = in_wgs84(records, reading)
        assert isinstance(located, Records)
        return located

    def _arrow_places(self, rows: Any, first: int, records: Records, batch: Reading) -> ArrowPlaces:
        def columns_of(records: Records) -> dict[str, Any]:
            kept = rows if len(records.x) == len(rows) else rows.take(records.numbers - first)
            return {label: leaf.values(kept) for label, leaf in self._fields.items()}

        description, columns = self._description, columns_of(records)
        for skip in description.skips:
            reasons = texts_of(skip, columns, len(records.x), str)
            if pc.any(pc.not_equal(reasons, "")).as_py():
                records = records.without_reasons(reasons.to_pylist(), batch)
                columns = columns_of(records)
        count = len(records.x)
        return ArrowPlaces(
            records.y,
            records.x,
            texts_of(description.name, columns, count, one_line),
            texts_of(description.categories, columns, count, lines_of),
            {key: texts_of(f, columns, count, one_line) for key, f in description.details.items()},
        )
