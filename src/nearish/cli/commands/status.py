"""`nearish status`: how well a cache covers its area."""

from dataclasses import asdict

from nearish.cli import options
from nearish.cli.output import say, say_json, warn
from nearish.geo.area_file import DEFAULT_AREA


def command(
    area: options.AreaOption = DEFAULT_AREA,
    cache: options.CacheOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show a cache's coverage, age and calls.

    Example: nearish status --area helsinki --cache cache.sqlite
    """
    from nearish.blend.upkeep.costs import format_share
    from nearish.blend.upkeep.terms import format_expiry
    from nearish.client.status import cache_status

    status = cache_status(area, cache=cache)
    for warning in status.warnings:
        warn(warning)
    if as_json:
        say_json(asdict(status))
        return
    if status.expiry_s is None:
        say("Scheme   optimal. Its coverage depends on the search: see nearish audit --cache.")
    else:
        expiry, ground = format_expiry(status.expiry_s), format_share(status.covered_ground_share)
        say(f"Scheme   blend, at resolution {status.resolution} with an expiry of {expiry}")
        say(f"Covered  {format_share(status.covered_share)} of the prior, {ground} of the ground")
    say(f"Oldest   {'nothing is live' if status.oldest_s is None else _age(status.oldest_s)}")
    if status.calls_last_24h is not None:
        limit = "" if status.budget is None else f", of a budget of {status.budget:,}"
        say(f"Calls    {status.calls_last_24h:,} in the last 24 hours{limit}")


def _age(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
