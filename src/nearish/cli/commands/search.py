"""`nearish search`."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

from typer import Argument

from nearish.cli import options
from nearish.cli.options import option
from nearish.cli.output import ask, note, progress, say_json, warn
from nearish.errors import InputError, PrivacyWarning

if TYPE_CHECKING:
    from nearish.answers.results import SearchResult
    from nearish.atlas.client.atlas import AtlasResult

_DEFAULT_EXPIRY = "24h"
_ATLAS, _BLEND, _COMPARING = "In an atlas", "The blend scheme", "To compare schemes"
_CACHE, _OPTIMAL = options.CACHE_PANEL, options.OPTIMAL_PANEL
_SCHEME_HELP = (
    "blend or optimal. Default: what the cache declares, else optimal. To compare, with promises "
    "dropped: binary, four-point, hiding, optimal-hiding, laplace, disc, snap."
)


@options.with_file_options
def command(
    *,
    category: Annotated[
        list[str] | None,
        # Typer would print its Python type, so the command's own text describes it.
        Argument(metavar="CATEGORY", hidden=True),
    ] = None,
    at: Annotated[
        str,
        option(
            "--at",
            "POSITION",
            "Where you are: LAT,LON, a geo: or map link, or a plus code. With -, it is read from "
            "standard input, out of shell history.",
        ),
    ],
    within: Annotated[
        str | None, option("--within", "DISTANCE", "Radius of the results: 200m, 1.2km, 0.5mi.")
    ] = None,
    nearest: Annotated[
        int | None,
        option("--nearest", "N", "Only the N nearest places. --within is then optional."),
    ] = None,
    name: Annotated[
        str | None, option("--name", "TEXT", "Only places with these words in a name.")
    ] = None,
    exact: Annotated[
        bool, option("--exact", None, "No kinds of a category, and the name only as it is written.")
    ] = False,
    never_reveal: Annotated[
        bool,
        option(
            "--never-reveal", None, "In an atlas or under blend: let no request depend on --at."
        ),
    ] = False,
    json: options.JsonOption = False,
    geojson: Annotated[bool, option("--geojson", None, "Print the places as GeoJSON.")] = False,
    atlas: Annotated[
        str | None,
        option("--atlas", "DIR|URL", "Search this atlas, with no cache or provider.", _ATLAS),
    ] = None,
    open_now: Annotated[
        bool, option("--open-now", None, "Only places that are known to be open now.", _ATLAS)
    ] = False,
    cache: options.CacheOption = None,
    area: Annotated[
        str | None,
        option(
            "--area",
            "NAME|FILE",
            "The area. Default: that of a blend server, else helsinki.",
            _CACHE,
        ),
    ] = None,
    scheme: Annotated[str | None, option("--scheme", "NAME", _SCHEME_HELP, _CACHE)] = None,
    expiry: options.ExpiryOption = _DEFAULT_EXPIRY,
    places: options.PlacesOption = None,
    provider: options.ProviderOption = None,
    provider_url: options.ProviderUrlOption = None,
    max_age: Annotated[
        str | None,
        option("--max-age", "DURATION", "Leave out ground that is older, such as 2d.", _BLEND),
    ] = None,
    max_resolution: Annotated[
        int | None,
        option("--max-resolution", "0..15", "The finest H3 tiles to accept. Default: 8.", _BLEND),
    ] = None,
    flexibility: options.FlexibilityOption = None,
    max_within: Annotated[
        str | None,
        option(
            "--max-within",
            "DISTANCE",
            "Ask as if for this radius, so that --within changes no request.",
            _OPTIMAL,
        ),
    ] = None,
    accuracy: Annotated[
        str | None,
        option(
            "--accuracy", "DISTANCE", "How far off --at may be. Default: its ;u=, or 30m.", _OPTIMAL
        ),
    ] = None,
    user: Annotated[
        str | None, option("--user", "ID", "Use this person's own report memory.", _OPTIMAL)
    ] = None,
    spread: options.SpreadOption = None,
    yes: Annotated[
        bool,
        option("--yes -y", None, "Go on after a warning about privacy, without asking.", _OPTIMAL),
    ] = False,
    file_options: options.FileOptions,
    street: Annotated[
        Path | None, option("--street", "FILE", "The GeoJSON line for --scheme binary.", _COMPARING)
    ] = None,
    epsilon: Annotated[
        float | None,
        option("--epsilon", "PER_METRE", "The setting of --scheme laplace.", _COMPARING),
    ] = None,
) -> None:
    """Find places near you, without sending your position.

    Name one CATEGORY or several, such as cafe bar. With none, every place is found.

    Example: nearish search restaurant --at 60.1699,24.9440 --nearest 3
    """
    from nearish.answers.wanted import describe_understood
    from nearish.cli.search_text import Asked, say_result
    from nearish.geo.coordinates import MAX_PASTED_LENGTH, parse_fix
    from nearish.geo.units import parse_duration

    if within is None and nearest is None:
        raise InputError("A search needs a radius or a count. Give --within, --nearest or both.")
    if json and geojson:
        raise InputError("Both --json and --geojson were given. Keep one of them.")
    for flag, address in (("--atlas", atlas), ("--cache", cache), ("--provider-url", provider_url)):
        _refuse_position(address, flag)
    fix = parse_fix(sys.stdin.readline(MAX_PASTED_LENGTH + 1) if at == "-" else at)
    within_m = _distance(within, "--within")
    question = {
        "category": category,
        **fix.position._asdict(),
        "within_m": within_m,
        "nearest": nearest,
        "name": name,
        "exact": exact,
    }
    # What only a search through a cache takes: for its client, and for the search itself.
    settings = _given(
        area=area,
        places=places,
        provider=provider,
        provider_url=provider_url,
        cache=cache,
        expiry_s=None if expiry == _DEFAULT_EXPIRY else parse_duration(expiry, "--expiry"),
        scheme=scheme,
        max_resolution=max_resolution,
        max_within_m=_distance(max_within, "--max-within"),
        spread=spread,
        **file_options,
    )
    terms = _given(
        max_age_s=None if max_age is None else parse_duration(max_age, "--max-age"),
        flexibility_m=_distance(flexibility, "--flexibility"),
        accuracy_m=_distance(accuracy, "--accuracy"),
        user=user,
        street=street,
        epsilon_per_m=epsilon,
    )
    result: SearchResult | AtlasResult
    if atlas is not None:
        _refuse_for_atlas([*settings, *terms])
        result = _in_atlas(atlas, question, never_reveal=never_reveal, open_now=open_now)
    elif open_now:
        raise InputError("Only an atlas knows what is open. Give --atlas, or omit --open-now.")
    else:
        result = _through_cache(
            {**settings, "never_reveal": never_reveal},
            {"accuracy_m": fix.accuracy_m, **question, **terms},
            asks=not yes,
            position_was_piped=at == "-",
        )
    if json or geojson:
        for line in describe_understood(result.understood):
            note(line)
        say_json(result.to_dict() if json else result.to_geojson())
    else:
        say_result(result, Asked(fix.position, within_m, nearest, never_reveal))


def _in_atlas(
    location: str, question: Mapping[str, Any], *, never_reveal: bool, open_now: bool
) -> "AtlasResult":
    from nearish.atlas.client.atlas import Atlas

    with Atlas(location, never_reveal=never_reveal) as atlas:
        result = atlas.search(**question, open_at=datetime.now(UTC) if open_now else None)
    for line in result.warnings:
        warn(line)
    return result


def _through_cache(
    settings: Mapping[str, Any],
    question: Mapping[str, Any],
    *,
    asks: bool,
    position_was_piped: bool,
) -> "SearchResult":
    from nearish.client.client import Client

    shown: set[str] = set()
    # `confirm` is given every warning about privacy, so the solver need not repeat its own.
    ignoring = warnings.catch_warnings(action="ignore", category=PrivacyWarning)
    with Client(**settings) as client, ignoring, ExitStack() as working:

        def confirm(lines: Sequence[str]) -> bool:
            working.close()  # A spinner would draw over the question.
            for line in lines:
                warn(line)
            shown.update(lines)
            return not asks or _goes_on(position_was_piped=position_was_piped)

        shows = working.enter_context(progress())
        result = client.search(**question, confirm=confirm, progress=shows)
    if client.columns is not None:
        note(client.columns)
    for line in result.warnings:
        if line not in shown:
            warn(line)
    return result


def _given(**arguments: object) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None}


def _refuse_for_atlas(arguments: Sequence[str]) -> None:
    if arguments:
        name = arguments[0].removesuffix("_m").removesuffix("_per").removesuffix("_s")
        flag = f"--{name.replace('_', '-')}"
        raise InputError(f"{flag} does not apply to an atlas. Leave out one of the two.")


def _distance(text: str | None, flag: str) -> float | None:
    from nearish.geo.units import parse_distance

    return None if text is None else parse_distance(text, flag)


def _refuse_position(address: str | None, flag: str) -> None:
    """A position in place of an address would name a file, or be sent as part of a URL."""
    from nearish.geo.coordinates import parse_position

    try:
        parse_position(address or "")
    except InputError:
        return
    raise InputError(f"{flag} was given a position, so nothing was sent. Give that to --at.")


def _goes_on(*, position_was_piped: bool) -> bool:
    """Asks, if a person is at the terminal. A script has been warned, and goes on."""
    if not sys.stderr.isatty():
        return True
    with ExitStack() as opened:
        answers: TextIO = sys.stdin
        if position_was_piped and not sys.stdin.isatty():
            with suppress(OSError):
                answers = opened.enter_context(open("/dev/tty"))
        return not answers.isatty() or ask("Nothing has been sent yet. Go on?", answers)
