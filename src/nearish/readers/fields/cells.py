"""The values of a column: one text, or several, in each cell."""

import json
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from nearish.readers.records import Records
from nearish.readers.values.decoding import clean

Cells = Sequence[object]
_T = TypeVar("_T")

_SAMPLE_SIZE = 1000
_MOST = 0.6  # Of a column's values: enough to say what the column holds.
_MOST_LEVELS = 3
_FLAGS = frozenset({"yes", "no", "y", "n", "true", "false", "t", "f"})
# A list or an object that an export has written out as text.
_WRITTEN_OUT = re.compile(r"""\[\s*(?:["'{].*)?\]|\{\s*".*\}""", re.DOTALL)
_QUOTED = re.compile(r"'([^']*)'|\"([^\"]*)\"")
# The members of such an object that hold its text, in Overture, GBFS and others.
_TEXT_MEMBERS = ("primary", "alternate", "alternates", "text", "freeform", "name", "title")
_LINK = re.compile(r"\w+://\S+")
_DIGITS_AND_NO_SPACE = re.compile(r"(?=\S*\d)[!-~]+")
_LONG_WORD = re.compile(r"[A-Za-z][a-z]{4}(?<![a-fA-F]{5})")  # As in 7-Eleven, but not in hex.


class Field(NamedTuple, Generic[_T]):
    """How one thing about a place is read from some of a file's columns."""

    columns: tuple[str, ...]
    # Given the cells of each column, a value for each row. With no columns, given any cells.
    read: Callable[..., list[_T]]
    # Whether the value is the first column's text wherever that is clean, short and a value.
    keeps_plain: bool = False

    def of(self, records: Records) -> list[_T]:
        """Its value for each of `records`. A column that they lack is empty."""
        empty = [None] * len(records.x)
        found = (records.fields.get(name) for name in self.columns)
        return self.read(
            *[empty if cells is None else cells.tolist() for cells in found] or [empty]
        )


class Column:
    """A column's cells, and what can be told of it from them."""

    def __init__(self, name: str, cells: Sequence[object]) -> None:
        self.name, self.cells = name, cells

    @cached_property
    def texts(self) -> list[str]:
        """The first text in each cell; empty where there is none."""
        return clean([cell if _is_plain(cell) else _first(cell) for cell in self.cells])

    @cached_property
    def filled(self) -> float:
        """The share of the cells that hold something."""
        return sum(map(bool, self.texts)) / max(len(self.texts), 1)

    @cached_property
    def sample(self) -> list[str]:
        """Texts from all over the column, which may be sorted."""
        texts = [text for text in self.texts if text]
        return texts[:: len(texts) // _SAMPLE_SIZE + 1]

    @property
    def some_cells(self) -> list[object]:
        """The cells from all over the column that are not blank."""
        cells = [cell for cell in self.cells if type(cell) is not str or cell.strip()]
        cells = [cell for cell in cells if cell is not None]
        return cells[:: len(cells) // _SAMPLE_SIZE + 1]

    @cached_property
    def variety(self) -> float:
        """From 0, if all the texts are the same, to 1, if no two are."""
        if len(self.sample) < 2:
            return 1.0
        return (len(set(self.sample)) - 1) / (len(self.sample) - 1)

    def mostly(self, pattern: str) -> bool:
        """Whether most of the texts have a match of `pattern` in them."""
        return self._is_most(sum(re.search(pattern, text) is not None for text in self.sample))

    @cached_property
    def holds_words(self) -> bool:
        """Whether it holds words, as against numbers, codes, links, or yes and no."""
        return self._is_most(sum(map(_is_words, self.sample)))

    def _is_most(self, count: int) -> bool:
        return count > 0 and count >= _MOST * len(self.sample)


def for_each_row(judge: Callable[[Cells], _T], columns: Sequence[Cells]) -> list[_T]:
    """`judge` of the cells of each row. Rows that are alike are judged once."""
    known: dict[tuple[str, ...], _T] = {}
    spelled = ([cell if type(cell) is str else _spelled(cell) for cell in each] for each in columns)
    results = []
    for index, row in enumerate(zip(*spelled, strict=True)):
        if row not in known:
            known[row] = judge([cells[index] for cells in columns])
        results.append(known[row])
    return results


def _spelled(cell: object) -> str:
    return "" if cell is None else f"\0{parsed(cell)!r}"


def _is_words(text: str) -> bool:
    if not any(map(str.isalpha, text)) or text.lower() in _FLAGS or _LINK.fullmatch(text):
        return False
    return not _DIGITS_AND_NO_SPACE.fullmatch(text) or _LONG_WORD.search(text) is not None


def first_filled(columns: Sequence[Cells], no_values: Collection[str]) -> list[str]:
    """For each row, the text of the first of `columns` that has one outside `no_values`."""
    found = [""] * len(columns[0])
    for cells in columns:
        pairs = zip(found, Column("", cells).texts, strict=True)
        found = [text or ("" if new.lower() in no_values else new) for text, new in pairs]
    return found


def _is_plain(cell: object) -> bool:
    return type(cell) is str and not cell.startswith(("[", "{"))


def _first(cell: object) -> object:
    return next(iter(items_in(cell)), "")


def texts_in(cell: object) -> list[str]:
    """The `items_in` a cell, as text."""
    return clean(items_in(cell))


def items_in(cell: object, levels: int = _MOST_LEVELS) -> list[object]:
    """The values in a cell: itself, or the members of the list or object that it is or spells."""
    cell = parsed(cell)
    if isinstance(cell, tuple):  # An entry of a Parquet map.
        cell = cell[-1]
    if isinstance(cell, dict):
        cell = [cell.get(member) for member in _TEXT_MEMBERS]
    if isinstance(cell, list):
        return [item for each in cell for item in items_in(each, levels - 1)] if levels else []
    if isinstance(cell, bool):
        return ["yes" if cell else "no"]
    return [] if cell is None else [cell]


def parsed(cell: object) -> object:
    """The list or object that `cell` spells; else `cell` itself."""
    if isinstance(cell, np.ndarray):
        return cell.tolist()
    if not (isinstance(cell, str) and _WRITTEN_OUT.fullmatch(cell)):
        return cell
    with suppress(ValueError, RecursionError):
        return json.loads(cell)
    if cell.startswith("["):  # Python and DuckDB print a list with single quotes.
        return [single or double for single, double in _QUOTED.findall(cell)]
    return cell
