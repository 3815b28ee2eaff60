"""A summary of the sorted places, small enough for memory, from which regions are cut.

A place's *reach* is the squares within the margin of it. A region's files hold the places whose
reach touches the region. A *run* is a stretch of sorted places with the same square and reach.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from nearish.atlas.building.columns import spans
from nearish.atlas.building.curve import squares_of
from nearish.atlas.file_format import STEPS_PER_DEGREE
from nearish.atlas.index import MARGIN_M
from nearish.atlas.lattice import COLUMNS, ROWS, SQUARES_PER_DEGREE, Block
from nearish.common.types import Bools, Ints
from nearish.geo.extent import LEAST_RADIUS_M

_Lines = NDArray[np.int16]
_MARGIN_RADIANS = (MARGIN_M + 1) / LEAST_RADIUS_M  # The metre covers all rounding.


class Runs(NamedTuple):
    """One entry in each array for each run."""

    start: Ints  # Its first row among the sorted places.
    places: Ints
    size: Ints  # Of its places, unpacked.
    row: _Lines
    column: _Lines
    # Its reach, last squares included. Columns run on past the antimeridian.
    south: _Lines
    west: _Lines
    north: _Lines
    east: _Lines

    @classmethod
    def of(cls, lat: Ints, lon: Ints, boxes: Ints, sizes: Ints, first_row: int) -> Self:
        """The runs of some sorted places, which begin at `first_row`."""
        lines = np.array([*squares_of(lat, lon), *_reach(boxes)], np.int16)
        starts = np.flatnonzero(np.append(True, (lines[:, 1:] != lines[:, :-1]).any(axis=0)))
        counts = np.diff(starts, append=len(lat))
        return cls(first_row + starts, counts, np.add.reduceat(sizes, starts), *lines[:, starts])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The runs of all `parts`."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, kept: Bools) -> Self:
        """Those for which `kept` is true."""
        columns: list[Any] = [column[kept] for column in self]
        return type(self)(*columns)

    def inside(self, block: Block) -> Bools:
        """Which lie in `block` itself."""
        rows = (block.south <= self.row) & (self.row < block.north)
        return rows & (block.west <= self.column) & (self.column < block.east)

    def held_by(self, block: Block) -> Self:
        """Those in `block` or in its margin."""
        touch = np.zeros(len(self.start), bool)
        for turn in (-COLUMNS, 0, COLUMNS):
            touch |= (self.west + turn < block.east) & (self.east + turn >= block.west)
        return self.only(touch & (self.south < block.north) & (self.north >= block.south))

    def held_by_each(self, blocks: Sequence[Block]) -> Iterator[Self]:
        """`held_by` for each block. It halves them, so that not every one passes over all runs."""
        south, west, north, east = zip(*blocks, strict=True)
        near = self.held_by(Block(min(south), min(west), max(north), max(east)))
        if len(blocks) == 1:
            yield near
        else:
            yield from near.held_by_each(blocks[: len(blocks) // 2])
            yield from near.held_by_each(blocks[len(blocks) // 2 :])

    def rows(self) -> Ints:
        """The rows of their places, in order."""
        return spans(self.start, self.places)


def _reach(boxes: Ints) -> Ints:
    """(4, N) the first and last row and column within the margin of each box."""
    south, west, north, east = boxes / STEPS_PER_DEGREE
    along = math.degrees(_MARGIN_RADIANS)
    nearest_pole = np.radians(np.maximum(np.abs(south), np.abs(north)))
    sine = math.sin(_MARGIN_RADIANS) / np.cos(nearest_pole)
    # A margin that holds a pole touches every meridian.
    across = np.where(sine < 1, np.degrees(np.arcsin(np.minimum(sine, 1))), 360)
    sides = np.array([south - along, west - across, north + along, east + across])
    lines: Ints = np.floor(sides * SQUARES_PER_DEGREE).astype(np.int64)
    lines[0::2] = np.clip(lines[0::2] + ROWS // 2, 0, ROWS - 1)
    lines[1::2] += COLUMNS // 2
    return lines
