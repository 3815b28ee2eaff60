"""All the places of a list, sorted along the curve."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from nearish.atlas.building.columns import PlaceColumns, to_steps
from nearish.atlas.building.curve import along_curve
from nearish.atlas.building.runs import Runs
from nearish.common.types import Ints
from nearish.geo.place import Place


class SortedPlaces(Protocol):
    """Places in the order of the curve. Those at one position keep the order of their files."""

    runs: Runs

    def take(self, rows: Ints) -> PlaceColumns:
        """The places in some `rows`, which ascend. Several threads may call it at once."""


class SortedInMemory:
    """`SortedPlaces` for a list that fits in memory."""

    def __init__(self, places: Sequence[Place]) -> None:
        lat, lon = to_steps([p.lat for p in places]), to_steps([p.lon for p in places])
        order = np.argsort(along_curve(lat, lon), kind="stable")
        self._places = [places[row] for row in order.tolist()]
        self._all = PlaceColumns.of(self._places)
        self.runs = Runs.of(self._all.lat, self._all.lon, self._all.boxes, self._all.sizes, 0)

    def take(self, rows: Ints) -> PlaceColumns:
        """The places in some `rows`."""
        if len(rows) == len(self._places):
            return self._all
        return PlaceColumns.of([self._places[row] for row in rows.tolist()])
