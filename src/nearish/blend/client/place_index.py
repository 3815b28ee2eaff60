"""A replica's places, arranged to find those of live tiles around a position."""

from collections.abc import Iterable, Mapping

import numpy as np

from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats
from nearish.geo.place import Place
from nearish.geo.point_index import PointIndex


class PlaceIndex:
    """The places of all the files of one manifest."""

    def __init__(self, tiling: Tiling, files: Iterable[Mapping[str, list[Place]]]) -> None:
        tiles = [(tile, places) for by_tile in files for tile, places in by_tile.items()]
        names = {tile for tile, _ in tiles}
        if len(names) < len(tiles) or not names <= tiling.numbers.keys():
            raise ValueError("a tile is in two files, or is not one of the area")
        places = [place for _, some in tiles for place in some]
        numbers = np.array([tiling.numbers[tile] for tile, _ in tiles], np.int64)
        self._places = np.fromiter(places, object, len(places))
        self._tiles = np.repeat(numbers, [len(some) for _, some in tiles])
        lat, lon = np.array([p.lat for p in places]), np.array([p.lon for p in places])
        self._points = PointIndex(lat, lon)

    def around(self, point: Floats, radius_m: float, live: Bools) -> list[Place]:
        """All places of `live` tiles within `radius_m` of a unit vector, and up to 1% farther."""
        near = self._points.around(point, radius_m)
        places: list[Place] = self._places[near[live[self._tiles[near]]]].tolist()
        return places
