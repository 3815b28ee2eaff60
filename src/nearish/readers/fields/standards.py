"""What GTFS, Overture and Foursquare mean by some of their columns."""

import re
from dataclasses import replace

import numpy as np

from nearish.readers.reading import Reading
from nearish.readers.records import Records, objects
from nearish.readers.values.decoding import clean
from nearish.readers.values.words import key

# By location_type. The others, 3 and 4, are points on the paths inside a station.
_STOP_CATEGORIES = {"": "stop", "0": "stop", "1": "station", "2": "entrance"}
_WHEELCHAIR_BOARDING = {"1": "yes", "2": "no"}
_PATHWAY_TYPES = ("3", "4")
_DATE = re.compile(r"\d[\d./-]{3}")


def apply_standards(records: Records, reading: Reading) -> Records:
    """`records` of places, with a standard's codes put into words and its closed places gone."""
    if _header(records, "stop_id") and _header(records, "stop_name"):
        records = _gtfs_stops(records, reading)
    has_status = _header(records, "date_closed") or _header(records, "operating_status")
    if reading.keep_closed or not has_status:
        return records
    dates, statuses = _texts(records, "date_closed"), _texts(records, "operating_status")
    closed = [
        _DATE.match(date) is not None or key(status) == "permanentlyclosed"
        for date, status in zip(dates, statuses, strict=True)
    ]
    return records.without(np.array(closed), "closed for good", reading)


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
