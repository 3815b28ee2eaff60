"""The column that names the places."""

from collections.abc import Sequence
from statistics import median

from nearish.readers.details import PLACEHOLDERS
from nearish.readers.fields.cells import Cells, Column, Field, first_filled
from nearish.readers.fields.detail_headers import announced_by
from nearish.readers.fields.headers import Hint, hint_of, speaks_of_places
from nearish.readers.reading import Reading

# What a header is worth. Values add up to 1 more, if every row has one of its own. So varied
# values lift a column over one with the next better header and the same text in every row.
_PLAIN, _PLAIN_BUT_CONSTANT, _QUALIFIED, _DESCRIPTION, _OTHER = 3.0, 1.5, 1.0, 0.3, 0.1
_PLAIN_BUT_NUMBERS, _ABOUT_PLACES = 0.5, 0.2
_LEAST_VARIETY = {Hint.DESCRIPTION: 0.5, Hint.OTHER_NAME: 0.9}
_LONGEST_USUAL_NAME = 60
_ENOUGH_TO_COMPARE = 3
_CAPITAL_OR_SPACE = r"[^a-z_;]"  # OpenStreetMap's "shop" holds neither, and is a category.


def name_field(columns: Sequence[Column]) -> Field[str]:
    """The name in the first of `columns` that has one."""
    return Field(tuple(column.name for column in columns), _names, keeps_plain=bool(columns))


def _names(*columns: Cells) -> list[str]:
    return first_filled(columns, PLACEHOLDERS)


def choose_names(columns: Sequence[Column], reading: Reading) -> list[Column]:
    """The likeliest column of names, then those that fill its gaps. It warns of a guess.

    A column whose header says nothing is never taken: a cache would hand it to everybody.
    """
    best = max(columns, key=_score, default=None)
    brands = [column for column in columns if _holds_brands(column)][:1]
    if best is None or not _score(best):
        if not brands:
            reading.warn(_no_names(columns, reading))
            return []
        reading.warn(
            f"took the names from column {brands[0].name!r}. If wrong, pass --name-column."
        )
        return brands
    hint = hint_of(best.name)
    if hint in (Hint.DESCRIPTION, Hint.OTHER_NAME):
        reading.warn(f"took the names from column {best.name!r}. If wrong, pass --name-column.")
    elif hint is Hint.QUALIFIED_NAME and _is_constant(best):
        reading.warn(
            f"took the names from column {best.name!r}, though they are all the same. "
            "If wrong, pass --name-column."
        )
    if best.filled == 1:
        return [best]
    others = sorted((c for c in columns if c is not best and _score(c)), key=_score, reverse=True)
    alike = [column for column in others if _says_the_same(column, best)]
    return list(dict.fromkeys([best, *alike, *brands]))


def _holds_brands(column: Column) -> bool:
    return any(each.detail == "brand" for each in announced_by(column.name)) and column.holds_words


def _says_the_same(column: Column, best: Column) -> bool:
    """Whether it has names that `best` lacks, and mostly agrees with it where both have one."""
    pairs = [(text, own) for text, own in zip(column.texts, best.texts, strict=True) if text]
    same = [text.casefold() == own.casefold() for text, own in pairs if own]
    return len(pairs) > len(same) and sum(same) > len(same) / 2


def _score(column: Column) -> float:
    """How likely the column is to hold the names; 0 if it cannot."""
    hint = hint_of(column.name)
    if hint is Hint.NAME and column.filled:
        if not column.mostly(r"[^\W\d_]"):
            return _PLAIN_BUT_NUMBERS
        return _PLAIN_BUT_CONSTANT if _is_constant(column) else _PLAIN + column.filled
    if hint not in (Hint.QUALIFIED_NAME, *_LEAST_VARIETY) or not column.holds_words:
        return 0.0
    values = column.variety * column.filled
    if hint is Hint.QUALIFIED_NAME:
        return _QUALIFIED + values + (_ABOUT_PLACES if speaks_of_places(column.name) else 0.0)
    if (
        column.variety < _LEAST_VARIETY[hint]
        or median(map(len, column.sample)) > _LONGEST_USUAL_NAME
        or not column.mostly(_CAPITAL_OR_SPACE)
    ):
        return 0.0
    return values + (_DESCRIPTION if hint is Hint.DESCRIPTION else _OTHER)


def _is_constant(column: Column) -> bool:
    return len(column.sample) >= _ENOUGH_TO_COMPARE and column.variety == 0


def _no_names(columns: Sequence[Column], reading: Reading) -> str:
    empty = [column.name for column in columns if hint_of(column.name) is Hint.NAME]
    cause = f"column {empty[0]!r} is empty" if empty else "found no column of names"
    others = [name[:30] for name in reading.column_names if name not in empty]
    listed = ", ".join(map(repr, others[:12]))
    remedy = f" To use one of {listed}, pass --name-column." if others else ""
    return f"{cause}, so the places have no names.{remedy}"
