"""What one search sends under `optimal`. Searches, decoys, the map and the studies all ask here.

It is given the cache's entries, the spot's past and a random number. It reads no clock and no
file, and makes no request.
"""

from collections.abc import Sequence
from typing import NamedTuple

from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.optimal.cache.entry import Summary
from nearish.optimal.coverage import is_served
from nearish.optimal.query import Query
from nearish.optimal.spots import DrawnFor, Remembered, SpotMemory
from nearish.optimal.strategy import Strategy


class Choice(NamedTuple):
    """Only `report` and `reach_m` leave the device."""

    report: Position | None  # None only if a hiding scheme keeps silent.
    reach_m: float
    resent: bool
    near: bool  # The report is within the flexibility of the user, or of a fix of their spot.
    counted_covered: bool  # The strategy has the user's cell as covered.
    warnings: tuple[str, ...]  # To be issued before anything is remembered or sent.
    settings: DrawnFor | None  # What the report was drawn for.
    remember: Remembered | None  # To be added to the user's memory before the report is sent.


def decide(
    strategy: Strategy,
    query: Query,
    summaries: Sequence[Summary],
    remembered: Sequence[Remembered],
    *,
    uniform: float,
    even_pace: bool = True,
) -> Choice:
    """The report to send: a remembered one if it will do, else a fresh draw.

    Args:
        strategy: for the terms of `query`, and counting on no entry but `summaries`.
        summaries: the cache's live entries.
        remembered: this user's memory, oldest first. Fixes from far away may be left out.
        uniform: a draw from [0, 1).
        even_pace: do the same work for every user, so that the pause before the request tells
            nothing. A study, whose pauses nobody sees, turns it off.
    """
    terms, position = query.terms, query.position
    cell = strategy.cell_at(position)
    counted_covered = bool(strategy.game.covered[cell])
    spot = SpotMemory(query, remembered)
    warnings = (*strategy.warnings, *spot.warnings())
    covered = is_served(
        position, summaries, within_m=terms.planned_within_m, flexibility_m=terms.flexibility_m
    )

    def serves(report: Position) -> bool:
        return bool(distance_m(position, lat=report.lat, lon=report.lon) <= terms.flexibility_m)

    earlier, drawn = spot.earlier(far_will_do=covered), None
    # At an even pace a resend draws too. So does another scheme, whose draw may be silence.
    if earlier is None or even_pace or strategy.baseline is not None:
        drawn = strategy.draw(cell, uniform, even_pace=even_pace)
        if drawn is None:
            return Choice(None, spot.reach_m(), False, False, counted_covered, warnings, None, None)
        if not (serves(drawn) or covered):
            # A remembered far report is as good as a fresh one that does not serve either.
            earlier = spot.earlier(far_will_do=True)

    if earlier is not None:
        sent, remember = earlier, spot.after_resending(earlier)
    else:
        assert drawn is not None
        maybe_far = strategy.baseline is not None or bool(strategy.game.covered.any())
        sent = remember = spot.after_drawing(drawn, maybe_far=maybe_far)
    return Choice(
        report=sent.report,
        reach_m=spot.reach_m(),
        resent=earlier is not None,
        near=sent.serves or serves(sent.report),
        counted_covered=counted_covered,
        warnings=warnings,
        settings=sent.settings,
        remember=remember,
    )
