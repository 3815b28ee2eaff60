"""Writing a region's search and details files."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from zlib_ng import zlib_ng  # Twice as quick as zlib, on which a large build spends most time.

from nearish.atlas import file_format as layout
from nearish.atlas.building.columns import PlaceColumns, Texts, spans
from nearish.atlas.file_format import Chunk, DetailsDirectory, SearchChunk, SearchDirectory
from nearish.atlas.index import MAX_CATEGORIES, MAX_FILE_BYTES
from nearish.common.types import Ints
from nearish.errors import LimitError

CHUNK_PLACES = 1_024

_CHUNK_BYTES = 1 << 20  # A chunk of long texts ends early, so that unpacking one stays quick.
_GZIP = 16 + zlib_ng.MAX_WBITS
_LEVEL = 6
_HALF_TURN = 180 * layout.STEPS_PER_DEGREE
_VARINT_SHIFTS = np.arange(0, 35, 7, dtype=np.uint32)

_Column = bytes | memoryview


class _Packed(NamedTuple):
    content: bytes
    unpacked: int


class _Varints:
    """Numbers as varints, of which any stretch can be taken."""

    def __init__(self, numbers: Ints) -> None:
        rest = numbers.astype(np.uint32)[:, None] >> _VARINT_SHIFTS
        used = rest > 0
        used[:, 0] = True
        self._bytes: NDArray[np.uint8] = rest.astype(np.uint8)[used] | np.uint8(0x80)
        self._offsets = np.append(0, used.sum(axis=1).cumsum())
        self._bytes[self._offsets[1:] - 1] &= 0x7F

    def between(self, start: int, stop: int) -> memoryview:
        return self._bytes[self._offsets[start] : self._offsets[stop]].data


class _Categories:
    """A region's table of categories, and each place's numbers in it."""

    def __init__(self, places: PlaceColumns) -> None:
        kinds = [kind.split("\n")[: layout.MAX_PLACE_CATEGORIES] for kind in places.kinds]
        self.table = tuple(sorted({category for kind in kinds for category in kind}))
        check_category_count(len(self.table))
        number_of = {category: number for number, category in enumerate(self.table)}
        of_kinds = np.array([number_of[category] for kind in kinds for category in kind], np.int64)
        lengths = np.array([len(kind) for kind in kinds], np.int64)
        counts = lengths[places.kind_numbers]
        self._numbers = of_kinds[spans((lengths.cumsum() - lengths)[places.kind_numbers], counts)]
        self._offsets = np.append(0, counts.cumsum())
        has_another = np.ones_like(self._numbers)
        has_another[self._offsets[1:] - 1] = 0
        self._varints = _Varints(self._numbers << 1 | has_another)

    def column(self, start: int, stop: int) -> memoryview:
        return self._varints.between(self._offsets[start], self._offsets[stop])

    def bitmap(self, start: int, stop: int) -> str:
        occurs = np.zeros(len(self.table), bool)
        occurs[self._numbers[self._offsets[start] : self._offsets[stop]]] = True
        return np.packbits(occurs, bitorder="little").tobytes().hex()


def check_category_count(count: int) -> None:
    """Refuse more categories than an atlas can list."""
    if count > MAX_CATEGORIES:
        raise LimitError(
            f"The list has more than the limit of {MAX_CATEGORIES:,} categories, so its column of "
            "categories may hold something else. Choose another with --category-column."
        )


def pack(places: PlaceColumns, pool: Executor) -> tuple[bytes, bytes | None]:
    """The search file of sorted `places`, and their details file if they need one."""
    chunks = _chunks(places.sizes)
    used = {key: texts for key, texts in sorted(places.details.items()) if texts.sizes.any()}
    for_search = {key: used.pop(key) for key in layout.SEARCH_KEYS if key in used}
    if len(used) > layout.MAX_KEYS:
        raise LimitError(
            f"The files have more than the limit of {layout.MAX_KEYS} details. Name fewer."
        )
    search = _search_file(places, for_search, chunks, pool)
    return search, _details_file(used, chunks, pool) if used else None


def _chunks(sizes: Ints) -> list[tuple[int, int]]:
    """The first row of each chunk, and the row after its last."""
    totals = np.append(0, sizes.cumsum())
    edges = [0]
    while (start := edges[-1]) < len(sizes):
        full = int(totals.searchsorted(totals[start] + _CHUNK_BYTES))
        edges.append(min(start + CHUNK_PLACES, full, len(sizes)))
    return list(pairwise(edges))


def _search_file(
    places: PlaceColumns, details: dict[str, Texts], chunks: list[tuple[int, int]], pool: Executor
) -> bytes:
    starts = np.array([start for start, _ in chunks], np.int64)
    lat, lon = _gaps(places.lat, starts), _gaps(places.lon, starts)
    categories = _Categories(places)
    texts = [places.names, *details.values()]

    def columns(start: int, stop: int) -> list[_Column]:
        numbers = lat.between(start, stop), lon.between(start, stop), categories.column(start, stop)
        return [*numbers, *(each.lines(start, stop) for each in texts)]

    def box(start: int, stop: int) -> tuple[int, int, int, int]:
        south, west, north, east = places.boxes[:, start:stop]
        if west.min() < -_HALF_TURN or east.max() > _HALF_TURN:
            return int(south.min()), -_HALF_TURN, int(north.max()), _HALF_TURN
        return int(south.min()), int(west.min()), int(north.max()), int(east.max())

    packed = list(pool.map(_packed_columns, [columns(*rows) for rows in chunks]))
    entries = tuple(
        SearchChunk(
            stop - start, len(content), size, box(start, stop), categories.bitmap(start, stop)
        )
        for (start, stop), (content, size) in zip(chunks, packed, strict=True)
    )
    directory = SearchDirectory(tuple(details), categories.table, entries)
    return _framed(layout.SEARCH_MAGIC, directory, packed)


def _details_file(
    details: dict[str, Texts], chunks: list[tuple[int, int]], pool: Executor
) -> bytes:
    columns = [[texts.lines(*rows) for texts in details.values()] for rows in chunks]
    packed = list(pool.map(_packed_columns, columns))
    entries = tuple(
        Chunk(stop - start, len(content), size)
        for (start, stop), (content, size) in zip(chunks, packed, strict=True)
    )
    return _framed(layout.DETAILS_MAGIC, DetailsDirectory(tuple(details), entries), packed)


def _gaps(steps: Ints, chunk_starts: Ints) -> _Varints:
    gaps = np.diff(steps, prepend=0)
    gaps[chunk_starts] = steps[chunk_starts]
    return _Varints(gaps << 1 ^ gaps >> 63)


def _packed_columns(columns: Iterable[_Column]) -> _Packed:
    return _gzipped([layout.COLUMN_SIZE.pack(len(column)) + column for column in columns])


def _gzipped(parts: Sequence[bytes]) -> _Packed:
    packer = zlib_ng.compressobj(_LEVEL, wbits=_GZIP)
    # Ending a block after each part gives each column a Huffman code of its own.
    blocks = [packer.compress(part) + packer.flush(zlib_ng.Z_BLOCK) for part in parts]
    return _Packed(b"".join([*blocks, packer.flush()]), sum(map(len, parts)))


def _framed(
    magic: bytes, directory: SearchDirectory | DetailsDirectory, chunks: Sequence[_Packed]
) -> bytes:
    head = _gzipped([msgspec.json.encode(directory)])
    if max(part.unpacked for part in (head, *chunks)) > layout.MAX_UNPACKED_BYTES:
        raise LimitError(
            f"Some names or categories pass the limit of {layout.MAX_UNPACKED_BYTES >> 20} MiB for "
            "one part of a file. Check --name-column and --category-column."
        )
    header = layout.HEADER.pack(magic, len(head.content), head.unpacked)
    content = b"".join([header, head.content, *(chunk.content for chunk in chunks)])
    unpacked = sum(chunk.unpacked for chunk in chunks)
    if (
        len(content) > MAX_FILE_BYTES
        or len(chunks) > layout.MAX_CHUNKS
        or unpacked > layout.MAX_FILE_UNPACKED_BYTES
    ):
        raise LimitError(
            f"A region would pass the limit of {MAX_FILE_BYTES >> 20} MiB for a file. "
            "Lower --download, or keep fewer places with --where or --exclude."
        )
    return content
