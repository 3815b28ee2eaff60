"""The published files that are named by their content: the area, and the places of some tiles.

Decoding fails on anything that an honest server would not send. `reading.checked` words the error.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import h3
import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from nearish.blend.area_tiling import PRIOR_STEPS
from nearish.blend.published.bounded_json import compact_json, decode_json, excess
from nearish.blend.published.manifest import Bit
from nearish.blend.published.protocol import FORMAT
from nearish.blend.tiles import by_identity, tile_at
from nearish.blend.tiling import MAX_TILES, Tiling
from nearish.errors import LimitError
from nearish.geo.place import Place, Position, whole
from nearish.providers.protocol import Source
from nearish.providers.soundness import sound_place
from nearish.providers.source_json import source_as_json, source_from_json

# A place file holds the tiles under one ancestor: up to 49. Fewer would mean more requests in a
# first sync, and more would mean a larger download for one changed place.
_GENERATIONS_IN_A_FILE = 2


class _AreaJson(Struct):
    format: Literal[1]
    name: str
    fingerprint: str
    source: Any
    tiles: list[str]
    inside: list[Bit]
    prior: list[Annotated[int, Meta(ge=0, le=PRIOR_STEPS)]]


class _Columns(Struct):
    name: list[str]
    categories: list[Annotated[list[str], Meta(min_length=1)]]
    lat: list[float]
    lon: list[float]
    details: list[dict[Any, Any]]


class _ReachingJson(_Columns):
    """Large places, under the tiles that they reach into from outside.

    They stand apart, so that a client which knows no outlines sees each once, in its own tile.
    """

    tiles: list[list[str]]


class _PlacesJson(_Columns):
    format: Literal[1]
    tiles: list[str]
    counts: list[Annotated[int, Meta(ge=0)]]
    reaching: _ReachingJson | UnsetType = UNSET


@dataclass(frozen=True)
class PublishedArea:
    """What a device needs to know of the area, if it has no area file of its own."""

    name: str
    fingerprint: str
    source: Source
    tiling: Tiling


def file_group(tile: str) -> str:
    """Tiles with the same group are published in one file. Clients do not depend on this."""
    return str(h3.cell_to_parent(tile, h3.get_resolution(tile) - _GENERATIONS_IN_A_FILE))


def encode_area(area: PublishedArea) -> bytes:
    """The area's file."""
    tiling = area.tiling
    steps = np.rint(tiling.prior / tiling.prior.max() * PRIOR_STEPS).astype(np.int64)
    return compact_json(
        {
            "format": FORMAT,
            "name": area.name,
            "fingerprint": area.fingerprint,
            "source": source_as_json(area.source),
            "tiles": tiling.tiles,
            "inside": tiling.inside.astype(int).tolist(),
            "prior": steps.tolist(),
        }
    )


def decode_area(content: bytes) -> PublishedArea:
    """The area in its file."""
    body = decode_json(content, _AreaJson)
    tiling = _tiling(body.tiles, body.inside, body.prior)
    return PublishedArea(body.name, body.fingerprint, source_from_json(body.source), tiling)


def encode_places(by_tile: Mapping[str, Sequence[Place]]) -> bytes:
    """A place file. The same places give the same bytes, in whatever order they come."""
    own: dict[str, list[Place]] = defaultdict(list)
    reaching: dict[Hashable, tuple[Place, list[str]]] = {}
    for tile in sorted(by_tile):
        from_outside: list[Place] = []
        for place in sorted(by_tile[tile], key=whole):
            is_own = not place._outline or _lies_in(place, tile)
            (own[tile] if is_own else from_outside).append(place)
        for key, place in by_identity(from_outside).items():
            reaching.setdefault(key, (place, []))[1].append(tile)
    body = {
        "format": FORMAT,
        "tiles": list(own),
        "counts": [len(places) for places in own.values()],
        **_columns([place for places in own.values() for place in places]),
    }
    if reaching:
        large, tiles = zip(*reaching.values(), strict=True)
        body["reaching"] = {"tiles": tiles, **_columns(large)}
    if problem := excess(content := compact_json(body)):
        raise LimitError(f"The cache would publish {problem}. Use fewer details or finer tiles.")
    return content


def decode_places(content: bytes) -> dict[str, list[Place]]:
    """The places in a place file, by tile. A large place is in each tile that it reaches into."""
    body = decode_json(content, _PlacesJson)
    places = _places(body)
    by_tile, first = {}, 0
    for tile, count in zip(body.tiles, body.counts, strict=True):
        by_tile[tile] = places[first : first + count]
        first += count
    if first != len(places) or len(by_tile) != len(body.tiles):
        raise ValueError("the counts do not match the places")
    if body.reaching is not UNSET:
        for place, tiles in zip(_places(body.reaching), body.reaching.tiles, strict=True):
            if not place._outline or len(set(tiles)) < len(tiles):
                raise ValueError("a place reaches into a tile twice, or with no outline")
            for tile in tiles:
                by_tile.setdefault(tile, []).append(place)
    return by_tile


def _lies_in(place: Place, tile: str) -> bool:
    return tile_at(Position(place.lat, place.lon), h3.get_resolution(tile)) == tile


def _columns(places: Sequence[Place]) -> dict[str, object]:
    return {
        "name": [place.name for place in places],
        "categories": [place.categories for place in places],
        "lat": [place.lat for place in places],
        "lon": [place.lon for place in places],
        "details": [place.details for place in places],
    }


def _places(body: _Columns) -> list[Place]:
    rows = zip(body.name, body.categories, body.lat, body.lon, body.details, strict=True)
    return [
        sound_place(name, categories[0], lat, lon, details, categories)
        for name, categories, lat, lon, details in rows
    ]


def _tiling(tiles: list[str], inside: list[int], prior: list[int]) -> Tiling:
    if not 0 < len(tiles) == len(inside) == len(prior) <= MAX_TILES:
        raise ValueError("no tiles, too many, or columns of different lengths")
    if not all(h3.is_valid_cell(tile) for tile in tiles):
        raise ValueError("no tile")
    resolution = h3.get_resolution(tiles[0])
    parents = {h3.cell_to_parent(tile, resolution - 1) for tile in tiles}
    if tiles != sorted(child for parent in parents for child in h3.cell_to_children(parent)):
        raise ValueError("the tiles are not whole families of one resolution, in order")
    mask = np.array(inside, bool)
    steps = np.array(prior, np.float64)
    if not steps.any() or steps[~mask].any():
        raise ValueError("a prior with nobody, or with somebody outside the area")
    tiling = Tiling(resolution, tuple(tiles), mask, steps / steps.sum())
    try:
        families = tiling.patches[:, tiling.family_centres]
    except KeyError:
        raise ValueError("a tile's patch is not listed") from None
    if not tiling.needed[families].any(axis=0).all():
        raise ValueError("a family that no tile of the area needs")
    return tiling
