"""Which of a file's columns to keep while it is read."""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache, partial

from nearish.common.text import did_you_mean
from nearish.readers.closed import ONLY_AS_TAGS, closure_test
from nearish.readers.details import NO_COLUMN
from nearish.readers.fields.cells import Cells, Field, for_each_row, texts_in
from nearish.readers.fields.detail_columns import detail_shown_by
from nearish.readers.fields.detail_headers import (
    announced_by,
    day_of,
    is_in_list_of_hours,
    may_be_public,
    service_of,
)
from nearish.readers.fields.headers import adds_categories, hint_of, place_tag
from nearish.readers.filters import RowFilter, values_in
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.values.words import key, keys, tokens

FIRST_ROWS = 20  # A column whose header says nothing is kept only if these show what it holds.

_ALL_TAGS = keys("tags other_tags all_tags osm_tags")
# Columns that GTFS or OpenStreetMap gives a meaning of its own.
_STANDARD = keys("location_type parent_station wheelchair_boarding " + " ".join(ONLY_AS_TAGS))
_COUNTS = keys("population pop weight count residents inhabitants einwohner people households")
_FILTERED = "\0"  # Before a key, so that it is the name of no column and of no other field.


def wanted_columns(
    names: Sequence[str],
    reading: Reading,
    first_cells: Callable[[int], Cells],
    position: Collection[int] = (),
) -> dict[str, int]:
    """The index of each column that this reading needs, apart from those of the `position`.

    For places, the key is the column's name. For a prior, it is "weight". `first_cells` gives
    the top of a column by its index.
    """
    if reading.purpose == "places" and reading.choose_fields is None:
        return _for_places(names, reading, first_cells, position)
    filtered = {
        _FILTERED + column: find_column(column, names, flag, reading)
        for column, flag in reading.row_filter.columns.items()
    }
    return _for_others(names, reading) | filtered


def filter_field(records: Records, reading: Reading) -> Field[str]:
    """The reason why --where or --exclude leaves a row out, or ""."""
    labels = list(records.fields)
    columns = (
        _FILTERED + column
        if _FILTERED + column in labels
        else labels[find_column(column, labels, flag, reading)]
        for column, flag in reading.row_filter.columns.items()
    )
    return Field(tuple(columns), partial(_filtered, reading.row_filter))


def _filtered(wanted: RowFilter, *columns: Cells) -> list[str]:
    def reason(row: Cells) -> str:
        values = (values_in(texts_in(cell)) for cell in row)
        return wanted.why_left_out(dict(zip(wanted.columns, values, strict=True)))

    return for_each_row(reason, columns)


def _for_others(names: Sequence[str], reading: Reading) -> dict[str, int]:
    if reading.choose_fields is not None:
        fields = reading.choose_fields(names)
        reading.understood |= {role: f"column {names[index]!r}" for role, index in fields.items()}
        return fields
    if reading.weight is not None:
        index = find_column(reading.weight, names, "--weight", reading)
        reading.understood["weight"] = f"column {names[index]!r}"
        return {"weight": index}
    if (counts := count_columns(names)) and reading.purpose == "prior":
        reading.warn(f"column {counts[-1]!r} is not used. To weight by it, pass --weight.")
    return {}


def count_columns(names: Sequence[str]) -> list[str]:
    """Those of `names` that announce a number of people."""
    return [name for name in names if _COUNTS.intersection(tokens(name))]


def _for_places(
    names: Sequence[str],
    reading: Reading,
    first_cells: Callable[[int], Cells],
    position: Collection[int],
) -> dict[str, int]:
    reading.column_names = [name for i, name in enumerate(names) if name and i not in position]
    asked = asked_columns(reading)
    if any(map(may_hold_all_tags, names)):  # A name that is no column's may still be a tag's.
        asked = {name: flag for name, flag in asked.items() if key(name) in map(key, names)}
    named = [find_column(name, names, flag, reading) for name, flag in asked.items()]
    wanted = {names[index]: index for index in named}
    for index, name in enumerate(names):
        if index in position or not name:
            continue
        if may_describe_a_place(name) or (
            may_be_public(name, names) and detail_shown_by(first_cells(index)[:FIRST_ROWS])
        ):
            wanted.setdefault(name, index)
    return wanted


def asked_columns(reading: Reading) -> dict[str, str]:
    """The columns that the user named to describe or to choose places, each with its flag."""
    asked = {name: "--details" for name in reading.details.values() if name != NO_COLUMN}
    flags = [(reading.category_column, "--category-column"), (reading.name_column, "--name-column")]
    return asked | reading.row_filter.columns | {n: flag for n, flag in flags if n is not None}


def may_hold_all_tags(header: str) -> bool:
    """Whether the column may hold a row's OpenStreetMap tags, keys and values together."""
    return key(header) in _ALL_TAGS


@lru_cache(maxsize=4096)
def may_describe_a_place(header: str) -> bool:
    """Whether its header makes the column worth keeping until its values can be judged."""
    tests = (
        *(hint_of, place_tag, adds_categories, announced_by, service_of, day_of),
        *(is_in_list_of_hours, closure_test, may_hold_all_tags),
    )
    return key(header) in _STANDARD or any(test(header) for test in tests)


def find_column(wanted: str, names: Sequence[str], flag: str, reading: Reading) -> int:
    """The index of the one column that the user means by `wanted`, the value of `flag`."""
    matches = [index for index, name in enumerate(names) if name == wanted]
    if not matches and key(wanted):
        matches = [index for index, name in enumerate(names) if key(name) == key(wanted)]
    if len(matches) > 1:
        raise reading.error(f"several columns are named {wanted!r}. Rename all but one.")
    if not matches:
        hint = did_you_mean(wanted, filter(None, names)) if any(names) else "Leave it out."
        raise reading.error(f"no column {wanted!r} for {flag}. {hint}")
    return matches[0]
