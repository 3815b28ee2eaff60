"""An atlas in plain words: what a visitor downloads, and what the host learns."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from statistics import median_low

from nearish.atlas.index import Index, Region, encode_index
from nearish.errors import InputError

_BYTES = {"b": 1, "kb": 10**3, "mb": 10**6, "kib": 1 << 10, "mib": 1 << 20}
_SIZE = re.compile(r"\s*(\d{1,12}\.?\d*|\.\d+)\s*([a-z]+)\s*", re.ASCII)
_MOST_NAMED = 5  # Regions that get a warning of their own.


def parse_size(text: str, name: str) -> int:
    """Bytes, from `300kB` or `2MB`."""
    match = _SIZE.fullmatch(text.lower())
    if not match or match[2] not in _BYTES:
        raise InputError(f"{name} is not a size with a unit. Write it like 300kB or 2MB.")
    return int(Decimal(match[1]) * _BYTES[match[2]])


def format_size(size: int) -> str:
    """Bytes for people, rounded up."""
    if size <= 999_000:
        return f"{math.ceil(size / 1000)} kB"
    return f"{math.ceil(size / 100_000) / 10:,.1f} MB"


def format_box(region: Region) -> str:
    """A region's borders, as `--box` takes them."""
    return ",".join(f"{side:g}" for side in region.box)


def download_lines(index: Index) -> list[str]:
    """What a visitor downloads."""
    shared = len(encode_index(index))
    sizes = [shared + region.bytes for region in index.regions]
    if len(sizes) == 1:
        lines = [f"A visitor downloads the whole list once: {format_size(sizes[0])}."]
    else:
        everything = shared + sum(region.bytes for region in index.regions)
        lines = [
            f"A visitor downloads one of {len(sizes):,} regions: {format_size(median_low(sizes))} "
            f"in the median, {format_size(max(sizes))} at most. All of them are "
            f"{format_size(everything)}."
        ]
    if index.towns:
        lines.append(f"The page also fetches its towns: {format_size(index.towns.bytes)}.")
    return lines


def privacy_lines(index: Index, people: Sequence[int] | None = None) -> list[str]:
    """What the host learns, given the `people` in each region if they are known."""
    if len(index.regions) == 1:
        return [
            "The host learns nothing about where visitors are or what they search for: everybody "
            "makes the same requests. It still sees their network addresses."
        ]
    fewest = f"{min(region.places for region in index.regions):,} places"
    if people is not None:
        fewest += f", and the least peopled {min(people):,} people"
    return [
        "The host learns which region a visitor is in, and when they first search there. It "
        "learns nothing else about where they are or what they search for, but it still sees "
        "their network addresses.",
        f"The smallest region has {fewest}. A larger --download makes larger regions.",
    ]


def too_large_warnings(regions: Sequence[Region], download_bytes: int) -> list[str]:
    """A line for each of the largest regions that pass `download_bytes`, with the remedy."""
    large = sorted((r for r in regions if r.bytes > download_bytes), key=lambda r: -r.bytes)
    if not large:
        return []
    named, others = large[:_MOST_NAMED], large[_MOST_NAMED:]
    lines = [
        f"The region {format_box(region)} takes {format_size(region.bytes)} for "
        f"{region.places:,} places. A search can answer after {format_size(region.search.bytes)}."
        for region in named
    ]
    if others:
        lines.append(
            f"{len(others):,} more take up to {format_size(others[0].bytes)}. "
            "`nearish atlas show` lists them all."
        )
    cause = "since a cut would run through a town or leave too small a part"
    if any(region.first_bytes not in (None, region.bytes) for region in large):
        cause += ", or since a rebuild keeps borders until a region has doubled"
    lines.append(
        f"{len(large):,} of {len(regions):,} regions stay above --download, {cause}. To shrink "
        "them, keep fewer places with --where or --exclude, or drop columns of details."
    )
    return lines
