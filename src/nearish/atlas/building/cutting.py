"""Where to cut a box that is too large: along its quietest line, so that a city stays whole."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearish.atlas.building.runs import Runs
from nearish.atlas.lattice import COLUMNS, Block
from nearish.common.types import Floats

# The places within the margin of a line, over those of the smaller half. Past this, a border would
# run through where people live, and their visits to both sides would point at it.
_MOST_NOISE = 0.35


class _Line(NamedTuple):
    """A line of the lattice. The least is the best."""

    noise: float
    imbalance: float
    is_meridian: bool
    number: int


def halves(block: Block, runs: Runs, least_size: float) -> tuple[Block, Block] | None:
    """The two parts of `block`, each with `least_size` of its own; None if no line is quiet."""
    own = runs.only(runs.inside(block))
    lines = [_quietest(block, own, least_size, is_meridian=each) for each in (False, True)]
    best = min(filter(None, lines), default=None)
    if best is None or best.noise > _MOST_NOISE:
        return None
    if best.is_meridian:
        return block._replace(east=best.number), block._replace(west=best.number)
    return block._replace(north=best.number), block._replace(south=best.number)


def _quietest(block: Block, own: Runs, least_size: float, *, is_meridian: bool) -> _Line | None:
    if is_meridian:
        first, last, at, low, high = block.west, block.east, own.column, own.west, own.east
    else:
        first, last, at, low, high = block.south, block.north, own.row, own.south, own.north

    def before_each_line(squares: NDArray[np.int16], amounts: NDArray[np.int64]) -> Floats:
        inside = np.clip(squares, first, last - 1) - first
        return np.bincount(inside, amounts, last - first).cumsum(dtype=np.float64)[:-1]

    places, size = before_each_line(at, own.places), before_each_line(at, own.size)
    smaller = np.minimum(places, own.places.sum() - places)
    allowed = np.flatnonzero(
        (np.minimum(size, own.size.sum() - size) >= least_size) & (smaller > 0)
    )
    if not len(allowed):
        return None
    near = before_each_line(low, own.places) - before_each_line(high, own.places)
    if is_meridian and last - first == COLUMNS:  # This cut makes the antimeridian a border too.
        near += own.places[(low < 0) | (high >= COLUMNS)].sum()
    noise, smaller = near[allowed] / smaller[allowed], smaller[allowed]
    best = np.lexsort((-smaller, noise))[0]
    # Of the lines that part the same places, the middle one leaves most room on both sides.
    alike = allowed[(noise == noise[best]) & (places[allowed] == places[allowed[best]])]
    return _Line(noise[best], -smaller[best], is_meridian, first + 1 + int(alike[len(alike) // 2]))
