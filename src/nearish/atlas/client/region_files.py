"""Reading a region's files. They stay packed, but for the chunks that a search touches.

Everything here raises `DamageError` for what a build would not write.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Generic, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from nearish.answers.names import NameColumn
from nearish.atlas import file_format as layout
from nearish.atlas.file_format import DetailsDirectory, SearchDirectory
from nearish.atlas.hours.hours_file import Hours
from nearish.atlas.unpacking import unpack
from nearish.common.recent import Recent
from nearish.common.types import Bools, Floats, Ints
from nearish.errors import ServerError
from nearish.geo.place import Place

_KEPT_CHUNKS = 128
_LARGEST_KEPT_BYTES = 1 << 19
_LONGEST_VARINT = 5
_FIXED_COLUMNS = 4  # Latitudes, longitudes, categories and names.

D = TypeVar("D", SearchDirectory, DetailsDirectory)


class DamageError(ServerError):
    """A file has the digest that the index names, and yet cannot be read."""


@dataclass(frozen=True)
class SearchColumns:
    """The places of one chunk."""

    lat: Floats
    lon: Floats
    category_numbers: Ints  # Of all its places, in a row.
    category_starts: Ints  # Where each place's begin, and where the last's end.
    names: list[str]
    details: dict[str, list[str]]  # Only those that matching and measuring need.

    @cached_property
    def name_column(self) -> NameColumn:
        """Rules out most places by their names, at once."""
        others, brands = self.details.get("other_names", ()), self.details.get("brand", ())
        return NameColumn(self.names, others, brands)

    def has_category(self, is_wanted: Bools) -> Bools:
        """Which places have one of the categories that are marked in `is_wanted`."""
        return np.logical_or.reduceat(is_wanted[self.category_numbers], self.category_starts[:-1])


class RegionFiles:
    """A region's places. Safe for threads."""

    def __init__(self, search: bytes, details: bytes | None, hours: bytes | None) -> None:
        with _reading():
            self._search = _Frame(search, layout.SEARCH_MAGIC, SearchDirectory)
            directory = self._search.directory
            counts = [chunk.places for chunk in directory.chunks]
            self.categories = directory.categories
            self.first_rows = [0, *accumulate(counts)]
            """The number of each chunk's first place in the region."""
            self._boxes = np.array([c.box for c in directory.chunks], np.int64).reshape(-1, 4)
            self._bitmaps = _bitmaps(directory)
            if (self._boxes[:, :2] > self._boxes[:, 2:]).any():
                raise ValueError("a box is upside down")
            self._details = None
            if details is not None:
                self._details = _Frame(details, layout.DETAILS_MAGIC, DetailsDirectory)
                if [chunk.places for chunk in self._details.directory.chunks] != counts:
                    raise ValueError("its details are of other places")
            self.hours = None if hours is None else Hours(hours, self.first_rows[-1])
        self._recent: Recent[int, SearchColumns] = Recent(_KEPT_CHUNKS)

    @property
    def boxes(self) -> Floats:
        """(chunks, 4): degrees south, west, north and east."""
        return self._boxes / layout.STEPS_PER_DEGREE

    def chunks_with(self, is_wanted: Bools) -> Bools:
        """Which chunks have one of the categories that are marked in `is_wanted`."""
        marks = np.packbits(is_wanted, bitorder="little")
        return np.asarray((self._bitmaps & marks).any(axis=1))

    def check(self) -> None:
        """Read every chunk, so that no search can meet damage."""
        with _reading():
            for chunk in range(len(self._boxes)):
                self._decode(chunk)
                if self._details is not None:
                    self._details.texts(chunk)

    def columns(self, chunk: int) -> SearchColumns:
        """What a search needs of one chunk."""
        if (columns := self._recent.get(chunk)) is None:
            with _reading():
                columns = self._decode(chunk)
            if self._search.directory.chunks[chunk].unpacked <= _LARGEST_KEPT_BYTES:
                self._recent.put(chunk, columns)
        return columns

    def places(self, chunk: int, rows: Sequence[int]) -> list[Place]:
        """Some places of one chunk, with all their details."""
        columns = self.columns(chunk)
        with _reading():
            details = {} if self._details is None else self._details.texts(chunk)
        details |= columns.details
        places = []
        for row in rows:
            start, stop = columns.category_starts[row : row + 2]
            categories = [self.categories[each] for each in columns.category_numbers[start:stop]]
            own = {key: texts[row] for key, texts in details.items() if texts[row]}
            lat, lon = float(columns.lat[row]), float(columns.lon[row])
            places.append(Place(columns.names[row], categories[0], lat, lon, own, categories))
        return places

    def _decode(self, chunk: int) -> SearchColumns:
        directory = self._search.directory
        count = directory.chunks[chunk].places
        lat, lon, categories, names, *details = self._search.columns(chunk, _FIXED_COLUMNS)
        south, west, north, east = self._boxes[chunk].tolist()
        coded = _varints(categories, most=count * layout.MAX_PLACE_CATEGORIES)
        numbers, starts = coded >> 1, np.append(0, np.flatnonzero(coded & 1 == 0) + 1)
        if len(starts) != count + 1 or starts[-1] != len(coded):
            raise ValueError("a column has too few or too many values")
        if np.diff(starts).max() > layout.MAX_PLACE_CATEGORIES:
            raise ValueError("a place has too many categories")
        if numbers.max() >= len(self.categories):
            raise ValueError("a category is not in the table")
        return SearchColumns(
            lat=_degrees(lat, count, south, north),
            lon=_degrees(lon, count, west, east),
            category_numbers=numbers,
            category_starts=starts,
            names=_lines(names, count),
            details={
                key: _lines(column, count)
                for key, column in zip(directory.keys, details, strict=True)
            },
        )


