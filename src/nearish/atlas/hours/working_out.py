"""From the texts of opening hours to a region's hours file."""

import threading
from collections.abc import Hashable, Sequence
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from itertools import pairwise
from typing import Generic, NamedTuple, TypeAlias, TypeVar
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
from opening_hours import OpeningHours, State

from nearish.atlas.hours.expressions import expression_of, follows_holidays, follows_sun, is_weekly
from nearish.atlas.hours.hours_file import (
    CLOSED,
    DAY_S,
    MAX_TABLE_BYTES,
    OPEN,
    UNKNOWN,
    WEEK_DAYS,
    Table,
    encode_hours,
)
from nearish.common.types import Floats, Ints

DAYS = 430  # From just before the first of the build's month, so over a year from any build.

_DAYS_BEFORE = 2  # No zone is further behind.
_DAY_MINUTES = 1440
_SUN_DECIMALS = 2  # Within a kilometre, the sun rises in the same few seconds.
_EXACT_PLACES = 5_000  # A region with no more has the zone of each place looked up.
_WIDEST_GROUP = 0.25  # Degrees. Else a group is as its outermost places are, if they agree.
_DIRECTIONS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]], float)
_WALL_CLOCK = ZoneInfo("UTC")  # It has no changes, so its times stand for any local ones.

_Pattern: TypeAlias = tuple[int, ...]
_Schedule: TypeAlias = tuple[tuple[int, _Pattern], ...]
_Coords: TypeAlias = tuple[float, float]
T = TypeVar("T", bound=Hashable)


class _Locale(NamedTuple):
    """All that hours depend on, but for the sun."""

    zone: tzinfo
    holidays: tuple[date, ...]  # Where each run of them starts and ends.


class _Numbering(Generic[T]):
    """Gives each distinct value a number, in the order in which they come."""

    def __init__(self) -> None:
        self.values: dict[T, int] = {}

    def of(self, value: T) -> int:
        return self.values.setdefault(value, len(self.values))


