"""From a provider's reply to a disc of places that is safe to store."""

from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple

from nearish.errors import ProviderError
from nearish.geo.outline import distances_to_places_m
from nearish.geo.place import Place, Position, whole
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Provider
from nearish.providers.soundness import MAX_TEXT, usable_place

_UNUSABLE = (ArithmeticError, AttributeError, TypeError, ValueError)


class Disc(NamedTuple):
    """What a provider said around one report."""

    report: Position
    asked_m: float
    reach_m: float  # It holds every place this near; less than `asked_m` if cut short.
    places: tuple[Place, ...]


def fetch_disc(provider: Provider, report: Position, asked_m: float) -> Disc:
    """Ask `provider`, and keep the sound places that have a part within `asked_m` of the report."""
    reply = provider.nearby(lat=report.lat, lon=report.lon, reach_m=asked_m)
    try:
        found = _usable_places(reply.places)
        if not reply.reach_m >= 0:
            raise ValueError("no such reach")
    except _UNUSABLE:
        raise ProviderError(
            "The provider's reply is not usable. It must be a Reply with a reach of zero or more, "
            f"and places with a name and a category (under {MAX_TEXT:,} characters) and degrees."
        ) from None
    # Pages of a reply may overlap. In a file, two equal rows are two places.
    if not isinstance(provider, FileProvider):
        found = list({whole(place): place for place in found}.values())
    is_near = distances_to_places_m(report, found) <= asked_m
    reach_m = float(min(reply.reach_m, asked_m))
    return Disc(report, float(asked_m), reach_m, tuple(compress(found, is_near)))


def _usable_places(offered: Iterable[object]) -> list[Place]:
    """All but a few bad ones. If most are bad, so is the provider: that is not empty ground."""
    offered = list(offered)
    places = []
    for place in offered:
        try:
            places.append(usable_place(place))
        except _UNUSABLE:
            continue
    if 2 * len(places) < len(offered):
        raise ValueError("mostly no places")
    return places
