"""What the cache's entries say around a true position. Nothing here makes a request."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from nearish.answers.match import Match
from nearish.answers.wanted import Wanted
from nearish.answers.widening import needed_m, radii_m
from nearish.common.types import Floats
from nearish.geo.geodesy import Projection, distance_m
from nearish.geo.place import Place, Position
from nearish.optimal.cache.entry import Entry, Summary
from nearish.optimal.coverage import distances_m

_MOST_DISCS = 64  # The work grows with the cube. Leaving some out can only shorten the answer.
_ON_A_RIM_M = 1e-3  # A point this near to a disc's rim does not count as inside it.


class Gathered(NamedTuple):
    """The answer to a search, and how far it can be trusted."""

    matches: tuple[Match, ...]
    considered: Sequence[Place]  # The places, of any kind, that the matches were chosen from.
    needed_m: float  # How far around the ground must be known, for the answer to be complete.
    known_m: float  # The entries that were read hold every place this near.
    as_of: float | None  # Of the oldest of them; None if no entry comes near.


class _Around(NamedTuple):
    summary: Summary
    away_m: float

    @property
    def gap_m(self) -> float:
        """No place of the entry is nearer than this."""
        return self.away_m - max(self.summary.asked_m, self.summary.reach_m)

    @property
    def far_edge_m(self) -> float:
        """No place of the entry is farther than this."""
        return self.away_m + max(self.summary.asked_m, self.summary.reach_m)


class Gathering:
    """One search's reading of the entries. It reads each at most once."""

    def __init__(
        self,
        read: Callable[[Summary], Entry | None],
        summaries: Sequence[Summary],
        own: Entry | None,
        position: Position,
    ) -> None:
        """`own` is the reply to this search's report, and `read` gives any other entry."""
        self._read = read
        self._position = position
        self._entries: dict[Summary, Entry | None] = {}
        if own is not None:
            replaced = own.summary.report, own.summary.asked_m
            others = [each for each in summaries if (each.report, each.asked_m) != replaced]
            summaries = [own.summary, *others]
            self._entries[own.summary] = own
        around = map(_Around, summaries, distances_m(position, summaries).tolist())
        self._newest_first = sorted(around, key=lambda each: -each.summary.created_at)

    def answer(self, wanted: Wanted, within_m: float) -> Gathered:
        """The wanted places within `within_m`, which may be infinite with `nearest`."""
        farthest_m = max((each.far_edge_m for each in self._newest_first), default=0.0)
        for radius_m in radii_m(wanted.nearest, within_m, farthest_m):
            entries = self._entries_for(radius_m)
            matches = self._merged(entries, wanted, radius_m)[: wanted.nearest]
            if len(matches) == wanted.nearest:
                break
        return Gathered(
            matches=tuple(matches),
            considered=list(chain.from_iterable(entry.places for entry in entries)),
            needed_m=needed_m(matches, wanted.nearest, within_m),
            known_m=known_within_m(self._position, [entry.summary for entry in entries]),
            as_of=min((entry.summary.created_at for entry in entries), default=None),
        )

    def _entries_for(self, radius_m: float) -> list[Entry]:
        """The newest entry that holds all within `radius_m`; failing that, all that hold a part."""
        for summary, away_m in self._newest_first:
            entry = self._entry(summary) if away_m + radius_m <= summary.reach_m else None
            # Ask the entry too: another user may have replaced it since the sync.
            if entry is not None and away_m + radius_m <= entry.summary.reach_m:
                return [entry]
        touching = (each.summary for each in self._newest_first if each.gap_m <= radius_m)
        return [entry for entry in map(self._entry, touching) if entry is not None]

    def _entry(self, summary: Summary) -> Entry | None:
        if summary not in self._entries:
            self._entries[summary] = self._read(summary)
        return self._entries[summary]

    def _merged(self, entries: Sequence[Entry], wanted: Wanted, radius_m: float) -> list[Match]:
        """Each place once, from the newest of `entries` that knows its ground."""
        every = replace(wanted, nearest=None)
        merged: list[Match] = []
        taken: Counter[Match] = Counter()
        for number, entry in enumerate(entries):
            matches = every.select(entry.places, self._position, radius_m)
            seen: Counter[Match] = Counter()
            for match in _beyond(matches, _overlapping(entry, entries[:number]) if matches else []):
                seen[match] += 1  # Two equal places in one entry are two places.
                if seen[match] > taken[match]:
                    merged.append(match)
            taken |= seen
        return sorted(merged, key=lambda match: (match.distance_m, match))


def _overlapping(entry: Entry, others: Sequence[Entry]) -> list[Summary]:
    """The summaries of those of `others` that share ground with `entry`."""
    summaries = [other.summary for other in others]
    distances = distances_m(entry.summary.report, summaries).tolist()
    return [
        summary
        for summary, away_m in zip(summaries, distances, strict=True)
        if away_m <= summary.reach_m + entry.summary.asked_m
    ]


def _beyond(matches: Sequence[Match], newer: Sequence[Summary]) -> Sequence[Match]:
    """The matches on ground that no newer entry holds whole: there, the newer one is right."""
    for summary in newer:
        if not matches:
            break
        lat, lon = [match.lat for match in matches], [match.lon for match in matches]
        outside = distance_m(summary.report, lat=lat, lon=lon) > summary.reach_m
        matches = [match for match, keep in zip(matches, outside, strict=True) if keep]
    return matches


def known_within_m(position: Position, summaries: Sequence[Summary]) -> float:
    """The distance from `position` to the nearest ground that no entry reaches.

    The map around `position` keeps distances from it and shortens no others, so a disc on the map
    lies inside the true one, and the figure is never too large.
    """
    lat, lon = [s.report.lat for s in summaries], [s.report.lon for s in summaries]
    centres = np.column_stack(Projection(position).to_xy(lat=lat, lon=lon))
    radii = np.array([summary.reach_m for summary in summaries])
    inside_by = radii - np.hypot(*centres.T)
    if not (inside_by > 0).any():
        return 0.0
    deepest = np.argsort(-inside_by)[:_MOST_DISCS]
    centres, radii = centres[deepest], radii[deepest]
    # The nearest unknown ground is the nearest point of one rim, or a point where two rims cross.
    points = np.concatenate([_nearest_on_rims(centres, radii), _crossings(centres, radii)])
    to_centres = np.linalg.norm(points[:, None] - centres, axis=2)
    unknown = points[(to_centres >= radii - _ON_A_RIM_M).all(axis=1)]
    by_one_entry = float(inside_by.max())
    return max(by_one_entry, float(np.hypot(*unknown.T).min())) if len(unknown) else by_one_entry


def _nearest_on_rims(centres: Floats, radii: Floats) -> Floats:
    angles = np.arctan2(centres[:, 1], centres[:, 0])
    return np.asarray(centres - radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def _crossings(centres: Floats, radii: Floats) -> Floats:
    """Both crossings of each pair of rims: one for each order of the pair."""
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)
    first, second = np.nonzero(
        (np.abs(radii[:, None] - radii) < apart) & (apart <= radii[:, None] + radii)
    )
    distance = apart[first, second]
    towards = (centres[second] - centres[first]) / distance[:, None]
    to_the_left = np.column_stack([-towards[:, 1], towards[:, 0]])
    along = (distance**2 + radii[first] ** 2 - radii[second] ** 2) / (2 * distance)
    aside = np.sqrt(np.maximum(radii[first] ** 2 - along**2, 0))
    return np.asarray(centres[first] + along[:, None] * towards + aside[:, None] * to_the_left)
