"""Places from the Geoapify Places API."""

import math
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from nearish.errors import InputError, ProviderError
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Place, Position
from nearish.http.endpoint import Endpoint, PeerPolicy
from nearish.providers.geoapify_places import is_open, place_from
from nearish.providers.pace import deadline_for
from nearish.providers.protocol import Reply, Source
from nearish.providers.radius import radius_for, reach_of
from nearish.readers.details import named_details
from nearish.readers.osm_tags import OSM_CREDIT

PUBLIC_ENDPOINT = "https://api.geoapify.com/v2/places"
KEY_VARIABLE = "GEOAPIFY_API_KEY"
PAGE_SIZE = 500
_TOILETS = "amenity.toilet"  # The rest of that group is benches and the like.
DEFAULT_GROUPS = (
    "accommodation", _TOILETS, "catering", "commercial", "entertainment", "healthcare", "leisure",
    "service",
)  # fmt: skip


class _Feature(NamedTuple):
    id: str | None
    place: Place
    is_open: bool  # Not closed for good, private or street furniture.
    ranked_m: float | None  # The distance by which Geoapify sorted it.


class Geoapify:
    """A `Provider` of the places in Geoapify's category `groups`; its key is in the environment.

    Geoapify charges by places, about one credit for 20, and every entry holds all the `groups`.
    """

    requests_per_second = 5.0  # Meant for the free plan.

    def __init__(
        self,
        endpoint: str = PUBLIC_ENDPOINT,
        *,
        groups: Iterable[str] = DEFAULT_GROUPS,
        details: Sequence[str] = (),
        max_pages: int = 20,
        timeout_s: float = 20.0,
    ) -> None:
        self._key = os.environ.get(KEY_VARIABLE, "").strip()
        if not (self._key and self._key.isprintable()):
            raise InputError(f"Geoapify needs a key. Put it in the variable {KEY_VARIABLE}.")
        self._groups = sorted({groups} if isinstance(groups, str) else set(groups))
        if not self._groups or max_pages < 1:
            raise InputError("Geoapify needs at least one group, such as 'catering', and one page.")
        self._max_pages = max_pages
        self._named = named_details(details)
        policy = PeerPolicy(
            name="Geoapify",
            error=ProviderError,
            timeout_s=timeout_s,
            max_bytes=16 << 20,
            denied=f"Check the key in {KEY_VARIABLE}.",
            parallel=4,
        )
        self._endpoint = Endpoint(endpoint, policy)
        self.deadline_s = deadline_for(timeout_s)
        self._roots = {group.partition(".")[0] for group in self._groups}
        is_default = self._groups == sorted(DEFAULT_GROUPS)
        former = [group for group in self._groups if not (is_default and group == _TOILETS)]
        self._former_id = self._endpoint.id_by_host("geoapify", ",".join(former))
        tags = [f"{key}={tag}" for key, tag in sorted(self._named.items())]
        id = self._endpoint.source_id("geoapify", [*self._groups, *tags])
        self.source = Source(id, (), f"Powered by Geoapify; {OSM_CREDIT}")

    @property
    def times_throttled(self) -> int:
        """How often Geoapify has answered 429. Warming slows down by it."""
        return self._endpoint.times_throttled

    def nearby(self, *, lat: float, lon: float, reach_m: float) -> Reply:
        """Every place within `reach_m`; the nearest only, if they fill more than `max_pages`."""
        query: dict[str, str | int] = {
            "categories": ",".join(self._groups),
            "filter": f"circle:{lon:.7f},{lat:.7f},{radius_for(reach_m)}",
            "bias": f"proximity:{lon:.7f},{lat:.7f}",  # Nearest first.
            "limit": PAGE_SIZE,
            "apiKey": self._key,
        }
        found: list[_Feature] = []
        offset, longest = 0, 1
        for _ in range(self._max_pages):
            page, size = self._endpoint.call(self._parse, "GET", params={**query, "offset": offset})
            ids = {feature.id for feature in page} - {None}
            if repeated := [i for i, feature in enumerate(found) if feature.id in ids]:
                # The order shifted between pages, so a place may have slipped between them.
                return _cut_short(found, repeated[0] + 1, Position(lat, lon), reach_m)
            found += page
            offset += size
            # A page shorter than `limit` may only mean that the server has a lower limit.
            if size < longest:
                return Reply(_open_places(found), reach_m)
            longest = size
        return _cut_short(found, len(found), Position(lat, lon), reach_m)

    def close(self) -> None:
        """Release connections."""
        self._endpoint.close()

    def _parse(self, reply: Any) -> tuple[list[_Feature], int]:
        """The usable features of a page, and its size. One bad feature does not cost the others."""
        if not isinstance(features := reply["features"], list):
            raise TypeError("the features are not a list")
        usable = []
        for feature in features:
            with suppress(AttributeError, LookupError, OverflowError, TypeError, ValueError):
                usable.append(self._feature(feature))
        if 2 * len(usable) < len(features):
            raise ValueError("most features are unusable")
        return usable, len(features)

    def _feature(self, feature: Any) -> _Feature:
        facts = feature["properties"]
        position = (facts["lon"], facts["lat"]) if "lat" in facts else None
        lon, lat = map(float, position or feature["geometry"]["coordinates"][:2])
        ranked_m = None if facts.get("distance") is None else float(facts["distance"])
        if not (abs(lat) <= 90 and abs(lon) <= 180 and math.isfinite(ranked_m or 0)):
            raise ValueError("no such position")
        place = place_from(facts, lat=lat, lon=lon, roots=self._roots, named=self._named)
        id = str(facts["place_id"]) if "place_id" in facts else None
        return _Feature(id, place, is_open(facts), ranked_m)


def _open_places(found: Sequence[_Feature]) -> list[Place]:
    return [feature.place for feature in found if feature.is_open]


def _cut_short(found: Sequence[_Feature], sure: int, report: Position, reach_m: float) -> Reply:
    """The reply when only the first `sure` features are known to have none missing among them."""
    places = [feature.place for feature in found]
    apart = distance_m(report, lat=[p.lat for p in places], lon=[p.lon for p in places]).tolist()
    ranks = [m if f.ranked_m is None else f.ranked_m for f, m in zip(found, apart, strict=True)]
    nearest_first = all(reach_of(near) <= far for near, far in pairwise(ranks))
    edge_m = min(ranks[sure - 1], apart[sure - 1]) if nearest_first else 0
    return Reply(_open_places(found), min(reach_of(edge_m), reach_m))
