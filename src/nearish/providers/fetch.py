"""From a provider's reply to a disc of places that is safe to store."""

from itertools import compress
from typing import NamedTuple

from nearish.errors import ProviderError
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Place, Position
from nearish.providers.protocol import Provider
from nearish.providers.soundness import MAX_TEXT, usable_place


class Disc(NamedTuple):
    """What a provider said around one report."""

    report: Position
    asked_m: float
    reach_m: float  # It holds every place this near; less than `asked_m` if cut short.
    places: tuple[Place, ...]


def fetch_disc(provider: Provider, report: Position, asked_m: float) -> Disc:
    """Ask `provider`, and keep the places within `asked_m` of the report."""
    reply = provider.nearby(lat=report.lat, lon=report.lon, reach_m=asked_m)
    try:
        found = [usable_place(place) for place in reply.places]
        if not reply.reach_m >= 0:
            raise ValueError("no such reach")
    except (ArithmeticError, AttributeError, TypeError, ValueError):
        raise ProviderError(
            "The provider's reply is not usable. It must be a Reply with a reach of zero or more, "
            f"and places with a name and a category (under {MAX_TEXT:,} characters) and degrees."
        ) from None
    apart = distance_m(report, lat=[p.lat for p in found], lon=[p.lon for p in found])
    reach_m = float(min(reply.reach_m, asked_m))
    return Disc(report, float(asked_m), reach_m, tuple(compress(found, apart <= asked_m)))
