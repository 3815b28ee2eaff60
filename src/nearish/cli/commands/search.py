"""`nearish search`."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, TextIO

from typer import Argument, Option

from nearish.cli import options
from nearish.cli.output import ask, note, progress, say_json, warn
from nearish.errors import InputError, PrivacyWarning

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
        Option(
            metavar="POSITION",
            help="Where you are: LAT,LON, a geo: or map link, or a plus code. With -, it is read "
            "from standard input, out of shell history.",
        ),
    ],
    within: Annotated[
        str | None,
        Option(metavar="DISTANCE", help="Radius of the results: 200m, 1.2km, 0.5mi."),
    ] = None,
    nearest: Annotated[
        int | None,
        Option(metavar="N", help="Only the N nearest places. --within is then optional."),
    ] = None,
    name: Annotated[
        str | None, Option(metavar="TEXT", help="Only places with this in their name.")
    ] = None,
    area: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Default: that of a blend server, else helsinki."),
    ] = None,
    places: options.PlacesOption = None,
    file_options: options.FileOptions,
    provider: options.ProviderOption = None,
    provider_url: options.ProviderUrlOption = None,
    cache: options.CacheOption = None,
    expiry: options.ExpiryOption = "24h",
    scheme: Annotated[str | None, Option(metavar="NAME", help=_SCHEME_HELP)] = None,
    never_reveal: Annotated[
        bool,
        Option("--never-reveal", help="blend: never send your own tile, even if it is uncovered."),
    ] = False,
    max_resolution: Annotated[
        int | None,
        Option(metavar="0..15", help="blend: the finest H3 tiles to accept. Default: 8."),
    ] = None,
    max_age: Annotated[
        str | None,
        Option(metavar="DURATION", help="blend: leave out ground that is older, such as 2d."),
    ] = None,
    flexibility: options.FlexibilityOption = None,
    max_within: Annotated[
        str | None,
        Option(
            metavar="DISTANCE",
            help="optimal: ask as if for this radius, so that --within changes no request.",
        ),
    ] = None,
    accuracy: Annotated[
        str | None,
        Option(
            metavar="DISTANCE", help="optimal: how far off --at may be. Default: its ;u=, or 30m."
        ),
    ] = None,
    user: Annotated[
        str | None, Option(metavar="ID", help="optimal: use this person's own report memory.")
    ] = None,
    spread: options.SpreadOption = None,
    street: Annotated[
        Path | None, Option(metavar="FILE", help="The GeoJSON line for --scheme binary.")
    ] = None,
    epsilon: Annotated[
        float | None, Option(metavar="PER_METRE", help="The setting of --scheme laplace.")
    ] = None,
    yes: Annotated[
        bool, Option("--yes", "-y", help="Go on after a warning about privacy, without asking.")
    ] = False,
    json: options.JsonOption = False,
    geojson: Annotated[bool, Option("--geojson", help="Print the places as GeoJSON.")] = False,
) -> None:
    """Find places near you, without sending your position.

    Name one CATEGORY or several, such as cafe bar. With none, every place is found.

    Example: nearish search restaurant --at 60.1699,24.9440 --within 200m
    """
    from nearish.answers.wanted import describe_understood
    from nearish.blend.tiles import DEFAULT_RESOLUTION
    from nearish.cli.search_text import Asked, say_result
    from nearish.client.client import Client
    from nearish.game.arguments import SPREAD
    from nearish.geo.coordinates import MAX_PASTED_LENGTH, parse_fix
    from nearish.geo.units import parse_duration

    if within is None and nearest is None:
        raise InputError("A search needs a radius or a count. Give --within, --nearest or both.")
    if json and geojson:
        raise InputError("Both --json and --geojson were given. Keep one of them.")
    _refuse_position(cache, "--cache")
    _refuse_position(provider_url, "--provider-url")
    fix = parse_fix(sys.stdin.readline(MAX_PASTED_LENGTH + 1) if at == "-" else at)
    within_m = _distance(within, "--within")
    flexibility_m = _distance(flexibility, "--flexibility")
    accuracy_m = _distance(accuracy, "--accuracy") or fix.accuracy_m
    client = Client(
        area,
        places=places,
        provider=provider,
        provider_url=provider_url,
        cache=cache,
        expiry_s=parse_duration(expiry, "--expiry"),
        scheme=scheme,
        never_reveal=never_reveal,
        max_resolution=DEFAULT_RESOLUTION if max_resolution is None else max_resolution,
        max_within_m=_distance(max_within, "--max-within"),
        spread=SPREAD if spread is None else spread,
        **file_options,
    )
    shown: set[str] = set()
    # `confirm` is given every warning about privacy, so the solver need not repeat its own.
    ignoring = warnings.catch_warnings(action="ignore", category=PrivacyWarning)
    with client, ignoring, ExitStack() as working:

        def confirm(lines: Sequence[str]) -> bool:
            working.close()  # A spinner would draw over the question.
            for line in lines:
                warn(line)
            shown.update(lines)
            return yes or _goes_on(position_was_piped=at == "-")

        result = client.search(
            category,
            lat=fix.position.lat,
            lon=fix.position.lon,
            within_m=within_m,
            nearest=nearest,
            name=name,
            max_age_s=None if max_age is None else parse_duration(max_age, "--max-age"),
            flexibility_m=flexibility_m,
            accuracy_m=accuracy_m,
            user=user,
            street=street,
            epsilon_per_m=epsilon,
            confirm=confirm,
            progress=working.enter_context(progress()),
        )
    if client.columns is not None:
        note(client.columns)
    for line in result.warnings:
        if line not in shown:
            warn(line)
    if json or geojson:
        for line in describe_understood(result.understood):
            note(line)
        say_json(result.to_dict() if json else result.to_geojson())
    else:
        say_result(result, Asked(fix.position, within_m, nearest, never_reveal))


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
