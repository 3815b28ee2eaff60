"""OpenStreetMap places from an Overpass server."""

import re
import secrets
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from nearish.errors import InputError, ProviderError
from nearish.geo.place import Place
from nearish.http.endpoint import Endpoint, PeerPolicy, UnusableError, check_url
from nearish.providers.pace import deadline_for
from nearish.providers.protocol import Reply, Source
from nearish.providers.radius import radius_for
from nearish.readers.details import named_details
from nearish.readers.osm_tags import OSM_CREDIT, PLACE_KEYS, SERVICES
from nearish.readers.overpass_reply import parse_elements, places_in

PUBLIC_ENDPOINT = "https://overpass-api.de/api/interpreter"
PUBLIC_DOMAINS = ("overpass-api.de", "gall.openstreetmap.de", "lambert.openstreetmap.de")
MAX_ELEMENTS = 50_000

# Overpass finds a way by its outline and we place it at its centre, which may be this much nearer.
_OUTLINE_M = 250
_QUERY_S = 25
_MOST_HALVINGS = 3
# Overpass refuses a fourth identical query within its timeout, and a spot resends its report by
# design. Comments and spaces do not make a query differ, but a few more metres of radius do.
_MOST_WIDENINGS = 2
_MOST_WIDER_M = 50
_TOO_LARGE = re.compile("runtime error.*(timed out|out of memory)", re.IGNORECASE | re.DOTALL)


class _RepeatedQueryError(Exception):
    """Overpass refused a query because it has just run the same one."""


class _TooLargeError(Exception):
    """Overpass gave up on a query, for lack of time or memory."""


class Overpass:
    """A `Provider` of shops, amenities and the like; of `categories` alone, if they are given."""

    def __init__(
        self,
        endpoint: str = PUBLIC_ENDPOINT,
        *,
        categories: Iterable[str] = (),
        details: Sequence[str] = (),
        timeout_s: float = _QUERY_S + 20,  # A query may queue for 15 s before it runs.
    ) -> None:
        self.is_public = public = _is_public(endpoint)
        self._named = named_details(details)
        policy = PeerPolicy(
            name="Overpass",
            error=ProviderError,
            timeout_s=timeout_s,
            max_bytes=64 << 20,
            denied="Check the endpoint and your access to it.",
            # The public servers' rules: one query at a time, and 30 s of quiet after a 429.
            parallel=1 if public else 4,
            busy_pause_s=30 if public else 1,
            inspect=_check_not_repeated,
        )
        self._endpoint = Endpoint(endpoint, policy)
        self.deadline_s = deadline_for(timeout_s)
        chosen = tuple(sorted({categories} if isinstance(categories, str) else set(categories)))
        if not all(category and category.isprintable() for category in chosen):
            raise InputError("A category must be printable text, such as 'cafe'.")
        self._filters = [_tag_filter(key, chosen) for key in PLACE_KEYS]
        if chosen:  # A place also has its cuisines and its services as categories.
            self._filters.append(_tag_filter("cuisine", chosen))
            self._filters += [_tag_filter(key, (key,)) for key in SERVICES if key in chosen]
        # Stored caches have their id from the filter that matched a tag's first value alone.
        filters = "".join(_tag_filter(key, chosen, start="^") for key in PLACE_KEYS)
        self._former_id = self._endpoint.id_by_host("overpass", filters)
        tags = [f"{key}={tag}" for key, tag in sorted(self._named.items())]
        id = self._endpoint.source_id("overpass", [filters, *tags])
        self.source = Source(id, chosen, OSM_CREDIT)

    @property
    def times_throttled(self) -> int:
        """How often the server has answered 429. Warming slows down by it."""
        return self._endpoint.times_throttled

    def nearby(self, *, lat: float, lon: float, reach_m: float) -> Reply:
        """Every place within `reach_m`; within less, if there are too many for one query."""
        for halvings in range(_MOST_HALVINGS + 1):
            reach = reach_m / 2**halvings
            places = None
            with suppress(_TooLargeError):
                places, whole = self._around(lat, lon, radius_for(reach) + _OUTLINE_M)
                if whole:
                    return Reply(places, reach)
        if places is None:
            raise ProviderError(
                f"{self._endpoint.label} gave up on even a small query, for lack of time or "
                "memory. Try again later."
            )
        return Reply(places, 0.0)  # Elements come by id, so a cut list is complete nowhere.

    def _around(self, lat: float, lon: float, radius_m: int) -> tuple[list[Place], bool]:
        # Drawn at random: other processes repeat the report too, and it must say nothing of anyone.
        widenings = [1 + secrets.randbelow(_MOST_WIDER_M) for _ in range(_MOST_WIDENINGS)]
        for wider_m in (0, *widenings):
            around = f"(around:{radius_m + wider_m},{lat:.7f},{lon:.7f})"
            union = "".join(f"nwr{around}{tag_filter};" for tag_filter in self._filters)
            query = f"[out:json][timeout:{_QUERY_S}];({union});out center {MAX_ELEMENTS};"
            with suppress(_RepeatedQueryError):
                return self._endpoint.call(self._parse, "POST", data={"data": query})
        raise ProviderError(
            f"{self._endpoint.label} refused the query as a repeat. Try again in {_QUERY_S} s."
        )

    def close(self) -> None:
        """Release connections."""
        self._endpoint.close()

    def _parse(self, reply: Any) -> tuple[list[Place], bool]:
        # A query that ran out of time or memory still has status 200, and some of its elements.
        if _TOO_LARGE.search(remark := str(reply.get("remark", ""))):
            raise _TooLargeError
        if "error" in remark.lower():
            raise UnusableError("gave up on the query")
        places, _ = places_in(parse_elements(reply["elements"]), self._named)
        if wanted := self.source.categories:
            places = [place for place in places if not set(wanted).isdisjoint(place.categories)]
        return places, len(reply["elements"]) < MAX_ELEMENTS


def _check_not_repeated(body: bytes) -> None:
    if body[:100].lstrip().startswith(b"<") and b"duplicate_query" in body:
        raise _RepeatedQueryError


def _is_public(endpoint: str) -> bool:
    host = check_url(endpoint, "Overpass").host.rstrip(".")
    return any(f".{host}".endswith(f".{domain}") for domain in PUBLIC_DOMAINS)


def _tag_filter(key: str, categories: tuple[str, ...], start: str = "(^|;)") -> str:
    if not categories:
        return f"[{_quoted(key)}]"
    values = ["yes" if category == key else category for category in categories]
    choice = "|".join(re.sub(r"[.\[\\()*+?{|^$]", r"\\\g<0>", value) for value in values)
    return f"[{_quoted(key)}~{_quoted(f'{start} *({choice}) *(;|$)')}]"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
