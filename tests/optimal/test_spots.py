"""The memory of a busy spot stays small, and decides as if it had kept every fix."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.areas import town
from support.searching import at

from nearish.optimal.query import Query, Terms
from nearish.optimal.spots import SpotMemory, is_surrounded
from nearish.study.replay.playing.entry_cache import SimulatedMemories

AREA = town(cell_m=50.0, columns=30, rows=24, places=0)
TERMS = Terms.checked(AREA, within_m=150)


@given(st.integers(0, 10**6), st.integers(3, 8), st.sampled_from([61.0, 120.0, 900.0]))
def test_whoever_is_in_range_of_a_surrounded_fix_is_in_range_of_another(seed, count, range_m):
    others = np.random.default_rng(seed).uniform(-55, 55, (count, 2)) @ [1, 1j]
    disc = np.outer(np.linspace(0, 1, 20), np.exp(1j * np.linspace(0, 2 * np.pi, 720))).ravel()

    def farthest_m(radius_m, fixes):
        return np.abs(radius_m * disc[:, None] - fixes).min(axis=1, initial=np.inf).max()

    if is_surrounded(others.real, others.imag, 30.0):
        assert farthest_m(range_m, others) <= range_m
    else:
        assert farthest_m(60, others[np.abs(others) <= 60]) > 59.5


def reports_of_a_busy_phone(around, add):
    """It is covered at first, and so has far reports and near ones."""
    rng, sent = np.random.default_rng(0), []
    for number, (xy, offset) in enumerate(rng.normal(0, 65, (700, 2, 2))):
        covered = number < 100 or xy[0] > 30
        spot = SpotMemory(Query(TERMS, at(AREA, *xy)), around(xy))
        if (earlier := spot.earlier(far_will_do=covered)) is None:
            drawn = at(AREA, *(xy + 140 * offset / np.hypot(*offset) + 400 * covered))
            earlier = fix = spot.after_drawing(drawn, maybe_far=True)
        else:
            fix = spot.after_resending(earlier)
        if fix is not None:
            add(fix)
        sent.append(earlier.report)
    return sent


def test_a_busy_spot_keeps_few_fixes_and_sends_what_all_of_them_would(monkeypatch):
    kept, everything, simulated = [], [], SimulatedMemories(AREA.grid.projection)
    sent = reports_of_a_busy_phone(lambda _: kept, kept.append)
    in_a_replay = reports_of_a_busy_phone(
        lambda xy: simulated.around(0, xy), lambda fix: simulated.add(0, fix)
    )
    monkeypatch.setattr("nearish.optimal.spots.is_surrounded", lambda *_: False)
    assert sent == in_a_replay == reports_of_a_busy_phone(lambda _: everything, everything.append)
    assert len(set(sent)) > 3
    assert len(kept) < len(everything) / 2
