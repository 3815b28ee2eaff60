"""What text and Parquet share: one description from a sample, and one tally over all batches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Bools
from nearish.geo.place import Box
from nearish.readers.fields.describing import Description, choose_description
from nearish.readers.reading import Reading
from nearish.readers.records import Records
from nearish.readers.spatial.locate import warn_if_swapped

SAMPLE_PARTS = 16  # A file is often sorted, so its first rows alone may lack a column's values.
OUTSIDE_BOX = "outside --box"

_NAMED_RECORDS = 3  # Of those that are skipped for one reason.
_MOST_WARNINGS = 12


def description_of(sample: Records, reading: Reading, of_file: Sequence[str]) -> Description:
    """How to read a file, from its located `sample`.

    The batches will tell of its rows again, so only the warnings `of_file` as a whole are kept.
    """
    reading.warnings[:] = of_file
    reading.skipped.clear()
    warn_if_swapped(sample, reading)
    return choose_description(sample, reading)


def for_batch(reading: Reading) -> Reading:
    """A reading for one batch, which `add_up` then adds to that of the file."""
    return replace(reading.trial(), is_batch=True, credits=[])


def add_up(batch: Reading, reading: Reading) -> None:
    """Add what was skipped in a `batch`, and its warnings, to the `reading` of its file."""
    for reason, numbers in batch.skipped.items():
        room = max(0, _NAMED_RECORDS - len(reading.skipped.get(reason, ())))
        reading.skip(reason, [batch.renumber(int(number)) for number in numbers[:room]])
        reading.unlisted[reason] += len(numbers[room:])
    for warning in batch.warnings:
        if warning not in reading.warnings and len(reading.warnings) < _MOST_WARNINGS:
            reading.warnings.append(warning)


def in_box(box: Box, lat: ArrayLike, lon: ArrayLike) -> Bools:
    """Which positions lie in `box`, edges included."""
    y, x = np.asarray(lat), np.asarray(lon)
    from_west, to_east = box.west <= x, x <= box.east
    across = from_west & to_east if box.west <= box.east else from_west | to_east
    return np.asarray((box.south <= y) & (y <= box.north) & across)
