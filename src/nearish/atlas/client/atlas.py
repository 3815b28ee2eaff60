"""Searching an atlas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self

from nearish.answers.match import Match, to_geojson
from nearish.answers.wanted import Categories, Wanted
from nearish.atlas.client.host import open_host
from nearish.atlas.client.scanning import scan
from nearish.atlas.client.stored_copy import StoredCopy
from nearish.atlas.client.syncing import Ground, Syncer
from nearish.atlas.lattice import square_of
from nearish.common.files import home_dir
from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.coordinates import check_position
from nearish.geo.units import Number, check_distance, format_distance


@dataclass(frozen=True)
class AtlasResult:
    """The answer to one search in an atlas. It tells where the user is: keep it local."""

    places: tuple[Match, ...] = field(repr=False)  # Nearest first.
    complete: bool  # No place that was asked for is missing.
    complete_within_m: float = field(repr=False)  # Infinite in an atlas of one region.
    as_of: datetime  # When the atlas was built.
    attribution: str
    warnings: tuple[str, ...] = field(repr=False)
    # The categories that each word of the search stood for.
    understood: Mapping[str, tuple[str, ...]] = field(repr=False, hash=False)
    offline: bool  # The host is down or damaged, so this is from the device's copy.
    host_learns: str  # "nothing" or "region".

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `nearish search --json` prints it. None stands for infinity."""
        return vars(self) | {
            "places": [place.to_dict() for place in self.places],
            "complete_within_m": None if math.isinf(m := self.complete_within_m) else m,
            "as_of": self.as_of.isoformat(timespec="seconds"),
            "warnings": list(self.warnings),
            "understood": {word: list(meant) for word, meant in self.understood.items()},
        }

    def to_geojson(self) -> dict[str, Any]:
        """The places as a GeoJSON feature collection, as `nearish search --geojson` prints it."""
        return to_geojson(self.places, self.attribution) | {"complete": self.complete}


class Atlas:
    """Searches one atlas. Build it once; it may be shared between threads.

    Args:
        location: the folder that `build_atlas` wrote, or its URL on any static host.
        home: where the copy of a hosted atlas is kept. By default `$NEARISH_HOME`.
        never_reveal: fetch every region, so that no request depends on the position.
    """

    def __init__(
        self, location: StrPath, *, home: StrPath | None = None, never_reveal: bool = False
    ) -> None:
        if not isinstance(never_reveal, bool):
            raise InputError("never_reveal must be True or False.")
        host = open_host(location)
        folder, address = home_dir(home), host.address
        copy = None if address is None else StoredCopy(folder, address, is_whole=never_reveal)
        self._syncer = Syncer(host, copy, never_reveal=never_reveal)
        self._asks_by_region = address is not None and not never_reveal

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
        open_at: datetime | None = None,
    ) -> AtlasResult:
        """The places around the true position, which never leaves the device.

        The ways to ask are those of `Client.search`. With `open_at`, a time with its zone, only
        places that are known to be open then are kept.
        """
        position = check_position(lat=lat, lon=lon)
        wanted = Wanted.checked(category, name=name, nearest=nearest, exact=exact)
        if within_m is None and nearest is None:
            raise InputError("A search needs a radius or a count. Give within_m, nearest or both.")
        radius_m = math.inf if within_m is None else check_distance(within_m, "within_m")
        open_at_s = _seconds(open_at)

        square = square_of(position)  # All that the requests learn of the position.
        ground = self._syncer.ground(square)
        # The host writes the list of categories, so they are matched only after the last request.
        index = ground.index
        if wanted.words:
            wanted = wanted.among([category for category, _ in index.categories])
        candidates = scan(ground.files, position, wanted, radius_m, open_at_s)
        places = wanted.select(candidates.places, position, radius_m)

        is_inside = ground.region.block.holds(square)
        complete_m = index.complete_within_m(ground.region, position) if is_inside else 0.0
        needed_m = places[-1].distance_m if len(places) == nearest else radius_m
        complete = is_inside and needed_m <= complete_m
        warnings = list(ground.warnings)
        if not complete:
            warnings.append(_shortfall(complete_m))
        if open_at_s is not None and candidates.unknown_hours:
            warnings.append(_left_out(candidates.unknown_hours, ground, open_at_s))
        return AtlasResult(
            places=places,
            complete=complete,
            complete_within_m=complete_m,
            as_of=datetime.fromtimestamp(index.built_at, UTC),
            attribution=index.attribution,
            warnings=tuple(warnings),
            understood=wanted.understood(candidates.places),
            offline=ground.offline,
            host_learns="region" if self._asks_by_region and len(index.regions) > 1 else "nothing",
        )

    def close(self) -> None:
        """Free the regions that are held in memory. A later search reads them again."""
        self._syncer.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()


def _seconds(time: datetime | None) -> float | None:
    if time is not None and not (isinstance(time, datetime) and time.utcoffset() is not None):
        raise InputError("open_at must be a datetime with a time zone, such as datetime.now(UTC).")
    return None if time is None else time.timestamp()


def _shortfall(complete_m: float) -> str:
    if not complete_m:
        return "Places may be missing: the device does not hold the region where you are."
    return (
        f"Places beyond {format_distance(complete_m)} may be missing: they lie in another region "
        "of the atlas, which is never fetched for a search."
    )


def _left_out(count: int, ground: Ground, time_s: float) -> str:
    hours, cause = ground.files.hours, ""
    if hours is None:
        cause = " The atlas has none here: it needs them in its file, and the extra 'hours'."
    elif not hours.reaches(time_s):
        cause = " The atlas's hours were not worked out for that date. Build it again."
    return f"Left out {count:,} {'place' if count == 1 else 'places'} with unknown hours.{cause}"
