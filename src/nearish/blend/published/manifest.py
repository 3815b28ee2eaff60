"""The manifest: the one published file that changes. It names the others, and dates each tile.

Decoding fails on anything that an honest server would not send. `reading.checked` words the error.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, Literal, NamedTuple

import numpy as np
from msgspec import UNSET, Meta, Struct, UnsetType

from nearish.blend.published.bounded_json import compact_json, decode_json
from nearish.blend.published.protocol import FORMAT, MAX_FILE_BYTES, MAX_FILES, MAX_TOTAL_BYTES
from nearish.blend.state import NEVER, CacheState
from nearish.blend.tiles import RESOLUTIONS
from nearish.blend.tiling import MAX_TILES, Tiling
from nearish.common.types import Bools, Floats
from nearish.errors import LimitError

_FINEST_H3 = 15

Bit = Annotated[int, Meta(ge=0, le=1)]
_Seconds = Annotated[int, Meta(ge=0, le=1 << 40)]
_Duration = Annotated[float, Meta(gt=0, le=1e15)]


class _FileJson(Struct):
    sha256: Annotated[str, Meta(pattern=r"^[0-9a-f]{64}\Z")]
    bytes: Annotated[int, Meta(ge=0)]


class _RunsJson(Struct):
    tiles: list[Annotated[int, Meta(ge=0, le=MAX_TILES)]]
    age_s: list[_Seconds | None]
    warm: list[Bit]


class _ManifestJson(Struct):
    format: Literal[1]
    scheme: Literal["blend"]
    published_at: _Seconds
    resolution: Annotated[int, Meta(ge=RESOLUTIONS[0], le=_FINEST_H3)]
    expiry_s: _Duration
    takes_reports: bool
    area: _FileJson
    places: list[_FileJson]
    runs: _RunsJson
    keep_s: _Duration | UnsetType = UNSET


class FileName(NamedTuple):
    """An immutable file, named by its content."""

    sha256: str
    bytes: int


def name_of(content: bytes) -> FileName:
    """The name under which `content` is published."""
    return FileName(hashlib.sha256(content).hexdigest(), len(content))


@dataclass(frozen=True, eq=False)
class Manifest:
    """A decoded manifest. Its arrays are by tile number."""

    published_at: float
    resolution: int
    expiry_s: float
    takes_reports: bool
    area_file: FileName
    place_files: tuple[FileName, ...]
    fetched_at: Floats
    warm: Bools
    keep_s: float | None

    @property
    def files(self) -> tuple[FileName, ...]:
        """Every file that it names."""
        return (self.area_file, *self.place_files)

    def state(self, tiling: Tiling) -> CacheState:
        """What it says of the tiles of its area file."""
        if (tiling.size, tiling.resolution) != (len(self.fetched_at), self.resolution):
            raise ValueError("the manifest is for other tiles than its area file")
        return CacheState(
            tiling, self.fetched_at, self.warm, self.expiry_s, self.takes_reports, self.keep_s
        )


def encode_manifest(
    state: CacheState, now: float, area_file: FileName, place_files: Iterable[FileName]
) -> bytes:
    """The manifest of `state`. Times are rounded so that no tile looks younger than it is."""
    place_files = list(place_files)
    check_sizes([area_file, *place_files])
    published_at = math.floor(max(now, state.fetched_at.max()))
    times = state.fetched_at.tolist()
    ages = [None if at == NEVER else published_at - math.floor(at) for at in times]
    alike = groupby(zip(ages, state.warm.tolist(), strict=True))
    runs = [(len(list(tiles)), age, int(warm)) for (age, warm), tiles in alike]
    return compact_json(
        {
            "format": FORMAT,
            "scheme": "blend",
            "published_at": published_at,
            "resolution": state.tiling.resolution,
            "expiry_s": state.expiry_s,
            **({} if state.keep_s is None else {"keep_s": state.keep_s}),
            "takes_reports": state.takes_reports,
            "area": area_file._asdict(),
            "places": [name._asdict() for name in place_files],
            "runs": dict(zip(("tiles", "age_s", "warm"), zip(*runs, strict=True), strict=True)),
        }
    )


def check_sizes(files: list[FileName]) -> None:
    """Refuse to publish files that a client would refuse."""
    if files and (problem := _oversize(files)):
        raise LimitError(f"The cache would publish {problem}. Use fewer details or a smaller area.")


def decode_manifest(content: bytes) -> Manifest:
    """The manifest in `content`."""
    body = decode_json(content, _ManifestJson)
    keep_s = None if body.keep_s is UNSET else body.keep_s
    if keep_s is not None and keep_s < body.expiry_s:
        raise ValueError("a keep that is shorter than the expiry")
    files = [FileName(each.sha256, each.bytes) for each in (body.area, *body.places)]
    if problem := _oversize(files):
        raise ValueError(problem)
    if len({name.sha256 for name in files}) < len(files):
        raise ValueError("one file twice")
    runs = body.runs
    if not len(runs.tiles) == len(runs.age_s) == len(runs.warm) <= MAX_TILES:
        raise ValueError("columns of different lengths")
    if not 0 < sum(runs.tiles) <= MAX_TILES:
        raise ValueError(f"no tiles, or more than {MAX_TILES:,}")
    times = [NEVER if age is None else body.published_at - age for age in runs.age_s]
    return Manifest(
        body.published_at,
        body.resolution,
        body.expiry_s,
        body.takes_reports,
        files[0],
        tuple(files[1:]),
        np.repeat(np.array(times, np.float64), runs.tiles),
        np.repeat(np.array(runs.warm, bool), runs.tiles),
        keep_s,
    )


def _oversize(files: list[FileName]) -> str | None:
    if len(files) > MAX_FILES:
        return f"more than {MAX_FILES:,} files"
    if max(name.bytes for name in files) > MAX_FILE_BYTES:
        return f"a file of more than {MAX_FILE_BYTES >> 20} MiB"
    if sum(name.bytes for name in files) > MAX_TOTAL_BYTES:
        return f"more than {MAX_TOTAL_BYTES >> 20} MiB of files"
    return None
