"""From records to places, in two steps: choosing the columns, and reading them row by row.

The choice needs only a sample, and the reading no other row, so a list of any size can be
read in batches.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from nearish.geo.place import OUTLINE, Place
from nearish.readers.closed import ONLY_AS_TAGS, closure_test, why_left_out
from nearish.readers.details import NO_COLUMN
from nearish.readers.fields.categories import category_field, choose_categories, holds_tags
from nearish.readers.fields.cells import Cells, Column, Field, for_each_row, texts_in
from nearish.readers.fields.detail_columns import DetailColumns
from nearish.readers.fields.names import choose_names, name_field
from nearish.readers.fields.selection import filter_field, find_column
from nearish.readers.fields.standards import credits_for
from nearish.readers.filters import PRIVATE
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.values.words import key

_TAGS_BY_KEY = {key(tag): tag for tag in ONLY_AS_TAGS}
_GEOFABRIK_CLASS = "fclass"  # Its Shapefiles give the value of a tag without the key.


@dataclass(frozen=True)
class Description:
    """How the columns of one file make its places."""

    name: Field[str]
    categories: Field[tuple[str, ...]]  # Never empty. The first is the main one.
    details: Mapping[str, Field[str]]  # Cleaned, and "" for none.
    skips: Sequence[Field[str]]  # The reason to leave a row out, or "". The first one counts.

    def kept(self, records: Records, reading: Reading) -> Records:
        """`records` without those to leave out, which are counted."""
        for skip in self.skips:
            records = records.without_reasons(skip.of(records), reading)
        return records

    def places(self, records: Records, outlines: Sequence[str] = ()) -> list[Place]:
        """One place for each of the located `records`."""
        details = {detail: field.of(records) for detail, field in self.details.items()}
        if any(outlines):
            details[OUTLINE] = list(outlines)
        rows = zip(
            self.name.of(records),
            self.categories.of(records),
            records.y.tolist(),
            records.x.tolist(),
            *details.values(),
            strict=True,
        )
        places = []
        for name, categories, lat, lon, *texts in rows:
            facts = {detail: text for detail, text in zip(details, texts, strict=True) if text}
            places.append(Place(name, categories[0], lat, lon, facts, categories[1:]))
        return places


def choose_description(records: Records, reading: Reading) -> Description:
    """The description that fits `records`. What was chosen goes into `understood`."""
    columns = {name: Column(name, cells.tolist()) for name, cells in records.fields.items()}
    names, categories = _names_and_categories(columns, reading)
    named = {
        detail: None if name == NO_COLUMN else _asked(name, "--details", columns, reading)
        for detail, name in reading.details.items()
    }
    details = DetailColumns(list(columns.values()), named, names, reading)
    reading.understood["name"] = " or ".join(f"column {each.name!r}" for each in names) or "none"
    reading.understood["category"] = (
        " and ".join(f"column {column.name!r}" for column in categories)
        or f"{reading.default_category!r} for all"
    )
    reading.understood["details"] = details.understood()
    reading.credits += [
        credit
        for credit in credits_for([*reading.column_names, *columns])
        if credit not in reading.credits
    ]
    skips = [] if reading.keep_closed else _closure_fields(list(columns.values()))
    if reading.row_filter.columns:
        skips.insert(0, filter_field(records, reading))
    return Description(
        name_field(names),
        category_field(categories, details.cuisines, list(columns.values()), reading),
        details.fields(),
        skips,
    )


def _names_and_categories(
    columns: Mapping[str, Column], reading: Reading
) -> tuple[list[Column], list[Column]]:
    categories = []
    if reading.category_column is not None:
        categories = [_asked(reading.category_column, "--category-column", columns, reading)]
    if reading.name_column is None:
        names = choose_names([c for c in columns.values() if c not in categories], reading)
    else:
        names = [_asked(reading.name_column, "--name-column", columns, reading)]
    if not categories and not reading.has_one_category:
        categories = choose_categories([c for c in columns.values() if c not in names], reading)
    return names, categories


def _asked(name: str, flag: str, columns: Mapping[str, Column], reading: Reading) -> Column:
    names = list(columns)
    column = columns[names[find_column(name, names, flag, reading)]]
    if not column.filled:
        reading.warn(f"column {column.name!r}, which {flag} names, is empty.")
    return column


def _closure_fields(columns: Sequence[Column]) -> list[Field[str]]:
    """A field for the OpenStreetMap tags, if there are any, and one for each status or date."""
    tags = {c.name: key(c.name) for c in columns if holds_tags(c)}
    if not tags:
        tags = {c.name: "amenity" for c in columns if key(c.name) == _GEOFABRIK_CLASS}
    has_tags = bool(tags)
    alone, fields = {}, []
    for name in (column.name for column in columns):
        if (tag := _TAGS_BY_KEY.get(key(name))) is None:
            if closure_test(name):
                alone[name] = name
        elif has_tags:
            (alone if closure_test(tag) else tags)[name] = tag
        elif tag == "access":
            fields.append(Field((name,), _private))
    groups = [{name: tag} for name, tag in alone.items()] + ([tags] if tags else [])
    return [Field(tuple(each), partial(_reasons, tuple(each.values()))) for each in groups] + fields


def _reasons(tags: Sequence[str], *columns: Cells) -> list[str]:
    def reason(row: Cells) -> str:
        texts = (";".join(texts_in(cell)).lower() for cell in row)
        return why_left_out({tag: text for tag, text in zip(tags, texts, strict=True) if text})

    return for_each_row(reason, columns)


def _private(cells: Cells) -> list[str]:
    """Outside OpenStreetMap, an access of "no" may be about wheelchairs."""
    return [PRIVATE if str(cell).strip().lower() == "private" else "" for cell in cells]
