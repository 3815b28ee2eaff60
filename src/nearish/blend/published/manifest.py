"""The manifest: the one published file that changes. It names the others, and dates each tile.

Decoding raises `ValueError`, `TypeError` or `LookupError` on anything that an honest server would
not send.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from nearish.blend.published.protocol import FORMAT, MAX_FILE_BYTES, MAX_FILES, MAX_TOTAL_BYTES
from nearish.blend.state import NEVER, CacheState
from nearish.blend.tiles import RESOLUTIONS
from nearish.blend.tiling import MAX_TILES, Tiling
from nearish.common.types import Bools, Floats
from nearish.errors import LimitError
from nearish.http.json_checks import as_count, as_flag, as_list, as_real

_FINEST_H3 = 15
_MOST_SECONDS = 1 << 40


class FileName(NamedTuple):
    """An immutable file, named by its content."""

    sha256: str
    bytes: int


def name_of(content: bytes) -> FileName:
    """The name under which `content` is published."""
    return FileName(hashlib.sha256(content).hexdigest(), len(content))


def compact_json(value: object) -> bytes:
    """`value` with no spaces, in ASCII, which keeps a lone surrogate as it is."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).encode()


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
    body = json.loads(content)
    if as_count(body["format"], _MOST_SECONDS) != FORMAT or body["scheme"] != "blend":
        raise ValueError("another format or scheme")
    published_at = as_count(body["published_at"], _MOST_SECONDS)
    resolution, expiry_s = as_count(body["resolution"], _FINEST_H3), as_real(body["expiry_s"])
    if resolution < RESOLUTIONS[0] or expiry_s <= 0:
        raise ValueError("no such resolution or expiry")
    keep_s = as_real(body["keep_s"]) if "keep_s" in body else None
    if keep_s is not None and keep_s < expiry_s:
        raise ValueError("a keep that is shorter than the expiry")
    area_file, *place_files = files = [
        _file(each) for each in (body["area"], *as_list(body["places"]))
    ]
    if problem := _oversize(files):
        raise ValueError(problem)
    if len({name.sha256 for name in files}) < len(files):
        raise ValueError("one file twice")
    counts, ages, warm = (as_list(body["runs"][column]) for column in ("tiles", "age_s", "warm"))
    if not len(counts) == len(ages) == len(warm) <= MAX_TILES:
        raise ValueError("columns of different lengths")
    if not 0 < sum(as_count(count, MAX_TILES) for count in counts) <= MAX_TILES:
        raise ValueError(f"no tiles, or more than {MAX_TILES:,}")
    times = [NEVER if age is None else published_at - as_count(age, _MOST_SECONDS) for age in ages]
    return Manifest(
        published_at,
        resolution,
        expiry_s,
        as_flag(body["takes_reports"]),
        area_file,
        tuple(place_files),
        np.repeat(np.array(times, np.float64), counts),
        np.repeat(np.array([as_count(flag, 1) for flag in warm], bool), counts),
        keep_s,
    )


def _file(body: Any) -> FileName:
    if not re.fullmatch("[0-9a-f]{64}", body["sha256"]):
        raise ValueError("no SHA-256")
    return FileName(body["sha256"], as_count(body["bytes"], 1 << 53))


def _oversize(files: list[FileName]) -> str | None:
    if len(files) > MAX_FILES:
        return f"more than {MAX_FILES:,} files"
    if max(name.bytes for name in files) > MAX_FILE_BYTES:
        return f"a file of more than {MAX_FILE_BYTES >> 20} MiB"
    if sum(name.bytes for name in files) > MAX_TOTAL_BYTES:
        return f"more than {MAX_TOTAL_BYTES >> 20} MiB of files"
    return None
