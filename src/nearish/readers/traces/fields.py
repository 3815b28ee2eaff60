"""Which columns hold the person and the time, in files with a header and in those without."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nearish.readers.fields.selection import find_column
from nearish.readers.reading import Reading
from nearish.readers.values.words import key

# Each list is in order of preference.
_PEOPLE = ("user", "person", "uid", "participant", "subject", "customer", "member", "account",
           "individual", "device", "client", "driver", "taxi", "vehicle", "nutzer", "benutzer",
           "utilisateur", "usuario", "utente")  # fmt: skip
_PERSON_ENDINGS = ("id", "", "name", "number", "no", "key", "hash")
_MOMENTS = ("timestamp", "datetime", "utctimestamp", "utctime", "checkintime", "createdat",
            "searchedat", "recordedat", "trackedat", "eventtime", "timestampms", "epoch",
            "unixtime", "zeitstempel", "zeitpunkt", "horodatage", "when", "ts", "t")  # fmt: skip
_CLOCKS = ("time", "timeofday", "zeit", "uhrzeit", "heure", "hora", "ora")
_DATES = ("date", "day", "datum", "fecha")

_ID, _ANY, _DEGREES = r"\d+", r".*", r"-?\d+(\.\d+)?([eE][+-]?\d+)?"


def find_trace_fields(
    names: Sequence[str], reading: Reading, person_column: str | None, time_column: str | None
) -> dict[str, int]:
    """The columns for "time", and for "person" and "date" if there are such.

    The "date" is used only where "time" holds no more than a time of day.
    """
    keys = [key(name) for name in names]

    def first_of(wanted: Sequence[str]) -> int | None:
        return next((keys.index(each) for each in wanted if each in keys), None)

    def named(column: str | None, flag: str, otherwise: Sequence[str]) -> int | None:
        return first_of(otherwise) if column is None else find_column(column, names, flag, reading)

    people = [word + ending for word in _PEOPLE for ending in _PERSON_ENDINGS]
    person = named(person_column, "--person-column", people)
    time, date = named(time_column, "--time-column", _MOMENTS + _CLOCKS), first_of(_DATES)
    if time is None:
        time = _only_time_like(names, keys, reading) if date is None else date
    fields = {"person": person, "time": time, "date": None if date == time else date}
    return {role: index for role, index in fields.items() if index is not None}


def _only_time_like(names: Sequence[str], keys: Sequence[str], reading: Reading) -> int:
    """The one column whose name speaks of a time, such as `search_time_utc`."""
    like = [
        index
        for index, each in enumerate(keys)
        if any(word in each for word in ("time", "date", "epoch")) and "zone" not in each
    ]
    if len(like) == 1:
        return like[0]
    if like:
        listed = ", ".join(repr(names[index]) for index in like[:6])
        raise reading.error(
            f"several columns could hold the time: {listed}. Choose with --time-column."
        )
    raise reading.error("found no times. Name their column 'time', or pass --time-column.")


class _Layout(NamedTuple):
    names: tuple[str, ...]
    patterns: tuple[str, ...]

    def fits(self, row: Sequence[str]) -> bool:
        if len(row) < len(self.patterns) or any(row[len(self.patterns) :]):
            return False
        return all(map(re.fullmatch, self.patterns, (cell.strip() for cell in row)))


# Stanford's SNAP publishes Gowalla and Brightkite in one form.
_SNAP = _Layout(
    ("user", "time", "lat", "lon", "venue"),
    (_ID, r"\d{4}[-/.]\d\d[-/.]\d\d[T ]\d\d:\d\d.*", _DEGREES, _DEGREES, _ANY),
)
_FOURSQUARE_TSMC2014 = _Layout(
    ("user", "venue", "category id", "category", "lat", "lon", "offset", "time"),
    (_ID, _ANY, _ANY, _ANY, _DEGREES, _DEGREES, r"-?\d+", r"\w{3} \w{3} \d\d [\d:]{8} \S+ \d{4}"),
)


def check_in_columns(head: Sequence[Sequence[str]]) -> list[str] | None:
    """The names of the columns, if these first rows are of a public file of check-ins."""
    rows = [row for row in head if any(row)]
    for layout in (_SNAP, _FOURSQUARE_TSMC2014):
        # Somebody may have put a header on it, which then says more than we know.
        if rows and rows[0][0].isdigit() and sum(map(layout.fits, rows)) > len(rows) / 2:
            return list(layout.names)
    return None
