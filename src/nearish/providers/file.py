"""The provider that answers from a list of places on this device."""

import hashlib
from collections.abc import Iterable

import numpy as np

from nearish.geo.geodesy import distance_m
from nearish.geo.place import Place, Position
from nearish.providers.protocol import Reply, Source

_LEAST_METRES_PER_DEGREE = 110_500  # Of latitude.


class FileProvider:
    """Stands in for a live provider: for tests, audits, demonstrations and servers."""

    def __init__(self, places: Iterable[Place], attribution: str = "") -> None:
        self._places = tuple(places)
        self._lat = np.array([place.lat for place in self._places])
        self._lon = np.array([place.lon for place in self._places])
        categories = [place.category for place in self._places]
        # The id follows the content, so an edited file never meets entries from the old one.
        text = "\0".join([place.name for place in self._places] + categories)
        content = text.encode(errors="replace") + self._lat.tobytes() + self._lon.tobytes()
        self.source = Source(
            id=f"file:{hashlib.sha256(content).hexdigest()[:24]}",
            categories=tuple(sorted(set(categories))),
            attribution=attribution,
        )

    def nearby(self, *, lat: float, lon: float, reach_m: float) -> Reply:
        """Every place within `reach_m`."""
        band = np.flatnonzero(np.abs(self._lat - lat) <= reach_m / _LEAST_METRES_PER_DEGREE)
        distances = distance_m(Position(lat, lon), lat=self._lat[band], lon=self._lon[band])
        return Reply([self._places[index] for index in band[distances <= reach_m]], reach_m)
