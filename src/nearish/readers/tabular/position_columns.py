"""Which columns hold the position, going by their names and their first values."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from nearish.readers.reading import Reading
from nearish.readers.spatial.wkb import WKB
from nearish.readers.values.h3_numbers import h3_number
from nearish.readers.values.words import key, keys, tokens

WKT = re.compile(
    r"\s*(?:SRID=(\d{1,9});\s*)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r"\s*[ZM]{0,2}\s*\(",
    re.IGNORECASE,
)
_PAIR, _SHORT_PAIR = (
    re.compile(rf"[(\[]?\s*{number}\s*[,; ]\s*{number}\s*[)\]]?")
    for number in (r"[+-]?\d{1,3}[.,]\d{3,}", r"[+-]?\d{1,3}[.,]\d+")
)
_SCALED = re.compile(r"(?i)(?:(?<=lat|lon|lng)|(?<=long|tude))[_ ]?e([567])$")
_SHORTEST_WKB = 21  # A point: the byte order, the type and two numbers.

_LAT = keys(
    "lat latitude latitud latitudine lattitude latdd intptlat breite breitengrad breedte "
    "breedtegraad breddegrad leveysaste szerokość enlem широта 纬度 緯度 위도"
)
_LON = keys(
    "lon lng long longitude longitud longitudine longtitude londd longdd intptlon länge laenge "
    "längengrad laengengrad lengte lengtegraad lengdegrad længdegrad pituusaste długość boylam "
    "долгота 经度 経度 經度 경도"
)
_Y = keys("y ycoord ycoordinate northing north hochwert nordwert")
_X = keys("x xcoord xcoordinate easting east rechtswert ostwert")
_LAT_FIRST = frozenset(lat + lon for lat in _LAT for lon in _LON)
_LON_FIRST = frozenset(lon + lat for lat in _LAT for lon in _LON) | {"xy"}
_PAIR_NAMES = keys(
    "coordinates coordinate coords position location geolocation gps point geopoint geopoint2d "
    "koordinaten coordonnées coordenadas"
)


class PositionColumns(NamedTuple):
    """Where a table keeps its positions. Several `choices` mean that it is ambiguous."""

    kind: Literal["degrees", "axes", "pair", "wkt", "wkb", "h3"]
    choices: Sequence[tuple[int, ...]]  # Each (north, east), or one column.


def _pairs(
    names: Sequence[str], north: frozenset[str], east: frozenset[str]
) -> list[tuple[int, ...]]:
    """Columns named just so; failing that, named alike but for one word: `stop_lat`, `stop_lon`."""

    def rests(words: frozenset[str], others: frozenset[str]) -> dict[int, str]:
        found = {}
        for index, name in enumerate(_SCALED.sub("", name) for name in names):
            parts = tokens(name)
            if key(name) in words:
                found[index] = ""
            elif words.intersection(parts) and not others.intersection(parts):
                found[index] = key(name).replace(next(t for t in parts if t in words), "_", 1)
        return found

    norths, easts = rests(north, east), rests(east, north)
    alike: list[tuple[int, ...]] = [
        (n, e) for n, rest in norths.items() for e in easts if easts[e] == rest
    ]
    if exact := [pair for pair in alike if not norths[pair[0]]]:
        return exact
    if not alike and len(norths) == len(easts) == 1 and north is _LAT:
        return [(*norths, *easts)]
    return _least_nested(alike, names)


def _least_nested(choices: list[tuple[int, ...]], names: Sequence[str]) -> list[tuple[int, ...]]:
    """A stop's "location" is its own, and its "station.location" is that of something else."""
    depths = [len(re.findall(r"\.(?=\w)", names[choice[0]])) for choice in choices]
    return [choice for choice, depth in zip(choices, depths, strict=True) if depth == min(depths)]


def power_of_ten(name: str) -> int:
    """7 for latitudeE7, which holds degrees times ten million; 0 for an ordinary column."""
    return int(found[1]) if (found := _SCALED.search(name)) else 0


def pair_order(name: str) -> Literal["lat", "lon"] | None:
    """Which comes first in a column that holds both coordinates, if its name says."""
    for text in (key(name), "".join(t for t in tokens(name) if t in _LAT or t in _LON)):
        if text in _LAT_FIRST or text in _LON_FIRST:
            return "lat" if text in _LAT_FIRST else "lon"
    return None


