"""The sample searches that the report draws: a user of each kind, under each scheme."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearish.answers.match import Match
from nearish.answers.wanted import places_within
from nearish.blend.decision import decide
from nearish.blend.mechanism import NO_TILE
from nearish.blend.tiles import centre_of
from nearish.common.types import Bools, Floats
from nearish.game.sampling import pick
from nearish.study.audit.result import Audit, SchemeAudit, TileCache
from nearish.web.belief import Belief, belief_after


class SampleUser(NamedTuple):
    """A simulated user."""

    kind: str  # "covered" or "uncovered"
    cell: int
    draw: float  # The uniform number that picks their report.


class SampleSearch(NamedTuple):
    """One user's search under one scheme, in map metres."""

    user_xy: Floats
    report_xy: Floats | None  # None for silence.
    belief: Belief


def sample_users(audit: Audit, covered: Bools) -> Iterator[SampleUser]:
    """One of each kind that the prior has. Drawn by the audit's seed: nobody picks a lucky case."""
    game, rng = audit.game, np.random.default_rng([audit.seed, 2])
    for kind, mask in (("covered", covered), ("uncovered", ~covered)):
        if (weights := game.prior * mask).any():
            yield SampleUser(kind, pick(np.arange(game.size), weights, rng.random()), rng.random())


def places_sought(audit: Audit, user: SampleUser) -> tuple[Match, ...]:
    """What the user's search should find, if the area has places."""
    lat, lon = audit.board.grid.report(user.cell)
    return places_within(audit.board.area.places, lat=lat, lon=lon, within_m=audit.within_m)


def sample_search(audit: Audit, scheme: SchemeAudit, user: SampleUser) -> SampleSearch:
    """What `user` sends, and what the attacker then believes."""
    game = audit.game
    if scheme.tile_cache is None:
        report = pick(*scheme.mechanism.support(user.cell), user.draw)
        report_xy = None if report == game.size else game.points[report]
    else:
        report, report_xy = _tile_report(audit, scheme, scheme.tile_cache, user)
    guess = audit.attacker
    belief = belief_after(game, scheme.mechanism, report, "mean" if guess == "mean" else "median")
    assert belief is not None  # The user is one of the prior.
    return SampleSearch(game.points[user.cell], report_xy, belief)


def _tile_report(
    audit: Audit, scheme: SchemeAudit, cache: TileCache, user: SampleUser
) -> tuple[int, Floats | None]:
    """A report of `blend`: its number in the scheme's mechanism, and where it lies."""
    own = int(cache.tile_of_cell[user.cell])
    tile = decide(cache.state, cache.now, None if own == NO_TILE else own, uniform=user.draw).report
    revealing = np.flatnonzero((cache.tile_of_cell == tile) & ~scheme.covered)
    # The mechanism merges all the reports that reveal nobody, and lists that one last.
    sender = int(revealing[0]) if len(revealing) else user.cell
    number = int(scheme.mechanism.support(sender)[0][-1])
    if tile is None:
        return number, None
    lat, lon = centre_of(cache.state.tiling.tiles[tile])
    return number, np.array(audit.board.grid.projection.to_xy(lat=lat, lon=lon))
