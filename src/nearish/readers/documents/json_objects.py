"""Plain JSON objects as the rows of a table, among them GBFS's stations."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.tabular.table import HEAD_ROWS, Header, find_header, no_header, read_table

Json = Mapping[str, Any]

_MOST_LEVELS = 3
_GBFS_CATEGORY = "bicycle_rental"  # OpenStreetMap's word for a station.


def flat(item: Json, prefix: str = "", levels: int = _MOST_LEVELS - 1) -> dict[str, object]:
    """`item` with nested members as its own: "location.lat". OpenStreetMap tags keep their key.

    A list of objects gives a list for each of their members. A GeoJSON geometry becomes WKT.
    """
    members: dict[str, object] = {}
    for name, value in item.items():
        if type(value) is dict and "coordinates" in value and (wkt := _as_wkt(value)):
            members[prefix + name] = wkt
        elif type(value) is dict and levels:
            members |= flat(value, prefix if name == "tags" else f"{prefix}{name}.", levels - 1)
        elif type(value) is list and levels and _are_objects(value):
            members |= _by_member([flat(each, f"{prefix}{name}.", levels - 1) for each in value])
        else:
            members[prefix + name] = value
    return members


def _are_objects(value: object) -> bool:
    return type(value) is list and bool(value) and all(type(each) is dict for each in value)


def _by_member(items: Sequence[Json]) -> dict[str, list[object]]:
    return {name: [item.get(name) for item in items] for name in _names(items)}


def _as_wkt(geometry: Json) -> str | None:
    if "type" not in geometry:
        return None
    xy = geometry["coordinates"]
    if str(geometry["type"]).strip().casefold() == "point":
        return f"POINT ({xy[0]} {xy[1]})" if type(xy) is list and len(xy) > 1 else None
    from nearish.readers.spatial.shapes import from_geojson

    shape = from_geojson([geometry])[0]
    return None if shape is None else str(shape.wkt)


def unwrap(document: Json, reading: Reading) -> list[Json] | None:
    """The list of records inside a wrapper such as {"count": 2, "results": [...]}, if any."""
    lists = dict(_lists_of_objects(document, "", _MOST_LEVELS))
    if "data" in document and document.keys() & {"ttl", "last_updated"}:
        _note_gbfs(lists, reading)
    if len(lists) > 1:
        located = {name: items for name, items in lists.items() if has_positions(items, reading)}
        lists = located or dict([max(lists.items(), key=lambda pair: len(pair[1]))])
    if len(lists) > 1 or (lists and reading.layer is not None):
        return lists[reading.choose_layer(list(lists))]
    return next(iter(lists.values()), None)


def _lists_of_objects(item: Json, prefix: str, levels: int) -> Iterator[tuple[str, list[Json]]]:
    for name, value in item.items():
        if _are_objects(value):
            yield prefix + name, value
        elif type(value) is dict and levels > 1:
            yield from _lists_of_objects(value, f"{prefix}{name}.", levels - 1)


def _note_gbfs(lists: Mapping[str, list[Json]], reading: Reading) -> None:
    stations = lists.get("data.stations")
    is_index = any(name.endswith(".feeds") for name in lists)
    if is_index or (stations and "num_docks_available" in stations[0] and "lat" not in stations[0]):
        raise reading.error(
            "this GBFS file has no positions, and links are never followed. "
            "Download the feed's station_information.json."
        )
    if stations:
        reading.understood["format"], reading.default_category = "GBFS stations", _GBFS_CATEGORY
        reading.has_one_category = True  # Its types are those of parking, or of a station's sign.


def has_positions(items: Sequence[Json], reading: Reading) -> bool:
    """Whether some members of these objects give positions."""
    header = _header([flat(item) for item in items[:HEAD_ROWS]], reading)
    return header is not None and header.has_digits


def _names(items: Sequence[Json]) -> list[str]:
    return list(dict.fromkeys(name for item in items for name in item))


def _header(items: Sequence[Json], reading: Reading) -> Header | None:
    names = _names(items)
    rows = [[item.get(name) for name in names] for item in items[:HEAD_ROWS]]
    header = find_header([names, *rows], reading)
    return header if header and header.row == 0 else None


def read_objects(items: Sequence[Json], reading: Reading) -> Records:
    """A record for each object."""
    reading.unit = "object"
    reading.understood.setdefault("format", "JSON")
    items = [flat(item) for item in items]
    names = _names(items)
    if (header := _header(items, reading)) is None:
        raise no_header([names], reading)
    rows = ([item.get(name) for name in names] for item in items)
    return read_table(header, enumerate(rows, 1), reading)
