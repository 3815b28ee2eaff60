"""The two schemes of one cache, and the choice between them."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from nearish.answers.scheme import Scheme
from nearish.blend.cache.opening import declared_scheme, open_origin
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.files import check_home
from nearish.common.types import StrPath
from nearish.geo.area import Area
from nearish.providers.protocol import Provider
from nearish.storage.opening import is_server

if TYPE_CHECKING:
    from nearish.blend.cache.device_origin import DeviceOrigin
    from nearish.blend.client.saved import SavedReplica
    from nearish.blend.client.scheme import BlendScheme
    from nearish.optimal.client.scheme import OptimalScheme

_WITHDRAWN = (
    "This server offered blend to this device before and no longer does, so the search falls back "
    "to optimal, whose decoy can be near you. Ask for the scheme blend to refuse that, or for "
    "optimal to accept it."
)


class Schemes:
    """Opens a scheme when it is first used, so that a search loads only its own.

    Opening one sends and stores nothing.
    """

    def __init__(
        self,
        area: Area,
        location: StrPath | None,
        *,
        is_pinned: bool,
        provider: Provider | None,
        own_places: Provider | None,
        token: str | None,
        expiry_s: float,
        spread: float,
        max_resolution: int,
        home: Path,
    ) -> None:
        """`provider` is the one that the user gave. `own_places`, the area's, stands in for it.

        Unless `area` is pinned, a server that offers `blend` may have any other.
        """
        self._is_pinned = is_pinned
        self._area = area
        self._location = location
        self._provider = provider
        self._own_places = own_places
        self._token = token
        self._expiry_s = expiry_s
        self._spread = spread
        self._max_resolution = max_resolution
        self._home = home
        self._saved: SavedReplica | None = None
        self._local_origin: DeviceOrigin | None = None
        self._declared: str | None = None
        self._withdrawn = False
        self.is_remote = is_server(location)
        # Open one at once, so that settings which cannot work are refused here.
        if self.is_remote:
            _ = self.blend if provider is None else self.optimal
        elif provider is not None or own_places is not None or self.declared() == "optimal":
            _ = self.optimal

    def named(self, name: str) -> Scheme:
        """`blend`, or for any other name `optimal`, which also plays the baselines."""
        return self.blend if name == "blend" else self.optimal

    @cached_property
    def optimal(self) -> "OptimalScheme":
        """The scheme of the paper, and those to compare it with."""
        from nearish.optimal.cache.opening import open_cache
        from nearish.optimal.client.scheme import OptimalScheme

        cache = open_cache(
            self._location,
            area=self._area,
            provider=self._own_places if self._provider is None else self._provider,
            home=self._home,
            expiry_s=self._expiry_s,
            token=self._token,
        )
        return OptimalScheme(self._area, cache, str(self._location), self._home, self._spread)

    @cached_property
    def blend(self) -> "BlendScheme":
        """The scheme for people who come back. It refuses a server that does not offer it."""
        from nearish.blend.client.saved import SavedReplica
        from nearish.blend.client.scheme import BlendScheme

        if not is_server(self._location):
            self._local_origin = open_origin(
                self._location,
                area=self._area,
                provider=self._provider,
                home=self._home,
                expiry_s=self._expiry_s,
                resolution=min(DEFAULT_RESOLUTION, self._max_resolution),
            )
            return BlendScheme(self._area, self._local_origin, max_resolution=self._max_resolution)
        from nearish.blend.published.remote import RemoteOrigin

        origin = RemoteOrigin(self._location, self._token)
        self._saved = SavedReplica(self._home, origin.address)
        area = self._area if self._is_pinned else None
        return BlendScheme(area, origin, self._saved, max_resolution=self._max_resolution)

    def declared(self) -> str:
        """The scheme that the cache declares, else "optimal". It is asked only once."""
        if self._declared is None:
            if self.is_remote:
                self._declared = "blend" if self.blend.is_offered() else "optimal"
            else:
                if self._location is None:
                    check_home(self._home)
                self._declared = declared_scheme(self._location, area=self._area, home=self._home)
        return self._declared

    def blend_warnings(self) -> tuple[str, ...]:
        """What a file or a database has to say about its tiles, once it has been read."""
        return () if self._local_origin is None else tuple(self._local_origin.warnings)

    def fall_back(self) -> None:
        """The cache has stopped declaring `blend`."""
        self._declared, self._withdrawn = "optimal", True

    def fallback_warnings(self) -> tuple[str, ...]:
        """For a search that names no scheme and gets `optimal`: whether it once got `blend`."""
        has_replica = self._saved is not None and self._saved.exists()
        return (_WITHDRAWN,) if self._withdrawn or has_replica else ()

    def close(self) -> None:
        """Release the connections of the schemes that were opened."""
        for name in ("optimal", "blend"):
            if name in vars(self):
                getattr(self, name).close()
