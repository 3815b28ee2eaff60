"""How many people live in each region: the crowd in which a visitor hides."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nearish.atlas.building.columns import to_steps
from nearish.atlas.building.curve import squares_of
from nearish.atlas.index import Index
from nearish.atlas.lattice import COLUMNS, GLOBE, ROWS
from nearish.building.population import from_records
from nearish.common.types import Floats
from nearish.readers.fields.selection import count_columns, find_column
from nearish.readers.formats import read_file
from nearish.readers.reading import Reading
from nearish.readers.records import Records


class People(NamedTuple):
    """The people in each square, and the warnings from reading them."""

    by_square: Floats  # (ROWS, COLUMNS)
    warnings: tuple[str, ...]

    def by_region(self, index: Index) -> list[int]:
        """The whole people in each region, rounded down."""
        blocks = (region.block for region in index.regions)
        return [int(self.by_square[b.south : b.north, b.west : b.east].sum()) for b in blocks]


def read_people(path: Path, column: str | None = None) -> People:
    """From a file of points or polygons with a `column` of people. A polygon is at its centroid."""
    reading = Reading(path, "prior", has_flags=False)

    def choose(names: Sequence[str]) -> dict[str, int]:
        counts = count_columns(names)
        if column is None and len(counts) != 1:
            found = f"several columns could count people: {', '.join(map(repr, counts[:6]))}"
            cause = found if counts else "found no column of people"
            raise reading.error(f"{cause}. Name one with --weight.")
        reading.weight = column or counts[0]
        return {"weight": find_column(reading.weight, names, "--weight", reading)}

    reading.choose_fields = choose
    content = read_file(reading)
    if not isinstance(content, Records):
        raise reading.error("it counts no people. Give a table with a column of them.")
    records = from_records(content, reading).records
    rows, columns = squares_of(to_steps(records.y), to_steps(records.x))
    people = np.bincount(rows * COLUMNS + columns, records.fields["weight"], GLOBE.squares)
    return People(people.astype(np.float64).reshape(ROWS, COLUMNS), reading.messages())
