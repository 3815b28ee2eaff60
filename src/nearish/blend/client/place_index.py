"""A replica's places, arranged to find those around a position."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np

from nearish.blend.tiles import by_identity
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools, Floats, Ints
from nearish.geo.place import Place
from nearish.geo.point_index import PointIndex


class PlaceIndex:
    """The places of all the files of one manifest: points by position, and large ones by tile."""

    def __init__(self, tiling: Tiling, files: Iterable[Mapping[str, list[Place]]]) -> None:
        tiles = [(tile, places) for by_tile in files for tile, places in by_tile.items()]
        names = {tile for tile, _ in tiles}
        if len(names) < len(tiles) or not names <= tiling.numbers.keys():
            raise ValueError("a tile is in two files, or is not one of the area")
        points: list[Place] = []
        numbers: list[int] = []
        self._large: dict[int, dict[Hashable, Place]] = {}
        for tile, places in tiles:
            large = [place for place in places if place._outline]
            points += [place for place in places if not place._outline]
            numbers += [tiling.numbers[tile]] * (len(places) - len(large))
            if large:
                self._large[tiling.numbers[tile]] = by_identity(large)
        self.has_large = bool(self._large)
        self._places = np.fromiter(points, object, len(points))
        self._tiles = np.array(numbers, np.int64)
        lat, lon = np.array([p.lat for p in points]), np.array([p.lon for p in points])
        self._points = PointIndex(lat, lon)

    def around(self, point: Floats, radius_m: float, live: Bools) -> list[Place]:
        """The points of `live` tiles within `radius_m` of a unit vector, and up to 1% farther."""
        near = self._points.around(point, radius_m)
        places: list[Place] = self._places[near[live[self._tiles[near]]]].tolist()
        return places

    def large_in(self, tiles: Ints) -> list[Place]:
        """The large places that reach into `tiles`, each once."""
        found: dict[Hashable, Place] = {}
        for tile in tiles.tolist():
            found.update(self._large.get(tile, ()))
        return list(found.values())
