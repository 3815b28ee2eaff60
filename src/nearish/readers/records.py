"""What every format is read into."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearish.common.types import Bools, Floats, Ints
from nearish.geo.place import Box, Position
from nearish.readers.reading import Reading

Objects = NDArray[Any]


class Element(NamedTuple):
    """A tagged node, way or relation. With no `centre`, the data does not say where it is."""

    tags: Mapping[str, object]
    centre: Position | None
    lines: Sequence[Sequence[Position]] = ()
    id: str = ""  # Such as "node/42".


class Extract(NamedTuple):
    """OpenStreetMap objects, to be passed over once, and the box in which they are complete."""

    elements: Iterable[Element]
    box: Box | None = None


class Raster(NamedTuple):
    """A GeoTIFF, unread as yet: which of its pixels are needed depends on the area's grid."""

    source: Path | bytes


@dataclass(frozen=True)
class Records:
    """Rows or features, as arrays of one length. After `locate`, x is longitude and y latitude."""

    x: Floats  # NaN where a record has no position, or has a shape and is not yet located.
    y: Floats
    numbers: Ints  # The line or feature that each one is in the file.
    fields: Mapping[str, Objects] = field(default_factory=dict)  # As `wanted_columns` names them.
    shapes: Objects | None = None  # A shapely geometry for each record that is not a point.
    crs: str | None = None  # As the file declares it.
    decimal: str | None = None  # The decimal mark of the coordinates, if they show one.

    def without(self, dropped: Bools, reason: str, reading: Reading) -> "Records":
        """The other records. The dropped ones are counted, and dropping all is an error."""
        reading.skip(reason, self.numbers[dropped].tolist())
        if dropped.all():
            raise reading.nothing_usable()
        return self.only(~dropped) if dropped.any() else self

    def without_reasons(self, reasons: Sequence[str], reading: Reading) -> "Records":
        """Like `without`, given for each record the reason to drop it, or ""."""
        each = objects(reasons)
        for reason in filter(None, dict.fromkeys(reasons)):
            reading.skip(reason, self.numbers[each == reason].tolist())
        if all(reasons):
            raise reading.nothing_usable()
        return self.only(~each.astype(bool)) if any(reasons) else self

    def only(self, kept: Bools) -> "Records":
        """The records for which `kept` is true."""
        return replace(
            self,
            x=self.x[kept],
            y=self.y[kept],
            numbers=self.numbers[kept],
            fields={label: values[kept] for label, values in self.fields.items()},
            shapes=None if self.shapes is None else self.shapes[kept],
        )


def objects(values: Sequence[object]) -> Objects:
    """A flat array of `values`, even if some are lists."""
    return np.fromiter(values, object, len(values))


def one_crs(codes: set[int], reading: Reading) -> str | None:
    """The system that the rows name by EPSG code, where 0 names none."""
    if len(codes := codes - {0}) > 1:
        raise reading.error("its rows are in different coordinate systems. Export them in one.")
    return f"EPSG:{codes.pop()}" if codes else None
