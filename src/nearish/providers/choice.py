"""From a user's options to a provider."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import TypeAlias, TypeGuard, Unpack

from nearish.common.text import did_you_mean
from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.coordinates import check_place
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Place
from nearish.providers.file import FileProvider
from nearish.providers.importing import NEEDS, import_provider, is_provider
from nearish.providers.protocol import Provider
from nearish.readers.options import FileOptions, check_file_options

Places: TypeAlias = StrPath | Iterable[Place]

_NEAR_M = 50_000
_ROLES = ("format", "layer", "position", "name", "category", "details")


def choose_provider(
    area: Area,
    *,
    places: Places | None = None,
    provider: Provider | str | None = None,
    provider_url: str | None = None,
    **options: Unpack[FileOptions],
) -> tuple[Provider | None, Sequence[str]]:
    """The provider asked for, else the area's own places, else None; and the warnings."""
    check_file_options(options)
    if places is not None and provider is not None:
        raise InputError("Both places and a provider were given. Keep one of them.")
    if provider_url is not None and not (isinstance(provider, str) and ":" not in provider):
        raise InputError("A provider URL needs the provider's name too: overpass or geoapify.")
    if provider_url is not None and not isinstance(provider_url, str):
        raise InputError("A provider URL must be text, like https://HOST/PATH.")
    if isinstance(places, str | PathLike):
        return _from_file(places, area, options)
    is_built_in = isinstance(provider, str) and ":" not in provider
    for name, value in options.items():
        if value not in (None, [], ()) and not (is_built_in and name == "details"):
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} describes a places file. Give the file too.")
    if places is not None:
        if not isinstance(places, Iterable):
            raise InputError("The places must be a file's path, or a list of nearish.Place.")
        return FileProvider(map(check_place, places)), ()
    if isinstance(provider, str):
        if is_built_in:
            return _built_in(provider, provider_url, options.get("details") or ()), ()
        return import_provider(provider), ()
    if provider is None and area.places:
        return FileProvider(area.places, "; ".join(area.credits), extent=area.extent), ()
    if provider is not None and not is_provider(provider):
        raise InputError(NEEDS)
    return provider, ()


def is_file(provider: Provider | None) -> TypeGuard[FileProvider]:
    """Whether `provider` answers from places on this machine, so that asking it costs nothing."""
    return isinstance(provider, FileProvider)


def is_public_overpass(provider: Provider | None) -> bool:
    """Whether `provider` asks one of the public Overpass servers, which must never be warmed."""
    from nearish.providers.overpass import Overpass

    return isinstance(provider, Overpass) and provider.is_public


def has_place_in(area: Area, places: Sequence[Place]) -> bool:
    """Whether any of `places` lies in `area`."""
    lat, lon = [place.lat for place in places], [place.lon for place in places]
    return bool((area.grid.cells_at(*area.grid.projection.to_xy(lat=lat, lon=lon)) >= 0).any())


def describe_columns(provider: Provider | None) -> str | None:
    """One sentence on where the names, categories and details of a places file were found."""
    if not (is_file(provider) and provider.understood):
        return None
    told = [
        f"{role}: {provider.understood[role]}" for role in _ROLES if role in provider.understood
    ]
    return f"Read {len(provider.places):,} places ({'; '.join(told)})."


def _from_file(path: StrPath, area: Area, options: FileOptions) -> tuple[Provider, Sequence[str]]:
    from nearish.readers.places import read_places

    found = read_places(path, area=area, **options)
    provider = FileProvider(
        found.places, "; ".join(found.credits), extent=found.extent, understood=found.understood
    )
    return provider, (*found.warnings, *_if_elsewhere(found.places, area))


def _if_elsewhere(places: Sequence[Place], area: Area) -> list[str]:
    """A warning if all of `places` are far from the area, so that every answer will be empty."""

    def any_near(lat: list[float], lon: list[float]) -> bool:
        away_m = distance_m(area.grid.projection.centre, lat=lat, lon=lon)
        return bool((away_m <= area.grid.radius_m + _NEAR_M).any())

    for some in (places[:100], places):  # Nearly always, the first few settle it.
        lat, lon = [place.lat for place in some], [place.lon for place in some]
        if any_near(lat, lon):
            return []
    hint = "Its latitudes and longitudes look swapped." if any_near(lon, lat) else "Check --area."
    return [f"No place in the file is near the area {area.name!r}. {hint}"]


def _built_in(name: str, url: str | None, details: Sequence[str]) -> Provider:
    from nearish.providers.geoapify import Geoapify
    from nearish.providers.overpass import Overpass

    kinds: dict[str, type[Overpass | Geoapify]] = {"overpass": Overpass, "geoapify": Geoapify}
    if (kind := kinds.get(name.lower())) is None:
        quoted = f" {name!r}" if name.isidentifier() else ""  # Else it may be a stray position.
        raise InputError(
            f"Unknown provider{quoted}. {did_you_mean(name, kinds)} "
            "Name one of your own as MODULE:ATTRIBUTE."
        )
    return kind(details=details) if url is None else kind(url, details=details)
