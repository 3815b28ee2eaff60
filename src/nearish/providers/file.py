"""The provider that answers from a list of places on this device."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress

import numpy as np

from nearish.common.types import Floats
from nearish.geo.geodesy import distance_m
from nearish.geo.outline import distances_to_places_m, reach_of_m
from nearish.geo.place import Box, Place, Position, whole
from nearish.providers.protocol import Reply, Source

_LEAST_METRES_PER_DEGREE = 110_500  # Of latitude.


class FileProvider:
    """Stands in for a live provider: for tests, audits, demonstrations and servers.

    `extent` is the box in which no place is missing, if the places are part of a larger whole.
    `understood` says how their file was read, as `PlacesFile.understood` does.
    """

    def __init__(
        self,
        places: Iterable[Place],
        attribution: str = "",
        *,
        extent: Box | None = None,
        understood: Mapping[str, str] | None = None,
    ) -> None:
        self.places = tuple(places)
        self.understood = dict(understood or {})
        self._lat = np.array([place.lat for place in self.places], dtype=np.float64)
        self._lon = np.array([place.lon for place in self.places], dtype=np.float64)
        self._reach_m = np.array([reach_of_m(place) for place in self.places], dtype=np.float64)
        categories = {category for place in self.places for category in place.categories}
        self.source = Source(
            id=f"file:{_digest(self.places, self._lat, self._lon)}",
            categories=tuple(sorted(categories)),
            attribution=attribution,
            extent=extent,
        )

    def nearby(self, *, lat: float, lon: float, reach_m: float) -> Reply:
        """Every place that has a part within `reach_m`."""
        here, bounds_m = Position(lat, lon), reach_m + self._reach_m
        band = np.flatnonzero(np.abs(self._lat - lat) <= bounds_m / _LEAST_METRES_PER_DEGREE)
        apart_m = distance_m(here, lat=self._lat[band], lon=self._lon[band])
        near = [self.places[index] for index in band[apart_m <= bounds_m[band]]]
        if self._reach_m[band].any():
            near = list(compress(near, distances_to_places_m(here, near) <= reach_m))
        return Reply(near, reach_m)


def _digest(places: Sequence[Place], lat: Floats, lon: Floats) -> str:
    """It follows the content, so that an edited file never meets entries from the old one."""
    text = "\0".join([place.name for place in places] + [place.category for place in places])
    digest = hashlib.sha256(text.encode(errors="replace") + lat.tobytes() + lon.tobytes())
    # Added last, and only where there is more to add: stored caches hold the digest without it.
    described = [whole(place)[len(place) :] for place in places]
    if any(map(any, described)):
        digest.update(ascii(described).encode())
    return digest.hexdigest()[:24]
