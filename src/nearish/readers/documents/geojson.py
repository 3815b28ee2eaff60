"""JSON files: GeoJSON, Overpass replies, and plain objects in a list or one to a line."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nearish.geo.place import Box
from nearish.readers.documents.json_objects import Json, flat, has_positions, read_objects, unwrap
from nearish.readers.fields.selection import FIRST_ROWS, wanted_columns
from nearish.readers.limits import MAX_DEPTH, too_deep
from nearish.readers.overpass_reply import parse_elements
from nearish.readers.reading import Reading
from nearish.readers.records import Extract, Records, objects
from nearish.readers.tabular.table import HEAD_ROWS
from nearish.readers.values.numbers import parse_degrees


def read_json(text: str, reading: Reading) -> Records | Extract:
    """Whichever of the three `text` is."""
    document = _document(text, reading)
    if isinstance(document, dict) and "elements" in document:
        return read_overpass(document, reading)
    if isinstance(document, dict) and "spatialReference" in document:
        raise reading.error("it is Esri JSON. Export it as GeoJSON: f=geojson in an ArcGIS query.")
    if isinstance(document, dict) and not {"features", "type"} & set(document):
        document = unwrap(document, reading) or document
    if isinstance(document, list) and all(isinstance(item, dict) for item in document):
        if not any(map(_is_feature, document[:HEAD_ROWS])):
            return read_objects(document, reading)
        document = {"features": document}
    if isinstance(document, dict) and {"geometry", "coordinates", "geometries"} & set(document):
        feature = document if "geometry" in document else {"geometry": document}
        document = {"features": [feature], "crs": document.get("crs")}
    if not isinstance(document, dict) or not isinstance(document.get("features"), list):
        raise reading.error(
            "this JSON is not GeoJSON, an Overpass reply or a list of objects. "
            "Export it as GeoJSON."
        )
    reading.understood["format"] = "GeoJSON"
    features = _features(document, reading)
    if features and not any(feature.get("geometry") for feature in features):
        rows = list(map(_properties, features))
        if has_positions(rows, reading):
            return read_objects(rows, reading)
    return read_features(features, reading, crs=_declared_crs(document.get("crs"), reading))


def read_collections(texts: Mapping[str, str], reading: Reading) -> Records:
    """The features of several GeoJSON files, given by name, as those of one."""
    features, systems = [], set()
    for name, text in texts.items():
        if not text.strip():
            continue
        document = _document(text, reading, repr(name[:60]))
        if isinstance(document, list) or (isinstance(document, dict) and "geometry" in document):
            document = {"features": document if isinstance(document, list) else [document]}
        if not isinstance(document, dict) or not isinstance(document.get("features"), list):
            raise reading.error(f"{name[:60]!r} is not GeoJSON. Take it out of the archive.")
        if document["features"]:
            features += _features(document, reading)
            systems.add(_declared_crs(document.get("crs"), reading) or "EPSG:4326")
    if len(systems) > 1:
        raise reading.error("its files are in different coordinate systems. Export them in one.")
    reading.understood["format"] = f"GeoJSON, {len(texts):,} files"
    return read_features(features, reading, crs=next(iter(systems), None))


def _features(collection: Json, reading: Reading) -> list[Json]:
    credits = [collection[k] for k in ("copyright", "attribution") if _is_text(collection, k)]
    reading.credits += [credit for credit in credits if credit not in reading.credits]
    return [item if isinstance(item, dict) else {} for item in collection["features"]]


def _document(text: str, reading: Reading, subject: str = "it") -> Any:
    try:
        return _parse(text)
    except json.JSONDecodeError as error:
        line = reading.renumber(error.lineno)
        raise reading.error(
            f"{subject} is not valid JSON: {error.msg.lower()} at line {line}, "
            f"column {error.colno}. Mend it, or export it again."
        ) from None
    except RecursionError:
        raise too_deep(reading) from None
    except ValueError:
        raise reading.error(
            f"{subject} holds a number that is too long. Export it again."
        ) from None


def _parse(text: str) -> Any:
    """One document, or a list of the documents that stand one to a line."""
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    lines = json.loads("[" + re.sub(r"(?<=\})(?=\s*[\r\n]\{)", ",", text) + "]", strict=False)
    # Whole collections or replies in a row are pages, not records.
    if any(type(line) is dict and {"features", "elements"} & set(line) for line in lines):
        raise json.JSONDecodeError("Several documents in one file", text, len(text))
    return lines


def _is_feature(item: Json) -> bool:
    return isinstance(geometry := item.get("geometry"), dict) and "type" in geometry


def _is_text(document: Json, key: str) -> bool:
    return isinstance(document.get(key), str)


def read_features(features: Sequence[Json], reading: Reading, crs: str | None = None) -> Records:
    """GeoJSON features as records."""
    if not features:
        raise reading.nothing_usable()
    points: list[Sequence[object]] = []
    others: list[Json | None] = []
    for feature in features:
        geometry = feature.get("geometry")
        geometry = geometry if isinstance(geometry, dict) else {}
        is_point = str(geometry.get("type")).strip().casefold() == "point"
        xy = geometry.get("coordinates")
        points.append(xy if is_point and isinstance(xy, list) and len(xy) > 1 else (None, None))
        others.append(None if is_point else geometry or None)
        _check_depth(geometry, reading)
    x, y = (parse_degrees([point[axis] for point in points]) for axis in (0, 1))
    shapes = None
    if any(others):
        from nearish.readers.spatial.shapes import from_geojson

        shapes = from_geojson(others)
    properties = list(map(_properties, features))
    names = list(dict.fromkeys(name for each in properties for name in each))
    first = properties[:FIRST_ROWS]
    wanted = wanted_columns(names, reading, lambda at: [each.get(names[at]) for each in first])
    fields = {
        label: objects([each.get(names[index]) for each in properties])
        for label, index in wanted.items()
    }
    return Records(x, y, np.arange(1, len(x) + 1), fields, shapes, crs, decimal=".")


def _properties(feature: Json) -> dict[str, object]:
    properties = feature.get("properties")
    found = flat(properties) if type(properties) is dict else {}
    if "id" in feature:
        found.setdefault("id", feature["id"])
    return found


def _check_depth(geometry: object, reading: Reading, depth: int = 0) -> None:
    if depth > MAX_DEPTH:
        raise too_deep(reading)
    if isinstance(geometry, dict) and isinstance(parts := geometry.get("geometries"), list):
        for part in parts:
            _check_depth(part, reading, depth + 1)


def _declared_crs(member: object, reading: Reading) -> str | None:
    if not member or reading.crs:
        return None
    # Only a code is taken: a link or a PROJ string could name other files.
    properties = member.get("properties") if isinstance(member, dict) else None
    name = str(properties.get("name", properties.get("code")) if type(properties) is dict else "")
    if re.search(r"CRS:?84$", name.strip(), re.IGNORECASE):
        return None
    if code := re.fullmatch(r"(?:.*(EPSG|ESRI)\b.*[:/])?(\d+)", name.strip()[:200], re.IGNORECASE):
        return f"{code[1] or 'EPSG'}:{code[2]}"
    remedy = reading.remedy("Name it with --crs.", "Export it in WGS84.")
    raise reading.error(f"its 'crs' member gives no EPSG code. {remedy}")


def read_overpass(reply: Json, reading: Reading) -> Extract:
    """The objects of an Overpass reply, if it is whole."""
    reading.understood["format"] = "Overpass JSON"
    if "runtime error" in str(reply.get("remark")):
        raise reading.error("Overpass cut this reply short. Run the query again, on less.")
    try:
        return Extract(parse_elements(reply["elements"]), _stated_box(reply.get("bounds")))
    except ValueError as error:
        raise reading.error(f"this Overpass reply is damaged: {error}. Fetch it again.") from None


def _stated_box(bounds: Any) -> Box | None:
    """The box that a reply says it was asked for, if that is a proper one."""
    try:
        box = Box(*(float(bounds[edge]) for edge in ("minlat", "minlon", "maxlat", "maxlon")))
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    is_proper = -90 <= box.south < box.north <= 90 and -180 <= box.west < box.east <= 180
    return box if is_proper and box.east - box.west < 180 else None
