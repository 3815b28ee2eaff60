"""What a server does when it cannot honour reports. Servers and replays both ask here.

Nobody should reveal a tile for nothing. So while the provider fails or the budget is spent, the
manifest says that no reports are taken, and no client sends one. A budget frees itself. Whether
the provider is back, the server must find out alone: warming tries its own ground again, and for
any other ground the server sends a *probe*, a fetch that no report asked for.
"""

import math
from dataclasses import dataclass

import numpy as np

from nearish.blend.decision import family_weights
from nearish.blend.state import CacheState
from nearish.blend.warming import (
    CLIENT_AHEAD_S,
    LEAST_EARLY_EXPIRY_S,
    Step,
    families_with,
    lead_s,
)
from nearish.common.types import Floats, Ints
from nearish.storage.budget import DAY_S, Budget, Calls

FAILURES_TO_STOP = 2  # In a row. After one, it may be only that patch which fails.

# So many failures in a row are tried again with no pause. Shorter runs are common with a provider
# that is merely unsteady, and pausing for them would use up warming's margin.
_FREE_FAILURES = 6
_YIELD_S = 0.25  # A patch that failed lets others go first, in case it always fails.
_MOST_PROBE_PAUSE_S = 900.0
# Of the reports' share. Replicas are up to a minute old, so some reports come after the stop.
_RESERVE_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Failures:
    """Fetches in a row that failed, whoever asked for them, and when the last one did."""

    count: int  # Of any patch. One success sets it to 0.
    at: float
    family_counts: Ints  # The same for each family alone.
    family_at: Floats


def pause_after(failures: Ints | int, most_s: float, free: int = _FREE_FAILURES) -> Floats:
    """The seconds to wait after so many failures in a row, of which the first are `free`."""
    doublings = np.minimum(failures - free - 1, 30)
    return np.where(doublings < 0, 0.0, np.minimum(2.0**doublings, most_s))


def retry_from(failures: Failures, expiry_s: float) -> Floats:
    """By family: when warming may fetch it, after its own failures and the provider's."""
    own = failures.family_at + pause_after(failures.family_counts, lead_s(expiry_s)) + _YIELD_S
    return np.asarray(np.maximum(own, resting_until(failures, expiry_s)))


def resting_until(failures: Failures, expiry_s: float) -> float:
    """Until when a provider that keeps failing is left alone by warming and by reports."""
    pause_s = float(pause_after(failures.count, lead_s(expiry_s) / 4))
    return failures.at + pause_s if pause_s else -math.inf


def takes_reports(
    state: CacheState,
    failures: Failures,
    budget: Budget | None,
    calls: Calls,
    now: float,
    cost: int = 1,
) -> bool:
    """What the manifest says. `cost` is the requests that a report is expected to take."""
    if failures.count >= FAILURES_TO_STOP or _would_mislead(state, now):
        return False
    if budget is None:
        return True
    return budget.left_for_reports(calls, now) >= cost + int(_RESERVE_SHARE * budget.for_reports)


def next_probe(
    state: CacheState, failures: Failures, budget: Budget | None, calls: Calls, now: float
) -> Step:
    """The fetch that shows whether a provider that failed is back. It counts as a report's."""
    tiling, cold = state.tiling, state.tiling.needed & ~state.warm
    if not failures.count or not cold.any():
        return Step(math.inf, None)
    most_s = min(lead_s(state.expiry_s) / 4, _MOST_PROBE_PAUSE_S)
    pause_s = float(pause_after(failures.count, most_s, FAILURES_TO_STOP - 1))
    at = now
    if budget is not None:
        at = max(now, budget.report_from(calls))
        # The last few calls are spread out, or a short outage would cost reports the whole day.
        if failures.count >= FAILURES_TO_STOP:
            pause_s = max(pause_s, DAY_S * 0.25 ** budget.left_for_reports(calls, now))
    at = max(at, failures.at + pause_s, float(state.due_from[cold].min()))
    if at == math.inf:
        return Step(at, None)
    due = np.flatnonzero(families_with(tiling, cold & (state.due_from <= at)))
    is_held = ~families_with(tiling, cold & ~state.live(at))
    # One that has failed least, so that a patch which always fails cannot pass for an outage.
    order = np.lexsort((-family_weights(tiling)[due], is_held[due], failures.family_counts[due]))
    return Step(at, int(tiling.family_centres[due[order[0]]]))


def _would_mislead(state: CacheState, now: float) -> bool:
    """Whether a client could take warm ground for lapsed, where warming leaves reports no work."""
    needed = state.tiling.needed
    if state.expiry_s < LEAST_EARLY_EXPIRY_S or not state.warm[needed].all():
        return False
    return bool((needed & state.live(now) & (state.stale_from < now + CLIENT_AHEAD_S)).any())
