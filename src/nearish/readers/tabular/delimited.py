"""CSV and TSV, with whichever separator."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from nearish.readers.limits import MAX_DOCUMENT_BYTES
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.tabular.position_columns import PositionColumns
from nearish.readers.tabular.table import HEAD_ROWS, Header, find_header, no_header, read_table

_SEPARATORS = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    "¬": "not signs",
    " ": "spaces",
}
_OTHER_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_REPORT_EVERY = 100_000

_GEONAMES_CREDIT = "GeoNames (https://www.geonames.org), CC BY 4.0"
_DEGREES = r"-?\d{1,3}(?:\.\d+)?"
_TEXT = r"[^\t]*\t"
# By the look of a line, the names of its columns: the gazetteer, then the postal codes.
_GEONAMES = {
    re.compile(rf"\d+\t(?:{_TEXT}){{3}}{_DEGREES}\t{_DEGREES}\t[A-Z]?\t(?:{_TEXT}){{11}}[^\t]*"): (
        "geonameid name ascii alternates lat lon feature_class_code feature_code "
        "country_code cc2 admin1 admin2 admin3 admin4 population elevation dem timezone modified"
    ),
    re.compile(rf"[A-Z]{{2}}\t(?:{_TEXT}){{8}}{_DEGREES}\t{_DEGREES}\t\d?"): (
        "country_code postal_code name admin1 admin1_code admin2 admin2_code admin3 admin3_code "
        "lat lon accuracy"
    ),
}


def read_delimited(text: str, reading: Reading) -> Records:
    """The table of positions in `text`."""
    lines = _lines(text)
    reading.unit = "line"
    if (dump := read_headerless(lines, reading)) is not None:
        return dump
    heads = _heads(lines)
    ranked = list(heads)
    header: Header | None = None
    for separator in ranked:
        if header := find_header(heads[separator], reading):
            break
    if header is None:
        raise no_header(heads[ranked[0]], reading)
    if len(header.names) == 1:
        spaced = find_header(heads[" "], reading)
        if spaced and len(spaced.names) == _regularity(heads[" "])[1] > 2:
            header, separator = spaced, " "  # "name lat lon" only looked like one column.
        else:
            separator = "\t"  # The commas of a lone "lat, lon" or WKT column need no quotes.
    reading.understood["format"] = f"text, separated by {_SEPARATORS[separator]}"
    reading.separator = separator
    rows = islice(_rows(lines, separator, reading), header.row + 1, None)
    return read_table(header, rows, reading)


def split_rows(text: str, reading: Reading) -> Iterator[tuple[int, list[str]]]:
    """Every row of any table, with its line number."""
    lines = _lines(text)
    return _rows(lines, next(iter(_heads(lines))), reading)


def _heads(lines: list[str]) -> dict[str, list[list[str]]]:
    """The first rows by each separator, the likeliest separator first."""
    # One WKT outline can pass the module's default of 128 KiB. The limit is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_DOCUMENT_BYTES))
    heads = {mark: _head(lines, mark) for mark in _SEPARATORS}
    # Splitting at the true separator gives most rows the same width, and more than one column.
    ranked = sorted(heads, key=lambda mark: (mark != " ", _regularity(heads[mark])), reverse=True)
    return {mark: heads[mark] for mark in ranked}


def _lines(text: str) -> list[str]:
    text = text.rstrip("\x1a")  # DOS ends a file with it.
    if any(char in text for char in _OTHER_BREAKS):
        return re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
    return text.splitlines(keepends=True)


def _head(lines: list[str], separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):
        reader = csv.reader(lines[: 10 * HEAD_ROWS], delimiter=separator, skipinitialspace=True)
        rows.extend(islice(reader, HEAD_ROWS))
    return rows


def _regularity(head: list[list[str]]) -> tuple[int, int]:
    widths = [len(row) for row in head if len(row) > 1]
    return max(((widths.count(width), width) for width in set(widths)), default=(0, 0))


def _rows(lines: list[str], separator: str, reading: Reading) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            if (end := reader.line_num) > done + 1:
                # A stray quote would swallow the following rows, unless this is held to the rules.
                record = (line.rstrip() + "\n" for line in lines[done:end])
                next(csv.reader(record, reader.dialect, strict=True))
            yield done + 1, row
            done = end
            if not done % _REPORT_EVERY:
                reading.progress(f"Reading {reading.name}: {done / len(lines):.0%}")
    except csv.Error:
        number = reading.renumber(done + 1)
        raise reading.error(
            f"line {number} opens a quote that it does not close. Close or remove it."
        ) from None


def read_headerless(lines: Sequence[str], reading: Reading) -> Records | None:
    """The rows of a dump whose columns are known by their look; None if `lines` are not one."""
    head = [line.rstrip("\r\n") for line in lines[:HEAD_ROWS] if line.strip()]
    if not head or not (names := _column_names(head, reading)):
        return None
    layout = PositionColumns("degrees", [(names.index("lat"), names.index("lon"))])
    rows = (line.rstrip("\r\n").split("\t") for line in lines)
    return read_table(Header(-1, names, layout, sample=()), enumerate(rows, 1), reading)


def _column_names(head: Sequence[str], reading: Reading) -> list[str] | None:
    if reading.name_columns and (names := reading.name_columns([row.split("\t") for row in head])):
        reading.understood["format"] = "text, separated by tabs, with no header"
        return names
    for form, columns in _GEONAMES.items():
        # One damaged line is skipped later, as in any table. But a header has the last word.
        fitting = sum(form.fullmatch(line) is not None for line in head)
        if fitting > len(head) / 2 and not re.search(r"(?i)\tlat(itude)?\t", head[0]):
            reading.understood["format"] = "GeoNames"
            reading.credits.append(_GEONAMES_CREDIT)
            return columns.split()
    return None
