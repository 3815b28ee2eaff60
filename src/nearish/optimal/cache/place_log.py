"""The places of a space: which of them an entry holds, and how a reply changes them."""

import json
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import Connection, bindparam, or_, select, union_all

from nearish.common.types import Floats
from nearish.geo.outline import distances_to_places_m, outline_of
from nearish.geo.place import Place, whole
from nearish.optimal.cache.entry import Summary
from nearish.providers.soundness import sound_place
from nearish.storage.schema import ANY_SPAN_DEGREES, DamagedRowError, entries, places

_SHORTEST_DEGREE_M = 110_000.0

PLACE_COLUMNS = tuple(places.c[name] for name in ("name", "category", "lat", "lon", "extra"))

_ALIVE = (
    select(places.c.born, *PLACE_COLUMNS)
    .where(places.c.space == bindparam("space"))
    # Adding 0 keeps the planner on the index by position.
    .where(places.c.born + 0 <= bindparam("seq"))
    .where(or_(places.c.died + 0 > bindparam("seq"), (places.c.died + 0).is_(None)))
)
_IN_BOX = union_all(
    _ALIVE.where(
        (places.c.span_degrees + 0).is_(None),
        places.c.lat.between(bindparam("south"), bindparam("north")),
        places.c.lon.between(bindparam("west"), bindparam("east")),
    ),
    _ALIVE.where(
        places.c.span_degrees >= 0,
        places.c.lat + places.c.span_degrees >= bindparam("south"),
        places.c.lat - places.c.span_degrees <= bindparam("north"),
        places.c.lon + places.c.span_degrees >= bindparam("west"),
        places.c.lon - places.c.span_degrees <= bindparam("east"),
    ),
)
_BURY = (
    places.update()
    .where(places.c.space == bindparam("in_space"), places.c.born == bindparam("place"))
    .values(died=bindparam("at"))
)


def held(connection: Connection, space: int, summary: Summary, seq: int) -> dict[int, Place]:
    """The places with a part in the disc of `summary` as of change `seq`, by their births."""
    lat, lon = summary.report
    tall, wide = map(float, _half_box(lat, summary.asked_m))
    west, east = (lon - wide, lon + wide) if abs(lon) + wide < 180 else (-180.0, 180.0)
    box = {"south": lat - tall, "north": lat + tall, "west": west, "east": east}
    rows = connection.execute(_IN_BOX, {"space": space, "seq": seq, **box})
    found = sorted((born, from_columns(*columns)) for born, *columns in rows)
    apart = distances_to_places_m(summary.report, [place for _, place in found])
    return dict(compress(found, apart <= summary.asked_m))


def replace(
    connection: Connection, space: int, summary: Summary, found: Sequence[Place], top: int
) -> int:
    """Make the disc of `summary` hold exactly `found`, with changes after `top`; the new top."""
    # Compared whole, so that a place with a changed detail is born again and reaches replicas.
    keys = [whole(place) for place in found]
    missing = Counter(keys)
    gone = []
    for born, place in held(connection, space, summary, top).items():
        if missing[key := whole(place)]:
            missing[key] -= 1
        else:
            gone.append(born)
    by_key = dict(zip(keys, found, strict=True))
    new = [by_key[key] for key in missing.elements()]
    bury(connection, space, [(born, top + 1 + i) for i, born in enumerate(gone)])
    top += len(gone)
    add(connection, space, [(top + 1 + i, None, place) for i, place in enumerate(new)])
    return top + len(new)


def add(connection: Connection, space: int, lives: Iterable[tuple[int, int | None, Place]]) -> None:
    """Insert places, each with the changes at which it was born and died."""
    rows = [
        {
            "space": space,
            "born": born,
            "died": died,
            "name": place.name.encode(errors="surrogatepass"),
            "category": place.category.encode(errors="surrogatepass"),
            "lat": place.lat,
            "lon": place.lon,
            "extra": _extra(place),
            "span_degrees": _span_degrees(place),
        }
        for born, died, place in lives
    ]
    if rows:
        connection.execute(places.insert(), rows)


def bury(connection: Connection, space: int, deaths: Iterable[tuple[int, int]]) -> None:
    """Record pairs of (born, died)."""
    if rows := [{"in_space": space, "place": born, "at": died} for born, died in deaths]:
        connection.execute(_BURY, rows)


def from_columns(
    name: bytes, category: bytes, lat: float, lon: float, extra: bytes | None
) -> Place:
    """The place that `add` stored in `PLACE_COLUMNS`."""
    if (type(name), type(category), type(lat), type(lon)) != (bytes, bytes, float, float):
        raise DamagedRowError
    fields = name.decode(errors="surrogatepass"), category.decode(errors="surrogatepass"), lat, lon
    if extra is None:
        return Place(*fields)
    try:
        details, other_categories = json.loads(extra.decode())
        return sound_place(*fields, details, other_categories)
    except (AttributeError, RecursionError, TypeError, ValueError):
        raise DamagedRowError from None


def _extra(place: Place) -> bytes | None:
    """The JSON list of the details and the further categories; None if there are neither."""
    extra = [place.details, place.categories[1:]]
    return json.dumps(extra, separators=(",", ":")).encode() if any(extra) else None


def _span_degrees(place: Place) -> float | None:
    if (outline := outline_of(place)) is None:
        return None
    span = float(np.abs(np.concatenate(outline.paths) - (place.lat, place.lon)).max())
    return span if abs(place.lon) + span < 180 else ANY_SPAN_DEGREES


def orphans(connection: Connection, space: int) -> list[int]:
    """The living places that are in no entry's disc, give or take a hundredth of its reach.

    A large one that only reaches into a disc is among them. That costs no entry anything: each
    holds what was alive when it was made, and the next reply brings the place back.
    """
    alive = select(places.c.lat, places.c.lon, places.c.born).where(
        places.c.space == space, places.c.died.is_(None)
    )
    discs = select(entries.c.lat, entries.c.lon, entries.c.asked_m).where(entries.c.space == space)
    lat, lon, born = np.reshape(sorted(map(tuple, connection.execute(alive))), (-1, 3)).T
    lats, lons, radii = np.reshape(list(map(tuple, connection.execute(discs))), (-1, 3)).T
    talls, wides = _half_box(lats, radii)
    firsts, stops = np.searchsorted(lat, [lats - talls, lats + talls])
    unheld = np.ones(len(born), bool)
    for i, band in enumerate(map(slice, firsts, stops)):
        if unheld[band].any():
            east = (lon[band] - lons[i] + 180) % 360 - 180
            unheld[band] &= np.hypot(east / wides[i], (lat[band] - lats[i]) / talls[i]) > 1
    return [int(number) for number in born[unheld]]


def _half_box(lat: ArrayLike, radius_m: ArrayLike) -> tuple[Floats, Floats]:
    """Degrees of latitude and of longitude that a disc cannot pass."""
    tall = np.asarray(radius_m, dtype=np.float64) / _SHORTEST_DEGREE_M
    return tall, tall / np.cos(np.radians(np.minimum(np.abs(lat) + tall, 90)))
