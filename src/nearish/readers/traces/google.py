"""Google's exports of one person's locations: Takeout's, and the Timeline from a phone."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from nearish.readers.limits import too_deep
from nearish.readers.reading import Reading
from nearish.readers.records import Records, objects
from nearish.readers.traces.fields import names_a_person
from nearish.readers.values.numbers import parse_degrees

MINUTES_LATER = "minutes later"  # The field that says how long after its "time" a fix was made.

_SIGN = re.compile(
    r'"(?:lat(?:itude)?E7|semanticSegments|rawSignals|timelineObjects|topCandidate|timelinePath)"'
)
_SIGN_WITHIN = 100_000  # Characters.
_E7 = 1e7
_SIGNED_BITS = 32  # Some exports write a negative coordinate as an unsigned number.


class _Fix(NamedTuple):
    """Its parts are whatever the file had."""

    time: object
    lat: object
    lon: object
    minutes_later: object = 0


def read_google(text: str, reading: Reading) -> Records | None:
    """A record for each visit and each timed point; None if `text` is no such export."""
    if not re.match(r"\s*[\[{]", text) or not _SIGN.search(text, 0, _SIGN_WITHIN):
        return None
    try:
        document = json.loads(text, strict=False, object_hook=_without_guesses)
    except RecursionError:
        raise too_deep(reading) from None
    except ValueError:
        return None  # The reader of any JSON says what is wrong with it.
    if isinstance(document, list):  # An iPhone writes the segments alone.
        document = {"semanticSegments": document}
    first = next(iter(_list(document, "locations")), None)
    if isinstance(first, dict) and any(map(names_a_person, first)):
        return None  # A log of several people, which only borrows Google's words. It is a table.
    fixes = [
        fix for name, read in _LISTS.items() for item in _list(document, name) for fix in read(item)
    ]
    if not fixes:
        return None
    reading.unit = "point"
    reading.understood |= {"format": "Google's location history", "time": "its points"}
    time, lat, lon, minutes_later = zip(*fixes, strict=True)
    fields = {"time": objects(time), MINUTES_LATER: parse_degrees(minutes_later)}
    return Records(parse_degrees(lon), parse_degrees(lat), np.arange(1, len(fixes) + 1), fields)


def _without_guesses(item: dict[str, Any]) -> dict[str, Any]:
    """Most of a file is guesses at how its owner moved, and lists of networks. Drop them early."""
    for name in ("activity", "activeWifiScan", "locationMetadata", "otherCandidateLocations"):
        item.pop(name, None)
    return item


def _at(item: object, *path: str) -> object:
    """The member at the end of `path`; None if any is missing."""
    for name in path:
        item = item.get(name) if isinstance(item, dict) else None
    return item


def _list(item: object, *path: str) -> list[object]:
    found = _at(item, *path)
    return found if isinstance(found, list) else []


def _either(item: object, *names: str) -> object:
    return next((found for name in names if (found := _at(item, name)) is not None), None)


def _position(item: object) -> tuple[object, object]:
    """From whole numbers, or from a text such as "geo:1.5,2.5" or "1.5°, 2.5°"."""
    text = item if isinstance(item, str) else _either(item, "latLng", "LatLng", "point")
    if isinstance(text, str):
        lat, _, lon = text.removeprefix("geo:").replace("°", "").partition(",")
        return lat, lon
    item = _at(item, "point") or item
    lat_e7, lon_e7 = _either(item, "latitudeE7", "latE7"), _either(item, "longitudeE7", "lngE7")
    return _degrees(lat_e7), _degrees(lon_e7)


def _degrees(number: object) -> float | None:
    if not isinstance(number, int | float | str) or not re.fullmatch(r"-?\d{1,10}", f"{number}"):
        return None
    whole = int(number)
    return (whole - (1 << _SIGNED_BITS) if whole >= 1 << (_SIGNED_BITS - 1) else whole) / _E7


def _timed(point: object) -> Iterator[_Fix]:
    if point is not None:
        yield _Fix(_either(point, "timestamp", "timestampMs", "time"), *_position(point))


def _segment(segment: object) -> Iterator[_Fix]:
    start = _at(segment, "startTime")
    if (visit := _at(segment, "visit")) is not None:
        yield _Fix(start, *_position(_at(visit, "topCandidate", "placeLocation")))
    for point in _list(segment, "timelinePath"):
        if (minutes := _at(point, "durationMinutesOffsetFromStartTime")) is None:
            yield from _timed(point)
        else:
            yield _Fix(start, *_position(point), minutes)


def _timeline_object(item: object) -> Iterator[_Fix]:
    if (visit := _at(item, "placeVisit")) is not None:
        start = _either(_at(visit, "duration"), "startTimestamp", "startTimestampMs")
        yield _Fix(start, *_position(_at(visit, "location")))
    for point in _list(item, "activitySegment", "simplifiedRawPath", "points"):
        yield from _timed(point)


# By the name of a list at the top of a file: the fixes in one of its items.
_LISTS: dict[str, Callable[[object], Iterator[_Fix]]] = {
    "locations": _timed,  # Records.json
    "timelineObjects": _timeline_object,  # A month of Semantic Location History
    "timelineEdits": lambda edit: _timed(_at(edit, "rawSignal", "signal", "position")),
    "semanticSegments": _segment,  # Timeline.json, as is the next
    "rawSignals": lambda signal: _timed(_at(signal, "position")),
}
