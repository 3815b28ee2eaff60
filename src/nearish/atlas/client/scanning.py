"""Finding the candidates for an answer among a region's packed places. It makes no request."""

from typing import NamedTuple

import numpy as np

from nearish.answers.wanted import Wanted
from nearish.atlas.client.region_files import RegionFiles, SearchColumns
from nearish.atlas.hours.hours_file import OPEN, UNKNOWN
from nearish.common.types import Floats, Ints
from nearish.errors import LimitError
from nearish.geo.geodesy import distance_m
from nearish.geo.outline import read_outline
from nearish.geo.place import Place, Position
from nearish.geo.sphere import to_boxes_m

MAX_MATCHES = 1_000_000


class Candidates(NamedTuple):
    """What is left for `Wanted.select` to put in order."""

    places: list[Place]
    unknown_hours: int  # The places that were as near, and were left out for having no known hours.


def scan(
    files: RegionFiles, position: Position, wanted: Wanted, within_m: float, open_at_s: float | None
) -> Candidates:
    """The wanted places within `within_m`; of the nearest few, all that tie with the last."""
    is_wanted = np.array([wanted.has_category(each) for each in files.categories], bool)
    least_m = to_boxes_m(position, files.boxes)
    chunks = np.flatnonzero(files.chunks_with(is_wanted))
    found: list[tuple[int, Ints, Floats]] = []
    nearest_m, unknown_m = np.empty(0), [np.empty(0)]
    for chunk in chunks[np.argsort(least_m[chunks])].tolist():
        if least_m[chunk] > within_m:
            break
        columns = files.columns(chunk)
        rows = _named(columns, np.flatnonzero(columns.has_category(is_wanted)), wanted)
        if not len(rows):
            continue
        metres = _distances_m(columns, rows, position)
        passes = metres <= within_m
        if open_at_s is not None:
            states = np.full(len(rows), UNKNOWN)
            if files.hours is not None:
                states = files.hours.states(files.first_rows[chunk] + rows, open_at_s)
            unknown_m.append(metres[passes & (states == UNKNOWN)])
            passes &= states == OPEN
        found.append((chunk, rows[passes], metres[passes]))
        nearest_m = np.append(nearest_m, metres[passes])
        if wanted.nearest is not None and len(nearest_m) >= wanted.nearest:
            within_m = float(np.partition(nearest_m, wanted.nearest - 1)[wanted.nearest - 1])
            nearest_m = nearest_m[nearest_m <= within_m]
        if len(nearest_m) > MAX_MATCHES:
            raise LimitError(
                f"The search would find more than {MAX_MATCHES:,} places. Ask for fewer."
            )
    places = []
    for chunk, rows, metres in found:
        if near := rows[metres <= within_m].tolist():
            places += files.places(chunk, near)
    return Candidates(places, int((np.concatenate(unknown_m) <= within_m).sum()))


def _named(columns: SearchColumns, rows: Ints, wanted: Wanted) -> Ints:
    if not wanted.name:
        return rows
    none = [""] * len(columns.names)
    others, brands = columns.details.get("other_names", none), columns.details.get("brand", none)
    test = wanted.name_test
    rows = np.intersect1d(rows, columns.name_column.candidates(test), assume_unique=True)
    passes = [test.passes(columns.names[row], others[row], brands[row]) for row in rows.tolist()]
    return np.compress(passes, rows)


def _distances_m(columns: SearchColumns, rows: Ints, position: Position) -> Floats:
    metres = distance_m(position, lat=columns.lat[rows], lon=columns.lon[rows])
    if texts := columns.details.get("outline"):
        for index, row in enumerate(rows.tolist()):
            if texts[row] and (outline := read_outline(texts[row])):
                metres[index] = min(metres[index], outline.distance_m(position))
    return metres
