"""`nearish audit`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.cli import options
from nearish.cli.options import option
from nearish.cli.output import note, progress, say, say_json, say_table, warn
from nearish.cli.study_options import (
    ALL_SCHEMES,
    ATTACKER_PANEL,
    RUN_PANEL,
    SCHEMES_PANEL,
    AttackerOption,
    ResolutionOption,
    split,
)
from nearish.geo.area_file import DEFAULT_AREA


def command(
    *,
    within: options.WithinOption,
    flexibility: options.FlexibilityOption = None,
    area: options.AreaOption = DEFAULT_AREA,
    users: Annotated[
        int | None, Option(metavar="N", help="Fill the cache with N users, drawn from the prior.")
    ] = None,
    cache: Annotated[
        str | None, Option(metavar="FILE|URL", help="Take what a real cache holds instead.")
    ] = None,
    street: Annotated[
        Path | None,
        option("--street", "FILE", "A GeoJSON line: users are on it. Adds binary.", SCHEMES_PANEL),
    ] = None,
    scheme: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help=f"Any of {ALL_SCHEMES}. Default: all that apply."),
    ] = None,
    attacker: AttackerOption = "median",
    attacker_prior: Annotated[
        str | None,
        option(
            "--attacker-prior",
            "NAME|FILE",
            "An area with a better prior, which only the attacker has.",
            ATTACKER_PANEL,
        ),
    ] = None,
    hit_radius: Annotated[
        str | None,
        option(
            "--hit-radius",
            "DISTANCE",
            "How near a guess counts as a hit. Default: --within.",
            ATTACKER_PANEL,
        ),
    ] = None,
    epsilon: Annotated[
        float | None, option("--epsilon", "PER_METRE", "The setting of laplace.", SCHEMES_PANEL)
    ] = None,
    laplace_radius: Annotated[
        str | None,
        option(
            "--laplace-radius",
            "DISTANCE",
            "Or the radius that holds 95% of its noise.",
            SCHEMES_PANEL,
        ),
    ] = None,
    spread: options.SpreadOption = None,
    resolution: ResolutionOption = DEFAULT_RESOLUTION,
    trials: Annotated[
        int | None,
        option("--trials", "N", "Sampled users for linked searches. Default: 400.", RUN_PANEL),
    ] = None,
    seed: Annotated[
        int, option("--seed", "N", "For --users and the linked searches.", RUN_PANEL)
    ] = 0,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a report with tables and maps.")
    ] = None,
    json: options.JsonOption = False,
) -> None:
    """Compare what each scheme leaks to one attacker.

    Example: nearish audit --area nyc --within 600m --users 300 --seed 0
    """
    from nearish.game.arguments import SPREAD
    from nearish.geo.units import parse_distance
    from nearish.study.audit import wording
    from nearish.study.audit.run import TRIALS, audit
    from nearish.web.report import check_report_path, write_report

    def distance(text: str | None, flag: str) -> float | None:
        return None if text is None else parse_distance(text, flag)

    if html is not None:
        check_report_path(html)
    with progress() as show:
        result = audit(
            area,
            within_m=parse_distance(within, "--within"),
            flexibility_m=distance(flexibility, "--flexibility"),
            users=users,
            cache=cache,
            street=street,
            schemes=split(scheme) or None,
            attacker=attacker,
            attacker_prior=attacker_prior,
            hit_radius_m=distance(hit_radius, "--hit-radius"),
            epsilon_per_m=epsilon,
            laplace_radius_m=distance(laplace_radius, "--laplace-radius"),
            spread=SPREAD if spread is None else spread,
            trials=TRIALS if trials is None else trials,
            seed=seed,
            resolution=resolution,
            progress=show,
        )
        if html is not None:
            write_report(result, html, progress=show)
    if html is not None:
        note(f"Wrote {html}")
    for line in result.warnings:
        warn(line)
    if json:
        say_json(result.to_dict())
        return
    for line in (wording.heading(result), *wording.assumptions(result)):
        say(line)
    for table in wording.tables(result):
        say()
        say(table.title)
        say_table(table.header, table.rows, left=table.labels)
        say()
        for line in table.legend:
            say(f"  {line}")
