"""Which columns hold the person and the time, in files with a header and in those without."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from nearish.readers.fields.selection import find_column
from nearish.readers.reading import Reading
from nearish.readers.values.words import key, keys, tokens

# Each list is in order of preference.
_PEOPLE = ("user", "person", "uid", "participant", "subject", "customer", "member", "account",
           "individual", "device", "client", "driver", "taxi", "vehicle", "nutzer", "benutzer",
           "utilisateur", "usuario", "utente")  # fmt: skip
_PERSON_ENDINGS = ("id", "", "name", "number", "no", "key", "hash")
_PERSON_KEYS = [word + ending for word in _PEOPLE for ending in _PERSON_ENDINGS]
_MOMENTS = ("timestamp", "datetime", "utctimestamp", "utctime", "checkintime", "createdat",
            "searchedat", "recordedat", "trackedat", "eventtime", "timestampms", "epoch",
            "unixtime", "zeitstempel", "zeitpunkt", "horodatage", "when", "ts", "tst", "t",
            "datumzeit", "fechahora", "dataora", "datahora", "aikaleima", "tijdstip", "日時",
            "일시")  # fmt: skip
_CLOCKS = ("time", "timeofday", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd",
           "aika", "czas", "время", "时间", "時間", "時刻", "시간")  # fmt: skip
_DATES = ("date", "day", "datum", "fecha", "dato", "дата", "日期", "日付", "날짜")
# For any other name: the words that speak of a time, and of how something begins or ends.
_TIME_PARTS = ("time", "date", "epoch")
_TIME_WORDS = keys("at ts utc gmt dt")
_STARTS = keys("""start started starts starting begin began begins beginning arrival arrived arrive
    entry entered enter checkin pickup since beginn début inicio""")
_OTHER_TIMES = keys("""end ended ends ending finish finished stop stopped departure departed exit
    exited leave left checkout dropoff last until updated modified uploaded""")
_NO_MOMENTS = keys("zone timezone offset duration elapsed spent birth birthdate")

_ID, _ANY, _DEGREES = r"\d+", r".*", r"-?\d+(\.\d+)?([eE][+-]?\d+)?"


def names_a_person(column: str) -> bool:
    """Whether a column of this name says whose a search is."""
    return key(column) in _PERSON_KEYS


def find_trace_fields(
    names: Sequence[str], reading: Reading, person_column: str | None, time_column: str | None
) -> dict[str, int]:
    """The columns for "time", and for "person" and "date" if there are such.

    The "date" is used only where "time" holds no more than a time of day.
    """
    whole = [key(name) for name in names]
    last = [key(name.rpartition(".")[2]) for name in names]  # Of a nested member: "fix.time".

    def first_of(wanted: Sequence[str]) -> int | None:
        found = (known.index(each) for known in (whole, last) for each in wanted if each in known)
        return next(found, None)

    def named(column: str | None, flag: str, otherwise: Sequence[str]) -> int | None:
        return first_of(otherwise) if column is None else find_column(column, names, flag, reading)

    person = named(person_column, "--person-column", _PERSON_KEYS)
    time, date = named(time_column, "--time-column", _MOMENTS + _CLOCKS), first_of(_DATES)
    if time is None:
        time, date = _by_words(names, date, reading)
    fields = {"person": person, "time": time, "date": None if date == time else date}
    return {role: index for role, index in fields.items() if index is not None}


def _by_words(names: Sequence[str], date: int | None, reading: Reading) -> tuple[int, int | None]:
    """The one column whose name speaks of a time, such as `search_time_utc`, and that of its date.

    Of a stay or a trip, the start counts.
    """
    words = {index: set(tokens(name)) for index, name in enumerate(names) if index != date}
    like = [index for index, own in words.items() if _speaks_of_a_time(names[index], own)]
    like = [index for index in like if not words[index] & _OTHER_TIMES] or like
    starts = [index for index in like if words[index] & _STARTS]
    like = starts if starts or date is not None else like  # Beside a date, only a start counts.
    if date is None and len(like) == 2:  # Such as start_date and start_time.
        dates = [index for index in like if "date" in words[index]]
        if len(dates) == 1 and words[like[0]] ^ words[like[1]] == {"date", "time"}:
            date = like.pop(like.index(dates[0]))
    if len(like) == 1:
        return like[0], date
    if date is not None:
        return date, None
    if like:
        listed = ", ".join(repr(names[index]) for index in like[:6])
        raise reading.error(
            f"several columns could hold the time: {listed}. Choose with --time-column."
        )
    raise reading.error("found no times. Name their column 'time', or pass --time-column.")


def _speaks_of_a_time(name: str, words: set[str]) -> bool:
    if words & _NO_MOMENTS:
        return False
    is_only_a_start = bool(words) and words <= _STARTS
    return is_only_a_start or bool(words & _TIME_WORDS) or any(p in key(name) for p in _TIME_PARTS)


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
