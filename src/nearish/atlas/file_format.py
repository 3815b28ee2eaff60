"""The layout of a region's search and details files, which the builder and the client share."""

import struct
from typing import Annotated

from msgspec import Meta, Struct

from nearish.atlas.index import MAX_CATEGORIES, MAX_FILE_BYTES
from nearish.geo.place import BRAND, OTHER_NAMES, OUTLINE

SEARCH_MAGIC, DETAILS_MAGIC = b"NAS1", b"NAD1"
HEADER = struct.Struct("<4sII")  # The magic, then the directory's size: packed, unpacked.
COLUMN_SIZE = struct.Struct("<I")
STEPS_PER_DEGREE = 1_000_000
# The details that matching and measuring need, so that an answer need not wait for the others.
SEARCH_KEYS = (OTHER_NAMES, BRAND, OUTLINE)

MAX_UNPACKED_BYTES = 16 << 20  # Of a directory, or of one chunk.
MAX_FILE_UNPACKED_BYTES = 2 << 30
MAX_CHUNKS = 16_384
MAX_CHUNK_PLACES = 8_192
MAX_KEYS = 64
MAX_PLACE_CATEGORIES = 16

_Latitude = Annotated[int, Meta(ge=-90 * STEPS_PER_DEGREE, le=90 * STEPS_PER_DEGREE)]
_Longitude = Annotated[int, Meta(ge=-180 * STEPS_PER_DEGREE, le=180 * STEPS_PER_DEGREE)]
_Keys = Annotated[tuple[str, ...], Meta(max_length=MAX_KEYS)]


class Chunk(Struct, frozen=True):
    """What a directory says of some places that are packed together."""

    places: Annotated[int, Meta(ge=1, le=MAX_CHUNK_PLACES)]
    packed: Annotated[int, Meta(ge=0, le=MAX_FILE_BYTES)]
    unpacked: Annotated[int, Meta(ge=0, le=MAX_UNPACKED_BYTES)]


class SearchChunk(Chunk, frozen=True):
    """A chunk, and what lets a search skip it."""

    box: tuple[_Latitude, _Longitude, _Latitude, _Longitude]  # South, west, north, east.
    categories: Annotated[str, Meta(pattern=r"\A[0-9a-f]*\Z")]  # A bitmap.


class SearchDirectory(Struct, frozen=True):
    """The head of a search file."""

    keys: _Keys
    categories: Annotated[tuple[str, ...], Meta(max_length=MAX_CATEGORIES)]
    chunks: Annotated[tuple[SearchChunk, ...], Meta(max_length=MAX_CHUNKS)]


class DetailsDirectory(Struct, frozen=True):
    """The head of a details file."""

    keys: _Keys
    chunks: Annotated[tuple[Chunk, ...], Meta(max_length=MAX_CHUNKS)]
