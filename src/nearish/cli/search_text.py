"""A search's result in plain words."""

import math

from nearish.cli.output import say, say_table
from nearish.client.results import Privacy, SearchResult
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.geo.units import format_chance, format_distance


def say_result(result: SearchResult, position: Position, within_m: float) -> None:
    """The places, what was sent, and what the attacker can learn from it."""
    count = len(result.places)
    found = f"{count or 'No'} place{'' if count == 1 else 's'} within {format_distance(within_m)}"
    say(found if result.complete else f"{found}; the list may be incomplete")
    if result.places:
        say()
        rows = [
            (p.name or "(no name)", p.category, f"{p.distance_m:,.0f} m") for p in result.places
        ]
        say_table(("name", "category", "distance"), rows, left=2)
    say()
    if (sent := result.sent) is None:
        say("Sent: nothing. The silence tells the attacker that the cache covers you.")
    else:
        away = format_distance(float(distance_m(position, lat=sent.lat, lon=sent.lon)))
        again = ", the same as before from this spot" if result.resent else ""
        say(f"Sent: the decoy {sent.lat:.7f},{sent.lon:.7f}, {away} from you{again}.")
        if result.covered:
            say("The cache already had your answer; asking anyway hides that.")
    say()
    _say_privacy(result.privacy)
    if result.attribution:
        say()
        say(f"Data: {result.attribution}")


def _say_privacy(privacy: Privacy) -> None:
    say("An attacker who knows everything but your position, on average over this area's people:")
    say(
        f"  guesses wrong by {format_distance(privacy.expected_error_m)} "
        f"(no scheme that serves everyone gets past {math.ceil(privacy.upper_bound_m):,} m)"
    )
    if privacy.covered_error_m is not None and privacy.uncovered_error_m is not None:
        say(
            f"  by {format_distance(privacy.covered_error_m)} for those whom the cache covers, "
            f"by {format_distance(privacy.uncovered_error_m)} for the rest"
        )
    say(
        f"  names the right {format_distance(privacy.cell_m)} cell "
        f"{format_chance(privacy.cell_hit_rate)} of the time, and can get within "
        f"{format_distance(privacy.hit_radius_m)} {format_chance(privacy.hit_rate)} of the time"
    )
    say(f"  is left with {math.floor(privacy.entropy_bits * 10) / 10} bits of doubt about the cell")
    if privacy.covered_share < 0.5:
        say(f"The cache covered {privacy.covered_share:.0%} of them. Privacy grows as it fills.")
