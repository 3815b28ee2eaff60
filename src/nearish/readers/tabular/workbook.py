"""Spreadsheets: Excel's and OpenDocument's."""

import io
import warnings
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

from nearish.common.extras import require
from nearish.errors import LimitError, NearishError
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.tabular.table import HEAD_ROWS, Row, find_header, no_header, read_table

_MOST_ROWS = 1_048_576  # Excel's own limit.


def read_workbook(data: bytes, reading: Reading) -> Records:
    """The sheet that has positions. A formula counts as the value that it last had."""
    # openpyxl refuses XML entities when defusedxml is there.
    require("files", "Reading xlsx", "openpyxl", "defusedxml")
    from openpyxl import load_workbook

    reading.unit, reading.understood["format"] = "row", "xlsx"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return _read({sheet.title: _rows(sheet, reading) for sheet in book.worksheets}, reading)
    except NearishError:
        raise
    except Exception:  # openpyxl lets through whatever a damaged part happens to raise.
        raise reading.error(
            "the workbook is damaged. Save it again, or export it as CSV."
        ) from None


def read_open_document(data: bytes, reading: Reading) -> Records:
    """The sheet of an ODS file that has positions."""
    from nearish.readers.spatial.gdal import sheets_in

    reading.unit, reading.understood["format"] = "row", "ODS"
    return _read({title: iter(rows) for title, rows in sheets_in(data, reading).items()}, reading)


def _read(sheets: Mapping[str, Iterator[Row]], reading: Reading) -> Records:
    tables, heads = {}, []
    for title, rows in sheets.items():
        heads.append(head := list(islice(rows, HEAD_ROWS)))
        if header := find_header(head, reading):
            tables[title] = header, chain(head, rows)
    if not tables:
        raise no_header(max(heads, key=len, default=[]), reading)
    header, all_rows = tables[reading.choose_layer(list(tables))]
    # In a sheet nothing shifts, so cells to the right of the header are no part of the table.
    width = len(header.names)
    cut = ((*row, *[None] * width)[:width] for row in all_rows)
    return read_table(header, islice(enumerate(cut, 1), header.row + 1, None), reading)


def _rows(sheet: Any, reading: Reading) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut rows off.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MOST_ROWS:
            raise reading.error(f"a sheet has over {_MOST_ROWS:,} rows. Use CSV.", LimitError)
        yield row
