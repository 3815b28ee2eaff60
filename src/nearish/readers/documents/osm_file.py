"""OpenStreetMap extracts, as PBF or XML."""

from collections.abc import Iterator
from typing import Any

from nearish.common.extras import require
from nearish.geo.place import Box, Position
from nearish.readers.osm_tags import FORMER_KEYS, LAYER_KEYS, PLACE_KEYS, categories_of, layer_of
from nearish.readers.overpass_reply import box_centre
from nearish.readers.reading import Reading
from nearish.readers.records import Element, Extract

_DAMAGED = "the OpenStreetMap extract is damaged or cut short. Download it again."
_REPORT_EVERY = 20_000
_NEAR_DEGREES = 0.05


def read_osm(data: bytes, kind: str, reading: Reading) -> Extract:
    """The extract in `data`, whose `kind` is "pbf" or "osm"."""
    require("files", "Reading OpenStreetMap extracts", "osmium")
    import osmium

    reading.understood["format"] = "OpenStreetMap " + ("PBF" if kind == "pbf" else "XML")
    source = osmium.io.FileBuffer(data, kind)
    try:
        header = osmium.FileProcessor(source, osmium.osm.NOTHING).header
    except (RuntimeError, ValueError):
        raise reading.error(_DAMAGED) from None
    if header.has_multiple_object_versions:
        raise reading.error("it is a history file, with past versions. Use a plain extract.")
    box = None
    if (bounds := header.box()).valid() and bounds.size() > 0:
        low, high = bounds.bottom_left, bounds.top_right
        # An extract that crosses the antimeridian claims every longitude.
        box = Box(low.lat, low.lon, high.lat, high.lon) if high.lon - low.lon < 180 else None
    return Extract(_guarded(_elements(source, reading), reading), box)


def _guarded(elements: Iterator[Element], reading: Reading) -> Iterator[Element]:
    import osmium

    try:
        for count, element in enumerate(elements, 1):
            if not count % _REPORT_EVERY:
                reading.progress(f"Reading {reading.name}: {count:,} objects")
            yield element
    except (RuntimeError, ValueError, osmium.InvalidLocationError):
        raise reading.error(_DAMAGED) from None


def _elements(source: Any, reading: Reading) -> Iterator[Element]:
    import osmium
    from osmium.filter import KeyFilter
    from osmium.osm import NODE, RELATION, WAY

    drawn = reading.purpose != "places"
    place_keys = {*PLACE_KEYS, *FORMER_KEYS}
    keys = {*place_keys, *LAYER_KEYS} if drawn else place_keys

    def wanted(tags: dict[str, str]) -> bool:
        return bool(categories_of(tags, left_out=True) or (drawn and layer_of(tags)))

    # Relations come last in the file, but say which ways to keep: so they get a pass of their own.
    relations = []
    relation: Any
    for relation in osmium.FileProcessor(source, RELATION).with_filter(KeyFilter(*keys)):
        if wanted(tags := dict(relation.tags)):
            members = [(member.type, member.ref) for member in relation.members]
            relations.append((relation.id, tags, members))
    ways: dict[int, list[list[Position]]] = {
        ref: [] for _, _, members in relations for kind, ref in members if kind == "w"
    }
    only_places = KeyFilter(*place_keys)
    only_places.enable_for(NODE)
    objects = osmium.FileProcessor(source, NODE | WAY).with_locations().with_filter(only_places)
    item: Any
    for item in objects:
        if item.is_node():
            spot = item.location
            position = Position(spot.lat, spot.lon) if spot.valid() else None
            yield Element(dict(item.tags), position, id=f"node/{item.id}")
            continue
        # Places are kept however far: a search near the edge looks past it.
        far = drawn and reading.window is not None and _is_far(item.nodes, reading.window)
        looked_for = place_keys if far else keys
        tags = dict(item.tags) if any(tag.k in looked_for for tag in item.tags) else {}
        if (keep := wanted(tags)) or item.id in ways:
            lines = _runs(item.nodes)
            if item.id in ways:
                ways[item.id] = lines
            if keep:
                yield _element(f"way/{item.id}", tags, lines)
    for number, tags, members in relations:
        lines = [line for kind, ref in members if kind == "w" for line in ways[ref]]
        for ref in (ref for kind, ref in members if kind == "n" and ref > 0):
            lines += _stored(objects.node_location_storage, ref)
        yield _element(f"relation/{number}", tags, lines)


def _is_far(nodes: Any, window: Box) -> bool:
    """Whether both ends of a way lie well past one side of `window`."""
    if not len(nodes):
        return False
    first, last = nodes[0].location, nodes[-1].location
    if not (first.valid() and last.valid()):
        return False
    south, west, north, east = window
    lats, lons = (first.lat, last.lat), (first.lon, last.lon)
    if max(lats) < south - _NEAR_DEGREES or min(lats) > north + _NEAR_DEGREES:
        return True
    past = max(lons) < west - _NEAR_DEGREES or min(lons) > east + _NEAR_DEGREES
    return past and -179 < west < east < 179  # Across the antimeridian, longitudes wrap.


def _element(id: str, tags: dict[str, str], lines: list[list[Position]]) -> Element:
    return Element(tags, box_centre([position for line in lines for position in line]), lines, id)


def _stored(locations: Any, node: int) -> list[list[Position]]:
    try:
        spot = locations.get(node)
    except KeyError:
        return []
    return [[Position(spot.lat, spot.lon)]]


def _runs(nodes: Any) -> list[list[Position]]:
    """The stretches of a way whose nodes the extract holds."""
    runs: list[list[Position]] = [[]]
    for node in nodes:
        if (spot := node.location).valid():
            runs[-1].append(Position(spot.lat, spot.lon))
        else:
            runs.append([])
    return [run for run in runs if run]
