"""From a user's options to a provider."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import TypeAlias

from nearish.common.text import did_you_mean
from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.coordinates import check_position
from nearish.geo.place import Place
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Provider

Places: TypeAlias = StrPath | Iterable[Place]


def choose_provider(
    area: Area,
    *,
    places: Places | None = None,
    provider: Provider | str | None = None,
    provider_url: str | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> tuple[Provider | None, Sequence[str]]:
    """The provider asked for, else the area's own places, else None; and lines to warn of."""
    if places is not None and provider is not None:
        raise InputError("Both places and a provider were given. Keep one of them.")
    if provider_url is not None and not isinstance(provider, str):
        raise InputError("A provider URL needs the provider's name too: overpass or geoapify.")
    if isinstance(places, str | PathLike):
        from nearish.geo.readers.places import read_places

        found = read_places(places, crs=crs, encoding=encoding)
        return FileProvider(found.places, "; ".join(found.credits)), found.warnings
    if crs is not None or encoding is not None:
        raise InputError("A CRS or an encoding describes a places file. Give the file too.")
    if places is not None:
        return FileProvider(map(_checked, places)), ()
    if isinstance(provider, str):
        return _live(provider, provider_url), ()
    if provider is None and area.places:
        return FileProvider(area.places, "; ".join(area.credits)), ()
    return provider, ()


def _checked(place: Place) -> Place:
    name, category, lat, lon = place
    return Place(str(name), str(category), *check_position(lat=lat, lon=lon))


def _live(name: str, url: str | None) -> Provider:
    from nearish.providers.geoapify import Geoapify
    from nearish.providers.overpass import Overpass

    kinds: dict[str, type[Overpass | Geoapify]] = {"overpass": Overpass, "geoapify": Geoapify}
    if (kind := kinds.get(name.lower())) is None:
        raise InputError(f"Unknown provider {name!r}. {did_you_mean(name, kinds)}")
    return kind() if url is None else kind(endpoint=url)
