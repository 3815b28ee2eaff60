"""Which of a file's columns to keep while it is read."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from nearish.common.text import did_you_mean
from nearish.readers.fields.cells import for_each_row, items_in
from nearish.readers.fields.headers import may_describe_a_place
from nearish.readers.filters import values_in
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.values.decoding import clean
from nearish.readers.values.words import key, keys, tokens

_COUNTS = keys("population pop weight count residents inhabitants einwohner people households")
_FILTERED = "\0"  # Before a key, so that it is the name of no column and of no other field.


def wanted_columns(
    names: Sequence[str], reading: Reading, position: Collection[int] = ()
) -> dict[str, int]:
    """The index of each column that this reading needs, apart from those of the `position`.

    For places, the key is the column's name. For a prior, it is "weight".
    """
    filtered = {
        _FILTERED + column: find_column(column, names, flag, reading)
        for column, flag in reading.row_filter.columns.items()
    }
    return _for_purpose(names, reading, position) | filtered


def wanted_rows(records: Records, reading: Reading) -> Records:
    """The records that --where and --exclude let through."""
    if not (columns := reading.row_filter.columns):
        return records
    fields = dict(records.fields)
    cells = [fields.pop(_FILTERED + column).tolist() for column in columns]

    def reason(row: Sequence[object]) -> str | None:
        values = (values_in(clean(items_in(cell))) for cell in row)
        return reading.row_filter.why_left_out(dict(zip(columns, values, strict=True)))

    return replace(records, fields=fields).without_reasons(for_each_row(reason, cells), reading)


def _for_purpose(
    names: Sequence[str], reading: Reading, position: Collection[int]
) -> dict[str, int]:
    if reading.choose_fields is not None:
        fields = reading.choose_fields(names)
        reading.understood |= {role: f"column {names[index]!r}" for role, index in fields.items()}
        return fields
    if reading.purpose == "places":
        return _for_places(names, reading, position)
    if reading.weight is not None:
        index = find_column(reading.weight, names, "--weight", reading)
        reading.understood["weight"] = f"column {names[index]!r}"
        return {"weight": index}
    counts = [name for name in names if _COUNTS.intersection(tokens(name))]
    if counts and reading.purpose == "prior":
        reading.warn(f"column {counts[-1]!r} is not used. To weight by it, pass --weight.")
    return {}


def _for_places(
    names: Sequence[str], reading: Reading, position: Collection[int]
) -> dict[str, int]:
    reading.column_names = [name for i, name in enumerate(names) if name and i not in position]
    asked = [("--name-column", reading.name_column), ("--category-column", reading.category_column)]
    asked += [("--details", column) for column in reading.details.values()]
    named = [find_column(name, names, flag, reading) for flag, name in asked if name is not None]
    wanted = {names[index]: index for index in named}
    for index, name in enumerate(names):
        if index not in position and may_describe_a_place(name):
            wanted.setdefault(name, index)
    return wanted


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