class _Frame(Generic[D]):
    """A directory, and the chunks behind it."""

    def __init__(self, content: bytes, magic: bytes, kind: type[D]) -> None:
        if len(content) < layout.HEADER.size or not content.startswith(magic):
            raise ValueError("it is of another kind")
        _, packed, unpacked = layout.HEADER.unpack_from(content)
        if unpacked > layout.MAX_UNPACKED_BYTES:
            raise ValueError("its directory is past the limit")
        self._content = memoryview(content)
        first = layout.HEADER.size + packed
        head = unpack(self._content[layout.HEADER.size : first], unpacked)
        self.directory: D = msgspec.json.decode(head, type=kind)
        chunks, keys = self.directory.chunks, self.directory.keys
        self._starts = list(accumulate((chunk.packed for chunk in chunks), initial=first))
        if self._starts[-1] != len(content):
            raise ValueError("its sizes do not add up")
        if sum(chunk.unpacked for chunk in chunks) > layout.MAX_FILE_UNPACKED_BYTES:
            raise ValueError("it would unpack past the limit")
        if len(set(keys)) < len(keys):
            raise ValueError("a key is listed twice")

    def columns(self, chunk: int, fixed: int) -> list[bytes]:
        """So many `fixed` columns of a chunk, and then one for each key."""
        packed = self._content[self._starts[chunk] : self._starts[chunk + 1]]
        body = unpack(packed, self.directory.chunks[chunk].unpacked)
        columns, end = [], 0
        for _ in range(fixed + len(self.directory.keys)):
            if (start := end + layout.COLUMN_SIZE.size) > len(body):
                raise ValueError("a chunk has too few columns")
            end = start + layout.COLUMN_SIZE.unpack_from(body, end)[0]
            columns.append(body[start:end])
        if end != len(body):
            raise ValueError("a chunk's columns do not add up")
        return columns

    def texts(self, chunk: int) -> dict[str, list[str]]:
        """A chunk that has only text columns, by key."""
        count = self.directory.chunks[chunk].places
        columns = zip(self.directory.keys, self.columns(chunk, 0), strict=True)
        return {key: _lines(column, count) for key, column in columns}


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (msgspec.DecodeError, RecursionError, ValueError) as error:
        # Only our own plain ValueErrors are sure not to quote the host.
        cause = str(error) if type(error) is ValueError else "a part of it cannot be read"
        raise DamageError(
            f"A file of the atlas is damaged: {cause}. Build the atlas again."
        ) from None


def _bitmaps(directory: SearchDirectory) -> NDArray[np.uint8]:
    """(chunks, bytes): which categories occur in each chunk."""
    size = (len(directory.categories) + 7) // 8
    if len(set(directory.categories)) < len(directory.categories):
        raise ValueError("a category is listed twice")
    if any(len(chunk.categories) != 2 * size for chunk in directory.chunks):
        raise ValueError("a chunk's categories do not fit the table")
    packed = bytes.fromhex("".join(chunk.categories for chunk in directory.chunks))
    return np.frombuffer(packed, np.uint8).reshape(len(directory.chunks), size)


def _varints(column: bytes, *, most: int) -> Ints:
    octets = np.frombuffer(column, np.uint8)
    if not 0 < len(octets) <= most * _LONGEST_VARINT or octets[-1] >= 0x80:
        raise ValueError("a column has too few or too many values")
    ends = np.flatnonzero(octets < 0x80) + 1
    lengths = np.diff(ends, prepend=0)
    if lengths.max() > _LONGEST_VARINT:
        raise ValueError("a number is too large")
    starts = ends - lengths
    shifts = 7 * (np.arange(len(octets)) - np.repeat(starts, lengths))
    values: Ints = np.add.reduceat((octets & 0x7F).astype(np.int64) << shifts, starts)
    if values.max() >= 2**31:
        raise ValueError("a number is too large")
    return values


def _degrees(column: bytes, count: int, least: int, most: int) -> Floats:
    coded = _varints(column, most=count)
    if len(coded) != count:
        raise ValueError("a column has too few or too many values")
    steps = np.cumsum((coded >> 1) ^ -(coded & 1))
    if steps.min() < least or steps.max() > most:
        raise ValueError("a place lies outside its chunk's box")
    return np.asarray(steps / layout.STEPS_PER_DEGREE)


def _lines(column: bytes, count: int) -> list[str]:
    if column.count(b"\n") != count or not column.endswith(b"\n"):
        raise ValueError("a column has too few or too many values")
    return column[:-1].decode().split("\n")
