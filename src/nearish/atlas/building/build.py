"""`build_atlas`: from files of places to a folder for any static host."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from nearish.atlas import hours
from nearish.atlas.building.folder import writing_to
from nearish.atlas.building.inputs import read_list
from nearish.atlas.building.packing import check_category_count
from nearish.atlas.building.regions import build_regions, check_region_count
from nearish.atlas.index import FORMAT, MARGIN_M, MAX_ATTRIBUTION, MAX_FILE_BYTES, Index, Region
from nearish.atlas.page.site import check_title, write_page
from nearish.atlas.page.towns import TownGatherer
from nearish.atlas.summary import too_large_warnings
from nearish.common.text import printable
from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError, LimitError
from nearish.geo.place import Box
from nearish.geo.units import as_float
from nearish.readers.options import FileOptions
from nearish.readers.reading import Reading

DEFAULT_DOWNLOAD_BYTES = 2_000_000
LEAST_DOWNLOAD_BYTES = 1_000

_WITHOUT_HOURS = (
    'The list has opening hours, which are shown as text. To add "open now", run '
    "pip install '.[hours]' in your nearish checkout, and build again."
)


@dataclass(frozen=True)
class BuiltAtlas:
    """What a build wrote, and what its user should know."""

    places: int
    skipped: Mapping[str, int]  # Rows left out, by reason.
    regions: int
    largest_region_bytes: int
    understood: Sequence[Mapping[str, str]]  # For each file: its format, and each field's column.
    warnings: tuple[str, ...]
    index: Index


def build_atlas(
    files: StrPath | Sequence[StrPath],
    *,
    out: StrPath,
    download_bytes: int = DEFAULT_DOWNLOAD_BYTES,
    box: tuple[float, float, float, float] | None = None,
    credits: str | Sequence[str] = (),
    title: str | None = None,
    towns: StrPath | None = None,
    page: bool = True,
    progress: Progress = quiet,
    **options: Unpack[FileOptions],
) -> BuiltAtlas:
    """Build the places of one or several `files` into an atlas in the folder `out`.

    A list that packs into `download_bytes` is one region, and a larger one is cut. `box` (south,
    west, north, east) keeps only the places in it. `credits` name the data's source and licence.
    `towns` is "geonames" or a file of names and positions, for the page to suggest. Whatever
    stops the build, the folder holds a whole atlas: the last one or the new.
    """
    readings = [
        Reading(path, "places", progress=progress).with_options(options) for path in _paths(files)
    ]
    if not isinstance(out, str | PathLike):
        raise InputError("The atlas's folder must be given by its path.")
    download_bytes = _checked_download(download_bytes)
    checked_box = None if box is None else _checked_box(box)
    credits = [credits] if isinstance(credits, str) else credits
    _attribution(credits)
    check_title(title)
    gatherer = TownGatherer(towns)
    built_at = int(time.time())
    hours_writer = hours.writer(built_at)

    with writing_to(Path(out)) as folder, read_list(readings, checked_box, progress) as read:
        attribution = _attribution([*credits, *(c for file in readings for c in file.credits)])
        warnings = [warning for file in readings for warning in file.messages()]
        regions: list[Region] = []
        categories: Counter[str] = Counter()
        done, total, has_opening_hours = 0, read.places.runs.places.sum(), False
        progress(f"Packing {total:,} places")
        for built in build_regions(read.places, folder, download_bytes, hours_writer):
            regions.append(built.region)
            categories.update(built.categories)
            gatherer.add(*built.addresses)
            has_opening_hours |= built.has_opening_hours
            done += built.region.places
            progress(f"Packing {total:,} places: {done / total:.0%}")
        check_region_count(len(regions))
        check_category_count(len(categories))
        warnings += too_large_warnings(regions, download_bytes)
        if has_opening_hours and hours_writer is None:
            warnings.append(_WITHOUT_HOURS)
        towns_file = gatherer.finish()
        index = Index(
            format=FORMAT,
            built_at=built_at,
            title=printable(title or ""),
            attribution=attribution,
            places=sum(region.places for region in regions),
            categories=tuple(sorted(categories.items(), key=lambda each: (-each[1], each[0]))),
            margin_m=MARGIN_M,
            regions=tuple(regions),
            towns=folder.add(towns_file.content) if towns_file.content else None,
            download_bytes=download_bytes,
        )
        if page:
            warnings += [*towns_file.warnings, *write_page(out, title=title)]
        folder.commit(index)
    return BuiltAtlas(
        places=index.places,
        skipped=dict(read.skipped),
        regions=len(regions),
        largest_region_bytes=max(region.bytes for region in regions),
        understood=tuple(file.understood for file in readings),
        warnings=tuple(warnings),
        index=index,
    )


def _paths(files: StrPath | Sequence[StrPath]) -> list[Path]:
    listed: list[Any] = list(files) if isinstance(files, list | tuple) else [files]
    if not listed or not all(isinstance(each, str | PathLike) for each in listed):
        raise InputError("Give the path of a file of places, or a list of such paths.")
    return [Path(each) for each in listed]


def _checked_download(size: object) -> int:
    number = as_float(size)
    if number is None or not LEAST_DOWNLOAD_BYTES <= number <= MAX_FILE_BYTES:
        raise InputError(
            f"The download must be from {LEAST_DOWNLOAD_BYTES // 1000} kB to "
            f"{MAX_FILE_BYTES // 10**6} MB, such as 2MB."
        )
    return int(number)


def _checked_box(box: object) -> Box:
    sides = [as_float(side) for side in box] if isinstance(box, list | tuple) else []
    if len(sides) == len(Box._fields):
        south, west, north, east = (math.nan if side is None else side for side in sides)
        if -90 <= south < north <= 90 and abs(west) <= 180 and abs(east) <= 180 and west != east:
            return Box(south, west, north, east)
    raise InputError("The box must be south, west, north, east in degrees, south below north.")


def _attribution(credits: Sequence[str]) -> str:
    if not (isinstance(credits, Sequence) and all(isinstance(each, str) for each in credits)):
        raise InputError("The credits must be text, or a list of texts.")
    distinct = dict.fromkeys(printable(credit).strip() for credit in credits)
    if len(text := "; ".join(filter(None, distinct))) > MAX_ATTRIBUTION:
        raise LimitError(
            f"The credits pass the limit of {MAX_ATTRIBUTION:,} characters. Shorten them."
        )
    return text
