"""GPX, KML and plain lists in XML. Entities are refused and links are never followed."""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from nearish.common.extras import require
from nearish.readers.documents.geojson import read_features
from nearish.readers.documents.json_objects import has_positions, read_objects
from nearish.readers.fields.headers import Hint, hint_of
from nearish.readers.limits import MAX_DEPTH, too_deep
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.tabular.table import HEAD_ROWS
from nearish.readers.values.numbers import parse_degrees

_Json = dict[str, Any]

_MOST_KINDS_OF_ELEMENT = 100
_MOST_LEVELS = 2


def read_markup(text: str, reading: Reading) -> Records:
    """The waypoints and tracks of GPX, the placemarks of KML, or the items of any other list."""
    root = parse_xml(text, reading)
    tracks: list[bool] = []
    if root.tag == "gpx":
        reading.unit, reading.understood["format"] = "point", "GPX"
        # A track says where people are, but its points are not places.
        kinds = ("wpt",) if reading.purpose == "places" else ("wpt", "rtept", "trkpt")
        features = [_waypoint(element) for element in root.iter() if element.tag in kinds]
    elif root.tag in ("kml", "Document", "Folder", "Placemark"):
        reading.unit, reading.understood["format"] = "placemark", "KML"
        placemarks = list(root.iter("Placemark"))
        features = [_placemark(placemark) for placemark in placemarks]
        if reading.purpose == "places":
            tracks = [placemark.find(".//Track") is not None for placemark in placemarks]
        if next(root.iter("NetworkLink"), None) is not None:
            if not features:
                raise reading.error("it only links to data elsewhere. Export the data itself.")
            reading.warn("its network links are not followed.")
    else:
        return _read_list(root, reading)
    records = read_features(features, reading)
    return records.without(np.array(tracks), "a track is no place", reading) if tracks else records


def _read_list(root: Element, reading: Reading) -> Records:
    """A list in XML of its own, as a store locator has: the commonest element with a position."""
    by_tag: dict[str, list[Element]] = {}
    for element in root.iter():
        if len(element) or element.attrib:
            by_tag.setdefault(element.tag, []).append(element)
    # Of equally common ones the outer comes first: a store, and not its <location>.
    for tag in sorted(by_tag, key=lambda tag: -len(by_tag[tag]))[:_MOST_KINDS_OF_ELEMENT]:
        if has_positions([_members(each) for each in by_tag[tag][:HEAD_ROWS]], reading):
            reading.understood["format"] = f"XML, a record for each <{tag[:30]}>"
            return read_objects([_members(each) for each in _owners(root, by_tag[tag])], reading)
    raise reading.error(
        f"it is <{root.tag[:30]}> markup, not GPX, KML or OSM, and no list of positions. "
        "Export it as CSV or GeoJSON."
    )


def _owners(root: Element, located: list[Element]) -> list[Element]:
    """The elements that `located` are, or that each have one of them as their position."""
    parents = {child: parent for parent in root.iter() for child in parent}
    while all(each in parents for each in located):
        above = list(dict.fromkeys(parents[each] for each in located))
        if len(above) < len(located) or root in above or any(map(_has_a_name, located[:HEAD_ROWS])):
            break
        located = above
    return located


def _has_a_name(element: Element) -> bool:
    return any(hint_of(name) in (Hint.NAME, Hint.QUALIFIED_NAME) for name in _members(element))


def _members(element: Element, levels: int = _MOST_LEVELS) -> _Json:
    """Its attributes and its children, as the members of an object. Repeated ones are a list."""
    children: dict[str, list[object]] = {}
    for child in element:
        text = (child.text or "").strip()
        is_nested = levels and (len(child) or (child.attrib and not text))
        children.setdefault(child.tag, []).append(
            _members(child, levels - 1) if is_nested else text
        )
    attributes = {name.rpartition("}")[2]: value for name, value in element.attrib.items()}
    return attributes | {tag: each[0] if len(each) == 1 else each for tag, each in children.items()}


def parse_xml(text: str, reading: Reading) -> Element:
    """The root of the document, with no namespaces in its tags."""
    require("files", "Reading XML", "defusedxml")
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth, events = 0, iterparse(io.StringIO(text), ("start", "end"))
    try:
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise too_deep(reading)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise reading.error("it declares XML entities, which are not read. Remove them.") from None
    except ParseError as error:
        raise reading.error(f"it is not valid XML: {error}. Export it again.") from None
    root: Element = events.root
    return root


def _waypoint(point: Element) -> _Json:
    # A link has a name and a type of its own, so only extensions are searched in depth.
    members = [*point.iterfind("extensions//*"), *point]
    properties = {member.tag: member.text for member in members if (member.text or "").strip()}
    if (link := point.find("link")) is not None:
        properties["link"] = link.get("href")
    geometry = {"type": "Point", "coordinates": [point.get("lon"), point.get("lat")]}
    return {"geometry": geometry, "properties": properties}


def _placemark(placemark: Element) -> _Json:
    properties = {"name": placemark.findtext("name")}
    for tag in ("address", "phoneNumber"):
        if (text := placemark.findtext(tag)) is not None:
            properties[tag] = text
    for datum in (*placemark.iter("Data"), *placemark.iter("SimpleData")):
        properties[datum.get("name", "")] = datum.findtext("value", datum.text)
    parts = list(_geometries(placemark))
    geometry = parts[0] if len(parts) == 1 else {"type": "GeometryCollection", "geometries": parts}
    return {"geometry": geometry, "properties": properties}


def _geometries(parent: Element) -> Iterator[_Json]:
    for child in parent:
        if child.tag == "Point":
            yield {"type": "Point", "coordinates": next(iter(_coordinates(child)), None)}
        elif child.tag == "LineString":
            yield {"type": "LineString", "coordinates": _coordinates(child)}
        elif child.tag == "LinearRing":
            yield {"type": "Polygon", "coordinates": [_coordinates(child)]}
        elif child.tag == "Polygon":
            rings = [*child.findall("outerBoundaryIs/*"), *child.findall("innerBoundaryIs/*")]
            yield {"type": "Polygon", "coordinates": [_coordinates(ring) for ring in rings]}
        elif child.tag == "Track":
            fixes = [(fix.text or "").split()[:2] for fix in child.iter("coord")]
            yield {"type": "MultiPoint", "coordinates": [parse_degrees(f).tolist() for f in fixes]}
        elif child.tag in ("MultiGeometry", "MultiTrack"):
            yield from _geometries(child)


def _coordinates(geometry: Element) -> list[list[float]]:
    text = ",".join(part.strip() for part in geometry.findtext("coordinates", "").split(","))
    tuples = [each.split(",") for each in text.split()]
    # More than three parts means decimal commas, which leave no way to tell the numbers apart.
    pairs = [parts[:2] if len(parts) in (2, 3) else ["", ""] for parts in tuples]
    flat = parse_degrees([number for pair in pairs for number in pair])
    return flat.reshape(-1, 2).tolist()
