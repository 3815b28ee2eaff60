"""`nearish status`: how well a cache covers its area."""

from dataclasses import asdict
from typing import Annotated

from typer import Exit, Option

from nearish.answers.results import CacheStatus
from nearish.cli import options
from nearish.cli.output import complain, say, say_json, warn
from nearish.common.rounding import round_up
from nearish.geo.area_file import DEFAULT_AREA


def command(
    area: options.AreaOption = DEFAULT_AREA,
    cache: Annotated[
        str | None,
        Option(
            metavar="FILE|URL|DIR",
            help="A cache, a server or a published folder. Default: the cache in NEARISH_HOME.",
        ),
    ] = None,
    check: Annotated[
        bool,
        Option("--check", help="For a monitor: exit with 1 if ground is stale or has lapsed."),
    ] = False,
    as_json: options.JsonOption = False,
) -> None:
    """Show a cache's coverage, age and calls.

    Example: nearish status --area helsinki --cache cache.sqlite
    """
    from nearish.client.status import cache_status

    status = cache_status(area, cache=cache)
    for warning in status.warnings:
        warn(warning)
    if as_json:
        say_json(asdict(status))
    else:
        _show(status)
    if check and (trouble := _trouble(status)):
        complain(f"{trouble} Check the provider, the budget and what warms the cache.")
        raise Exit(1)


def _trouble(status: CacheStatus) -> str | None:
    if status.stale_ground_share:
        return f"{_bad_share(status.stale_ground_share)} of the ground is stale."
    if status.lapsed_ground_share:
        return f"{_bad_share(status.lapsed_ground_share)} of the ground has lapsed."
    if status.scheme == "blend" and not status.covered_ground_share:
        return "No ground is covered."
    return None


def _bad_share(share: float) -> str:
    """Rounded up, so that only none of it is 0%."""
    return f"{round_up(100 * share, 1):g}%"


def _show(status: CacheStatus) -> None:
    from nearish.blend.upkeep.costs import format_share
    from nearish.blend.upkeep.terms import format_expiry

    if status.expiry_s is None:
        say("Scheme   optimal. Its coverage depends on the search: see nearish audit --cache.")
    else:
        expiry, ground = format_expiry(status.expiry_s), format_share(status.covered_ground_share)
        keep = format_expiry(status.keep_s or status.expiry_s)
        terms = f"with an expiry of {expiry} and a keep of {keep}"
        say(f"Scheme   blend, at resolution {status.resolution} {terms}")
        say(f"Covered  {format_share(status.covered_share)} of the prior, {ground} of the ground")
        stale, ground = _bad_share(status.stale_share), _bad_share(status.stale_ground_share)
        say(f"Stale    {stale} of the prior, {ground} of the ground")
        if status.lapsed_ground_share:
            say(f"Lapsed   {_bad_share(status.lapsed_ground_share)} of the ground")
        say(f"Reports  {'taken' if status.takes_reports else 'not taken'}")
    say(f"Oldest   {'nothing is live' if status.oldest_s is None else _age(status.oldest_s)}")
    if status.calls_last_24h is not None:
        limit = "" if status.budget is None else f", of a budget of {status.budget:,}"
        say(f"Calls    {status.calls_last_24h:,} in the last 24 hours{limit}")


def _age(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
