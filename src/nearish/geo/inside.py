"""Checking that a position is in the area, in a microsecond or two for nearly all that are."""

import math

from nearish.geo.area import Area
from nearish.geo.place import Position

_MEAN_RADIUS_M = 6_371_000.0
# The sphere's map differs from the ellipsoid's by under 0.6% of the distance from its centre.
_DOUBT = 0.02


def check_inside(area: Area, position: Position) -> None:
    """As `area.locate`, which is asked only near the edge: it costs as much as a whole search."""
    grid = area.grid
    centre = grid.projection.centre
    lat, centre_lat = math.radians(position.lat), math.radians(centre.lat)
    turn = math.radians(position.lon - centre.lon)
    along = math.cos(lat) * math.cos(turn)
    east = math.cos(lat) * math.sin(turn)
    north = math.cos(centre_lat) * math.sin(lat) - math.sin(centre_lat) * along
    up = math.sin(centre_lat) * math.sin(lat) + math.cos(centre_lat) * along
    away_m = _MEAN_RADIUS_M * math.atan2(math.hypot(east, north), up)
    bearing = math.atan2(east, north)
    x, y = away_m * math.sin(bearing), away_m * math.cos(bearing)
    to_edge_m = min(x - grid.west_m, grid.east_m - x, y - grid.south_m, grid.north_m - y)
    if to_edge_m <= _DOUBT * away_m + 1:
        area.locate(position)
