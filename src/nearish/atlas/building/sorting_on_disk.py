"""Sorting more places than fit in memory, in a temporary folder.

The texts are most of the bytes, so they are written once, in *piles* that are each sorted. DuckDB
sorts only the positions, on all cores. A region then finds its texts side by side in each pile.
"""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from nearish.atlas.building.columns import (
    BYTES_BESIDE_TEXT,
    PlaceColumns,
    Texts,
    boxes_of,
    to_steps,
)
from nearish.atlas.building.curve import along_curve
from nearish.atlas.building.runs import Runs
from nearish.common.cores import core_count
from nearish.common.text import lines_of, one_line
from nearish.common.types import Ints, Progress
from nearish.errors import StorageError
from nearish.geo.place import OUTLINE, Place
from nearish.readers.batches.parquet import ArrowPlaces, Batch

_MEMORY_MB, _MEMORY_MB_FOR_A_CORE = 700, 250
_PILE_BYTES = 96 << 20
_GROUP_ROWS = 16_384  # The least that `take` can read. A margin needs a few rows of many groups.
_RUNS_AT_ONCE = 16  # Groups.
_POSITIONS, _SORTED = "positions.parquet", "sorted.parquet"
_POSITION_COLUMNS = pa.schema(
    {
        "curve": pa.int64(),
        "pile": pa.int32(),
        "row": pa.int32(),
        "lat": pa.int32(),
        "lon": pa.int32(),
        "text_bytes": pa.int32(),
        "outline": pa.string(),
    }
)
_SORT = f"""
    COPY (SELECT * EXCLUDE (curve) FROM read_parquet($positions) ORDER BY curve, pile, row)
    TO '{{sorted}}' (FORMAT parquet, ROW_GROUP_SIZE {_GROUP_ROWS}, DICTIONARY_SIZE_LIMIT 0)
"""
_DETAIL = "detail:"  # A column's name is this and the detail's key.


