"""The elements of an Overpass JSON reply, whichever `out` statement printed them."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from nearish.geo.outline import outline_text
from nearish.geo.place import OUTLINE, Place, Position
from nearish.readers.closed import why_left_out
from nearish.readers.osm_tags import categories_of, details_of, name_of
from nearish.readers.outlines import MAPPED_TWICE, joined, without_twins
from nearish.readers.records import Element

_Json = Mapping[str, Any]


def box_centre(positions: Sequence[Position]) -> Position | None:
    """The middle of the bounding box, which is where Overpass puts a way or a relation."""
    if not positions:
        return None
    lats, lons = zip(*positions, strict=True)
    if max(lons) - min(lons) > 180:
        lons = tuple(lon % 360 for lon in lons)
    lat, lon = (min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2
    return Position(round(lat, 7), round(lon - 360 if lon > 180 else lon, 7))


def parse_elements(elements: object) -> list[Element]:
    """Each tagged element once, from a reply's `elements`. `ValueError` if they are malformed."""
    if not isinstance(elements, list):
        raise ValueError("the elements are not a list")
    try:
        return list(_parse(elements))
    except (AttributeError, LookupError, TypeError, OverflowError):
        raise ValueError("an element is malformed") from None


def places_in(
    elements: Iterable[Element],
    named: Mapping[str, str] | None = None,
    *,
    why_skipped: Callable[[Mapping[str, object]], str] = why_left_out,
    skip: Callable[[str, Sequence[str]], None] = lambda reason, ids: None,
) -> tuple[list[Place], int]:
    """The places among `elements`, and how many more are places but have no position.

    `named` gives, by key, the tags to keep beside the default details. `skip` is told the reason
    and the ids of those that are left out: by `why_skipped`, or for being mapped twice.
    """
    places: list[Place] = []
    ids, shapes, unlocated = [], {}, 0
    for tags, centre, lines, id in elements:
        if not (every_category := categories_of(tags, left_out=True)):
            continue
        if reason := why_skipped(tags):
            skip(reason, [id])
        elif centre is None:
            unlocated += 1
        else:
            categories = categories_of(tags) or every_category
            details = details_of(tags, id=id, named=named)
            if id.startswith(("way", "relation")):
                shapes[len(places)] = paths = joined(lines)
                if outline := outline_text(paths):
                    details[OUTLINE] = outline
            places.append(Place(name_of(tags), categories[0], *centre, details, categories))
            ids.append(id)
    places, twins = without_twins(places, shapes)
    skip(MAPPED_TWICE, [ids[index] for index in twins])
    return places, unlocated


def _parse(elements: list[_Json]) -> Iterator[Element]:
    # `out; >; out skel;` prints some objects twice, once without their tags.
    known: dict[tuple[str, object], _Json] = {}
    for index, element in enumerate(elements):
        key = element["type"], element.get("id", (index,))
        known[key] = {**known[key], **element} if key in known else element
    for element in known.values():
        if not (tags := dict(element.get("tags", {}).items())) or element["type"] == "count":
            continue
        parts: list[_Json] = [
            {**known.get((member["type"], member["ref"]), {}), **member}
            for member in element.get("members", ())
        ] or [element]
        lines = [line for part in parts if (line := _line(part, known))]
        if "center" in element:
            centre: Position | None = _position(element["center"])
        elif box := element.get("bounds"):
            corners = ({"lat": box[f"{end}lat"], "lon": box[f"{end}lon"]} for end in ("min", "max"))
            centre = box_centre([_position(corner) for corner in corners])
        elif "lat" in element:
            centre = _position(element)
        else:
            centre = box_centre([position for line in lines for position in line])
        id = f"{element['type']}/{element['id']}" if "id" in element else ""
        yield Element(tags, centre, lines, id)


def _line(element: _Json, known: Mapping[tuple[str, object], _Json]) -> list[Position]:
    if "lat" in element:
        return [_position(element)]
    nodes = element.get("geometry") or [known.get(("node", id)) for id in element.get("nodes", ())]
    return [_position(node) for node in nodes if node and "lat" in node]


def _position(node: _Json) -> Position:
    lat, lon = node["lat"], node["lon"]
    if isinstance(lat, bool) or isinstance(lon, bool) or not (abs(lat) <= 90 and abs(lon) <= 180):
        raise ValueError("an element has an impossible position")
    return Position(float(lat), float(lon))
