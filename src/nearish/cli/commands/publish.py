"""`nearish publish`: a cache as plain files."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from nearish.cli import cache_options, options
from nearish.cli.output import note, say, say_json, warn
from nearish.geo.area_file import DEFAULT_AREA


@options.with_file_options
@cache_options.with_cache_options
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
    credit: Annotated[
        list[str] | None,
        Option(metavar="TEXT", help="The data's source and licence, to be shown. Repeatable."),
    ] = None,
    as_json: options.JsonOption = False,
    places: options.PlacesOption = None,
    terms: cache_options.Terms,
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
        credits=credit or (),
        progress=note,
        **terms,
        **file_options,
    )
    for warning in done.warnings:
        warn(warning)
    if as_json:
        fields = asdict(done).items()
        say_json({k: v.isoformat() if isinstance(v, datetime) else v for k, v in fields})
        return
    say(
        f"Published a manifest and {done.files:,} files ({done.new_files:,} new, "
        f"{done.bytes / 1000:,.0f} kB in all) in {out}."
    )
    say(
        f"They cover {format_share(done.covered_share)} of the prior. Publish again before "
        f"{done.lapses_at:%Y-%m-%d %H:%M} UTC, when the first tile expires."
    )
    if done.kept_until is not None and done.kept_until > done.lapses_at:
        say(f"After that, answers are stale, and from {done.kept_until:%Y-%m-%d} incomplete.")
