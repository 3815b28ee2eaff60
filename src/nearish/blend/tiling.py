"""The tiles of one area, and the prior on them."""

from dataclasses import dataclass, field
from functools import cached_property

import h3
import numpy as np

from nearish.blend.tiles import PATCH_TILES, patch_of, tile_at
from nearish.common.types import Bools, Floats, Ints
from nearish.geo.place import Position

MAX_TILES = 100_000


@dataclass(frozen=True, eq=False)
class Tiling:
    """A tile's *number* is its place in `tiles`. Every array here is by number.

    The tiles come in whole families, the children of one H3 parent. A family is the patch of its
    centre child, so the families are a sparse set of patches that hold every tile exactly once.
    """

    resolution: int
    tiles: tuple[str, ...] = field(repr=False)  # Ascending.
    inside: Bools = field(repr=False)  # A user can be there: the tile touches the area.
    prior: Floats = field(repr=False)  # The chance that a user is there. It sums to one.

    @property
    def size(self) -> int:
        """The number of tiles."""
        return len(self.tiles)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number of each tile."""
        return {tile: number for number, tile in enumerate(self.tiles)}

    def number_at(self, position: Position, finest: int | None = None) -> int | None:
        """The number of the tile that holds `position`; None unless it is `inside`.

        With `finest`, it is the ancestor of the tile of that resolution. H3's cells do not nest, so
        a server that changed its resolution could otherwise intersect the tiles that it is sent.
        """
        tile = tile_at(position, finest or self.resolution)
        number = self.numbers.get(h3.cell_to_parent(tile, self.resolution))
        return number if number is not None and self.inside[number] else None

    @cached_property
    def centres(self) -> Floats:
        """(2, tiles): the latitudes and the longitudes of the tiles' centres."""
        return np.transpose([h3.cell_to_latlng(tile) for tile in self.tiles])

    @cached_property
    def family_centres(self) -> Ints:
        """The numbers of the families' centre children, ascending."""
        parents = dict.fromkeys(h3.cell_to_parent(tile) for tile in self.tiles)
        return np.array([self.numbers[h3.cell_to_center_child(each)] for each in parents], np.int64)

    @cached_property
    def reportable(self) -> Bools:
        """The tiles that a report may name."""
        reportable = self.inside.copy()
        reportable[self.family_centres] = True
        return reportable

    @cached_property
    def patches(self) -> Ints:
        """(7, tiles): the patch of each reportable tile. A tile's own number fills any gap."""
        patches = np.tile(np.arange(self.size), (PATCH_TILES, 1))
        for number in np.flatnonzero(self.reportable).tolist():
            members = [self.numbers[tile] for tile in patch_of(self.tiles[number])]
            patches[: len(members), number] = members
        return patches

    @cached_property
    def needed(self) -> Bools:
        """The tiles that must be live for the whole area to be covered."""
        needed = np.zeros(self.size, bool)
        needed[self.patches[:, self.inside]] = True
        return needed