class HoursWriter:
    """Safe for threads. A text is worked out once for all the regions of a build."""

    def __init__(self, built_at: int) -> None:
        month = datetime.fromtimestamp(built_at, UTC).date().replace(day=1)
        self._start = datetime.combine(month - timedelta(_DAYS_BEFORE), time())
        self._first_day = (self._start - datetime(1970, 1, 1)).days
        self._lock = threading.Lock()
        self._expression = cache(expression_of)
        self._follows_sun, self._follows_holidays = cache(follows_sun), cache(follows_holidays)
        self._schedule = cache(self._work_out)
        self._offsets = cache(self._find_offsets)
        self._coords_with: dict[tuple[date, ...], _Coords] = {}  # A position with these holidays.

    def region_file(
        self, lat: Floats, lon: Floats, texts: Sequence[str], numbers: Ints
    ) -> bytes | None:
        """The file for places whose hours are `texts[numbers]`, -1 for none; None if none reads."""
        expressions = [self._expression(text) for text in texts]
        is_readable = np.array([each is not None for each in expressions] + [False])
        rows = np.flatnonzero(is_readable[numbers])
        if not len(rows):
            return None
        readable = [each or "" for each in expressions]
        coords = np.column_stack([lat[rows], lon[rows]])
        with self._lock:
            table, timetables = self._tabulate(readable, numbers[rows], coords)
        of_places = np.zeros(len(numbers), np.int64)
        of_places[rows] = timetables
        return encode_hours(table, of_places)

    def _tabulate(
        self, expressions: Sequence[str], numbers: Ints, coords: Floats
    ) -> tuple[Table, Ints]:
        """The table, and each place's timetable. If it would grow too large, the rarest get 0."""
        locales, locale_numbers = self._locales(
            coords, any(map(self._follows_holidays, expressions))
        )
        cases = numbers.astype(np.int64) * len(locales) + locale_numbers
        sunny = np.flatnonzero(np.array(list(map(self._follows_sun, expressions)))[numbers])
        cases[sunny] = -1 - sunny  # Each is a case of its own.
        _, first, which, counts = np.unique(
            cases, return_index=True, return_inverse=True, return_counts=True
        )
        builder = _TableBuilder()
        timetables = np.zeros(len(first), np.int64)
        for case in np.lexsort((first, -counts)).tolist():
            if builder.is_full:
                break
            row = first[case]
            expression, locale = expressions[numbers[row]], locales[locale_numbers[row]]
            schedule = self._schedule_at(expression, locale, coords[row])
            timetables[case] = builder.add(schedule, self._offsets(locale.zone))
        return builder.table(self._first_day), timetables[which]

    def _schedule_at(self, expression: str, locale: _Locale, coords: Floats) -> _Schedule:
        if self._follows_sun(expression):
            lat, lon = coords.round(_SUN_DECIMALS).tolist()
            return self._schedule(expression, (lat, lon), locale.zone)
        if self._follows_holidays(expression):
            return self._schedule(expression, self._coords_with[locale.holidays], _WALL_CLOCK)
        return self._schedule(expression, None, _WALL_CLOCK)

    def _work_out(self, expression: str, coords: _Coords | None, zone: ZoneInfo) -> _Schedule:
        """Each day on which a weekday's pattern differs from that of the week before."""
        days = WEEK_DAYS if is_weekly(expression) else DAYS
        start = self._start.replace(tzinfo=zone)
        hours = OpeningHours(expression, timezone=zone, coords=coords)
        patterns: list[list[int]] = [[] for _ in range(days)]
        for begins, ends, state, _ in hours.intervals(start, start + timedelta(days)):
            # Times with one zone are subtracted as the clock on the wall shows them.
            minute, last = ((each - start) // timedelta(minutes=1) for each in (begins, ends))
            code = OPEN if state == State.OPEN else CLOSED if state == State.CLOSED else UNKNOWN
            while minute < last:
                day, of_day = divmod(minute, _DAY_MINUTES)
                if patterns[day][-1:] != [code]:
                    patterns[day] += of_day, code
                minute = (day + 1) * _DAY_MINUTES
        return tuple(
            (day, tuple(pattern))
            for day, pattern in enumerate(patterns)
            if day < WEEK_DAYS or pattern != patterns[day - WEEK_DAYS]
        )

    def _find_offsets(self, zone: tzinfo) -> tuple[int, ...]:
        """Pairs of a time, and how far the zone is ahead from then on."""

        def ahead_s(time_s: int) -> int:
            offset = datetime.fromtimestamp(time_s, zone).utcoffset()
            return int(offset.total_seconds()) if offset else 0

        first_s = (self._first_day - 1) * DAY_S
        pairs = [first_s, ahead_s(first_s)]
        for day_s in range(first_s, first_s + (DAYS + 2) * DAY_S, DAY_S):
            if ahead_s(day_s + DAY_S) != pairs[-1]:
                minutes = range(day_s, day_s + DAY_S + 1, 60)
                change_s = next(each for each in minutes if ahead_s(each) != pairs[-1])
                pairs += change_s, ahead_s(change_s)
        return tuple(pairs)

    def _locales(self, coords: Floats, with_holidays: bool) -> tuple[list[_Locale], Ints]:
        """The distinct locales, and the number of each place's. Neighbours come in a row."""
        locales: _Numbering[_Locale] = _Numbering()

        @cache
        def number_at(row: int) -> int:
            lat, lon = coords[row].tolist()
            return locales.of(self._locale((lat, lon), with_holidays))

        numbers = np.empty(len(coords), np.int64)
        along = _DIRECTIONS @ coords.T
        leaves_square = np.diff(coords // _WIDEST_GROUP, axis=0).any(axis=1)
        groups = list(pairwise([0, *(np.flatnonzero(leaves_square) + 1).tolist(), len(coords)]))
        while groups:
            start, stop = groups.pop()
            if stop - start <= 2 * len(_DIRECTIONS) or len(coords) <= _EXACT_PLACES:
                numbers[start:stop] = [number_at(row) for row in range(start, stop)]
                continue
            group = along[:, start:stop]
            outermost = start + np.append(group.argmin(axis=1), group.argmax(axis=1))
            if len(found := set(map(number_at, outermost.tolist()))) == 1:
                numbers[start:stop] = found.pop()
                continue
            middle = (start + stop) // 2
            groups += (start, middle), (middle, stop)
        return list(locales.values), numbers

    def _locale(self, coords: _Coords, with_holidays: bool) -> _Locale:
        """The library tells a position's zone and country only through the hours that it gives."""
        probe = OpeningHours(
            "PH" if with_holidays else "24/7", coords=coords, auto_country=with_holidays
        )
        spans = list(probe.intervals(self._start, self._start + timedelta(DAYS)))
        holidays = tuple(
            each.date() for span in spans if span[2] == State.OPEN for each in span[:2]
        )
        self._coords_with.setdefault(holidays, coords)
        return _Locale(spans[0][0].tzinfo or UTC, holidays)


class _TableBuilder:
    """Numbers what the timetables share, and keeps count of the table's size."""

    _MOST_BYTES = MAX_TABLE_BYTES * 3 // 4  # One more timetable cannot take the rest.
    _TIMETABLE_BYTES = 16

    def __init__(self) -> None:
        self._patterns: _Numbering[_Pattern] = _Numbering()
        self._schedules: _Numbering[tuple[int, ...]] = _Numbering()
        self._zones: _Numbering[tuple[int, ...]] = _Numbering()
        self._timetables: _Numbering[tuple[int, int]] = _Numbering()
        self._bytes = 0

    @property
    def is_full(self) -> bool:
        return self._bytes > self._MOST_BYTES

    def add(self, schedule: _Schedule, offsets: tuple[int, ...]) -> int:
        """The number of this timetable, from 1."""
        flat: list[int] = []
        for day, pattern in schedule:
            flat += day, self._row(self._patterns, pattern)
        self._bytes += self._TIMETABLE_BYTES
        timetable = self._row(self._schedules, tuple(flat)), self._row(self._zones, offsets)
        return 1 + self._timetables.of(timetable)

    def table(self, first_day: int) -> Table:
        return Table(
            patterns=list(self._patterns.values),
            schedules=list(self._schedules.values),
            zones=list(self._zones.values),
            timetables=tuple(number for pair in self._timetables.values for number in pair),
            first_day=first_day,
            days=DAYS,
        )

    def _row(self, rows: _Numbering[tuple[int, ...]], row: tuple[int, ...]) -> int:
        if (number := rows.values.get(row)) is not None:
            return number
        self._bytes += len(msgspec.json.encode(row)) + 1
        return rows.of(row)
