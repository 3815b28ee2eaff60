"""A prior from OpenStreetMap alone: people are where the floors, places and streets are."""

import re
from array import array
from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np
import shapely

from nearish.building.population import Population
from nearish.readers.osm_tags import categories_of, layer_of, name_of
from nearish.readers.places import osm_places
from nearish.readers.reading import Reading
from nearish.readers.records import Element, Extract, Objects, Records, objects
from nearish.readers.spatial.shapes import unwrapped

# Round numbers of people, chosen and not fitted. Only their ratios matter.
_PER_FLOOR_M2, _PER_STREET_M, _PER_NAMED_PLACE, _PER_OTHER_PLACE = 1 / 50, 1 / 50, 20.0, 1.0
_USUAL_FLOORS, _MOST_FLOORS = 2, 100
_SMOOTH_M = 15.0


class _Layer:
    """Lines in flat arrays, as a town has millions of vertices."""

    def __init__(self) -> None:
        self.lat_lon, self.lengths, self.owners = array("d"), array("q"), array("q")
        self.floors: list[float] = []

    def add(self, element: Element) -> None:
        if lines := [line for line in element.lines if len(line) > 1]:
            self.lat_lon.extend(chain.from_iterable(chain.from_iterable(lines)))
            self.lengths.extend(map(len, lines))
            self.owners.extend([len(self.floors)] * len(lines))
            self.floors.append(_floors(element.tags))

    def shapes(self) -> Objects:
        """One MultiLineString in degrees for each element."""
        if not self.floors:
            return objects([])
        line = np.repeat(np.arange(len(self.lengths)), self.lengths)
        xy = np.reshape(self.lat_lon, (-1, 2))[:, ::-1]
        lines = np.asarray(shapely.linestrings(xy, indices=line))
        return unwrapped(np.asarray(shapely.multilinestrings(lines, indices=np.array(self.owners))))


def _floors(tags: Mapping[str, object]) -> float:
    levels = re.match(r"\d{1,3}", str(tags.get("building:levels")))
    return min(max(int(levels[0]), 1), _MOST_FLOORS) if levels else _USUAL_FLOORS


def from_extract(extract: Extract, reading: Reading) -> Population:
    """The prior, places and base map of an extract, in one pass."""
    layers = {name: _Layer() for name in ("water", "streets", "buildings")}
    # Everything that is mapped as a place counts, listed or not: a private club has people too.
    # So the rules for places can change and leave alone the prior, which clients must share.
    name_tag = reading.name_column or "name"
    spots: list[tuple[float, float]] = []
    at_spots: list[float] = []

    def drawing() -> Iterator[Element]:
        for element in extract.elements:
            if name := layer_of(element.tags):
                layers[name].add(element)
            if element.centre is not None and categories_of(element.tags):
                spots.append((element.centre.lon, element.centre.lat))
                is_named = name_of(element.tags).strip() or element.tags.get(name_tag)
                at_spots.append(_PER_NAMED_PLACE if is_named else _PER_OTHER_PLACE)
            yield element

    places = osm_places(Extract(drawing()), reading)
    drawn = {name: layer.shapes() for name, layer in layers.items()}
    footprints = shapely.build_area(drawn["buildings"])
    closed = ~shapely.is_empty(footprints)  # The edge of an extract cuts some open.
    shapes = np.concatenate([footprints[closed], drawn["streets"]])
    if not len(shapes) and not spots:
        raise reading.error("it has no located place, building or street. Use a fuller extract.")
    weights = np.concatenate(
        [
            np.array(layers["buildings"].floors)[closed] * _PER_FLOOR_M2,
            np.full(len(drawn["streets"]), _PER_STREET_M),
            at_spots,
        ]
    )
    middles = shapely.bounds(shapely.centroid(shapes))[:, :2]
    x, y = np.concatenate([middles, np.reshape(spots, (-1, 2))]).T
    shapes = np.concatenate([shapes, objects([None] * len(spots))])
    reading.understood["weight"] = (
        f"estimated from {closed.sum():,} buildings, {len(spots):,} places "
        f"and {len(drawn['streets']):,} streets"
    )
    records = Records(x, y, np.arange(1, len(x) + 1), {"weight": weights}, shapes)
    return Population(records, True, _SMOOTH_M, places, drawn, extract.box)
