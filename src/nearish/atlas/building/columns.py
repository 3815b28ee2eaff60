"""Places as columns, which is how millions of them are sorted and packed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearish.atlas.file_format import STEPS_PER_DEGREE
from nearish.common.text import lines_of, one_line
from nearish.common.types import Ints
from nearish.geo.outline import Outline, read_outline
from nearish.geo.place import OUTLINE, Place

# What a position and a category add to a place's texts, so that a place with none still has a size.
BYTES_BESIDE_TEXT = 8


def to_steps(degrees: ArrayLike) -> Ints:
    """Degrees in the whole millionths that an atlas keeps."""
    return np.rint(np.asarray(degrees, np.float64) * STEPS_PER_DEGREE).astype(np.int64)


def spans(starts: Ints, counts: Ints) -> Ints:
    """`counts[i]` numbers from each `starts[i]`, one span after another."""
    before = np.cumsum(counts) - counts
    return np.asarray(np.repeat(starts - before, counts) + np.arange(counts.sum()))


class Texts:
    """A text for each place, as a file holds them: lines of UTF-8 in one buffer."""

    def __init__(self, lines: NDArray[np.uint8], offsets: Ints) -> None:
        self._lines, self._offsets = lines, offsets

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        """`texts`, each made one line."""
        lines = np.frombuffer("\n".join([*map(one_line, texts), ""]).encode(errors="replace"), "u1")
        return cls(lines, np.append(0, np.flatnonzero(lines == ord("\n")) + 1))

    def at(self, rows: Ints) -> list[str]:
        """The texts of some `rows`."""
        lines = self._lines.data
        ends = zip(self._offsets[rows].tolist(), self._offsets[rows + 1].tolist(), strict=True)
        return [str(lines[start : stop - 1], "utf-8") for start, stop in ends]

    def lines(self, start: int, stop: int) -> memoryview:
        """The lines of the rows from `start` up to `stop`."""
        return self._lines[self._offsets[start] : self._offsets[stop]].data

    @cached_property
    def sizes(self) -> Ints:
        """The bytes in each text."""
        return np.diff(self._offsets) - 1

    def numbered(self) -> tuple[list[str], Ints]:
        """The distinct texts in the order of their first use, and which one each row has."""
        return numbered(str(self.lines(0, -1), "utf-8").split("\n")[:-1])


def numbered(texts: Sequence[str]) -> tuple[list[str], Ints]:
    """The distinct `texts` in the order of their first use, and the number of each among them."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    return list(numbers), np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))


@dataclass(frozen=True)
class PlaceColumns:
    """Some places. Positions are in steps."""

    lat: Ints
    lon: Ints
    names: Texts
    kinds: Sequence[str]  # Each distinct list of categories, with a line for each.
    kind_numbers: Ints  # Which of `kinds` each place has.
    details: Mapping[str, Texts]  # Empty for a place that lacks one.

    @classmethod
    def of(cls, places: Sequence[Place]) -> Self:
        """The columns of `places`."""
        details = [place.details for place in places]
        return cls(
            to_steps([place.lat for place in places]),
            to_steps([place.lon for place in places]),
            Texts.of(place.name for place in places),
            *numbered([lines_of(place.categories) for place in places]),
            {key: Texts.of(d.get(key, "") for d in details) for key in set().union(*details)},
        )

    def __len__(self) -> int:
        return len(self.lat)

    @cached_property
    def sizes(self) -> Ints:
        """About how many bytes each place takes, unpacked."""
        texts = (self.names, *self.details.values())
        return sum((each.sizes for each in texts), np.full(len(self), BYTES_BESIDE_TEXT))

    @cached_property
    def boxes(self) -> Ints:
        """`boxes_of` the places."""
        return boxes_of(self.lat, self.lon, self.details.get(OUTLINE))


def boxes_of(lat: Ints, lon: Ints, outlines: Texts | None) -> Ints:
    """(4, N) south, west, north and east of each place, its outline included.

    Longitudes run on across the antimeridian.
    """
    boxes = np.array([lat, lon, lat, lon])
    if outlines:
        rows = np.flatnonzero(outlines.sizes)
        for row, text in zip(rows.tolist(), outlines.at(rows), strict=True):
            if outline := read_outline(text):
                boxes[:, row] = _around(outline, lat[row], lon[row])
    return boxes


def _around(outline: Outline, lat: int, lon: int) -> Ints:
    """The box of an outline and its place's position."""
    corners = to_steps(np.concatenate(outline.paths))
    turn = 360 * STEPS_PER_DEGREE
    corners[:, 1] += round((lon - corners[0, 1]) / turn) * turn
    points = np.vstack([corners, (lat, lon)])
    return np.append(points.min(axis=0), points.max(axis=0))
