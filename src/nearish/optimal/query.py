"""A user's question under `optimal`, checked before anything is sent or stored."""

import math
from dataclasses import dataclass, field
from functools import lru_cache
from os import PathLike

from nearish.common.text import did_you_mean
from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.board import Board
from nearish.geo.coordinates import check_position
from nearish.geo.place import Position
from nearish.geo.redaction import redacted
from nearish.geo.units import Number, as_float, check_distance
from nearish.optimal.cache.entry import standard_reach

JITTER_M = 30.0  # No fix is taken to be more accurate than this.
DEFAULT_WITHIN_M = 500.0  # Sizes the request of a search that names no distance at all.

_SPOT_ROUNDING_M = 1.0  # Spots are remembered to about a metre.
# The two leading digits of each step. Rounding down to one costs at most an eighth.
_STEPS = (*range(10, 17), 18, 20, 22, 25, 28, 30, 32, *range(35, 81, 5), 90)

_board = lru_cache(maxsize=8)(Board.choose)


def same_spot_m(accuracy_m: float, other_accuracy_m: float) -> float:
    """How far apart two fixes of one true position can be, as they are remembered."""
    return accuracy_m + other_accuracy_m + _SPOT_ROUNDING_M


def reach_for(within_m: float, flexibility_m: float, accuracy_m: float = JITTER_M) -> float:
    """The reach of a request, with slack for a report that was drawn for another fix."""
    return standard_reach(within_m + flexibility_m + same_spot_m(accuracy_m, accuracy_m))


def step_below(metres: float) -> float:
    """The largest step that is not above `metres`. Radii that share a step share a plan."""
    unit = 10.0 ** (math.floor(math.log10(metres)) - 1)
    return max((step * unit for step in _STEPS if step * unit <= metres), default=metres)


@dataclass(frozen=True)
class Terms:
    """The public part of a question: all that its plan and the size of its request depend on."""

    board: Board  # Its flexibility is `flexibility_m`, or the step below.
    within_m: float  # The widest radius that the request is for.
    flexibility_m: float  # How far from the user a query that serves them may be.
    reach_m: float  # For a fix of the usual accuracy.
    scheme: str
    street: StrPath | None
    epsilon_per_m: float | None

    @classmethod
    def checked(
        cls,
        area: Area,
        *,
        within_m: Number | None,
        flexibility_m: Number | None = None,
        max_within_m: Number | None = None,
        scheme: str = "optimal",
        street: StrPath | None = None,
        epsilon_per_m: float | None = None,
    ) -> "Terms":
        """The terms, or an `InputError`. With `max_within_m`, they do not depend on `within_m`."""
        if within_m is not None:
            within_m = check_distance(within_m, "within_m")
        if flexibility_m is not None:
            flexibility_m = check_distance(flexibility_m, "flexibility_m")
        if max_within_m is not None:
            max_within_m = check_distance(max_within_m, "max_within_m")
            if within_m is not None and within_m > max_within_m:
                raise InputError(
                    "The radius is over the widest one that was fixed, so nothing was sent. "
                    "Search a smaller one, or raise the widest."
                )
        check_scheme(scheme)
        if scheme == "optimal" and (street is not None or epsilon_per_m is not None):
            raise InputError("A street or an epsilon is for another scheme. Name it, or omit them.")
        if street is not None and not isinstance(street, str | PathLike):
            raise InputError("The street must be the path of a GeoJSON file.")
        widest_m = max_within_m or within_m or flexibility_m or DEFAULT_WITHIN_M
        reach_m = reach_for(widest_m, flexibility_m or widest_m)
        board = _board(area, flexibility_m) if flexibility_m else _stepped_board(area, widest_m)
        return cls(
            board, widest_m, flexibility_m or widest_m, reach_m, scheme, street, epsilon_per_m
        )

    @property
    def planned_within_m(self) -> float:
        """The widest radius with this reach. Coverage goes by it, so all such radii send alike."""
        return self.reach_m - self.board.flexibility_m - same_spot_m(JITTER_M, JITTER_M)

    @property
    def hit_radius_m(self) -> float:
        """The radius that a plan is scored at."""
        return step_below(self.within_m)


@dataclass(frozen=True)
class Query:
    """Terms, and who asks on them from where."""

    terms: Terms
    position: Position = field(repr=False)
    accuracy_m: float = field(default=JITTER_M, repr=False)

    @classmethod
    def checked(
        cls, terms: Terms, *, lat: Number, lon: Number, accuracy_m: Number | None = None
    ) -> "Query":
        """The query, or an `InputError`."""
        position = check_position(lat=lat, lon=lon)
        terms.board.area.locate(position)
        query = cls(terms, position, check_accuracy(accuracy_m))
        reach_for(terms.within_m, terms.flexibility_m, query.accuracy_m)  # It has a limit.
        return query


def check_accuracy(accuracy_m: object) -> float:
    """The accuracy to reckon with: `accuracy_m`, and never less than the usual jitter."""
    if accuracy_m is None or as_float(accuracy_m) == 0:
        return JITTER_M
    return max(JITTER_M, check_distance(accuracy_m, "accuracy_m"))


def check_scheme(scheme: object) -> None:
    """Refuse what is neither `optimal` nor a scheme to compare it with."""
    if not isinstance(scheme, str):
        raise InputError("The scheme must be one name, such as 'blend' or 'optimal'.")
    if scheme == "none":
        raise InputError("The scheme 'none' would give you away and is for audits only.")
    if scheme != "optimal":
        from nearish.game.schemes.catalogue import SCHEMES

        if scheme not in SCHEMES:
            names = ["blend", *(name for name in SCHEMES if name != "none")]
            raise InputError(
                f"There is no scheme {redacted(repr(scheme))}. {did_you_mean(scheme, names)}"
            )


def _stepped_board(area: Area, flexibility_m: float) -> Board:
    """The board of the step below, unless the area is too coarse to spare the difference."""
    try:
        board = _board(area, step_below(flexibility_m))
    except InputError:
        return _board(area, flexibility_m)
    return board if board.warning is None else _board(area, flexibility_m)
