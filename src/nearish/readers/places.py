"""Places from a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Unpack

from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.area_file import load_area
from nearish.geo.place import Box, Place
from nearish.readers.details import DEFAULT_DETAILS
from nearish.readers.fields.describing import describe
from nearish.readers.filters import values_in
from nearish.readers.formats import read_file
from nearish.readers.options import FileOptions
from nearish.readers.osm_tags import PLACE_KEYS, category_of
from nearish.readers.overpass_reply import Element, places_in
from nearish.readers.reading import Reading
from nearish.readers.records import Extract, Records
from nearish.readers.spatial.clipping import window_around
from nearish.readers.spatial.locate import wrapped
from nearish.readers.values.decoding import clean


@dataclass(frozen=True)
class PlacesFile:
    """The places in a file, with what the user should know about how it was read."""

    places: Sequence[Place]
    credits: tuple[str, ...]
    warnings: tuple[str, ...]  # One line for each guess, and for each reason to skip rows.
    understood: Mapping[str, str]  # The format, the encoding, and the column for each field.
    extent: Box | None = None  # If the places are part of a larger whole: where none is missing.
    skipped: Mapping[str, int] = field(default_factory=dict)  # Rows left out, by reason.


def read_places(
    path: StrPath, *, area: StrPath | Area | None = None, **options: Unpack[FileOptions]
) -> PlacesFile:
    """Every place in a file, duplicates and distant ones included.

    With an `area`, Parquet and a large GeoPackage or Shapefile are read only in and around it.
    A line or polygon counts as its centroid. A place with no category gets "place".
    """
    if not isinstance(path, str | PathLike):
        raise InputError("The file of places must be given by its path.")
    reading = Reading(Path(path), "places").with_options(options)
    if area is not None:
        reading.window = window_around(load_area(area).grid)
    return places_from(reading)


def places_from(reading: Reading) -> PlacesFile:
    """`read_places`, for a caller that has set up the reading."""
    content = read_file(reading)
    if isinstance(content, Records):
        places = _one_for_each_point(describe(content, reading), content)
        extent = reading.window if reading.clipped else None
    else:
        places, extent = osm_places(content, reading), content.box
        if not places and reading.skipped:
            raise reading.nothing_usable()
        if not places:
            raise reading.error(f"it has no object tagged {', '.join(PLACE_KEYS)}. Fetch those.")
    credits, warnings = tuple(reading.credits), reading.messages()
    return PlacesFile(places, credits, warnings, reading.understood, extent, reading.skip_counts())


def osm_places(extract: Extract, reading: Reading) -> list[Place]:
    """The places among OpenStreetMap objects, with a warning if some cannot be located."""
    name_tag = reading.name_column or "name"
    unseen = {*reading.details.values(), *reading.row_filter.columns, name_tag} - {"name"}

    def renamed() -> Iterator[Element]:
        for number, element in enumerate(extract.elements, 1):
            unseen.difference_update(element.tags.keys() & unseen)
            if category_of(element.tags) and (reason := _filtered(element, reading)):
                reading.skip(reason, [number])
                continue
            if name_tag != "name" and (name := element.tags.get(name_tag)):
                element = element._replace(tags={**element.tags, "name": name})
            yield element

    places, unlocated = places_in(renamed(), reading.details)
    remedy = "Use a complete extract, or end the Overpass query with `out center`."
    if unlocated and not places and reading.purpose == "places":
        raise reading.error(f"it lacks the nodes of all its places. {remedy}")
    if unlocated:
        reading.warn(f"skipped {unlocated:,} places whose nodes it lacks. {remedy}")
    for tag in sorted(unseen):
        reading.warn(f"nothing in it has the tag {tag!r}. Check the spelling.")
    found = {detail for place in places for detail in place.details}
    details = [d for d in dict.fromkeys((*DEFAULT_DETAILS, *reading.details)) if d in found]
    reading.understood["name"] = f"tag {name_tag!r}"
    reading.understood["category"] = f"tags {', '.join(PLACE_KEYS)}"
    reading.understood["details"] = ", ".join(details) or "none"
    names = clean([place.name for place in places])
    return [
        place if place.name == name else place._replace(name=name)
        for place, name in zip(places, names, strict=True)
    ]


def _filtered(element: Element, reading: Reading) -> str | None:
    wanted = reading.row_filter
    row = {tag: values_in(clean([element.tags.get(tag)])) for tag in wanted.columns}
    return wanted.why_left_out(row)


def _one_for_each_point(places: list[Place], records: Records) -> list[Place]:
    """A record of several points is a chain, and the centroid of its branches is none of them."""
    if records.shapes is None:
        return places
    import shapely

    branches = []
    for place, shape in zip(places, records.shapes, strict=True):
        if shape is None or shapely.get_dimensions(shape) > 0:
            branches.append(place)
            continue
        lons, lats = shapely.get_coordinates(shape).T
        for lat, lon in zip(lats.tolist(), wrapped(lons).tolist(), strict=True):
            branches.append(place._replace(lat=lat, lon=lon))
    return branches
