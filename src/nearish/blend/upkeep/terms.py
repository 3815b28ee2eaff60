"""From an operator's options, and what the cache declared before, to its terms."""

from nearish.blend.area_tiling import check_resolution, tiling_of
from nearish.blend.cache.declaration import MOST_BUDGET, CacheTerms
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.providers.choice import is_file, is_public_overpass
from nearish.providers.protocol import Provider, Source
from nearish.storage.opening import DEFAULT_EXPIRY_S, check_expiry

_MOST_EXPIRY_DAYS = 36_500
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


def check_budget(budget: int | None) -> int | None:
    """`budget`, if it is None or a number of requests."""
    if budget is not None and not (type(budget) is int and 0 < budget <= MOST_BUDGET):
        raise InputError(
            f"The budget must be a whole number of requests a day, from 1 to {MOST_BUDGET:,}."
        )
    return budget


def choose_terms(
    area: Area,
    source: Source,
    declared: CacheTerms | None,
    *,
    resolution: int | None,
    expiry_s: float | None,
    budget: int | None,
) -> CacheTerms:
    """The terms asked for. A resolution or an expiry that is not given stays as it was."""
    before = declared or CacheTerms(source, DEFAULT_RESOLUTION, DEFAULT_EXPIRY_S)
    resolution = check_resolution(before.resolution if resolution is None else resolution)
    tiling_of(area, resolution)  # Too many tiles are refused before anything is declared.
    expiry_s = check_expiry(before.expiry_s if expiry_s is None else expiry_s)
    if not 1 <= expiry_s <= _MOST_EXPIRY_DAYS * 86_400:
        raise InputError(f"The expiry of tiles must be from 1s to {_MOST_EXPIRY_DAYS}d.")
    return CacheTerms(source, resolution, expiry_s, check_budget(budget))


def changes(before: CacheTerms | None, after: CacheTerms) -> list[str]:
    """The warnings for an operator who replaces a declaration."""
    if before is None:
        return []
    found = []
    if before.source.id != after.source.id:
        found.append(
            "The places come from another source than before, or their file has changed. The old "
            "tiles are set aside, and the area is fetched anew. Restart its other servers."
        )
    if before.resolution != after.resolution:
        found.append(
            f"The resolution was {before.resolution} and is now {after.resolution}. The old tiles "
            "are set aside, and the area is fetched anew. Restart its other servers."
        )
    if after.expiry_s != before.expiry_s:
        was, now = format_expiry(before.expiry_s), format_expiry(after.expiry_s)
        found.append(f"The expiry was {was} and is now {now}, also for the tiles already held.")
    if before.budget is not None and after.budget is None:
        found.append(f"The budget was {before.budget:,}, and now there is none.")
    return found


def why_not_warmed(provider: Provider, budget: int | None) -> str | None:
    """Why `provider` must not be warmed, and what to do instead; None if it may be."""
    if is_public_overpass(provider):
        return (
            "The public Overpass servers are never warmed. Download an extract of the area and "
            "give it as --places, or run your own Overpass."
        )
    if budget is None and not is_file(provider):
        return "A live provider is warmed only under a budget. Give --budget N."
    return None


def format_expiry(seconds: float) -> str:
    """`seconds` as `--expiry` takes them, in hours up to two days."""
    for unit, size in _UNITS:
        if seconds % size == 0 and (unit != "d" or seconds > 2 * size):
            return f"{seconds // size:.0f}{unit}"
    return f"{seconds:g}s"
