"""Single tiles: H3 cells, named by their usual hexadecimal text."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress

import h3

from nearish.geo.geodesy import distance_m
from nearish.geo.grid import REPORT_DECIMALS
from nearish.geo.outline import distances_to_places_m
from nearish.geo.place import Place, Position, whole

DEFAULT_RESOLUTION = 8
# Coarser, a patch is wider than providers answer for. Finer, a tile is one building.
RESOLUTIONS = range(5, 12)
PATCH_TILES = 7  # A pentagon's patch has six.

_FARTHEST_CORNER = 1.25  # From any tile's centre, in average sides.
_REACH_STEP_M = 10
_REACH_MARGIN_M = 1  # For the centre's rounding, and for edges that are not quite geodesics.


def tile_at(position: Position, resolution: int) -> str:
    """The tile that holds `position`."""
    return str(h3.latlng_to_cell(position.lat, position.lon, resolution))


def centre_of(tile: str) -> Position:
    """The centre of `tile`, as a provider is sent it."""
    lat, lon = h3.cell_to_latlng(tile)
    return Position(round(lat, REPORT_DECIMALS), round(lon, REPORT_DECIMALS))


def patch_of(tile: str) -> list[str]:
    """`tile` and its neighbours, in ascending order."""
    return sorted(h3.grid_disk(tile, 1))


def corners_of(tile: str) -> list[Position]:
    """The corners of `tile`, in order around it. Great circles join them."""
    return [Position(*corner) for corner in h3.cell_to_boundary(tile)]


def patch_reach_m(tile: str) -> float:
    """The radius to ask a provider for, around the centre of `tile`, to get its whole patch."""
    return float(math.ceil(_reach_m(tile, patch_of(tile)) / _REACH_STEP_M) * _REACH_STEP_M)


def places_by_tile(places: Iterable[Place], tiles: Sequence[str]) -> dict[str, list[Place]]:
    """The places of each of `tiles`. A large place is also in every tile that it may reach into."""
    resolution = h3.get_resolution(tiles[0])
    by_tile: dict[str, list[Place]] = {tile: [] for tile in tiles}
    large = []
    for place in places:
        if place._outline:
            large.append(place)
        elif (tile := tile_at(Position(place.lat, place.lon), resolution)) in by_tile:
            by_tile[tile].append(place)
    for tile in tiles if large else ():
        reaches = distances_to_places_m(centre_of(tile), large) <= _reach_m(tile, [tile])
        by_tile[tile] += compress(large, reaches)
    return by_tile


def by_identity(places: Iterable[Place]) -> dict[Hashable, Place]:
    """The places of one tile, under keys that they have in other tiles too. Twins stay two."""
    seen: Counter[Hashable] = Counter()
    keyed: dict[Hashable, Place] = {}
    for place in places:
        seen[whole(place)] += 1
        keyed[whole(place), seen[whole(place)]] = place
    return keyed


def side_m(resolution: int) -> float:
    """The side of an average tile."""
    return float(h3.average_hexagon_edge_length(resolution, "m"))


def farthest_corner_m(resolution: int) -> float:
    """No part of any tile is farther than this from its centre."""
    return _FARTHEST_CORNER * side_m(resolution)


def _reach_m(centre: str, tiles: Iterable[str]) -> float:
    """No part of `tiles` is farther than this from the middle of the tile `centre`."""
    lat, lon = zip(*(corner for tile in tiles for corner in corners_of(tile)), strict=True)
    return float(distance_m(centre_of(centre), lat=lat, lon=lon).max()) + _REACH_MARGIN_M
