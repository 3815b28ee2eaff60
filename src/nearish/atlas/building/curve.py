"""The order of places: along a Hilbert curve that finishes each square before it enters another."""

from functools import cache

import numpy as np

from nearish.atlas.file_format import STEPS_PER_DEGREE
from nearish.atlas.lattice import COLUMNS, ROWS, SQUARES_PER_DEGREE
from nearish.common.types import Ints

STEPS_PER_SQUARE = STEPS_PER_DEGREE // SQUARES_PER_DEGREE

_SQUARE_BITS = STEPS_PER_SQUARE.bit_length()
_BITS, _BITS_AT_ONCE = 30, 6  # Of each axis.


def squares_of(lat: Ints, lon: Ints) -> tuple[Ints, Ints]:
    """The row and column of each position in steps. It agrees with `square_of`."""
    rows = np.minimum(lat // STEPS_PER_SQUARE + ROWS // 2, ROWS - 1)
    return rows, (lon // STEPS_PER_SQUARE + COLUMNS // 2) % COLUMNS


def along_curve(lat: Ints, lon: Ints) -> Ints:
    """How far along the curve each position in steps lies."""
    rows, columns = squares_of(lat, lon)
    x = columns << _SQUARE_BITS | lon % STEPS_PER_SQUARE
    y = rows << _SQUARE_BITS | lat % STEPS_PER_SQUARE
    digits, next_turn = _tables()
    mask = (1 << _BITS_AT_ONCE) - 1
    distance, turn = np.zeros_like(x), np.zeros_like(x)
    for shift in range(_BITS - _BITS_AT_ONCE, -1, -_BITS_AT_ONCE):
        entry = (turn << _BITS_AT_ONCE | x >> shift & mask) << _BITS_AT_ONCE | y >> shift & mask
        distance = distance << 2 * _BITS_AT_ONCE | digits[entry]
        turn = next_turn[entry]
    return distance


@cache
def _tables() -> tuple[Ints, Ints]:
    """By the curve's turn and some bits of x and y: the digits that they add, and the next turn."""
    side = 1 << _BITS_AT_ONCE
    swapped, flipped, x, y = np.indices((2, 2, side, side)).reshape(4, -1)
    digits = np.zeros_like(x)
    for bit in reversed(range(_BITS_AT_ONCE)):
        right = np.where(swapped, y, x) >> bit & 1 ^ flipped
        up = np.where(swapped, x, y) >> bit & 1 ^ flipped
        digits = digits << 2 | 3 * right ^ up
        flipped = flipped ^ right & ~up & 1
        swapped = swapped ^ ~up & 1
    return digits, swapped << 1 | flipped
