"""The index of an atlas: its regions, and the files of each."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from nearish.atlas.lattice import COLUMNS, GLOBE, Block, Square, to_border_m
from nearish.errors import ServerError
from nearish.geo.place import Box, Position

FORMAT = 1
INDEX_NAME = "atlas.json"
FILES_FOLDER = "atlas-files"
MARGIN_M = 3_000

MAX_INDEX_BYTES = 8 << 20
MAX_FILE_BYTES = 256 << 20
MAX_REGIONS = 20_000
MAX_CATEGORIES = 100_000
MAX_TITLE = 200
MAX_ATTRIBUTION = 4_000

_END_OF_YEAR_9999 = 253_402_300_799
_Count = Annotated[int, Meta(ge=0, le=2_000_000_000)]


class File(Struct, frozen=True):
    """A file that is named by its content."""

    sha256: Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
    bytes: Annotated[int, Meta(ge=0, le=MAX_FILE_BYTES)]

    @property
    def path(self) -> str:
        """Where it is, from the folder of the index."""
        return f"{FILES_FOLDER}/{self.sha256}.bin"


class Region(Struct, frozen=True, omit_defaults=True):
    """A box of whole squares, in degrees. Its files also hold the places of its margin."""

    south: float
    west: float
    north: float
    east: float
    places: _Count  # Without the margin.
    search: File
    details: File | None = None
    hours: File | None = None
    first_bytes: _Count | None = None  # Its size when its borders were drawn.

    @property
    def box(self) -> Box:
        """Its borders."""
        return Box(self.south, self.west, self.north, self.east)

    @property
    def block(self) -> Block:
        """Its squares."""
        return Block.of(self.box)

    @property
    def files(self) -> tuple[File, ...]:
        """All that a device in it fetches, in that order."""
        return tuple(file for file in (self.search, self.details, self.hours) if file)

    @property
    def bytes(self) -> int:
        """The size of its files together."""
        return sum(file.bytes for file in self.files)


class Index(Struct, frozen=True, omit_defaults=True):
    """The one file that every device fetches."""

    format: int
    built_at: Annotated[int, Meta(ge=0, le=_END_OF_YEAR_9999)]  # Seconds since 1970.
    title: Annotated[str, Meta(max_length=MAX_TITLE)]
    attribution: Annotated[str, Meta(max_length=MAX_ATTRIBUTION)]
    places: _Count
    categories: Annotated[tuple[tuple[str, _Count], ...], Meta(max_length=MAX_CATEGORIES)]
    margin_m: Annotated[int, Meta(ge=MARGIN_M, le=1_000_000)]
    regions: Annotated[tuple[Region, ...], Meta(max_length=MAX_REGIONS)]
    towns: File | None = None
    download_bytes: _Count | None = None  # The size to which its regions were cut.

    @property
    def files(self) -> tuple[File, ...]:
        """Every file that it names."""
        of_regions = (file for region in self.regions for file in region.files)
        return (*of_regions, self.towns) if self.towns else tuple(of_regions)

    def region_of(self, square: Square) -> Region:
        """The one region that holds `square`."""
        south, west, _, _ = Block(*square, *square).box
        return next(
            region
            for region in self.regions
            if region.south <= south < region.north and region.west <= west < region.east
        )

    def complete_within_m(self, region: Region, position: Position) -> float:
        """How far around `position`, which is in `region`, that region's files lack no place."""
        return to_border_m(region.box, position) + self.margin_m


class _Versioned(Struct):
    format: int


def encode_index(index: Index) -> bytes:
    """The index as JSON."""
    return msgspec.json.encode(index)


def decode_index(content: bytes) -> Index:
    """The index in `content`. Raises `ServerError` for anything that a build would not write."""
    try:
        if len(content) > MAX_INDEX_BYTES:
            raise ValueError(f"it is larger than the limit of {MAX_INDEX_BYTES >> 20} MiB")
        if msgspec.json.decode(content, type=_Versioned).format != FORMAT:
            raise ServerError("The atlas has a format that is not known here. Upgrade nearish.")
        index = msgspec.json.decode(content, type=Index)
        _check_tiling([region.block for region in index.regions])
        if index.places != sum(region.places for region in index.regions):
            raise ValueError("its places do not add up")
    except msgspec.ValidationError as error:
        # Its text names keys and types of ours, and never a value of the host's.
        raise _damaged(str(error)) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise _damaged("it is not JSON") from None
    except ValueError as error:
        raise _damaged(str(error)) from None
    return index


def _damaged(cause: str) -> ServerError:
    return ServerError(
        f"The atlas's index is damaged: {cause}. Check the address, or build the atlas again."
    )


def _check_tiling(blocks: list[Block]) -> None:
    # The sum comes first, since it bounds the work of marking.
    squares = sum(block.squares for block in blocks)
    if squares < GLOBE.squares:
        raise ValueError("its regions leave a gap")
    if squares > GLOBE.squares:
        raise ValueError("its regions overlap")
    marked = bytearray(GLOBE.squares)
    for block in blocks:
        marks = b"\1" * (block.east - block.west)
        for row in range(block.south, block.north):
            marked[row * COLUMNS + block.west : row * COLUMNS + block.east] = marks
    if 0 in marked:
        raise ValueError("its regions overlap")
