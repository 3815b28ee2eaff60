"""The columns that give the places their details, by their headers and by their values."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from nearish.readers.closed import is_closed_status
from nearish.readers.details import (
    ADDRESS_PARTS,
    DEFAULT_DETAILS,
    NO_VALUES,
    compose_address,
    detail_text,
    join_other_names,
)
from nearish.readers.fields.cells import Cells, Column, Field, first_filled, texts_in
from nearish.readers.fields.detail_headers import Announced, announced_by, may_be_public
from nearish.readers.fields.hours import TIME_SPAN, hours_by_day, spelled_hours
from nearish.readers.reading import Reading
from nearish.readers.values.decoding import clean

_LEAST_VARIETY = 0.5  # Of ids, and of what only its values show to be a phone or a website.
_NEARLY_ALL = 0.9
_LETTER = r"[^\W\d_]"
# What most of a column's values must have in them, lest it be a count or a flag of the same name.
_EXPECTED = {
    "address": rf"^(?!\w+://|www\.)[^@]*{_LETTER}[^@]*$",
    "opening_hours": r"[^\d.,]",
    "phone": r"\d.*\d.*\d",
    "website": r"[\w/][.:][\w/]",
    "cuisine": _LETTER,
    "number": r"\d",
    "street": _LETTER,
    "city": _LETTER,
    "state": _LETTER,
    "region": r"^[A-Z]{2,3}$",  # Any other is the north or the south, and in no address.
}
# What values look like that can be nothing else. A date, a postcode or a tax number is no phone.
_UNMISTAKABLE = {
    "phone": re.compile(
        r"(?!\d\d?[./-]\d\d?[./-]\d{4}$|\d{5}-\d{3,4}$|\d{3}-\d\d-\d{4,5}$|0[.,]\d+$)"
        r"(?:\+|(?=\(?0\d{1,4}[ )./-]|\(?\d{3}[ ).-]+\d{3}[ .-]\d{4}$))(?:[ ()./-]*\d){8,15}"
    ),
    "website": re.compile(
        r"(?i)(?:https?://|www\.)\S+(?<!\.jpg|\.png|\.gif|\.svg|\.pdf|jpeg|webp)"
    ),
    "opening_hours": re.compile(rf"(?s)(?!.*\d{{4}}-\d\d-\d\d).*(?:{TIME_SPAN}).*"),
}
# A header that only has a word of the detail's in it needs better evidence than a plain one.
_EXPECTED_IF_QUALIFIED = {
    "phone": r"^[^@]*(?:\d\D{0,3}){7}[^@]*$",
    "website": r"(?i)^(?:https?://\S+|[\w.-]+\.[a-z]{2,}(?:/\S*)?)$",
    "opening_hours": rf"{TIME_SPAN}|24\s*/\s*7|\d\s*[-–]\s*\d\d?\b(?!-)",
}
_STATES_OF_THINGS = ("open", "active", "operational", "opened", "ok")


def detail_shown_by(cells: Cells) -> str | None:
    """The detail that nearly all of these values can only be, if there is one."""
    texts = [text for text in Column("", cells).sample if text.lower() not in NO_VALUES]
    for detail, form in _UNMISTAKABLE.items():
        fitting = sum(form.fullmatch(text[:300]) is not None for text in texts)
        if fitting and fitting >= _NEARLY_ALL * len(texts):
            return detail
    return None


class DetailColumns:
    """The columns for each default detail, and for those that the user named or turned off."""

    def __init__(
        self,
        columns: Sequence[Column],
        named: Mapping[str, Column | None],
        names: Sequence[Column],
        reading: Reading,
    ) -> None:
        self._named, self._names = named, names
        headers = list(reading.column_names or [column.name for column in columns])
        self._found = _by_headers([c for c in columns if c not in names[:1]], headers)
        self._days = None if "opening_hours" in named else hours_by_day(columns)
        if any(c.name.lower() == "opening_hours" for c in self._found.get("opening_hours", ())):
            self._days = None
        taken = [*names, *named.values(), *(c for each in self._found.values() for c in each)]
        for column in columns:
            if column not in taken and may_be_public(column.name, headers):
                self._take_by_values(column, reading)
        for detail in named:
            self._found.pop(detail, None)
        if "address" in named or not self._found.keys() & {"address", "street"}:
            for part in ADDRESS_PARTS:
                self._found.pop(part, None)

    def _take_by_values(self, column: Column, reading: Reading) -> None:
        detail = detail_shown_by(column.sample)
        if detail is None or detail in self._found or detail in self._named:
            return
        if self._days if detail == "opening_hours" else column.variety < _LEAST_VARIETY:
            return
        self._found[detail] = [column]
        reading.warn(
            f"took the {detail} from column {column.name!r}, going by its values. "
            f"If it is not for everybody to see, pass --details {detail}=none."
        )

    @property
    def cuisines(self) -> list[Column]:
        """The columns of the cuisine, which is also something to search for."""
        if "cuisine" in self._named:
            return list(filter(None, [self._named["cuisine"]]))
        return self._found.get("cuisine", [])

    def fields(self) -> dict[str, Field[str]]:
        """How to read each detail that the file has."""
        fields = {}
        for detail in DEFAULT_DETAILS:
            if field := self._default_field(detail):
                fields[detail] = field
        for detail, column in self._named.items():
            if column is not None:
                read = _hours if detail == "opening_hours" else partial(_whole_cells, detail)
                fields[detail] = Field((column.name,), read, keeps_plain=True)
        return fields

    def _default_field(self, detail: str) -> Field[str] | None:
        columns = tuple(column.name for column in self._found.get(detail, ()))
        if detail == "address":
            parts = {c.name: part for part in ADDRESS_PARTS for c in self._found.get(part, ())}
            if parts.keys() - set(columns):
                return Field(tuple(parts), partial(_addresses, tuple(parts.values())))
        if detail == "opening_hours" and self._days:
            return self._days
        if not columns:
            return None
        if detail == "other_names":
            own = tuple(column.name for column in self._names)
            return Field(own + columns, partial(_other_names, len(own)))
        readers: dict[str, Callable[..., list[str]]] = {
            "opening_hours": _hours,
            "cuisine": partial(_whole_cells, detail),
        }
        return Field(columns, readers.get(detail, partial(_first, detail)), keeps_plain=True)

    def understood(self) -> str:
        """Each detail, with the columns that it comes from unless one has the same name."""
        phrases = []
        for detail, field in self.fields().items():
            columns = field.columns
            if detail == "other_names" and detail not in self._named:
                columns = columns[len(self._names) :]
            listed = ", ".join(map(repr, columns[:8])) + (", ..." if len(columns) > 8 else "")
            phrases.append(detail if columns == (detail,) else f"{detail} ({listed})")
        return ", ".join(phrases) or "none"


def _by_headers(columns: Sequence[Column], headers: Sequence[str]) -> dict[str, list[Column]]:
    """For each detail or part of an address, its columns, the best first."""
    fitting: list[tuple[Announced, Column]] = []
    for column in columns:
        for each in announced_by(column.name):
            if (each.is_plain or may_be_public(column.name, headers)) and _fits(each, column):
                fitting.append((each, column))
                break
    fitting.sort(key=lambda pair: (pair[0].rank, len(pair[0].qualifiers), -pair[1].filled))
    # "Campus City" goes with "Campus Address", and "Birth City" with no address.
    lines = (each.qualifiers for each, _ in fitting if each.detail == "address")
    address_qualifiers = next(lines, frozenset())
    found: dict[str, list[Column]] = {}
    for each, column in fitting:
        detail = "state" if each.detail == "region" else each.detail
        if detail in ADDRESS_PARTS[1:] and not each.qualifiers <= address_qualifiers:
            continue
        # Two kinds of id cannot stand in for each other, nor can two kinds of phone.
        if detail not in found or (each.is_plain and detail != "id"):
            found.setdefault(detail, []).append(column)
    return found


def _fits(announced: Announced, column: Column) -> bool:
    detail = announced.detail
    if detail == "opening_hours":
        column = Column(column.name, [spelled_hours(cell) for cell in column.some_cells])
    known = Column(column.name, [t[:200] for t in column.sample if t.lower() not in NO_VALUES])
    if not known.cells:
        return False
    if column.name == detail and detail in DEFAULT_DETAILS:
        return True
    if detail == "id":
        return column.variety >= _LEAST_VARIETY
    if detail in ("other_names", "brand"):
        return known.holds_words
    if detail == "state" and any(map(_is_a_status, known.sample)):
        return False
    strict = {} if announced.is_plain else _EXPECTED_IF_QUALIFIED
    return known.mostly(strict.get(detail) or _EXPECTED.get(detail, ""))


def _is_a_status(text: str) -> bool:
    return text != "OK" and (text.lower() in _STATES_OF_THINGS or is_closed_status(text))


def _first(detail: str, *columns: Cells) -> list[str]:
    return [text and detail_text(detail, text) for text in first_filled(columns, NO_VALUES)]


def _whole_cells(detail: str, *columns: Cells) -> list[str]:
    """Text as it stands, and a list joined as OpenStreetMap joins values."""
    texts = [""] * len(columns[0])
    for cells in columns:
        keeps = detail not in DEFAULT_DETAILS
        whole = clean([c if keeps and type(c) is str else ";".join(texts_in(c)) for c in cells])
        texts = [text or detail_text(detail, new) for text, new in zip(texts, whole, strict=True)]
    return texts


def _hours(*columns: Cells) -> list[str]:
    texts = [""] * len(columns[0])
    for cells in columns:
        pairs = zip(texts, cells, strict=True)
        texts = [text or detail_text("opening_hours", spelled_hours(cell)) for text, cell in pairs]
    return texts


def _addresses(parts: Sequence[str], *columns: Cells) -> list[str]:
    """`parts` says which part of the address each of the `columns` holds."""
    by_part: dict[str, list[Cells]] = {}
    for part, cells in zip(parts, columns, strict=True):
        by_part.setdefault(part, []).append(cells)
    rows = zip(*(first_filled(each, NO_VALUES) for each in by_part.values()), strict=True)
    lines = (compose_address(**dict(zip(by_part, row, strict=True))) for row in rows)
    return [detail_text("address", line) for line in lines]


def _other_names(own_count: int, *columns: Cells) -> list[str]:
    """The first `own_count` of the `columns` give the name that the others are other than."""
    own, others = columns[:own_count], columns[own_count:]
    names = first_filled(own, NO_VALUES) if own else [""] * len(others[0])
    return [
        join_other_names((text for cell in row for text in texts_in(cell)), name)
        if any(cell is not None and cell != "" for cell in row)
        else ""
        for name, row in zip(names, zip(*others, strict=True), strict=True)
    ]
