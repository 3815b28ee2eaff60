"""The columns that give the places their categories, and the categories in a cell."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

from nearish.readers.details import MAX_CATEGORIES, NO_VALUES
from nearish.readers.fields.cells import Cells, Column, Field, for_each_row, items_in, texts_in
from nearish.readers.fields.detail_headers import service_of
from nearish.readers.fields.headers import Hint, adds_categories, hint_of, place_tag
from nearish.readers.osm_tags import FORMER_KEYS, PLACE_KEYS, categories_of, cuisines_in, is_yes
from nearish.readers.reading import Reading
from nearish.readers.values.decoding import clean
from nearish.readers.values.words import key, keys, tokens

# What a header is worth. A column gets up to 1 more for the share of the rows that it fills.
_WORTH = {
    Hint.CATEGORY: 3.0,
    Hint.QUALIFIED_CATEGORY: 2.5,
    Hint.KIND: 1.5,
    Hint.QUALIFIED_KIND: 1.0,
}
_PLAIN_BUT_CODES = 0.1
# A "type" of these values describes the record, and not the place.
_RECORD_TYPES = keys("feature point polygon multipolygon node way relation place poi")
# Among this many rows, categories repeat.
_MANY_ROWS, _MOST_VARIETY = 50, 0.9
_TAG_VALUE = r"^[a-z][a-z0-9_]*(?:\s*;\s*[a-z0-9_]+)*$"
_PLURALS = keys("categories kategorien categorias types")


def choose_categories(columns: Sequence[Column], reading: Reading) -> list[Column]:
    """The columns that hold categories. The first gives a place its main one, where it has any."""
    tags = sorted(filter(holds_tags, columns), key=lambda c: PLACE_KEYS.index(key(c.name)))
    others = [column for column in columns if column not in tags]
    best = max(others, key=_score, default=None)
    if best is None or not _score(best):
        return tags
    if not best.holds_words:
        if tags:
            return tags
        reading.warn(
            f"the categories in column {best.name!r} look like codes. "
            "If another column has words for them, pass --category-column."
        )
    further = [c for c in others if c is not best and adds_categories(c.name) and c.holds_words]
    worded = [tag.texts for tag in tags if tag.holds_words]
    tagged = sum(map(any, zip(*worded, strict=True))) / len(best.texts)  # A share of the rows.
    if tagged < best.filled:
        return [best, *further, *tags]
    if hint_of(best.name) not in (Hint.CATEGORY, Hint.QUALIFIED_CATEGORY):
        return tags  # Beside OpenStreetMap's keys, a "type" is some other tag.
    return [best, *further, *tags] if tagged == best.filled else [*tags, best, *further]


def holds_tags(column: Column) -> bool:
    """Whether this is an OpenStreetMap key, and not a count or a flag with the same name."""
    if place_tag(column.name) is None or not column.mostly(_TAG_VALUE):
        return False
    # In tags, shop=yes is a shop of no known kind, and everything else has no value.
    return column.holds_words or ("yes" in column.sample and "no" not in column.sample)


def _score(column: Column) -> float:
    """How likely the column is to hold the categories; 0 if it cannot."""
    hint = Hint.KIND if place_tag(column.name) else hint_of(column.name)
    if hint not in _WORTH or not column.filled:
        return 0.0
    if not column.holds_words:
        return _PLAIN_BUT_CODES if hint is Hint.CATEGORY else 0.0
    if hint is not Hint.CATEGORY:
        if len(column.sample) >= _MANY_ROWS and column.variety > _MOST_VARIETY:
            return 0.0
        if set(map(key, column.sample)) <= _RECORD_TYPES:
            return 0.0
    return _WORTH[hint] + column.filled


class _Source(NamedTuple):
    """How to read one column's categories."""

    kind: Literal["categories", "tag", "cuisine", "service"]
    text: str = ""  # Their separators, the OpenStreetMap key, or the service.


def category_field(
    chosen: Sequence[Column],
    cuisines: Sequence[Column],
    columns: Sequence[Column],
    reading: Reading,
) -> Field[tuple[str, ...]]:
    """The categories in the `chosen` columns, then the cuisines, then the services in `columns`."""
    sources = {column.name: _source(column) for column in chosen}
    if reading.keep_closed and any(source.kind == "tag" for source in sources.values()):
        former = {key(tag): tag for tag in FORMER_KEYS}
        for name in (column.name for column in columns if key(column.name) in former):
            sources.setdefault(name, _Source("tag", former[key(name)]))
    for column in cuisines:
        sources.setdefault(column.name, _Source("cuisine"))
    for column in columns:
        if service := service_of(column.name):
            sources.setdefault(column.name, _Source("service", service))
    read = partial(_by_row, tuple(sources.values()), reading.default_category, reading.keep_closed)
    return Field(tuple(sources), read)


def _source(column: Column) -> _Source:
    if holds_tags(column):
        return _Source("tag", key(column.name))
    # A comma is often part of one category: "Juice, Smoothies, Fruit Salads".
    return _Source("categories", "[;|,]" if _PLURALS.intersection(tokens(column.name)) else "[;|]")


def _by_row(
    sources: Sequence[_Source], default: str, keep_closed: bool, *columns: Cells
) -> list[tuple[str, ...]]:
    """Each row's categories, without repeats. Equal rows share one tuple."""

    def categories(row: Cells) -> tuple[str, ...]:
        main: list[str] = []
        further: list[str] = []
        for (kind, text), cell in zip(sources, row, strict=False):
            if kind == "categories":
                main += _in_cell(cell, text)
            elif kind == "tag":
                main += categories_of(
                    {text: ";".join(_in_cell(cell, "[;|]"))}, left_out=keep_closed
                )
            elif kind == "cuisine":
                further += cuisines_in(";".join(texts_in(cell)), main)
            elif is_yes(cell):
                further.append(text)
        return tuple(dict.fromkeys([*(main or [default]), *further]))[:MAX_CATEGORIES]

    return for_each_row(categories, columns)


def _in_cell(cell: object, separators: str) -> tuple[str, ...]:
    items = items_in(cell)
    if isinstance(cell, str) and items == [cell]:
        text = cell.strip()
        if text.startswith("[") and text.endswith("]"):  # A list without quotes.
            text, separators = text[1:-1], ","
        items = list(re.split(separators, text))
    # Foursquare gives a path, "Retail > Bookstore". Every step is a category, the last one first.
    paths = [[step.strip() for step in item.split(" > ")] for item in clean(items)]
    last_steps = [path[-1] for path in paths]
    earlier_steps = [step for path in paths for step in reversed(path[:-1])]
    return tuple(step for step in last_steps + earlier_steps if step.lower() not in NO_VALUES)
