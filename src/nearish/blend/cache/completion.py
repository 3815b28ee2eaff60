"""All the places of a patch, with smaller queries wherever a reply was cut short."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from nearish.blend.tiles import centre_of, corners_of, patch_of, patch_reach_m, places_by_tile
from nearish.geo.geodesy import Projection
from nearish.geo.grid import REPORT_DECIMALS
from nearish.geo.place import Place, Position, whole
from nearish.providers.fetch import Disc

if TYPE_CHECKING:
    from shapely import Geometry

MOST_QUERIES_FOR_A_TILE = 256
SMALLEST_REACH_M = 5.0  # A reply that is cut short even here has met many places at one point.

_MARGIN_M = 0.5  # For rounded positions, and for a tile's edges, which bend a little on the map.

Ask: TypeAlias = Callable[[Position, float], Disc]
"""One query to the provider, around a position and with a reach in metres."""


def complete_patch(
    ask: Ask, centre: str, wanted: Sequence[str]
) -> Iterator[tuple[str, list[Place] | None]]:
    """Each tile with its places as soon as all are known, or with None if they cannot all be had.

    One whole reply gives every tile of the patch. Otherwise only those `wanted` are completed.
    """
    first = ask(centre_of(centre), patch_reach_m(centre))
    if first.reach_m >= first.asked_m:
        yield from places_by_tile(first.places, patch_of(centre)).items()
        return
    survey = _Survey(ask, first)
    for tile in wanted:
        is_whole = survey.complete(tile)
        yield tile, places_by_tile(survey.places(), [tile])[tile] if is_whole else None


class _Survey:
    """The replies about one patch, and the ground on its map where they hold every place."""

    def __init__(self, ask: Ask, first: Disc) -> None:
        import shapely

        self._ask = ask
        self._map = Projection(first.report)
        self._known: Geometry = shapely.Polygon()
        # Two equal places are two places, so each counts as often as any one reply has it.
        self._counts: Counter[tuple[object, ...]] = Counter()
        self._places: dict[tuple[object, ...], Place] = {}
        self._add(first)

    def places(self) -> Iterator[Place]:
        return (self._places[key] for key in self._counts.elements())

    def complete(self, tile: str) -> bool:
        """Ask until all of `tile` is known; False if that takes too small or too many queries."""
        import shapely

        lat, lon = zip(*corners_of(tile), strict=True)
        outline = shapely.Polygon(zip(*self._map.to_xy(lat=lat, lon=lon), strict=True))
        pieces: list[Geometry] = [outline.buffer(_MARGIN_M, join_style="mitre")]
        queries = 0
        while pieces:
            if (piece := shapely.difference(pieces.pop(), self._known)).is_empty:
                continue
            if (queries := queries + 1) > MOST_QUERIES_FOR_A_TILE:
                return False
            middle = shapely.centroid(shapely.minimum_bounding_circle(piece))
            degrees = self._map.to_lat_lon(middle.x, middle.y)
            report = Position(*(round(float(each), REPORT_DECIMALS) for each in degrees))
            reach_m = float(math.ceil(shapely.minimum_bounding_radius(piece) + _MARGIN_M))
            self._add(reply := self._ask(report, reach_m))
            if reply.reach_m < reach_m:
                if reach_m <= SMALLEST_REACH_M:
                    return False
                pieces += _quarters(piece)
        return True

    def _add(self, reply: Disc) -> None:
        import shapely

        keys = [whole(place) for place in reply.places]
        self._counts |= Counter(keys)
        self._places.update(zip(keys, reply.places, strict=True))
        lat, lon = reply.report
        x, y = self._map.to_xy(lat=lat, lon=lon)
        # The map shortens no distance, and the polygon lies within its circle.
        disc = shapely.Point(float(x), float(y)).buffer(reply.reach_m)
        self._known = shapely.union(self._known, disc)


def _quarters(piece: "Geometry") -> list["Geometry"]:
    import shapely

    west, south, east, north = shapely.bounds(piece).tolist()
    x, y = (west + east) / 2, (south + north) / 2
    corners = [(west, south), (west, north), (east, south), (east, north)]
    parts = [shapely.intersection(piece, shapely.box(x, y, *corner)) for corner in corners]
    # Where a piece only touches a quarter, the line that they share belongs to another quarter.
    return [part.buffer(0) for part in parts if part.area]
