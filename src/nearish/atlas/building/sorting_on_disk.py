"""Sorting more places than fit in memory. DuckDB does it, on all cores, in a temporary folder."""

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
_GROUP_ROWS = 4_096  # The least that `take` can read. A margin needs a few rows of many groups.
_RUNS_AT_ONCE = 64  # Groups.
_SORT = f"""
    COPY (
        SELECT * EXCLUDE (curve, number) FROM read_parquet($parts, union_by_name = true)
        ORDER BY curve, number
    ) TO $sorted (FORMAT parquet, ROW_GROUP_SIZE {_GROUP_ROWS})
"""


class SortedOnDisk:
    """`SortedPlaces` in a Parquet file, whose column `detail_N` has the Nth of `keys`."""

    def __init__(self, path: Path, keys: Sequence[str]) -> None:
        self._path, self._keys = str(path), keys
        self._metadata = pq.read_metadata(self._path)
        groups = range(self._metadata.num_row_groups)
        self._starts = np.cumsum([0, *(self._metadata.row_group(each).num_rows for each in groups)])
        self.runs = Runs.joined(
            [self._runs_of(groups[first:][:_RUNS_AT_ONCE]) for first in groups[::_RUNS_AT_ONCE]]
        )

    def take(self, rows: Ints) -> PlaceColumns:
        """The places in some `rows`, which ascend."""
        of_rows = self._starts.searchsorted(rows, side="right") - 1
        groups, which = np.unique(of_rows, return_inverse=True)
        sizes = np.diff(self._starts)[groups]
        table = self._read(groups.tolist())
        table = table.take(rows - self._starts[of_rows] + (sizes.cumsum() - sizes)[which])
        kinds = table["categories"].combine_chunks().dictionary_encode()
        return PlaceColumns(
            np.asarray(table["lat"], np.int64),
            np.asarray(table["lon"], np.int64),
            _texts(table["name"]),
            kinds.dictionary.to_pylist(),
            np.asarray(kinds.indices, np.int64),
            {key: _texts(table[_column(number)]) for number, key in enumerate(self._keys)},
        )

    def _runs_of(self, groups: range) -> Runs:
        outline = [_column(self._keys.index(OUTLINE))] if OUTLINE in self._keys else []
        table = self._read(list(groups), ["lat", "lon", "text_bytes", *outline])
        lat, lon, text_bytes = (np.asarray(table[at], np.int64) for at in range(3))
        outlines = _texts(table[outline[0]]) if outline else None
        boxes, sizes = boxes_of(lat, lon, outlines), text_bytes + BYTES_BESIDE_TEXT
        return Runs.of(lat, lon, boxes, sizes, first_row=self._starts[groups[0]])

    def _read(self, groups: list[int], columns: list[str] | None = None) -> Any:
        with pa.OSFile(self._path) as stream:
            file = pq.ParquetFile(stream, metadata=self._metadata)
            return file.read_row_groups(groups, columns, use_threads=False)


@contextmanager
def sorted_on_disk(batches: Iterable[Batch], progress: Progress) -> Iterator[SortedOnDisk | None]:
    """The places of all `batches`, or None if there are none. Their files go at the end."""
    with ExitStack() as stack:
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nearish-")))
            keys: list[str] = []
            parts = _stage(batches, folder, keys)
            if parts:
                progress("Sorting the places")
                _sort(parts, folder / "sorted.parquet")
        except (OSError, duckdb.IOException, duckdb.OutOfMemoryException):
            raise StorageError(
                f"Cannot sort the places in {tempfile.gettempdir()}, which needs about three times "
                "their size. Make room there, or set TMPDIR to a larger disk."
            ) from None
        yield SortedOnDisk(folder / "sorted.parquet", keys) if parts else None


def _stage(batches: Iterable[Batch], folder: Path, keys: list[str]) -> list[Path]:
    """Write the batches as they come, and add their details to `keys`."""
    parts: list[Path] = []
    count, writer = 0, None
    with ExitStack() as writers:
        for batch in batches:
            places = batch if isinstance(batch, ArrowPlaces) else _arrow_places(batch)
            if not len(places.lat):
                continue
            keys += [key for key in places.details if key not in keys]
            table = _table(places, keys, first=count)
            if writer is None or writer.schema != table.schema:
                parts.append(folder / f"{len(parts)}.parquet")
                plain = {"use_dictionary": False, "write_statistics": False}
                writer = writers.enter_context(pq.ParquetWriter(parts[-1], table.schema, **plain))
            writer.write_table(table)
            count += len(table)
    return parts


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


def _table(places: ArrowPlaces, keys: Sequence[str], first: int) -> Any:
    lat, lon = to_steps(places.lat), to_steps(places.lon)
    none = pa.nulls(len(lat), pa.string())
    texts = [places.names, *places.details.values()]
    return pa.table(
        {
            "curve": along_curve(lat, lon),
            "number": first + np.arange(len(lat)),
            "lat": lat.astype(np.int32),
            "lon": lon.astype(np.int32),
            "text_bytes": sum(np.asarray(pc.binary_length(each)) for each in texts),
            "name": places.names,
            "categories": places.categories,
            **{_column(number): places.details.get(key, none) for number, key in enumerate(keys)},
        }
    )


def _sort(parts: Sequence[Path], out: Path) -> None:
    cores = core_count()
    pa.default_memory_pool().release_unused()
    settings: dict[str, Any] = {
        "threads": cores,
        "memory_limit": f"{_MEMORY_MB + cores * _MEMORY_MB_FOR_A_CORE}MB",
        "temp_directory": str(out.parent / "spilled"),
        "autoinstall_known_extensions": False,
    }
    with duckdb.connect(config=settings) as engine:
        engine.execute("SET enable_progress_bar = false")
        engine.execute(_SORT, {"parts": list(map(str, parts)), "sorted": str(out)})
    for part in parts:
        part.unlink()


def _column(number: int) -> str:
    """A key may be any text, and DuckDB does not tell the cases of a column's name apart."""
    return f"detail_{number}"


def _texts(column: Any) -> Texts:
    texts = column.cast(pa.large_string()).fill_null("").combine_chunks()
    nothing, end = (pa.scalar(each, pa.large_string()) for each in ("", "\n"))
    _, offsets, content = pc.binary_join_element_wise(texts, nothing, end).buffers()
    return Texts(np.frombuffer(content, np.uint8), np.frombuffer(offsets, np.int64, len(texts) + 1))
