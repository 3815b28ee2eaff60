"""What the big publishers and standards mean by their columns, and the credit due to them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from nearish.readers.fields.cells import parsed
from nearish.readers.fields.selection import asked_columns, may_describe_a_place, may_hold_all_tags
from nearish.readers.osm_tags import OSM_CREDIT
from nearish.readers.reading import Reading
from nearish.readers.records import Records, objects
from nearish.readers.values.decoding import clean
from nearish.readers.values.words import key, keys

# By location_type. The others, 3 and 4, are points on the paths inside a station.
_STOP_CATEGORIES = {"": "stop", "0": "stop", "1": "station", "2": "entrance"}
_WHEELCHAIR_BOARDING = {"1": "yes", "2": "no"}
_PATHWAY_TYPES = ("3", "4")
# One pair of PostgreSQL's hstore, in which GDAL and osm2pgsql write tags.
_HSTORE_PAIR = re.compile(r'"((?:[^"\\]|\\.)*+)"\s*=>\s*"((?:[^"\\]|\\.)*+)"')

_OVERTURE_CREDIT = "Overture Maps Foundation (https://docs.overturemaps.org/attribution)"
_FOURSQUARE_CREDIT = "Foursquare Open Source Places, © Foursquare Labs, Inc., Apache 2.0"
_ALL_THE_PLACES_CREDIT = "All the Places (https://www.alltheplaces.xyz), CC0"
_OSM_COLUMNS = keys("osm_id osm_way_id osm_type other_tags")


def apply_standards(records: Records, reading: Reading) -> Records:
    """`records` of places, with a column for each of their tags and GTFS's codes in words."""
    if any(map(may_hold_all_tags, records.fields)):
        records = _with_tags_as_columns(records, reading)
    if is_gtfs(records.fields):
        records = _gtfs_stops(records, reading)
    return records


def is_gtfs(columns: Iterable[str]) -> bool:
    """Whether a table with these columns lists a transit feed's stops."""
    return keys("stop_id stop_name") <= set(map(key, columns))


def credits_for(columns: Sequence[str]) -> list[str]:
    """The publishers that a file with these columns comes from."""
    found = set(map(key, columns))
    has_overture_names = "namesprimary" in found or {"names", "sources", "version"} <= found
    signs = {
        _OVERTURE_CREDIT: has_overture_names and any(each.startswith("sources") for each in found),
        _FOURSQUARE_CREDIT: "fsqplaceid" in found,
        _ALL_THE_PLACES_CREDIT: "@spider" in columns,
        OSM_CREDIT: bool(found & _OSM_COLUMNS) or ("@id" in columns and "@type" not in columns),
    }
    return [credit for credit, is_shown in signs.items() if is_shown]


def _with_tags_as_columns(records: Records, reading: Reading) -> Records:
    fields = dict(records.fields)
    asked = set(map(key, asked_columns(reading)))
    for name in filter(may_hold_all_tags, records.fields):
        rows = list(map(_tags_in, records.fields[name]))
        for tag in dict.fromkeys(tag for row in rows for tag in row):
            if key(tag) in asked or may_describe_a_place(tag):
                own = fields.get(tag, [None] * len(rows))
                pairs = zip(own, rows, strict=True)
                fields[tag] = objects([row.get(tag) if c in (None, "") else c for c, row in pairs])
    return replace(records, fields=fields)


def _tags_in(cell: object) -> dict[str, object]:
    """From a Parquet map, a JSON object, or hstore."""
    cell = parsed(cell)
    if isinstance(cell, str):
        pairs = _HSTORE_PAIR.findall(cell) if "=>" in cell else []
        return {name: re.sub(r"\\(.)", r"\1", value) for name, value in pairs}
    if isinstance(cell, list):
        return {str(pair[0]): pair[1] for pair in cell if isinstance(pair, tuple)}
    return cell if isinstance(cell, dict) else {}


def _header(records: Records, column: str) -> str | None:
    """How the file spells the name of `column`, if it has it."""
    return next((name for name in records.fields if key(name) == key(column)), None)


def _texts(records: Records, column: str) -> list[str]:
    if (name := _header(records, column)) is None:
        return [""] * len(records.x)
    return clean(records.fields[name].tolist())


def _codes(records: Records, column: str) -> list[str]:
    """Whole numbers as text, though a spreadsheet may have made 1.0 of 1."""
    return [text.removesuffix(".0").removesuffix(",0") for text in _texts(records, column)]


def _gtfs_stops(records: Records, reading: Reading) -> Records:
    reading.understood["format"] = f"GTFS stops, as {reading.understood['format']}"
    kinds = _codes(records, "location_type")
    boarding = [_WHEELCHAIR_BOARDING.get(code) for code in _codes(records, "wheelchair_boarding")]
    # A stop that does not say is as accessible as its station.
    by_stop = dict(zip(_texts(records, "stop_id"), boarding, strict=True))
    parents = _texts(records, "parent_station")
    wheelchair = [own or by_stop.get(parent) for own, parent in zip(boarding, parents, strict=True)]
    fields = dict(records.fields)
    reading.default_category = _STOP_CATEGORIES["0"]
    if name := _header(records, "location_type"):
        fields[name] = objects([_STOP_CATEGORIES.get(kind, kind) for kind in kinds])
    fields.setdefault("wheelchair", objects(wheelchair))
    inside = np.isin(kinds, _PATHWAY_TYPES)
    return replace(records, fields=fields).without(inside, "a path inside a station", reading)
