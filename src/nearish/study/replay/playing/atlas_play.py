"""Playing an atlas: which regions each device fetches. Only its index is read."""

import math
from dataclasses import dataclass, field
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np

from nearish.atlas.index import INDEX_NAME, MAX_INDEX_BYTES, Index, decode_index
from nearish.atlas.lattice import square_of
from nearish.common.types import Bools, Floats, Ints, Progress
from nearish.errors import InputError
from nearish.geo.redaction import redacted
from nearish.study.replay.playing.record import counted
from nearish.study.replay.searches import Searches

ATLAS = "atlas"


@dataclass(frozen=True, eq=False)
class Downloads:
    """What happened, by search."""

    # What the host could know: the same number for all the searches that need the same files.
    region: Ints = field(repr=False)
    # (N, 2): the middle of the region that a search fetched, where that tells; otherwise NaN.
    sent: Floats = field(repr=False)
    fetched_bytes: Ints = field(repr=False)
    complete: Bools = field(repr=False)


def read_index(folder: object) -> Index:
    """The index of the atlas in `folder`."""
    if not isinstance(folder, str | PathLike) or "://" in str(folder):
        raise InputError("A replay asks no host, so the atlas must be a folder. Give its path.")
    try:
        with (Path(folder) / INDEX_NAME).open("rb") as stream:
            return decode_index(stream.read(MAX_INDEX_BYTES + 1))
    except OSError as error:
        raise InputError(
            f"Cannot read {INDEX_NAME} in {redacted(folder)}: {str(error.strerror).lower()}. "
            "Give a folder that `nearish atlas build` wrote."
        ) from None


def play_atlas(
    searches: Searches, index: Index, within_m: float, progress: Progress, *, never_reveal: bool
) -> Downloads:
    """Every search in turn, by devices that start empty and keep what they fetch."""
    region_of = cache(index.region_of)
    takes_all = never_reveal or len(index.regions) == 1
    numbers = {region: number for number, region in enumerate(index.regions)}
    all_bytes = sum(region.bytes for region in index.regions)
    needed, fetched_bytes = np.zeros((2, len(searches)), np.int64)
    sent, complete = np.full((len(searches), 2), math.nan), np.zeros(len(searches), bool)
    held: set[tuple[int, int]] = set()

    for search in counted(len(searches), progress):
        position = searches.position(search)
        region = region_of(square_of(position))
        complete[search] = within_m <= index.complete_within_m(region, position)
        needed[search] = number = 0 if takes_all else numbers[region]
        if (copy := (int(searches.person[search]), number)) in held:
            continue
        held.add(copy)
        fetched_bytes[search] = all_bytes if takes_all else region.bytes
        if not takes_all:
            sent[search] = (region.south + region.north) / 2, (region.west + region.east) / 2
    return Downloads(needed, sent, fetched_bytes, complete)
