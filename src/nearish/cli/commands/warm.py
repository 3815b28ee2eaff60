"""`nearish warm`: one round of warming."""

from nearish.cli import cache_options, options
from nearish.cli.output import note, progress, say, say_json, warn
from nearish.geo.area_file import DEFAULT_AREA


@options.with_file_options
@cache_options.with_cache_options
def command(
    *,
    area: options.AreaOption = DEFAULT_AREA,
    as_json: options.JsonOption = False,
    upkeep: cache_options.Upkeep,
    file_options: options.FileOptions,
) -> None:
    """Cover an area for blend, in one round. Run it from cron to keep the area covered.

    Example: nearish warm --area helsinki --cache cache.sqlite
    """
    from nearish.blend.upkeep.costs import format_share
    from nearish.blend.upkeep.warm import warm

    with progress() as show:
        done = warm(area, progress=show, **upkeep, **file_options)
    for line in done.cost_lines:
        note(line)
    for warning in done.warnings:
        warn(warning)
    if as_json:
        keys = ("calls", "covered_share", "covered_ground_share", "warnings")
        say_json({key: getattr(done, key) for key in keys})
        return
    say(
        f"Made {done.calls:,} calls. The cache covers {format_share(done.covered_share)} of the "
        f"prior and {format_share(done.covered_ground_share)} of the ground."
    )
