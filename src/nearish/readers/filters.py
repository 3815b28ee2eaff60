"""`--where` and `--exclude`: the rows that the user wants, by what their columns hold."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from nearish.errors import InputError

# Reasons to leave out a row that could be read.
NOT_WANTED, EXCLUDED = "not matched by --where", "matched by --exclude"
CLOSED, PRIVATE, STREET_FURNITURE = "closed for good", "private", "street furniture"
KEPT_BY_FLAG = frozenset({CLOSED, PRIVATE, STREET_FURNITURE})

_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0+")


@dataclass(frozen=True)
class RowFilter:
    """By column or tag, the values that a row must have one of, and those that it must not."""

    where: Mapping[str, frozenset[str]] = field(default_factory=dict)
    exclude: Mapping[str, frozenset[str]] = field(default_factory=dict)

    @classmethod
    def parse(cls, where: Sequence[str], exclude: Sequence[str]) -> "RowFilter":
        """From conditions such as "STATE=NY"."""
        return cls(_by_column(where, "--where"), _by_column(exclude, "--exclude"))

    @property
    def columns(self) -> dict[str, str]:
        """Each column as the user spelled it, and a flag that names it."""
        return dict.fromkeys(self.exclude, "--exclude") | dict.fromkeys(self.where, "--where")

    def why_left_out(self, row: Mapping[str, frozenset[str]]) -> str:
        """The reason to leave out a row, given the `values_in` each of its `columns`; else ""."""
        if any(values.isdisjoint(row[column]) for column, values in self.where.items()):
            return NOT_WANTED
        if any(values & row[column] for column, values in self.exclude.items()):
            return EXCLUDED
        return ""


def values_in(texts: Sequence[str]) -> frozenset[str]:
    """What a condition can match in a cell of these texts: each, and each part of "cafe;bar"."""
    parts = [part for text in texts for part in re.split("[;|]", text) if part.strip()]
    return frozenset(map(_comparable, [*texts, *parts] or [""]))


def _comparable(value: str) -> str:
    """A spreadsheet makes 1.0 of 1, and TRUE of yes."""
    text = unicodedata.normalize("NFC", value).strip().casefold()
    if number := _WHOLE_NUMBER.fullmatch(text):
        return number[1]
    return {"true": "yes", "false": "no"}.get(text, text)


def _by_column(conditions: Sequence[str], flag: str) -> dict[str, frozenset[str]]:
    found: dict[str, frozenset[str]] = {}
    for condition in [conditions] if isinstance(conditions, str) else conditions:
        column, equals, value = condition.partition("=")
        column = column.strip()
        if not (column and equals) or column.endswith(("!", "<", ">")):
            raise InputError(f"{flag} takes COLUMN=VALUE, such as STATE=NY. Repeat it for more.")
        found[column] = found.get(column, frozenset()) | {_comparable(value)}
    return found
