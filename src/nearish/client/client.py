"""Private searches in one area, by whichever scheme the cache or the caller chooses."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Self, Unpack

from nearish.answers.consent import Confirm, announcer
from nearish.answers.results import SearchResult
from nearish.answers.scheme import Scheme, SearchOptions, check_user
from nearish.answers.wanted import Categories, Wanted
from nearish.blend.client.replica import NoBlendError
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.client.selection import Schemes
from nearish.common.files import home_dir
from nearish.common.types import Progress, StrPath
from nearish.errors import InputError
from nearish.game.arguments import SPREAD, check_spread, progress_or_quiet
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.geo.coordinates import check_position
from nearish.geo.inside import check_inside
from nearish.geo.place import Position
from nearish.geo.units import Number, as_float, check_distance
from nearish.providers.choice import Places, choose_provider, describe_columns
from nearish.providers.protocol import Provider
from nearish.readers.options import FileOptions
from nearish.storage.opening import DEFAULT_EXPIRY_S, check_location, is_server

_FINEST_RESOLUTION = 15  # Of H3.


class Client:
    """Searches one area through one cache. Build it once; it may be shared between threads.

    Args:
        area: a name, an area file, or an `Area`. By default "helsinki"; but a server that offers
            `blend` brings its own, and naming one then refuses any other.
        places: a file of places, or the places themselves. By default the area's own.
        provider: instead of `places`, "overpass", "geoapify", "MODULE:ATTRIBUTE" or a `Provider`.
        provider_url: the endpoint of a named provider, if not its public one.
        cache: a SQLite file, a database URL or a server's URL. By default a file in `home`.
        token: the server's bearer token. By default `$NEARISH_TOKEN`.
        expiry_s: how long new entries live. A server decides that itself.
        scheme: "blend" or "optimal". By default what the cache declares, else "optimal".
        never_reveal: under `blend`, never send one's own tile. It refuses any other scheme.
        max_resolution: under `blend`, the finest tiles to accept from a cache.
        flexibility_m: under `optimal`, the flexibility of a search that names none.
        max_within_m: under `optimal`, the widest radius. Every request is then made for it.
        spread: under `optimal`, the share of expected error given up for fewer exact hits.
        home: where plans, replicas and the report memory live. By default `$NEARISH_HOME`.
        file_options: how to read the places file, as for `read_places`.
    """

    def __init__(
        self,
        area: StrPath | Area | None = None,
        *,
        places: Places | None = None,
        provider: Provider | str | None = None,
        provider_url: str | None = None,
        cache: StrPath | None = None,
        token: str | None = None,
        expiry_s: float = DEFAULT_EXPIRY_S,
        scheme: str | None = None,
        never_reveal: bool = False,
        max_resolution: int = DEFAULT_RESOLUTION,
        flexibility_m: Number | None = None,
        max_within_m: Number | None = None,
        spread: float = SPREAD,
        home: StrPath | None = None,
        **file_options: Unpack[FileOptions],
    ) -> None:
        check_location(cache)
        _check_settings(token, never_reveal, max_resolution)
        check_spread(spread)
        self._never_reveal = never_reveal
        self._scheme = _named_scheme(scheme, never_reveal=never_reveal)
        self._flexibility_m = _optional_distance(flexibility_m, "flexibility_m")
        self._max_within_m = _optional_distance(max_within_m, "max_within_m")
        folder = home_dir(home)
        is_given = places is not None or provider is not None
        self.area = load_area(DEFAULT_AREA if area is None else area, home=folder)
        # A server that offers `blend` publishes its area, so none need be named.
        self._is_pinned = area is not None or not is_server(cache)
        chosen, self._file_warnings = choose_provider(
            self.area, places=places, provider=provider, provider_url=provider_url, **file_options
        )
        self._own_provider = chosen if isinstance(provider, str) else None
        self.columns = describe_columns(chosen)
        """A sentence on which columns of the places file were read; None without a file."""
        self.schemes = Schemes(
            self.area,
            cache,
            is_pinned=self._is_pinned,
            provider=chosen if is_given else None,
            own_places=None if is_given or is_server(cache) else chosen,
            token=token,
            expiry_s=expiry_s,
            spread=spread,
            max_resolution=max_resolution,
            home=folder,
        )

    def scheme(self) -> str:
        """The scheme of a search that names none. The cache is asked the first time, if need be."""
        return self._scheme or self.schemes.declared()

    def categories(self) -> tuple[str, ...]:
        """What can be searched for; empty if the provider does not say."""
        return self.schemes.named(self.scheme()).source().categories

    def prepare(
        self,
        *,
        within_m: Number | None = None,
        flexibility_m: Number | None = None,
        progress: Progress | None = None,
    ) -> None:
        """Pay now for what the first search would wait on. Nothing is reported.

        That is the imports and the sync and, under `optimal`, the solver's compilation and the
        plan for these distances.
        """
        radius_m = _optional_distance(within_m, "within_m") or math.inf
        options = SearchOptions(
            flexibility_m=self._flexibility(flexibility_m),
            max_within_m=self._max_within_m,
            progress=progress_or_quiet(progress),
            scheme=self.scheme(),
        )
        self.schemes.named(options.scheme).prepare(radius_m, options)

    def search(
        self,
        category: Categories = None,
        *,
        lat: Number,
        lon: Number,
        within_m: Number | None = None,
        nearest: int | None = None,
        name: str | None = None,
        exact: bool = False,
        scheme: str | None = None,
        max_age_s: Number | None = None,
        flexibility_m: Number | None = None,
        accuracy_m: Number | None = None,
        user: str | int | None = None,
        street: StrPath | None = None,
        epsilon_per_m: float | None = None,
        confirm: Confirm | None = None,
        progress: Progress | None = None,
    ) -> SearchResult:
        """The places around the true position, which never leaves the device.

        Args:
            category: one word or several. By default, every place.
            within_m: the radius. With `nearest` it may be left out.
            nearest: keep only this many places.
            name: keep only places with this in their name, whatever its case and accents.
            exact: leave out the kinds of a category, and take `name` as one piece of the main name.
            scheme: for this search. Any but "blend" and "optimal" is for comparison, and warns.
            max_age_s: under `blend`, leave out ground that is older. It changes no request.
            flexibility_m: under `optimal`, how far away a query that serves the user may be.
            accuracy_m: under `optimal`, how far off the position may be.
            user: under `optimal`, whose report memory to use, if the client serves several people.
            street, epsilon_per_m: the GeoJSON line for `binary`, and the setting of `laplace`.
            confirm: is given any warnings about privacy before anything is sent, in place of a
                `PrivacyWarning` for each. The search goes on only if it returns True.
            progress: is given a line of text now and then during long work.
        """
        position = check_position(lat=lat, lon=lon)
        # Under `never_reveal` even a user outside takes a turn, and `blend` refuses afterwards.
        if self._is_pinned and not self._never_reveal:
            check_inside(self.area, position)
        wanted = Wanted.checked(category, name=name, nearest=nearest, exact=exact)
        if within_m is None and nearest is None:
            raise InputError("A search needs a radius or a count. Give within_m, nearest or both.")
        radius_m = math.inf if within_m is None else check_distance(within_m, "within_m")
        check_user(user)
        named = self._scheme
        if scheme is not None:
            named = _named_scheme(scheme, never_reveal=self._never_reveal)
        if named in (None, "blend") and (street is not None or epsilon_per_m is not None):
            raise InputError("A street or an epsilon is for another scheme. Name it, or omit them.")
        options = SearchOptions(
            never_reveal=self._never_reveal,
            max_age_s=_optional_age(max_age_s),
            scheme=named or "optimal",
            flexibility_m=self._flexibility(flexibility_m),
            max_within_m=self._max_within_m,
            accuracy_m=_optional_accuracy(accuracy_m),
            user=user,
            street=street,
            epsilon_per_m=epsilon_per_m,
            announce=announcer(confirm),
            progress=progress_or_quiet(progress),
        )

        if (named or self.schemes.declared()) == "blend":
            try:
                result = self._ask(self.schemes.blend, position, wanted, radius_m, options)
                return _with_warnings(
                    result, (*self._file_warnings, *self.schemes.blend_warnings())
                )
            except NoBlendError:
                if named is not None:
                    raise
                self.schemes.fall_back()
        if options.max_age_s is not None:
            raise InputError("Only blend has a maximum age. Under optimal, set the cache's expiry.")
        if named is None:
            options = replace(options, warnings=self.schemes.fallback_warnings())
        result = self._ask(self.schemes.optimal, position, wanted, radius_m, options)
        return _with_warnings(result, self._file_warnings)

    async def search_async(
        self,
        category: Categories = None,
        *,
        lat: Number,
        lon: Number,
        within_m: Number | None = None,
        nearest: int | None = None,
        name: str | None = None,
        exact: bool = False,
        scheme: str | None = None,
        max_age_s: Number | None = None,
        flexibility_m: Number | None = None,
        accuracy_m: Number | None = None,
        user: str | int | None = None,
        street: StrPath | None = None,
        epsilon_per_m: float | None = None,
        confirm: Confirm | None = None,
        progress: Progress | None = None,
    ) -> SearchResult:
        """`search` on a worker thread, so that neither a solve nor a request blocks the loop."""
        import asyncio

        return await asyncio.to_thread(
            self.search,
            category,
            lat=lat,
            lon=lon,
            within_m=within_m,
            nearest=nearest,
            name=name,
            exact=exact,
            scheme=scheme,
            max_age_s=max_age_s,
            flexibility_m=flexibility_m,
            accuracy_m=accuracy_m,
            user=user,
            street=street,
            epsilon_per_m=epsilon_per_m,
            confirm=confirm,
            progress=progress,
        )

    def close(self) -> None:
        """Release connections. A provider object that was passed in stays open."""
        self.schemes.close()
        if close := getattr(self._own_provider, "close", None):
            close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def _ask(
        self,
        scheme: Scheme,
        position: Position,
        wanted: Wanted,
        radius_m: float,
        options: SearchOptions,
    ) -> SearchResult:
        if wanted.words and not self.schemes.is_remote:
            # No server wrote this list, so a mistyped category need not cost a report.
            wanted.among(scheme.source().categories)
        return scheme.search(position, wanted, radius_m, options)

    def _flexibility(self, flexibility_m: Number | None) -> float | None:
        return _optional_distance(flexibility_m, "flexibility_m") or self._flexibility_m


def _with_warnings(result: SearchResult, warnings: Sequence[str]) -> SearchResult:
    return replace(result, warnings=(*warnings, *result.warnings)) if warnings else result


def _named_scheme(scheme: str | None, *, never_reveal: bool) -> str | None:
    """The scheme that the caller insists on; None to follow the cache."""
    if scheme is None:
        return "blend" if never_reveal else None
    if scheme != "blend":
        if scheme != "optimal":
            from nearish.optimal.query import check_scheme

            check_scheme(scheme)
        if never_reveal:
            raise InputError("Only blend can promise never to reveal. Leave out the other scheme.")
    return scheme


def _optional_distance(metres: Number | None, name: str) -> float | None:
    return None if metres is None else check_distance(metres, name)


def _optional_accuracy(accuracy_m: Number | None) -> float | None:
    """Some devices give 0 for an accuracy that they do not know."""
    return None if as_float(accuracy_m) == 0 else _optional_distance(accuracy_m, "accuracy_m")


def _optional_age(max_age_s: Number | None) -> float | None:
    if max_age_s is not None and not (as_float(max_age_s) or 0) > 0:
        raise InputError("max_age_s must be a positive number of seconds, or None.")
    return None if max_age_s is None else as_float(max_age_s)


def _check_settings(token: object, never_reveal: object, max_resolution: object) -> None:
    if token is not None and not isinstance(token, str):
        raise InputError("The token must be text, or None.")
    if not isinstance(never_reveal, bool):
        raise InputError("never_reveal must be True or False.")
    if type(max_resolution) is not int or not 0 <= max_resolution <= _FINEST_RESOLUTION:
        raise InputError(
            f"The maximum resolution must be a whole number from 0 to {_FINEST_RESOLUTION}, "
            f"such as {DEFAULT_RESOLUTION}."
        )
