"""The solver's speed and memory, as Markdown tables. See docs/measurements.md.

Times include building the game and certifying the plan, and leave out compilation. Each table is
measured in a process of its own, so that its peak memory is its own too.
"""

import argparse
import os
import resource
import statistics
import sys
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any

import numpy as np
from cities import City, city, full_grid, hard_priors
from unit import assume_busy, clock, is_busy, measure_unit

import nearish
from nearish.game.arguments import SPREAD
from nearish.game.prepare import load_kernels
from nearish.game.solver.dual import Dual, Softness
from nearish.game.solver.problem import MaxMinProblem
from nearish.game.solver.scoring import score_plan

TABLES = ("sizes", "scoring", "hard", "machine", "qif")
SHARES = (0, 0.02, 0.2, 0.5, 0.97)
HARD_SHARES = (0, 0.02, 0.2, 0.45, 0.5, 0.55, 0.97)
PERCENTS = [f"{share:.0%}" for share in SHARES]


def timed(place: City, reports: int, runs: int = 3, **options: Any) -> tuple[float, nearish.Plan]:
    """The median seconds to build and solve the game after so many reports, and its plan."""
    covered, times = place.covered(reports), []
    for _ in range(runs):
        began = clock()
        plan = nearish.solve(place.game(covered), **options)
        times.append(clock() - began)
    return statistics.median(times), plan


def table(*heads: str) -> None:
    print()
    row(*heads)
    print("|" + "---|" * len(heads), flush=True)


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def size_row(unit: float, name: str, make: Callable[[], City]) -> None:
    place = make()
    times = [timed(place, place.reports_for(share))[0] for share in SHARES]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    figures = (f"{seconds / unit:.2f} T" for seconds in times)
    row(f"{name}, {place.weights.size:,} cells", *figures, f"{megabytes:.0f} MB")


def scoring_table(unit: float, area: str) -> None:
    place = city(area, 100)
    solves, ratios = [], {1.0: [], 1 / 3: []}
    for share in SHARES:
        seconds, plan = timed(place, place.reports_for(share), spread=SPREAD)
        solves.append(f"{seconds / unit:.2f} T")
        for part, found in ratios.items():
            score = partial(score_plan, plan, radius=part * place.flexibility)
            times = timeit.repeat(score, timer=clock, number=1, repeat=3)
            found.append(f"{statistics.median(times) / seconds:.2f}")
    table("city at 100 m, as a search solves it", *PERCENTS)
    row("solving", *solves)
    row("scoring over solving, hits within the flexibility", *ratios[1.0])
    row("scoring over solving, hits within a third of it", *ratios[1 / 3])


def hard_table(unit: float) -> None:
    table("prior", "largest gap", "longest solve")
    for name, place in hard_priors().items():
        solves = [timed(place, place.reports_for(share), 1) for share in HARD_SHARES]
        gap, seconds = max(plan.gap for _, plan in solves), max(seconds for seconds, _ in solves)
        row(name, f"{gap:.2%}", f"{seconds / unit:.2f} T")


def machine_table(area: str) -> None:
    place = city(area, 100)
    reports = place.reports_for(0.02)
    table("measure", "figure")
    for budget in (0, 0.3):
        with warnings.catch_warnings(action="ignore", category=nearish.PrivacyWarning):
            seconds, plan = timed(place, reports, time_budget_s=budget)
        row(f"time budget of {budget} s", f"returns in {seconds:.2f} s, gap {plan.gap:.1%}")
    if not is_busy():
        os.environ["NEARISH_THREADS"] = "2"
        two = timed(place, reports)[0]
        os.environ["NEARISH_THREADS"] = "1"
        row("second thread", f"{timed(place, reports)[0] / two:.2f} times as fast")

    problem = MaxMinProblem.of(place.game(place.covered(0)), 0.01)
    layout, dual = problem.layout, Dual(problem, np.float32)
    guesses, softness = layout.middles.astype(np.float32), Softness(*[0.02 * layout.limit] * 3)
    edges = int(np.bitwise_count(layout.near.masks).sum())
    ours = (
        min(timeit.repeat(lambda: dual.at(guesses, softness), timer=clock, number=1, repeat=9))
        / edges
    )
    values = np.linspace(-20, 0, 20_000, dtype=np.float32)
    numpy = min(
        timeit.repeat(partial(np.exp, values, values.copy()), timer=clock, number=100, repeat=9)
    )
    numpy /= 100 * len(values)
    row("NumPy's float32 `exp` alone", f"{numpy * 1e9:.2f} ns a value")
    row(
        "objective and gradient, one thread",
        f"{ours * 1e9:.2f} ns an edge, {ours / numpy:.1f} times that",
    )


def qif_table() -> None:
    import qif

    place = City(np.random.default_rng(0).random((20, 20)), 1, 2)
    ours, plan = timed(place, 0, runs=15, gap=0.001)
    points, prior = place.points, plan.game.prior.copy()
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    distances = apart.tolist()

    def distance(a: int, b: int) -> float:
        return distances[a][b]

    began, size, limit = clock(), len(points), plan.game.limit
    rows = qif.mechanism.l_risk.max_risk_given_max_loss(
        prior, size, size, limit, distance, distance, hard_max_loss=limit
    )
    theirs = clock() - began
    value = ((prior[:, None] * rows).T @ apart).min(axis=1).sum()
    table("400 cells", "time", "expected error")
    row("`qif`", f"{theirs:.1f} s", f"{value:.4f}")
    row("`solve`", f"{ours * 1e3:.1f} ms, {theirs / ours:,.0f} times as fast", f"{plan.gain:.4f}")


def _compiled(task: Callable[..., Any], *arguments: Any) -> Any:
    warnings.simplefilter("error", nearish.PrivacyWarning)  # A missed gap fails the benchmark.
    load_kernels()
    return task(*arguments)


def alone(task: Callable[..., Any], *arguments: Any) -> Any:
    """`task(*arguments)` in a new process, with the kernels loaded."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_compiled, task, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--area", default="nyc", help="a name or a file, with cells of 100 m")
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES, help="tables to print")
    parser.add_argument("--busy", action="store_true", help="count CPU time, on one thread")
    options = parser.parse_args()
    if options.busy:
        assume_busy()
    area, unit = options.area, alone(measure_unit)
    print(f"T = {unit:.2f} s")
    if "sizes" in options.only:
        table("game, by covered share", *PERCENTS, "peak memory")
        alone(size_row, unit, "city at 200 m", partial(city, area, 200))
        alone(size_row, unit, "city at 100 m", partial(city, area, 100))
        alone(size_row, unit, "full square", partial(full_grid, 316))
        alone(size_row, unit, "full square", partial(full_grid, 1000))
    if "scoring" in options.only:
        alone(scoring_table, unit, area)
    if "hard" in options.only:
        alone(hard_table, unit)
    if "machine" in options.only:
        alone(machine_table, area)
    if "qif" in options.only and find_spec("qif"):
        alone(qif_table)
    elif "qif" in options.only:
        print("\nTo compare with libqif too: pip install '.[bench]'")


if __name__ == "__main__":
    main()