class SortedOnDisk:
    """`SortedPlaces` in a folder, with their positions in order and their texts in piles."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._metadata = pq.read_metadata(folder / _SORTED)
        groups = range(self._metadata.num_row_groups)
        self._starts = np.cumsum([0, *(self._metadata.row_group(each).num_rows for each in groups)])
        self.runs = Runs.joined(
            [self._runs_of(groups[first:][:_RUNS_AT_ONCE]) for first in groups[::_RUNS_AT_ONCE]]
        )

    def take(self, rows: Ints) -> PlaceColumns:
        """The places in some `rows`, which ascend."""
        if not len(rows):
            return PlaceColumns.of([])
        of_rows = self._starts.searchsorted(rows, side="right") - 1
        groups, which = np.unique(of_rows, return_inverse=True)
        sizes = np.diff(self._starts)[groups]
        found = self._read(groups.tolist(), ["lat", "lon", "pile", "row"])
        found = found.take(rows - self._starts[of_rows] + (sizes.cumsum() - sizes)[which])
        lat, lon, piles, in_piles = (np.asarray(column, np.int64) for column in found.columns)
        table = self._texts_at(piles, in_piles)
        kinds = table["categories"].combine_chunks().dictionary_encode()
        details = [name for name in table.column_names if name.startswith(_DETAIL)]
        return PlaceColumns(
            lat,
            lon,
            _ArrowTexts(table["name"]),
            kinds.dictionary.to_pylist(),
            np.asarray(kinds.indices, np.int64),
            {name.removeprefix(_DETAIL): _ArrowTexts(table[name]) for name in details},
        )

    def _texts_at(self, piles: Ints, rows: Ints) -> Any:
        by_pile, parts = np.argsort(piles, kind="stable"), []
        for wanted in np.split(by_pile, np.flatnonzero(np.diff(piles[by_pile])) + 1):
            # Mapped anew each time, so that the pages which were read do not pile up in memory.
            with pa.memory_map(str(_pile_path(self._folder, piles[wanted[0]]))) as pile:
                parts.append(pa.ipc.open_file(pile).read_all().take(rows[wanted]))
        return pa.concat_tables(parts, promote_options="default").take(np.argsort(by_pile))

    def _runs_of(self, groups: range) -> Runs:
        table = self._read(list(groups), ["lat", "lon", "text_bytes", "outline"])
        lat, lon, text_bytes = (np.asarray(table[at], np.int64) for at in range(3))
        boxes = boxes_of(lat, lon, _ArrowTexts(table["outline"]))
        sizes = text_bytes + BYTES_BESIDE_TEXT
        return Runs.of(lat, lon, boxes, sizes, first_row=self._starts[groups[0]])

    def _read(self, groups: list[int], columns: list[str]) -> Any:
        with pa.OSFile(str(self._folder / _SORTED)) as stream:
            file = pq.ParquetFile(stream, metadata=self._metadata)
            return file.read_row_groups(groups, columns, use_threads=False)


@contextmanager
def sorted_on_disk(batches: Iterable[Batch], progress: Progress) -> Iterator[SortedOnDisk | None]:
    """The places of all `batches`, or None if there are none. Their files go at the end."""
    with ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nearish-")))
            if count := _write_piles(batches, folder):
                progress("Sorting the places")
                _sort(folder)
        except (OSError, duckdb.IOException, duckdb.OutOfMemoryException):
            raise StorageError(
                f"Cannot sort the places in {tempfile.gettempdir()}, which needs about 250 bytes "
                "for each. Make room there, or set TMPDIR to a larger disk."
            ) from None
        yield SortedOnDisk(folder) if count else None


def _write_piles(batches: Iterable[Batch], folder: Path) -> int:
    """Write the texts and the positions of all places, and give their number."""
    count = 0
    with pq.ParquetWriter(folder / _POSITIONS, _POSITION_COLUMNS, use_dictionary=False) as writer:
        for number, table in enumerate(_piles(batches)):
            size = len(table)
            columns = dict(zip(table.column_names, table.columns, strict=True))
            columns |= {"pile": np.full(size, number), "row": np.arange(size)}
            columns["outline"] = columns.get(_DETAIL + OUTLINE, pa.nulls(size))
            positions = {name: columns.pop(name) for name in _POSITION_COLUMNS.names}
            writer.write_table(pa.table(positions).cast(_POSITION_COLUMNS))
            texts = pa.table(columns)
            with pa.ipc.new_file(str(_pile_path(folder, number)), texts.schema) as pile:
                pile.write_table(texts)
            count += size
    return count


def _piles(batches: Iterable[Batch]) -> Iterator[Any]:
    """Tables of about `_PILE_BYTES`, each in the order of the curve."""

    def pile_of(tables: list[Any]) -> Any:
        table = pa.concat_tables(tables, promote_options="default")
        return table.take(np.argsort(np.asarray(table["curve"]), kind="stable")).combine_chunks()

    tables = []
    for batch in batches:
        places = batch if isinstance(batch, ArrowPlaces) else _arrow_places(batch)
        if len(places.lat):
            tables.append(_table(places))
        if sum(table.nbytes for table in tables) >= _PILE_BYTES:
            yield pile_of(tables)
            tables = []
    if tables:
        yield pile_of(tables)


def _pile_path(folder: Path, number: int) -> Path:
    return folder / f"{number}.arrow"


def _arrow_places(places: Sequence[Place]) -> ArrowPlaces:
    details = [place.details for place in places]

    def texts(each: Iterable[str]) -> Any:
        return pa.array([text.encode(errors="replace") for text in each], pa.string())

    return ArrowPlaces(
        np.array([place.lat for place in places]),
        np.array([place.lon for place in places]),
        texts(one_line(place.name) for place in places),
        texts(lines_of(place.categories) for place in places),
        {k: texts(one_line(d.get(k, "")) for d in details) for k in sorted(set().union(*details))},
    )


def _table(places: ArrowPlaces) -> Any:
    lat, lon = to_steps(places.lat), to_steps(places.lon)
    texts = [places.names, *places.details.values()]
    return pa.table(
        {
            "curve": along_curve(lat, lon),
            "lat": lat,
            "lon": lon,
            "text_bytes": sum(np.asarray(pc.binary_length(each)) for each in texts),
            "name": places.names,
            "categories": places.categories,
            **{_DETAIL + key: column for key, column in places.details.items()},
        }
    )


def _sort(folder: Path) -> None:
    cores = core_count()
    pa.default_memory_pool().release_unused()
    settings: dict[str, Any] = {
        "threads": cores,
        "memory_limit": f"{_MEMORY_MB + cores * _MEMORY_MB_FOR_A_CORE}MB",
        "temp_directory": str(folder / "spilled"),
        "autoinstall_known_extensions": False,
    }
    # Older releases take no parameter for the file to write.
    statement = _SORT.format(sorted=str(folder / _SORTED).replace("'", "''"))
    with duckdb.connect(config=settings) as engine:
        engine.execute("SET enable_progress_bar = false")
        engine.execute(statement, {"positions": str(folder / _POSITIONS)})
    (folder / _POSITIONS).unlink()


class _ArrowTexts(Texts):
    def __init__(self, column: Any) -> None:
        self._array = texts = column.cast(pa.large_string()).combine_chunks()
        nothing, end = (pa.scalar(each, pa.large_string()) for each in ("", "\n"))
        lines = pc.binary_join_element_wise(texts, nothing, end, null_handling="replace")
        _, offsets, content = lines.buffers()
        ends = np.frombuffer(offsets, np.int64, len(texts) + 1)
        super().__init__(np.frombuffer(content, np.uint8), ends)

    def numbered(self) -> tuple[list[str], Ints]:
        """The same, with no Python object for each place."""
        encoded = self._array.fill_null("").dictionary_encode()
        return encoded.dictionary.to_pylist(), np.asarray(encoded.indices, np.int64)
