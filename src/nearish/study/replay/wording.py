"""A replay for people. An attacker's figures are rounded up."""

from nearish.atlas.summary import format_size
from nearish.common.rounding import round_down, round_up
from nearish.geo.units import format_chance, format_distance
from nearish.study.replay.lineup import format_duration
from nearish.study.replay.result import NOT_BOUNDS, Replay, SchemeReplay

_NOTHING = "-"


def setting(result: Replay) -> list[str]:
    """What was played."""
    who = "made-up commuters" if result.made_up else "person" if result.people == 1 else "people"
    lines = [
        f"{result.searches:,} searches by {result.people:,} {who} in {result.area} over "
        f"{result.days:,.0f} days, each for places within {format_distance(result.within_m)}."
    ]
    if result.made_up:
        lines.append("No file was given, so these people are made up from the area's prior.")
    if result.warm_up_searches:
        lines.append(f"Played before them, and not scored: {result.warm_up_searches:,}.")
    lines += [
        f"The provider fails for {format_duration(length_s)}, from "
        + (
            f"{format_duration(start_s)} after the first search."
            if start_s
            else "the first search."
        )
        for start_s, length_s in result.outages
    ]
    if result.outside:
        lines.append(f"Outside the area, and skipped: {result.outside:,}.")
    return lines


def found_title(result: Replay) -> str:
    """What the table of attacks shows."""
    return (
        f"Top place found to within {format_distance(result.hit_radius_m)}, for "
        f"{result.regulars:,} regulars ({result.regular_searches:,} searches or more)"
    )


def found_table(result: Replay) -> list[list[str]]:
    """The header, a row for each scheme, and one for the blind guess. There must be regulars."""
    attacks = list(dict.fromkeys(name for each in result.schemes.values() for name in each.attacks))
    rows = [["scheme", "best attack", "95% interval", *attacks]]
    for name, each in result.schemes.items():
        low, high = each.top_place_found_interval or (0.0, 1.0)
        interval = f"{round_down(100 * low):.0f} to {round_up(100 * high):.0f}%"
        by_attack = [_chance(each.attacks.get(attack)) for attack in attacks]
        rows.append([name, _chance(each.top_place_found), interval, *by_attack])
    return [*rows, ["blind guess", _chance(result.blind_found), *[""] * (1 + len(attacks))]]


def found_notes() -> list[str]:
    """How to read the table of attacks."""
    return [
        "The attackers link each person's reports, and know the scheme, the cache's history and",
        "where people search. The blind guess is the busiest place, with no report seen.",
        NOT_BOUNDS,
    ]


def cost_table(result: Replay) -> list[list[str]]:
    """The header, and for each scheme what it sent and what that cost."""
    header = [
        "scheme",
        "expiry",
        "keep",
        "budget",
        "near",
        "complete",
        "stale",
        "median age",
        "oldest",
    ]
    rows = [[name, *_costs(each)] for name, each in result.schemes.items()]
    return [[*header, "calls a day", "at most"], *rows]


def cost_notes(result: Replay) -> list[str]:
    """How to read the table of costs."""
    notes = ["near: the report was near its sender. Under blend: the search revealed its tile."]
    if any(each.stale_share for each in result.schemes.values()):
        notes.append("stale: the answer was complete, but older than the expiry.")
    notes += [
        f"{name}: {_chance(each.real_share)} of the reports for uncovered tiles were real "
        f"({_chance(each.real_share_off_centre)} off the family centres)."
        for name, each in result.schemes.items()
        if each.real_share is not None
    ]
    notes += [
        f"{name}: regions that the host can tell apart: {each.regions:,}. "
        f"The most that one person fetched: {format_size(each.most_bytes)}."
        for name, each in result.schemes.items()
        if each.most_bytes is not None
    ]
    return notes


def _costs(figures: SchemeReplay) -> list[str]:
    return [
        *(
            _NOTHING if each is None else format_duration(each)
            for each in (figures.expiry_s, figures.keep_s)
        ),
        _NOTHING if figures.budget is None else f"{figures.budget:,}",
        _chance(figures.near_share),
        f"{round_down(100 * figures.complete_share, 1):g}%",
        _chance(figures.stale_share),
        _age(figures.median_age_s),
        _age(figures.oldest_age_s),
        f"{round_up(figures.provider_calls_per_day):,.0f}",
        f"{figures.most_calls_in_a_day:,}",
    ]


def _chance(share: float | None) -> str:
    return _NOTHING if share is None else format_chance(share)


def _age(seconds: float | None) -> str:
    if seconds is None:
        return _NOTHING
    if seconds < 3600:
        return f"{round_up(seconds / 60):.0f} min"
    return f"{round_up(seconds / 3600, 1):,.1f} h"
