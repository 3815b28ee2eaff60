"""Places from a file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np

from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.area_file import load_area
from nearish.geo.place import Box, Place
from nearish.readers.closed import why_left_out
from nearish.readers.details import DEFAULT_DETAILS, NO_COLUMN
from nearish.readers.fields.describing import Description, choose_description
from nearish.readers.filters import values_in
from nearish.readers.formats import read_file
from nearish.readers.options import FileOptions
from nearish.readers.osm_tags import PLACE_KEYS
from nearish.readers.outlines import MAPPED_TWICE, outlines_of, paths_by_record, without_twins
from nearish.readers.overpass_reply import places_in
from nearish.readers.reading import Reading
from nearish.readers.records import Element, Extract, Records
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
    """Every place in a file that one can go to, duplicates and distant ones included.

    With an `area`, Parquet and a large GeoPackage or Shapefile are read only in and around it.
    A line or polygon lies at its centroid, and a large one has its outline among its details.
    A place with no category gets "place".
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
        places = described_places(choose_description(content, reading), content, reading)
        extent = reading.window if reading.clipped else None
    else:
        places, extent = osm_places(content, reading), content.box
        if not places and reading.skipped:
            raise reading.nothing_usable()
        if not places:
            raise reading.error(f"it has no object tagged {', '.join(PLACE_KEYS)}. Fetch those.")
    credits, warnings = tuple(reading.credits), reading.messages()
    return PlacesFile(places, credits, warnings, reading.understood, extent, reading.skip_counts())


def described_places(description: Description, records: Records, reading: Reading) -> list[Place]:
    """The places that `description` makes of the located `records`."""
    records = description.kept(records, reading)
    places = description.places(records, outlines_of(records))
    if records.shapes is None:
        return places
    drawn = paths_by_record(records)
    places, twins = without_twins(places, drawn)
    reading.skip(MAPPED_TWICE, records.numbers[twins].tolist())
    return one_for_each_point(places, records.only(~np.isin(np.arange(len(records.x)), twins)))


def osm_places(extract: Extract, reading: Reading) -> list[Place]:
    """The places among OpenStreetMap objects, with a warning if some cannot be located."""
    name_tag = reading.name_column or "name"
    unseen = {*reading.details.values(), *reading.row_filter.columns, name_tag} - {
        "name",
        NO_COLUMN,
    }

    def renamed() -> Iterator[Element]:
        for element in extract.elements:
            unseen.difference_update(element.tags.keys() & unseen)
            if name_tag != "name" and (name := element.tags.get(name_tag)):
                others = filter(None, (element.tags.get(tag) for tag in ("name", "alt_name")))
                names = {"name": name, "alt_name": ";".join(map(str, others))}
                element = element._replace(tags={**element.tags, **names})
            yield element

    def why_skipped(tags: Mapping[str, object]) -> str:
        wanted = reading.row_filter
        row = {tag: values_in(clean([tags.get(tag)])) for tag in wanted.columns}
        return wanted.why_left_out(row) or ("" if reading.keep_closed else why_left_out(tags))

    places, unlocated = places_in(
        renamed(), reading.details, why_skipped=why_skipped, skip=reading.skip
    )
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


def one_for_each_point(places: list[Place], records: Records) -> list[Place]:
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
