"""What a search returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from nearish.answers.match import Match, to_geojson
from nearish.geo.place import Position


@dataclass(frozen=True)
class Privacy:
    """What the best attacker achieves against one search, on average over the prior.

    Each figure of a resent report is the worst that it has been since the report was drawn.
    """

    expected_error_m: float  # Certified: never above the truth.
    upper_bound_m: float  # No mechanism that serves every user does better.
    covered_error_m: float | None  # For each kind of user; None if the prior has none.
    uncovered_error_m: float | None
    cell_hit_rate: float  # Chance that the attacker names the user's cell, of side `cell_m`.
    cell_m: float
    hit_rate: float  # Chance that the attacker lands within `hit_radius_m`.
    hit_radius_m: float
    entropy_bits: float  # Of the cell, given the report.
    covered_share: float  # Of the prior, as the plan counted on it.

    @classmethod
    def _deferred(cls, score: Callable[[], "Privacy"]) -> "Privacy":
        """Figures that `score` computes when one is first read."""
        privacy = object.__new__(cls)
        vars(privacy)["_score"] = score
        return privacy

    if not TYPE_CHECKING:  # A type checker would take any name for a field.

        def __getattr__(self, name):
            score = vars(self).get("_score")
            if score is not None and name in self.__dataclass_fields__:
                vars(self).update(vars(score()))
                vars(self).pop("_score", None)
            return object.__getattribute__(self, name)

    def __reduce__(self) -> tuple[type["Privacy"], tuple[Any, ...]]:
        return Privacy, astuple(self)


@dataclass(frozen=True)
class Decoy:
    """Where to ask a provider, and how far around, to get all that the user asked for."""

    lat: float
    lon: float
    reach_m: float
    resent: bool  # It came from the report memory.
    privacy: Privacy
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class SearchResult:
    """The answer to one search. `places` and `covered` tell where the user is: keep them local."""

    places: tuple[Match, ...] = field(repr=False)  # Nearest first.
    sent: Position | None  # None if there was no report to make.
    reach_m: float  # The radius that was asked for around `sent`.
    covered: bool = field(repr=False)  # The cache could have answered without the new report.
    complete: bool  # False if places may be missing: the search runs past what is known.
    resent: bool  # `sent` came from the report memory.
    privacy: Privacy = field(repr=False)  # Under `blend`, computed when first read.
    as_of: datetime = field(repr=False)  # When the provider gave the oldest data used.
    attribution: str
    warnings: tuple[str, ...] = field(repr=False)  # May name the category.
    scheme: str = "optimal"
    revealed: bool = field(default=False, repr=False)  # `sent` is the user's tile, or near them.
    complete_within_m: float = field(default=0.0, repr=False)  # No place this near is missing.
    # The plan had the user as covered when it drew `sent`. It can lag behind `covered`.
    counted_covered: bool | None = field(default=None, repr=False)
    # The categories that each word of the search stood for.
    understood: Mapping[str, tuple[str, ...]] = field(default_factory=dict, repr=False, hash=False)
    stale: bool = field(default=False, repr=False)  # Some of the data is older than the expiry.
    # The flexibility, or the radius of a tile: about the most that a revealing report is off.
    _near_m: float = field(default=math.inf, repr=False)

    @property
    def own_error_m(self) -> float | None:
        """The attacker's error for this kind of user; None if the prior has nobody of the kind.

        The attacker who is best on average may give up on the uncovered users, and be kilometres
        off for them. Another would just guess the report, and their figure allows for that one too.
        """
        hidden = not self.revealed if self.counted_covered is None else self.counted_covered
        error_m = self.privacy.covered_error_m if hidden else self.privacy.uncovered_error_m
        if hidden or error_m is None or not self.revealed:
            return error_m
        return min(error_m, self._near_m)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `nearish search --json` prints it."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public | {
            "places": [place.to_dict() for place in self.places],
            "sent": None if self.sent is None else self.sent._asdict(),
            "privacy": asdict(self.privacy),
            "own_error_m": self.own_error_m,
            "as_of": self.as_of.isoformat(timespec="seconds"),
            "warnings": list(self.warnings),
            "understood": {word: list(meant) for word, meant in self.understood.items()},
        }

    def to_geojson(self) -> dict[str, Any]:
        """The places as a GeoJSON feature collection, as `nearish search --geojson` prints it."""
        return to_geojson(self.places, self.attribution) | {"complete": self.complete}


@dataclass(frozen=True)
class CacheStatus:
    """The shares are those of `blend`, and so 0 for `optimal`, whose coverage an audit gives."""

    scheme: str
    covered_share: float  # Of the prior.
    covered_ground_share: float  # Of the area's tiles.
    calls_last_24h: int | None  # None for a static host.
    oldest_s: float | None  # The age of the oldest live tile or entry; None if there is none.
    budget: int | None = None
    expiry_s: float | None = None
    resolution: int | None = None
    warnings: tuple[str, ...] = ()
    keep_s: float | None = None
    stale_share: float = 0.0  # Of the prior: its answers use a tile that is older than the expiry.
    stale_ground_share: float = 0.0  # The same, of the area's tiles.
    lapsed_ground_share: float = 0.0  # Of the area's tiles: once fetched, and now past the keep.
    takes_reports: bool | None = None  # Under `blend`, what the manifest says.
