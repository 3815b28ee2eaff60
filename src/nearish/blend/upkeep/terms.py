"""From an operator's options, and what the cache declared before, to its terms."""

from dataclasses import dataclass

from nearish.blend.area_tiling import check_resolution, tiling_of
from nearish.blend.cache.declaration import MOST_BUDGET, CacheTerms, default_keep_s
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.units import as_float
from nearish.providers.choice import is_file, is_public_overpass
from nearish.providers.protocol import Provider, Source
from nearish.storage.opening import DEFAULT_EXPIRY_S, check_expiry

_MOST_DAYS = 36_500  # Of an expiry or a keep.
_UNITS = (("d", 86_400), ("h", 3600), ("min", 60))


@dataclass(frozen=True, kw_only=True)
class AskedTerms:
    """The terms that an operator names. A budget that is left out is none, and the others stay."""

    resolution: int | None = None
    expiry_s: float | None = None
    keep_s: float | None = None
    budget: int | None = None

    def __post_init__(self) -> None:
        budget, keep_s = self.budget, self.keep_s
        if budget is not None and not (type(budget) is int and 0 < budget <= MOST_BUDGET):
            raise InputError(
                f"The budget must be a whole number of requests a day, from 1 to {MOST_BUDGET:,}."
            )
        if self.expiry_s is not None:
            check_expiry(self.expiry_s)
        if keep_s is not None and (isinstance(keep_s, bool) or not _is_in_range(keep_s)):
            raise InputError(f"The keep must be from 1s to {_MOST_DAYS}d.")

    @property
    def names_any(self) -> bool:
        """Whether any term is named."""
        return (self.resolution, self.expiry_s, self.keep_s, self.budget) != (None,) * 4


def choose_terms(
    area: Area, source: Source, declared: CacheTerms | None, asked: AskedTerms
) -> CacheTerms:
    """The terms asked for, and for the rest those `declared` or the defaults."""
    before = declared or CacheTerms(source, DEFAULT_RESOLUTION, DEFAULT_EXPIRY_S)
    resolution = before.resolution if asked.resolution is None else asked.resolution
    # Too many tiles are refused before anything is declared.
    tiling_of(area, check_resolution(resolution))
    if not _is_in_range(expiry_s := float(asked.expiry_s or before.expiry_s)):
        raise InputError(f"The expiry of tiles must be from 1s to {_MOST_DAYS}d.")
    keep_s: float | None
    if asked.keep_s is not None:
        if (keep_s := float(asked.keep_s)) < expiry_s:
            raise InputError(
                f"The keep is shorter than the expiry of {format_expiry(expiry_s)}. Give a longer "
                "--keep, or a shorter --expiry."
            )
    elif declared is None:
        keep_s = default_keep_s(expiry_s)
    else:
        keep_s = None if declared.keep_s is None else max(declared.keep_s, expiry_s)
    return CacheTerms(source, resolution, expiry_s, asked.budget, keep_s)


def _is_in_range(seconds: object) -> bool:
    return 1 <= (as_float(seconds) or 0) <= _MOST_DAYS * 86_400


def changes(before: CacheTerms | None, after: CacheTerms) -> list[str]:
    """The warnings for an operator who replaces a declaration."""
    if before is None:
        return []
    found = []
    if before.source.id != after.source.id:
        found.append(
            "The places come from another source than before, or their file has changed. The old "
            "tiles are set aside, and the area is fetched anew."
        )
    if before.resolution != after.resolution:
        found.append(
            f"The resolution was {before.resolution} and is now {after.resolution}. The old tiles "
            "are set aside, and the area is fetched anew."
        )
    if after.expiry_s != before.expiry_s:
        was, now = format_expiry(before.expiry_s), format_expiry(after.expiry_s)
        found.append(f"The expiry was {was} and is now {now}, also for the tiles already held.")
    if after.used_for_s < before.used_for_s and before.used_for_s > before.expiry_s:
        was, now = format_expiry(before.used_for_s), format_expiry(after.used_for_s)
        found.append(f"The keep was {was} and is now {now}, also for the tiles already held.")
    if before.budget is not None and after.budget is None:
        found.append(f"The budget was {before.budget:,}, and now there is none.")
    return found


def no_keep_warning(terms: CacheTerms) -> list[str]:
    """A warning for a cache that an earlier release declared, until it is told a keep."""
    if terms.keep_s is not None:
        return []
    return [
        "An earlier release declared this cache, so its tiles are used for only "
        f"{format_expiry(terms.expiry_s)}. When a renewal is late, users there can reveal their "
        f"tile. Give --keep {format_expiry(default_keep_s(terms.expiry_s))} once, if your "
        "provider's terms allow that."
    ]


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
