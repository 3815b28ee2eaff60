"""What a replay found. It holds aggregates only, and nothing about one person."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.units import format_distance
from nearish.study.charts import BESIDE, figure, style

NOT_BOUNDS = "These are attacks, not bounds: a better attacker may find more."


@dataclass(frozen=True)
class SchemeReplay:
    """One scheme with one set of settings, or an atlas. Shares are of the scored searches."""

    scheme: str
    expiry_s: float | None
    """None for an atlas."""
    budget: int | None
    top_place_found: float | None
    """The share of regulars whom the best attack finds; None if there are no regulars."""
    top_place_found_interval: tuple[float, float] | None
    """Its 95% interval, for other people like these."""
    best_attack: str | None
    """A key of `attacks`, or "blind" if none beats the blind guess."""
    attacks: Mapping[str, float]
    """The share of regulars whom each attack finds."""
    sent_share: float
    """The search sent a report. In an atlas: it fetched one region of several."""
    near_share: float
    """The report was within the hit radius of its sender. Under `blend`: `revealed_share`."""
    revealed_share: float | None
    """Under `blend`: the search had to send its own tile."""
    real_share: float | None
    """Under `blend`: of the reports that named an uncovered tile, those that were revealed."""
    real_share_off_centre: float | None
    """The same for tiles that no renewal names. Only mimics keep it below one."""
    complete_share: float
    median_age_s: float | None
    """Of the complete answers."""
    oldest_age_s: float | None
    provider_calls_per_day: float
    most_calls_in_a_day: int
    """In any 24 hours."""
    keep_s: float | None = None
    """Under `blend`, as is the next."""
    stale_share: float | None = None
    """The answer was complete, but older than the expiry."""
    regions: int | None = None
    """In an atlas: how many regions the host can tell the searches apart by."""
    most_bytes: int | None = None
    """In an atlas: the most that one person fetched of the regions' files."""


@dataclass(frozen=True)
class Replay:
    """The result of `replay`."""

    area: str
    made_up: bool
    """The people are made-up commuters, and not from a file."""
    searches: int
    """Those that were scored: inside the area, and after the warm-up."""
    warm_up_searches: int
    outside: int
    people: int
    regulars: int
    regular_searches: int
    """The fewest searches that make a regular."""
    days: float
    within_m: float
    hit_radius_m: float
    seed: int
    blind_found: float | None
    """The share of regulars whom one guess finds with no report seen."""
    schemes: Mapping[str, SchemeReplay]
    """By the scheme's name, followed by its settings if several were replayed."""
    understood: Mapping[str, str]
    """How the file was read."""
    warnings: tuple[str, ...]
    outages: tuple[tuple[float, float], ...] = ()
    """When the provider failed: the seconds after the first search, and for how long."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {**asdict(self), "caveat": NOT_BOUNDS}

    def plot(self, path: StrPath) -> None:
        """Draw the people found against the provider's calls, as PNG, SVG or PDF."""

        plot_replay(self.to_dict(), path)


def plot_replay(result: Mapping[str, Any], path: StrPath) -> None:
    """A line for each scheme, through its budgets or expiries, from `Replay.to_dict`."""
    if not result["regulars"]:
        raise InputError(
            "There are no regulars, so there is nothing to plot. Replay more searches."
        )
    lines: defaultdict[str, list[tuple[str, Mapping[str, Any]]]] = defaultdict(list)
    for name, figures in result["schemes"].items():
        # The last setting in a name varies along a line, and labels its points.
        line, _, setting = name.rpartition(" ")
        if setting == "budget=none":  # It is no step on the way from one budget to the next.
            line, setting = f"{line}, users alone", ""
        lines[line or name].append((setting.replace("=", " ") if line else "", figures))

    who = "made-up commuters" if result["made_up"] else "regulars"
    title = (
        f"{result['regulars']:,} {who} in {result['area']}, over {result['days']:,.0f} days\n"
        "Best attack tried, with its 95% interval. These are attacks, not bounds."
    )
    with figure(path, title, panel=(8.5, 4.8)) as (axes,):
        for index, (line, points) in enumerate(lines.items()):
            points.sort(key=lambda point: point[1]["provider_calls_per_day"])
            calls = [figures["provider_calls_per_day"] for _, figures in points]
            found = 100 * np.array([figures["top_place_found"] for _, figures in points])
            ends = 100 * np.array([figures["top_place_found_interval"] for _, figures in points])
            look = style(index)
            axes.plot(calls, found, label=line.replace("=", " "), **look)
            axes.vlines(calls, *ends.T, color=look["color"], linewidth=1, alpha=0.6)
            for place, ((label, _), x, y) in enumerate(zip(points, calls, found, strict=True)):
                # Neighbours take turns in height, since points crowd once a budget is ample.
                offset = (6, 18 if place % 2 else 6)
                axes.annotate(label, (x, y), offset, textcoords="offset points", fontsize=8)
        axes.axhline(
            100 * result["blind_found"], color="0.45", linewidth=1, linestyle=(0, (8, 3)),
            label="blind guess",
        )  # fmt: skip
        axes.set_xlabel("Provider calls a day")
        axes.set_ylabel(f"Top place found within {format_distance(result['hit_radius_m'])} (%)")
        axes.set(xlim=(0, 1.12 * axes.get_xlim()[1]), ylim=(0, min(104, 1.1 * axes.get_ylim()[1])))
        axes.legend(**BESIDE)
