"""The rule of the report memory: a spot gets at most one far report and one that serves it, ever.

Fresh draws from one spot could be intersected, so the first is kept and sent again.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearish.common.types import Floats
from nearish.geo.geodesy import Projection, distance_m
from nearish.geo.place import Position
from nearish.optimal.query import JITTER_M, Query, reach_for, same_spot_m, step_below

_SPOT_DECIMALS = 5  # Of a degree: about a metre.
FEWEST_AROUND = 3  # Fewer fixes cannot surround another.

_OTHER_SETTINGS = (
    "You searched from this spot before with another flexibility or scheme, so this decoy is a "
    "new one, and the two can be intersected. Keep one flexibility when you change the distance."
)
_OTHER_AREA = (
    "You searched from about here before in another area, or in an earlier build of this one, so "
    "this decoy is a new one, and the two can be intersected. Keep to one area file."
)
_WIDER = (
    "You searched from this spot before with a smaller radius. A wider request can replace a far "
    "decoy with a near one for good, or show that the decoy is near. Fix the widest radius once, "
    "with --max-within or max_within_m."
)


class DrawnFor(NamedTuple):
    """What a report was drawn for. It is resent for these alone."""

    grid_id: str
    scheme: str
    flexibility_m: float


class Remembered(NamedTuple):
    """A fix that was searched from, and the report that it sent."""

    spot: Position
    accuracy_m: float
    settings: DrawnFor
    report: Position
    serves: bool  # The report is within the flexibility of the spot.
    reach_m: float  # Of the terms that it was sent on.
    maybe_far: bool  # For all that the attacker knew when it was drawn.

    @property
    def kind(self) -> tuple[object, ...]:
        """All but the spot. Of the fixes of one kind that are in range, only the oldest counts."""
        return self[1:]


class _Near(NamedTuple):
    remembered: Remembered
    here: bool  # It may be a fix of the user's own spot.


def stray_m(accuracy_m: float, other_accuracy_m: float) -> float:
    """Fixes do stray from their spot. Out to here a report is still used, if it does its job."""
    return 2 * (accuracy_m + other_accuracy_m)


def is_surrounded(east_m: Floats, north_m: Floats, accuracy_m: float) -> bool:
    """Whether whoever is in range of a fix is also in range of one of these, by their offsets.

    That holds if their discs cover the rim of its own. It then holds for any wider range too, as
    the share of the rim that each disc covers only grows with the radius.
    """
    radius_m = JITTER_M + accuracy_m  # A little under the least range of a spot.
    away_m = np.hypot(east_m, north_m)
    near = away_m <= radius_m
    if near.sum() < FEWEST_AROUND:
        return False
    half_arcs = np.arccos(away_m[near] / (2 * radius_m))
    starts = (np.arctan2(north_m[near], east_m[near]) - half_arcs) % math.tau
    order = starts.argsort()
    ends = (starts + 2 * half_arcs)[order]
    covered_to = np.maximum.accumulate(np.append(ends.max() - math.tau, ends[:-1]))
    return bool((starts[order] <= covered_to).all())


class SpotMemory:
    """What the memory holds around the position of one query."""

    def __init__(self, query: Query, remembered: Sequence[Remembered]) -> None:
        """`remembered` is oldest first, and may hold fixes from anywhere."""
        self._query = query
        lat, lon = [each.spot.lat for each in remembered], [each.spot.lon for each in remembered]
        distances = distance_m(query.position, lat=lat, lon=lon).tolist()
        near = [
            _Near(each, away_m <= same_spot_m(query.accuracy_m, each.accuracy_m))
            for each, away_m in zip(remembered, distances, strict=True)
            if away_m <= stray_m(query.accuracy_m, each.accuracy_m)
        ]
        # Serving reports come first, and so win for good. Going back to the far one would tell
        # the attacker each time that the spot's coverage changes. Then the spot's own, oldest
        # first, so that no later search next door can displace one.
        near.sort(key=lambda each: (not each.remembered.serves, not each.here))
        fitting = set(filter(self._fits, {each.remembered.settings for each in near}))
        self._usable = [each for each in near if each.remembered.settings in fitting]
        self._own = [each.remembered for each in self._usable if each.here]
        self._all_here = [each.remembered for each in near if each.here]

    def warnings(self) -> tuple[str, ...]:
        """What this search costs. Coverage plays no part, since a warning may reach a log."""
        if self._own:
            return (_WIDER,) if self._is_wider() and any(x.maybe_far for x in self._own) else ()
        grids = {each.settings.grid_id for each in self._all_here}
        if not grids:
            return ()
        return (_OTHER_SETTINGS if self._query.terms.board.area.grid_id in grids else _OTHER_AREA,)

    def reach_m(self) -> float:
        """The reach to ask for, with slack for the least accurate fix of this spot."""
        terms = self._query.terms
        accuracy_m = max([self._query.accuracy_m, *(each.accuracy_m for each in self._own)])
        if accuracy_m == JITTER_M:
            return terms.reach_m
        # From the planned radius, so that the slack does not tell one radius from the next.
        return reach_for(terms.planned_within_m, terms.board.flexibility_m, accuracy_m)

    def earlier(self, *, far_will_do: bool) -> Remembered | None:
        """The remembered report to send again, if one will do."""
        tried = set()  # Many fixes share a report.
        for each, here in self._usable:
            stands = here if each.serves else far_will_do
            asked = each.report, each.settings.flexibility_m
            if stands or (asked not in tried and self._serves(*asked)):
                return each
            tried.add(asked)
        return None

    def after_drawing(self, drawn: Position, *, maybe_far: bool) -> Remembered:
        """What to remember of a new report."""
        board = self._query.terms.board
        settings = DrawnFor(board.area.grid_id, self._query.terms.scheme, board.flexibility_m)
        return self._fix(settings, drawn, maybe_far=maybe_far)

    def after_resending(self, earlier: Remembered) -> Remembered | None:
        """What to remember of sending a report again; None if there is nothing new."""
        # This fix may be the first from a spot of its own, whose next must find the report too.
        fix = self._fix(earlier.settings, earlier.report, maybe_far=earlier.maybe_far)
        if earlier.serves and not fix.serves:
            # It must not be taken for a far report, so the earlier fix stands for it.
            return earlier._replace(reach_m=fix.reach_m) if self._is_wider() else None
        return None if fix in self._own or self._is_needless(fix) else fix

    def _is_needless(self, fix: Remembered) -> bool:
        """Whether older fixes stand for this one. So the memory of a busy spot stays small."""
        spots = [each.spot for each in self._own if each.kind == fix.kind]
        if len(spots) < FEWEST_AROUND:
            return False
        lat, lon = zip(*spots, strict=True)
        return is_surrounded(*Projection(fix.spot).to_xy(lat=lat, lon=lon), fix.accuracy_m)

    def _fix(self, settings: DrawnFor, report: Position, *, maybe_far: bool) -> Remembered:
        query = self._query
        spot = Position(*(round(degrees, _SPOT_DECIMALS) for degrees in query.position))
        serves = self._serves(report, settings.flexibility_m)
        return Remembered(
            spot, query.accuracy_m, settings, report, serves, query.terms.reach_m, maybe_far
        )

    def _fits(self, settings: DrawnFor) -> bool:
        """Whether a report drawn for `settings` keeps the promises of this query."""
        terms = self._query.terms
        asked_m = terms.flexibility_m
        return (
            settings.grid_id == terms.board.area.grid_id
            and settings.scheme == terms.scheme
            # To the centimetre, as flexibilities are stored.
            and round(step_below(asked_m), 2)
            <= round(settings.flexibility_m, 2)
            <= round(asked_m, 2)
        )

    def _is_wider(self) -> bool:
        return all(each.reach_m < self._query.terms.reach_m for each in self._own)

    def _serves(self, report: Position, flexibility_m: float) -> bool:
        return bool(
            distance_m(self._query.position, lat=report.lat, lon=report.lon) <= flexibility_m
        )
