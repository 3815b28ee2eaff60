"""A `blend` cache that simulated users fill. What each of them sends is up to `decide`."""

from dataclasses import replace

import numpy as np

from nearish.blend.decision import decide
from nearish.blend.mechanism import NO_TILE
from nearish.blend.state import CacheState
from nearish.blend.tiling import Tiling
from nearish.blend.warming import calls_needed
from nearish.common.types import Bools, Ints, Progress, quiet
from nearish.storage.opening import DEFAULT_EXPIRY_S

BLEND = "blend"  # Only users' reports fill the cache.
BLEND_WARM = "blend-warm"  # The server keeps all of the area covered.
BLEND_SUMMARIES = {
    BLEND: "Reports the user's tile only if it is not covered, and otherwise a tile that does not "
    "depend on the user. Here only users' reports fill the cache.",
    BLEND_WARM: "The same scheme, with a server that keeps the whole area covered. Nobody needs "
    "to send anything.",
}

START = 0.0  # The time at which a simulated cache is filled.


def covered_by_tiles(state: CacheState, now: float, tile_of_cell: Ints) -> Bools:
    """The mask of the cells whose tile is covered."""
    return np.asarray((tile_of_cell != NO_TILE) & state.covered(now)[tile_of_cell])


def after_search(state: CacheState, now: float, tile: int, uniform: float) -> CacheState:
    """The cache after a search from `tile`: `state` itself, unless the provider was called."""
    report = decide(state, now, None if tile == NO_TILE else tile, uniform=uniform).report
    if report is None or not state.passes_on(report, now):
        return state
    fetched_at = state.fetched_at.copy()
    fetched_at[state.tiling.patches[:, report]] = now
    return replace(state, fetched_at=fetched_at)


def filled_cache(
    tiling: Tiling, user_tiles: Ints, seed: int, progress: Progress = quiet
) -> CacheState:
    """The cache at `START`, after a user in each of `user_tiles` has searched once, in turn."""
    state = CacheState.empty(tiling, DEFAULT_EXPIRY_S)
    rng = np.random.default_rng([seed, *b"blend"])
    for user, tile in enumerate(user_tiles.tolist()):
        if state.quiet_until > START:
            break  # Nothing is missing, so no later user sends anything.
        progress(f"Filling the cache of blend: user {user + 1:,} of {len(user_tiles):,}")
        state = after_search(state, START, tile, rng.random())
    return state


def warm_cache(tiling: Tiling, expiry_s: float = DEFAULT_EXPIRY_S) -> CacheState:
    """The cache at `START`, when a server has fetched every family and keeps it warm."""
    return CacheState(tiling, np.full(tiling.size, START), np.ones(tiling.size, bool), expiry_s)


def warming_budget(tiling: Tiling, expiry_s: float = DEFAULT_EXPIRY_S) -> int:
    """The provider calls a day that keep the whole area warm, if no reply is cut short."""
    return calls_needed(np.ones(len(tiling.family_centres), np.int64), expiry_s)
