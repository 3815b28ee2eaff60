"""One trial: a crowd of users who search in turn with one scheme, from an empty cache."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.cache.declaration import default_keep_s
from nearish.blend.mechanism import blend_mechanism, cell_tiles
from nearish.blend.state import CacheState
from nearish.common.types import Floats, Progress
from nearish.game.attacker.attack import attack
from nearish.game.sampling import pick
from nearish.optimal.coverage import LAST_OF_LIFE
from nearish.study.blend_cache import (
    BLEND_SUMMARIES,
    BLEND_WARM,
    START,
    after_search,
    covered_by_tiles,
    warm_cache,
)
from nearish.study.simulation.flexibility import Flexibilities
from nearish.study.simulation.player import PlayedScheme, Player
from nearish.study.simulation.spaces import AreaSpace

HOUR_S = 3600.0
_FOR_EVER_S = 1e9  # Far longer than the simulated day. A tile's age is a share of a finite life.


class Arrival(NamedTuple):
    """One search, with the two numbers from [0, 1) that settle all its chance."""

    time_s: float
    flexibility: float
    position_draw: float
    report_draw: float


class UserFigures(NamedTuple):
    """What one user found, and did."""

    gain: float
    covered_share: float
    called: bool


@dataclass(frozen=True, eq=False)
class Crowd:
    """The users. Every scheme meets the same ones in a trial, which sharpens comparisons."""

    size: int
    flexibilities: Flexibilities
    hours: Floats | None  # When each searches; None if no time passes.
    expiry_s: float
    seed: int

    def users(self, trial: int) -> list[Arrival]:
        """The users of the trial with this number, in order of arrival."""
        uniforms = np.random.default_rng([self.seed, trial]).random((self.size, 3))
        flexibility_draws, position_draws, report_draws = uniforms.T
        times_s = np.zeros(self.size) if self.hours is None else self.hours * HOUR_S
        flexibilities = self.flexibilities.draw(flexibility_draws)
        table = np.column_stack([times_s, flexibilities, position_draws, report_draws])
        return [Arrival(*row) for row in table.tolist()]


def play_trial(
    schemes: Sequence[PlayedScheme], crowd: Crowd, task: tuple[int, int], progress: Progress
) -> Floats:
    """(users, 3): each user's `UserFigures`. `task` holds the scheme's number and the trial's."""
    number, trial = task
    scheme = schemes[number]
    play = _with_tiles if scheme.name in BLEND_SUMMARIES else _with_entries
    outcomes = []
    for outcome in play(scheme, crowd, crowd.users(trial)):
        outcomes.append(outcome)
        progress(f"{scheme.name}, user {len(outcomes)} of {crowd.size}")
    return np.array(outcomes, np.float64)


def _with_entries(
    scheme: PlayedScheme, crowd: Crowd, users: list[Arrival]
) -> Iterator[UserFigures]:
    """Every scheme but `blend`: the cache is a list of reports, oldest first."""
    player = Player(scheme)
    reports, expires_at = np.empty((0, scheme.space.dimensions)), np.empty(0)
    last_of_life_s = LAST_OF_LIFE * crowd.expiry_s if crowd.expiry_s < math.inf else 0.0
    for user in users:
        live = expires_at > user.time_s
        reports, expires_at = reports[live], expires_at[live]
        expiring = int((expires_at <= user.time_s + last_of_life_s).sum())
        turn = player.turn(reports, user.flexibility, expiring)
        report = turn.play(user.position_draw, user.report_draw)
        if report is not None:
            others = (reports != report).any(axis=1)  # As in the store, a repeat renews its entry.
            reports = np.vstack([reports[others], report])
            expires_at = np.append(expires_at[others], user.time_s + crowd.expiry_s)
        yield UserFigures(turn.gain, turn.covered_share, called=report is not None)


def _with_tiles(scheme: PlayedScheme, crowd: Crowd, users: list[Arrival]) -> Iterator[UserFigures]:
    """`blend`. It has no flexibility: the crowd's only chooses the cells that it is scored on."""
    assert isinstance(scheme.space, AreaSpace)
    board = scheme.space.board(crowd.flexibilities.typical)
    tiling = tiling_of(board.area, scheme.resolution)
    tile_of_cell = cell_tiles(tiling, board.grid)
    game = board.game()
    if scheme.name == BLEND_WARM:
        state = warm_cache(tiling, _FOR_EVER_S)  # The server renews each tile before it lapses.
    else:
        expiry_s = min(crowd.expiry_s, _FOR_EVER_S)
        state = CacheState.empty(tiling, expiry_s, scheme.keep_s or default_keep_s(expiry_s))

    def gain(state: CacheState, now: float) -> float:
        mechanism, _ = blend_mechanism(state, now, tile_of_cell)
        return board.on_ground(attack(game, mechanism, guess=scheme.attacker).expected_error)

    # With everybody covered no report tells anything, whatever else the cache holds.
    gain_if_all_covered = gain(warm_cache(tiling), START)
    for user in users:
        now = user.time_s
        covered = covered_by_tiles(state, now, tile_of_cell)
        cell = pick(np.arange(game.size), game.prior, user.position_draw)
        after = after_search(state, now, int(tile_of_cell[cell]), user.report_draw)
        yield UserFigures(
            gain=gain(state, now) if game.prior[~covered].any() else gain_if_all_covered,
            covered_share=min(1.0, float(game.prior[covered].sum())),
            called=after is not state,
        )
        state = after
