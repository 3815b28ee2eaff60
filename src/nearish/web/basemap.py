"""The map under everything else, from the area's own data: a tile request would name a position."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearish.geo.area import Area
from nearish.web.pictures import COLOURS

MOST_VERTICES = 300_000  # More would make a browser stutter.

# Layer, fill of its closed lines, stroke. In the order of drawing, which is also that of need.
_LOOKS = (
    ("outlines", "land", "shore"),
    ("water", "water", "shore"),
    ("streets", None, "street"),
    ("buildings", "building", None),
)


class Shapes(NamedTuple):
    """Lines in map metres that share one look; filled ones are closed."""

    lines: list[NDArray[np.float32]]
    fill: str | None
    stroke: str | None


def background(area: Area) -> str:
    """The colour under the shapes."""
    return COLOURS["water" if "outlines" in area.layers else "land"]


def shows_prior(area: Area) -> bool:
    """Whether the prior has to stand in for streets."""
    return "streets" not in _fitting(area)


def shapes(area: Area) -> Iterator[Shapes]:
    """The area's layers from the bottom up, but for those that pass `MOST_VERTICES`."""
    fitting = _fitting(area)
    for name, fill, stroke in _LOOKS:
        if name not in fitting:
            continue
        layer = area.layers[name]
        closed: list[NDArray[np.float32]] = []
        loose: list[NDArray[np.float32]] = []
        for line in np.split(layer.xy, layer.starts[1:-1]):
            if len(line) > 1:
                (closed if fill and (line[0] == line[-1]).all() else loose).append(line)
        if fill and closed:
            yield Shapes(closed, COLOURS[fill], stroke and COLOURS[stroke])
        if loose:
            yield Shapes(loose, None, COLOURS[stroke or "street"])


def _fitting(area: Area) -> set[str]:
    names, room = set(), MOST_VERTICES
    for name, *_ in _LOOKS:
        if name in area.layers and (size := len(area.layers[name].xy)) <= room:
            names.add(name)
            room -= size
    return names
