"""A region's hours file, and looking up in it who is open. docs/reference/atlas-hours.md has it."""

import gzip
import struct
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from nearish.atlas.file_format import COLUMN_SIZE
from nearish.atlas.unpacking import unpack
from nearish.common.types import Ints

MAGIC = b"NAH1"
HEADER = struct.Struct("<4sI")  # The magic, then the size unpacked.
CLOSED, OPEN, UNKNOWN = 0, 1, 2
DAY_S, WEEK_DAYS = 86_400, 7

MAX_UNPACKED_BYTES = 64 << 20
MAX_TABLE_BYTES = 4 << 20
MAX_DAYS = 1_000

_Number = Annotated[int, Meta(ge=-(2**40), le=2**40)]
_Pairs = tuple[_Number, ...]


class Table(Struct, frozen=True):
    """Each row of the first three is a flat run of pairs: from when, and what holds from then."""

    patterns: Sequence[_Pairs]  # One day: a minute, and the state.
    schedules: Sequence[_Pairs]  # A day, and the pattern of that weekday.
    zones: Sequence[_Pairs]  # Seconds since 1970, and the seconds that local time is ahead.
    timetables: _Pairs  # A schedule and a zone. Places refer to these pairs by number, from 1.
    first_day: _Number  # Day 0, in days since 1970.
    days: Annotated[int, Meta(ge=0, le=MAX_DAYS)]


def encode_hours(table: Table, numbers: Ints) -> bytes:
    """The file for places with these `numbers` of timetables, where 0 is none."""
    head = msgspec.json.encode(table)
    planes = [(numbers >> 8 * plane).astype(np.uint8).tobytes() for plane in range(_width(table))]
    body = b"".join([COLUMN_SIZE.pack(len(head)), head, *planes])
    return HEADER.pack(MAGIC, len(body)) + gzip.compress(body, compresslevel=4, mtime=0)


class Hours:
    """The hours of a region's places, in the order of its search file."""

    def __init__(self, content: bytes, places: int) -> None:
        """Raises `ValueError` for anything that a build would not write."""
        if len(content) < HEADER.size or not content.startswith(MAGIC):
            raise ValueError("it is no hours file")
        _, size = HEADER.unpack_from(content)
        if not COLUMN_SIZE.size <= size <= MAX_UNPACKED_BYTES:
            raise ValueError("its size is past the limit")
        body = unpack(memoryview(content)[HEADER.size :], size)
        (head_size,) = COLUMN_SIZE.unpack_from(body)
        if head_size > MAX_TABLE_BYTES:
            raise ValueError("its table is past the limit")
        head_end = COLUMN_SIZE.size + head_size
        self._table = table = msgspec.json.decode(body[COLUMN_SIZE.size : head_end], type=Table)
        _check(table)
        if len(body) != head_end + _width(table) * places:
            raise ValueError("it is for another number of places")
        planes = np.frombuffer(body, np.uint8, offset=head_end).reshape(_width(table), places)
        self._numbers = np.zeros(places, np.int32)
        for plane, values in enumerate(planes):
            self._numbers |= values.astype(np.int32) << 8 * plane
        if self._numbers.max(initial=0) > len(table.timetables) // 2:
            raise ValueError("a place has a timetable that is not listed")

    def reaches(self, time_s: float) -> bool:
        """Whether `time_s` lies among the days that were worked out, in every zone."""
        return 1 <= time_s / DAY_S - self._table.first_day < self._table.days - 1

    def states(self, rows: Ints, time_s: float) -> Ints:
        """`OPEN`, `CLOSED` or `UNKNOWN` for the places in these rows."""
        numbers, which = np.unique(self._numbers[rows], return_inverse=True)
        return np.array([self._state(each, time_s) for each in numbers.tolist()], np.int64)[which]

    def _state(self, number: int, time_s: float) -> int:
        if number == 0:
            return UNKNOWN
        table = self._table
        schedule, zone = table.timetables[2 * number - 2 : 2 * number]
        if (ahead_s := _latest(table.zones[zone], time_s)) is None:
            return UNKNOWN
        day, second = divmod(time_s + ahead_s - table.first_day * DAY_S, DAY_S)
        pattern = _latest(table.schedules[schedule], day, period=WEEK_DAYS)
        if pattern is None or not 0 <= day < table.days:
            return UNKNOWN
        state = _latest(table.patterns[pattern], second // 60)
        return UNKNOWN if state is None else state


def _latest(pairs: _Pairs, at: float, period: int | None = None) -> int | None:
    """The value of the last pair that starts by `at`, and a whole number of periods before it."""
    for index in range(len(pairs) - 2, -1, -2):
        if pairs[index] <= at and (period is None or (at - pairs[index]) % period == 0):
            return pairs[index + 1]
    return None


def _width(table: Table) -> int:
    """The bytes that a timetable's number takes."""
    return max(1, ((len(table.timetables) // 2).bit_length() + 7) // 8)


def _check(table: Table) -> None:
    def all_below(numbers: _Pairs, count: int) -> bool:
        return not numbers or (min(numbers) >= 0 and max(numbers) < count)

    rows = (*table.patterns, *table.schedules, *table.zones, table.timetables)
    if not (
        all(len(row) % 2 == 0 for row in rows)
        and all(all_below(row[1::2], UNKNOWN + 1) for row in table.patterns)
        and all(all_below(row[1::2], len(table.patterns)) for row in table.schedules)
        and all_below(table.timetables[::2], len(table.schedules))
        and all_below(table.timetables[1::2], len(table.zones))
    ):
        raise ValueError("its table refers to what it does not hold")