def find_layout(
    names: Sequence[str], sample: Sequence[Sequence[object]], reading: Reading
) -> PositionColumns | None:
    """How positions are given, if `names` can be the header of the rows in `sample`."""
    if reading.lat_column is not None and reading.lon_column is not None:
        return _named_layout(names, reading.lat_column, reading.lon_column)
    by_kind: dict[str, list[tuple[int, ...]]] = {"wkt": [], "wkb": [], "h3": [], "pair": []}
    has_outlines = False
    for index, name in enumerate(names):
        if not name or is_position(name):
            continue
        cells = [row[index] for row in sample if index < len(row)]
        if kind := _kind_of_column(name, cells):
            by_kind[kind].append((index,))
            has_outlines = has_outlines or any(map(_is_outline, cells))
    degrees = PositionColumns("degrees", _pairs(names, _LAT, _LON))
    axes = PositionColumns("axes", _pairs(names, _Y, _X))
    geometry = PositionColumns("wkt", _least_nested(by_kind["wkt"], names))
    if not geometry.choices:
        geometry = PositionColumns("wkb", by_kind["wkb"])
    pair, hexagons = PositionColumns("pair", by_kind["pair"]), PositionColumns("h3", by_kind["h3"])
    # A file with both degrees and a national grid needs --crs for its x and y alone.
    if reading.is_projected():
        order = [axes, geometry, degrees, pair, hexagons]
    else:
        order = [degrees, geometry, pair, axes, hexagons]
    if has_outlines and reading.purpose in ("prior", "mask"):
        order.insert(0, geometry)
    return next((layout for layout in order if layout.choices), None)


def _named_layout(names: Sequence[str], lat: str, lon: str) -> PositionColumns | None:
    found = []
    for wanted in (lat, lon):
        alike = [index for index, name in enumerate(names) if key(name) == key(wanted)]
        if not alike:
            return None
        found.append(names.index(wanted) if wanted in names else alike[0])
    return PositionColumns("degrees", [tuple(found)])


def _kind_of_column(name: str, cells: Sequence[object]) -> str | None:
    """How one column alone gives positions, if it does."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str) and cell.strip()]
    if any(map(WKT.match, texts)):
        return "wkt"
    if any(map(WKB.fullmatch, texts)) or any(map(_is_binary_wkb, cells)):
        return "wkb"
    if pair_order(name) or _are_pairs(list(map(without_address, texts)), key(name)):
        return "pair"
    if numbers := [number for number in map(h3_number, cells) if number]:
        from h3.api.basic_int import is_valid_cell

        if sum(map(is_valid_cell, numbers)) > len(cells) / 2:
            return "h3"
    return None


def is_position(text: str) -> bool:
    """Whether `text` is a whole position, and so no column's name."""
    return bool(WKT.match(text) or WKB.match(text) or _PAIR.fullmatch(text) or h3_number(text))


def _is_binary_wkb(cell: object) -> bool:
    return isinstance(cell, bytes) and len(cell) >= _SHORTEST_WKB and cell[0] in (0, 1)


def _is_outline(cell: object) -> bool:
    """Whether `cell` is a polygon or several, which WKB numbers 3 and 6."""
    if isinstance(cell, bytes):
        return cell.startswith((b"\x01\x03", b"\x01\x06"))
    text = str(cell).strip()
    if match := WKT.match(text):
        return "POLYGON" in match[2].upper()
    return text.startswith(("0103", "0106"))


def without_address(text: str) -> str:
    """Open data portals put the lines of an address above its "(lat, lon)"."""
    last = text.rpartition("\n")[2]
    return last if last.startswith("(") else text


def _are_pairs(texts: Sequence[str], name_key: str) -> bool:
    if name_key in _PAIR_NAMES:
        return any(
            _SHORT_PAIR.fullmatch(text) or re.match(r"\(?-?[\d.]+\s*[°º]", text) for text in texts
        )
    return sum(_PAIR.fullmatch(text) is not None for text in texts) > len(texts) / 2
