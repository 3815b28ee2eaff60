"""From what happened in a replay to its figures."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np
from scipy.special import betaincinv

from nearish.common.types import Bools, Floats
from nearish.study.replay.playing.atlas_play import ATLAS, Downloads
from nearish.study.replay.playing.record import Deployment, Playback
from nearish.study.replay.result import SchemeReplay
from nearish.study.replay.searches import DAY_S, Searches

BLIND = "blind"
_TAIL = 0.025


def scored_days(searches: Searches, first: int) -> float:
    """From the search with the number `first` to the last, and one day at least."""
    return max(1.0, float(searches.time[-1] - searches.time[first]) / DAY_S)


def measure_played(
    deployment: Deployment,
    played: Playback,
    searches: Searches,
    first: int,
    *,
    found: Mapping[str, int],
    regulars: int,
) -> SchemeReplay:
    """The figures from the search with the number `first` on. `found` is by attack, blind first."""
    near, ages = played.near[first:], played.age_s[first:]
    complete = ages[~np.isnan(ages)]
    calls = played.call_times[played.call_times >= searches.time[first]]
    most_calls = _most_in_a_day(calls)
    is_blend = played.names_uncovered is not None

    def real_share(among: Bools | None) -> float | None:
        return (
            None if among is None or not among[first:].any() else float(near[among[first:]].mean())
        )

    return SchemeReplay(
        scheme=deployment.scheme,
        expiry_s=deployment.expiry_s,
        budget=deployment.budget,
        **_attacked(found, regulars),
        sent_share=float(np.mean(~np.isnan(played.sent[first:, 0]))),
        near_share=float(near.mean()),
        revealed_share=float(near.mean()) if is_blend else None,
        real_share=real_share(played.names_uncovered),
        real_share_off_centre=real_share(played.names_off_centre),
        complete_share=len(complete) / len(ages),
        median_age_s=float(np.median(complete)) if len(complete) else None,
        oldest_age_s=float(complete.max()) if len(complete) else None,
        # A last part of a day may hold a burst of calls, which must not pass for a daily rate.
        provider_calls_per_day=min(len(calls) / scored_days(searches, first), float(most_calls)),
        most_calls_in_a_day=most_calls,
        keep_s=deployment.keep_s,
        stale_share=float(np.mean(ages >= deployment.expiry_s)) if is_blend else None,
    )


def measure_downloads(
    downloads: Downloads, searches: Searches, first: int, *, found: Mapping[str, int], regulars: int
) -> SchemeReplay:
    """The same for an atlas, which has no reports, no provider and no expiry."""
    fetched_bytes = np.bincount(searches.person[first:], downloads.fetched_bytes[first:])
    return SchemeReplay(
        scheme=ATLAS,
        expiry_s=None,
        budget=None,
        **_attacked(found, regulars),
        sent_share=float(np.mean(~np.isnan(downloads.sent[first:, 0]))),
        near_share=0.0,
        revealed_share=None,
        real_share=None,
        real_share_off_centre=None,
        complete_share=float(downloads.complete[first:].mean()),
        median_age_s=None,
        oldest_age_s=None,
        provider_calls_per_day=0.0,
        most_calls_in_a_day=0,
        regions=len(np.unique(downloads.region[first:])),
        most_bytes=int(fetched_bytes.max()),
    )


class _Attacked(TypedDict):
    top_place_found: float | None
    top_place_found_interval: tuple[float, float] | None
    best_attack: str | None
    attacks: dict[str, float]


def _attacked(found: Mapping[str, int], regulars: int) -> _Attacked:
    best = max(found, key=found.__getitem__) if regulars else None
    attacks = [name for name in found if name != BLIND] if regulars else []
    return _Attacked(
        top_place_found=None if best is None else found[best] / regulars,
        top_place_found_interval=None if best is None else _interval(found[best], regulars),
        best_attack=best,
        attacks={name: found[name] / regulars for name in attacks},
    )


def _interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, which errs on the wide side."""
    low = betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return float(low), float(high)


def _most_in_a_day(times: Floats) -> int:
    return int((np.searchsorted(times, times + DAY_S) - np.arange(len(times))).max(initial=0))
