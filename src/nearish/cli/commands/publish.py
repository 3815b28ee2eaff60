"""`nearish publish`: a cache as plain files."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from nearish.cli import cache_options, options
from nearish.cli.output import note, say, say_json, warn
from nearish.geo.area_file import DEFAULT_AREA


@options.with_file_options
def command(
    *,
    out: Annotated[
        Path, Option("--out", "-o", metavar="DIR", help="The folder. Only blend/ in it is touched.")
    ],
    area: options.AreaOption = DEFAULT_AREA,
    cache: Annotated[
        str | None,
        Option(metavar="FILE|URL", help="A warmed cache. Without one, the places are published."),
    ] = None,
    places: options.PlacesOption = None,
    expiry: cache_options.DeclaredExpiryOption = None,
    resolution: cache_options.ResolutionOption = None,
    as_json: options.JsonOption = False,
    file_options: options.FileOptions,
) -> None:
    """Write a cache as files for a static host.

    Example: nearish publish --area helsinki --cache cache.sqlite --out site
    """
    from nearish.blend.upkeep.costs import format_share
    from nearish.blend.upkeep.publish import publish

    done = publish(
        area,
        out=out,
        cache=cache,
        places=places,
        resolution=resolution,
        expiry_s=cache_options.expiry_seconds(expiry),
        progress=note,
        **file_options,
    )
    for warning in done.warnings:
        warn(warning)
    if as_json:
        say_json(asdict(done) | {"lapses_at": done.lapses_at.isoformat()})
        return
    say(
        f"Published a manifest and {done.files:,} files ({done.new_files:,} new, "
        f"{done.bytes / 1000:,.0f} kB in all) in {out}."
    )
    say(
        f"They cover {format_share(done.covered_share)} of the prior. Publish again before "
        f"{done.lapses_at:%Y-%m-%d %H:%M} UTC, when the first tile lapses."
    )
