"""A search's result in plain words."""

from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from nearish.answers.match import Match
from nearish.answers.results import SearchResult
from nearish.answers.wanted import describe_understood
from nearish.cli.output import say, table_lines
from nearish.common.rounding import round_down, round_up
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.geo.units import format_chance, format_distance

if TYPE_CHECKING:
    from nearish.atlas.client.atlas import AtlasResult

_Result: TypeAlias = "SearchResult | AtlasResult"

# Details in the order shown, and what stands before each. Any other follows, under its own key.
_LABELS = {
    "address": "",
    "opening_hours": "open: ",
    "other_names": "also called: ",
    "cuisine": "cuisine: ",
    "wheelchair": "wheelchair: ",
    "phone": "phone: ",
    "website": "",
}
_FOR_PROGRAMS = ("id",)
_THIN_COVERAGE = 0.5


class Asked(NamedTuple):
    """What the text repeats of the question."""

    position: Position
    within_m: float | None
    nearest: int | None
    never_reveal: bool


def say_result(result: _Result, asked: Asked) -> None:
    """The places, what was sent, and what that tells."""
    for line in describe_understood(result.understood):
        say(line)
    say(_heading(result, asked))
    if result.places:
        say()
        _say_places(result.places)
    say()
    if not isinstance(result, SearchResult):
        say(_atlas_sentence(result))
    elif result.scheme == "blend":
        say(_blend_sentence(result, asked))  # Its figures would take seconds to compute.
    else:
        _say_decoy(result, asked.position)
        say()
        _say_privacy(result)
    if result.attribution:
        say()
        say(f"Data: {result.attribution}")


def _heading(result: _Result, asked: Asked) -> str:
    count = len(result.places)
    found = f"{count or 'No'} place{'' if count == 1 else 's'}"
    if count == asked.nearest:
        found = "The nearest place" if count == 1 else f"The {count} nearest places"
    if asked.within_m is not None:
        found += f" within {format_distance(asked.within_m)}"
    if result.complete:
        return found
    if count == asked.nearest:
        return f"{found}; unknown ground could hold a nearer one"
    return f"{found}; the list may be incomplete"


def _say_places(places: tuple[Match, ...]) -> None:
    rows = [(p.name or "(no name)", p.category, f"{p.distance_m:,.0f} m") for p in places]
    header, *lines = table_lines(("name", "category", "distance"), rows, left=2)
    say(header)
    for place, line in zip(places, lines, strict=True):
        say(line)
        if details := _details(place):
            say(f"    {details}")


def _details(place: Match) -> str:
    details = place.details
    known = [label + details[key] for key, label in _LABELS.items() if key in details]
    others = [
        f"{key}: {text}"
        for key, text in details.items()
        if key not in _LABELS and key not in _FOR_PROGRAMS
    ]
    return " | ".join(known + others)


def _atlas_sentence(result: "AtlasResult") -> str:
    learns = (
        "which region of it you are in, and nothing else"
        if result.host_learns == "region"
        else "nothing of where you are"
    )
    return f"From the atlas of {result.as_of:%Y-%m-%d}. Its host learns {learns}."


def _blend_sentence(result: SearchResult, asked: Asked) -> str:
    if result.sent is None:
        return (
            "Sent: no report, and at most a sync that is the same for everybody, which tells "
            "nothing of where in the area you are."
        )
    tile = f"{result.sent.lat:.5f},{result.sent.lon:.5f}"
    if result.revealed:
        return (
            f"Sent: your own tile, around {tile}, as the cache did not cover it, which tells that "
            "you may be in that tile, and nothing finer."
        )
    tells = (
        "nothing of where in the area you are"
        if asked.never_reveal
        else "at most that you are somewhere on covered ground"
    )
    return (
        f"Sent: a tile drawn without regard to your position, around {tile}, which tells {tells}."
    )


def _say_decoy(result: SearchResult, position: Position) -> None:
    if (sent := result.sent) is None:
        say("Sent: nothing. The silence tells the attacker that the cache covers you.")
        return
    away = format_distance(float(distance_m(position, lat=sent.lat, lon=sent.lon)))
    again = ", the same as before from this spot" if result.resent else ""
    tells = ", which is near enough to tell roughly where you are" if _is_exposed(result) else ""
    say(f"Sent: the decoy {sent.lat:.7f},{sent.lon:.7f}, {away} from you{again}{tells}.")
    if result.covered:
        say("The cache already had your answer; asking anyway hides that.")


def _is_exposed(result: SearchResult) -> bool:
    return result.revealed and not result.counted_covered


def _say_privacy(result: SearchResult) -> None:
    privacy = result.privacy
    say("An attacker who knows everything but your position, on average over this area's people:")
    say(
        f"  guesses wrong by {format_distance(privacy.expected_error_m)} "
        f"(no scheme that serves everyone gets past {round_up(privacy.upper_bound_m):,.0f} m)"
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
    say(f"  is left with {round_down(privacy.entropy_bits, 1):.1f} bits of doubt about the cell")
    if (own_m := result.own_error_m) is not None:
        kind = "a covered" if result.counted_covered else "an uncovered"
        say(
            f"This decoy counts as that of {kind} user, so your figure is {format_distance(own_m)}."
        )
    if privacy.covered_share < _THIN_COVERAGE:
        share = round_down(privacy.covered_share, 2)
        say(f"The cache covered {share:.0%} of the people. Privacy grows as it fills.")
