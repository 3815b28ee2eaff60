"""The replay's figures: ten weeks of check-ins in New York at 600 m, and its time on a dense track.

Usage: python benchmarks/replay.py FILE [PART...] [--seeds N]. By default every part runs.
       python benchmarks/replay.py --dense [SCHEME...]
"""

import argparse
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import nearish
from nearish.common.rounding import round_down, round_up

DAY_S = 86_400.0
OUTAGE = {"outages": [(30 * DAY_S, 2 * DAY_S)]}
NO_FILLS = {"nearish.study.replay.playing.tile_server.FILLS_PER_REPORT": 0}
NO_MIMICS = {"nearish.blend.decision.MOST_MIMICS": 0.0}
DENSE_FIXES = (20_000, 200_000)

# The arguments of `replay`, where they are not those of `blend` with users alone. "without" lists
# the constants to change.
PARTS: dict[str, dict[str, object]] = {
    "warm": {"budget": 600},
    "warm-outage": {"budget": 600, **OUTAGE},
    "warm-outage-no-keep": {"budget": 600, "keep_s": DAY_S, **OUTAGE},
    "alone": {},
    "alone-later": {"warm_up_s": 3 * DAY_S},
    "alone-later-outage": {"warm_up_s": 3 * DAY_S, **OUTAGE},
    "never-reveal": {"never_reveal": True},
    "alone-no-fills": {"without": NO_FILLS},
    "alone-no-keep": {"keep_s": DAY_S},
    "week": {"expiry_s": 7 * DAY_S},
    "tight": {"budget": 300},
    "held-out": {"keep_s": DAY_S, "warm_up_s": 35 * DAY_S, "without": NO_FILLS},
    "no-mimics": {"keep_s": DAY_S, "warm_up_s": 35 * DAY_S, "without": NO_FILLS | NO_MIMICS},
    **{scheme: {"schemes": scheme} for scheme in ("none", "disc", "optimal")},
}


def percent(share: float, rounded: Callable[[float, int], float] = round_up) -> str:
    """Rounded against the scheme."""
    return f"{rounded(100 * share, 2):.2f}%"


def show(path: str, part: str, seed: int) -> None:
    settings = {"schemes": "blend", **PARTS[part]}
    began = time.process_time()
    with ExitStack() as stack:
        for constant, value in settings.pop("without", {}).items():
            stack.enter_context(patch(constant, value))
        result = nearish.replay(path, area="nyc", within_m=600, seed=seed, **settings)
    (figures,) = result.schemes.values()
    low, high = figures.top_place_found_interval
    attacks = ", ".join(f"{name} {percent(share)}" for name, share in figures.attacks.items())
    print(f"{part}, seed {seed}: {result.searches:,} searches, {result.regulars} regulars")
    print(
        f"  found {percent(figures.top_place_found)} ({percent(low, round_down)} to "
        f"{percent(high)}): {attacks}; blind {percent(result.blind_found)}"
    )
    if figures.real_share_off_centre is not None:
        real, off_centre = percent(figures.real_share), percent(figures.real_share_off_centre)
        print(f"  real {real}, off centre {off_centre}")
    print(
        f"  near {percent(figures.near_share)}, complete "
        f"{percent(figures.complete_share, round_down)}, stale {percent(figures.stale_share or 0)}"
    )
    median_h, oldest_h = figures.median_age_s / 3600, figures.oldest_age_s / 3600
    print(f"  median age {median_h:.1f} h, oldest {oldest_h:.1f} h")
    print(
        f"  calls a day {figures.provider_calls_per_day:.0f}, at most "
        f"{figures.most_calls_in_a_day}; {time.process_time() - began:.1f} s of CPU",
        flush=True,
    )


def dense_cpu_s(fixes: int, scheme: str) -> float:
    """One made-up phone in Helsinki that logs every 5 s, scattered 67 m along each axis."""
    scatter = np.random.default_rng(1).normal((60.1699, 24.944), (6e-4, 12e-4), (fixes, 2))
    rows = [("phone", 1.7e9 + 5 * fix, *at) for fix, at in enumerate(scatter.tolist())]
    began = time.process_time()
    nearish.replay(rows, area="helsinki", within_m=300, schemes=scheme)
    return time.process_time() - began


def dense(schemes: Sequence[str]) -> None:
    few, many = DENSE_FIXES
    for scheme in schemes:
        dense_cpu_s(100, scheme)  # Imports and compiling would flatter the ratio.
        # The machine's pace drifts, so the short track is timed before and after the long one.
        before, long, after = (dense_cpu_s(fixes, scheme) for fixes in (few, many, few))
        print(
            f"{scheme}: {few:,} fixes {before:.1f} s and {after:.1f} s of CPU, {many:,} fixes "
            f"{long:.1f} s: {2 * long / (before + after):.1f} times",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Parts: {', '.join(PARTS)}.")
    parser.add_argument("file", nargs="?")
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--dense", nargs="*", metavar="SCHEME")
    given = parser.parse_args()
    if given.dense is not None:
        return dense(given.dense or ("blend", "optimal", "disc"))
    if given.file is None or not set(given.parts) <= set(PARTS):
        parser.error(f"give a file, and any of {', '.join(PARTS)}")
    for part in given.parts or PARTS:
        for seed in range(given.seeds):
            show(given.file, part, seed)
    return None


if __name__ == "__main__":
    main()
