"""The fixed lattice of squares, of which every region is made."""

import math
from typing import NamedTuple, Self

from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.place import Box, Position

SQUARES_PER_DEGREE = 4  # A power of two, so that multiplying by it never rounds.
ROWS, COLUMNS = 180 * SQUARES_PER_DEGREE, 360 * SQUARES_PER_DEGREE


class Square(NamedTuple):
    """A cell of the lattice, counted from the South Pole and the antimeridian."""

    row: int
    column: int


def square_of(position: Position) -> Square:
    """The square that holds `position`. A square includes its southern and western edges."""
    row = math.floor(position.lat * SQUARES_PER_DEGREE) + ROWS // 2
    column = math.floor(position.lon * SQUARES_PER_DEGREE) + COLUMNS // 2
    return Square(min(row, ROWS - 1), column % COLUMNS)


class Block(NamedTuple):
    """A box of whole squares: the rows and columns from `south` and `west`, up to the others."""

    south: int
    west: int
    north: int
    east: int

    @classmethod
    def of(cls, box: Box) -> Self:
        """The squares of `box`. `ValueError` unless its borders are lines of the lattice."""
        if not (-90 <= box.south < box.north <= 90 and -180 <= box.west < box.east <= 180):
            raise ValueError("a region is no box on the globe")
        lines = [side * SQUARES_PER_DEGREE for side in box]
        if any(line != int(line) for line in lines):
            raise ValueError("a border is off the lattice")
        south, west, north, east = map(int, lines)
        return cls(south + ROWS // 2, west + COLUMNS // 2, north + ROWS // 2, east + COLUMNS // 2)

    @property
    def box(self) -> Box:
        """Its borders in degrees."""
        south, west, north, east = (line / SQUARES_PER_DEGREE for line in self)
        return Box(south - 90, west - 180, north - 90, east - 180)

    @property
    def squares(self) -> int:
        """How many squares it has."""
        return (self.north - self.south) * (self.east - self.west)

    def holds(self, square: Square) -> bool:
        """Whether `square` is one of its own."""
        return self.south <= square.row < self.north and self.west <= square.column < self.east


GLOBE = Block(0, 0, ROWS, COLUMNS)


def to_border_m(box: Box, position: Position) -> float:
    """Whole metres from `position` to the border of the region around it; infinite with none.

    A pole is no border. Nor is the antimeridian, in a region that goes all the way round.
    """
    angles = []
    if box.south > -90:
        angles.append(math.radians(position.lat - box.south))
    if box.north < 90:
        angles.append(math.radians(box.north - position.lat))
    if box.east - box.west < 360:
        lon = -180 if position.lon == 180 else position.lon
        to_side = math.radians(min(lon - box.west, box.east - lon, 90))
        angles.append(math.asin(math.cos(math.radians(position.lat)) * math.sin(to_side)))
    return float(math.floor(min(angles) * LEAST_RADIUS_M)) if angles else math.inf
