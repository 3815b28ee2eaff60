"""Searches from files, or from a program's own rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from numbers import Real
from pathlib import Path

import numpy as np

from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError
from nearish.geo.coordinates import check_position
from nearish.readers.formats import read_file
from nearish.readers.options import FileOptions
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.traces.fields import check_in_columns, find_trace_fields
from nearish.readers.traces.google import MINUTES_LATER, read_google
from nearish.readers.traces.plt import read_plt
from nearish.readers.traces.times import DATE_ORDERS, DateOrder, epoch_seconds, parse_times
from nearish.readers.traces.trace import Trace, numbered
from nearish.readers.values.decoding import clean

_TIME_OF_DAY = re.compile(r"\d\d?:\d\d")
_MIDNIGHT = " 00:00:00"  # A sheet's date comes with it.
# GeoLife and Google's Takeout spread one person's searches over the files in these.
_ONE_PERSONS_FOLDERS = ("Trajectory", "Semantic Location History")
_MOST_WARNINGS = 20
_LATEST_S = 253_402_214_400.0  # The last day that has a four-digit year.


@dataclass(frozen=True)
class TraceOptions:
    """What only a file of searches has. An option that is None is worked out from the file."""

    person_column: str | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError("The date order must be 'dmy', 'mdy' or 'ymd'.")
        if not all(isinstance(each, str | None) for each in (self.person_column, self.time_column)):
            raise InputError("The name of a column must be text, or None.")


def read_trace(
    paths: Sequence[StrPath],
    options: TraceOptions,
    file_options: FileOptions,
    progress: Progress = quiet,
) -> Trace:
    """The searches in all of `paths`. A file that does not name its people is one person's."""
    traces = []
    for path in (file for given in paths for file in _files(Path(given))):
        reading = Reading(path, "traces", progress=progress).with_options(file_options)
        traces.append(_read_one(reading, options))
    if len(traces) == 1:
        return traces[0]
    names, person = numbered([each.names[number] for each in traces for number in each.person])
    return Trace(
        names,
        person,
        np.concatenate([each.time for each in traces]),
        np.concatenate([each.lat for each in traces]),
        np.concatenate([each.lon for each in traces]),
        _first_warnings([line for each in traces for line in each.warnings]),
    )


def trace_of_rows(rows: Iterable[object]) -> Trace:
    """The searches in rows of a person, a time, a latitude and a longitude."""
    people, times, positions = [], [], []
    for number, row in enumerate(rows, 1):
        if isinstance(row, str) or not isinstance(row, Sequence) or len(row) != 4:
            raise InputError(f"Search {number} is not a row of (person, time, lat, lon). Mend it.")
        person, time, lat, lon = row
        seconds = epoch_seconds(time) if isinstance(time, datetime) else time
        if not isinstance(seconds, Real) or not 0 <= float(seconds) < _LATEST_S:
            raise InputError(
                f"Search {number} has no usable time. Give a datetime, or seconds since 1970."
            )
        try:
            positions.append(check_position(lat=lat, lon=lon))
        except InputError as error:
            raise InputError(f"Search {number}: {error}") from None
        people.append(str(person))
        times.append(float(seconds))
    if not people:
        raise InputError("There are no searches. Give at least one, or None for made-up ones.")
    lats, lons = np.transpose(positions)
    return Trace(*numbered(people), np.array(times), lats, lons)


def _files(path: Path) -> list[Path]:
    """The tracks in a folder such as GeoLife's, or else `path` itself."""
    tracks = sorted(path.rglob("*.[pP][lL][tT]")) if path.is_dir() else []
    return [track for track in tracks if not track.name.startswith(".")] or [path]


def _first_warnings(lines: Sequence[str]) -> tuple[str, ...]:
    more = len(lines) - _MOST_WARNINGS
    return (
        (*lines[:_MOST_WARNINGS], f"The files gave {more:,} more warnings.")
        if more > 0
        else (*lines,)
    )


def _read_one(reading: Reading, options: TraceOptions) -> Trace:
    reading.read_own_text = partial(_read_export, reading=reading, options=options)
    reading.name_columns = check_in_columns
    reading.choose_fields = partial(
        find_trace_fields,
        reading=reading,
        person_column=options.person_column,
        time_column=options.time_column,
    )
    records = read_file(reading)
    if not isinstance(records, Records):
        raise reading.error("it is a map, not a list of searches. Give a table or a GPX file.")
    people = _people(records, reading)
    times = parse_times(_time_texts(records), options.date_order, reading)
    if MINUTES_LATER in records.fields:
        times += 60 * records.fields[MINUTES_LATER]
    untimed = ~((times >= 0) & (times < _LATEST_S))
    if untimed.all():
        raise reading.error(
            f"found no readable time in {reading.understood['time']}. Write times like "
            "2026-01-31T18:00Z or as seconds since 1970, or choose another with --time-column."
        )
    records = replace(records, fields={"person": np.array(people, object), "time": times})
    records = records.without(untimed, "no readable time", reading)
    records = records.without(records.fields["person"] == "", "no person", reading)
    names, person = numbered(records.fields["person"].tolist())
    return Trace(
        names, person, records.fields["time"], records.y, records.x, reading.messages(),
        reading.understood,
    )  # fmt: skip


def _read_export(text: str, reading: Reading, options: TraceOptions) -> Records | None:
    """The records of a format that only traces have. Whoever names columns means a table."""
    if options.person_column or options.time_column or reading.lat_column:
        return None
    records = read_plt(text, reading) or read_google(text, reading)
    if records is not None and reading.row_filter.columns:
        raise reading.error("it is not a table. Leave out --where and --exclude.")
    return records


def _people(records: Records, reading: Reading) -> list[str]:
    if "person" in records.fields:
        return clean(records.fields["person"].tolist())
    is_table = reading.understood["time"].startswith("column")
    if is_table and reading.understood.get("format") != "GPX":
        reading.warn(
            "found no column for the person, so it counts as one person's searches. "
            "If it has one, pass --person-column."
        )
    folders = reading.path.absolute().parents
    shared = next((each for each in folders[:2] if each.name in _ONE_PERSONS_FOLDERS), None)
    reading.understood["person"] = "the file" if shared is None else "the folder"
    return [str(reading.path if shared is None else shared.parent)] * len(records.x)


def _time_texts(records: Records) -> list[str]:
    times = clean(records.fields["time"].tolist())
    if "date" not in records.fields:
        return times
    dates = clean(records.fields["date"].tolist())
    return [
        f"{date.removesuffix(_MIDNIGHT)} {time}" if _TIME_OF_DAY.match(time) else time
        for date, time in zip(dates, times, strict=True)
    ]
