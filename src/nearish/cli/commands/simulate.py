"""`nearish simulate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.cli.options import JsonOption, SpreadOption, option
from nearish.cli.output import progress, say, say_json, say_table
from nearish.cli.study_options import (
    ALL_SCHEMES,
    RUN_PANEL,
    SCHEMES_PANEL,
    AttackerOption,
    CellsOption,
    DemandOption,
    PublishedStepsOption,
    ResolutionOption,
    SchedulerOption,
    SeedOption,
    SpaceOption,
    WorkersOption,
    parse_length,
    show_gain,
    split,
)
from nearish.errors import InputError
from nearish.geo.units import parse_duration

if TYPE_CHECKING:
    from nearish.study.simulation.result import Simulation

_MOST_ROWS = 20


def command(
    area: SpaceOption = "line",
    scheme: Annotated[
        list[str] | None,
        Option(
            "--scheme",
            metavar="NAME,...",
            help=f"Any of {ALL_SCHEMES}. Default: optimal and, on the line and the square, the "
            "paper's two others.",
        ),
    ] = None,
    users: Annotated[
        int | None, Option("--users", metavar="N", help="Default: 20, or one a listed flexibility.")
    ] = None,
    flexibility: Annotated[
        list[str] | None,
        Option(
            "--flexibility",
            "--within",
            metavar="Q,...",
            help="One for all, or a list that users take in turn: 600m in an area, 0.1 of the "
            "side on the line and the square. Default: 0.1, or 12 of the area's cells.",
        ),
    ] = None,
    sd: Annotated[
        str | None,
        Option("--sd", metavar="Q", help="Draw flexibilities from a truncated normal this wide."),
    ] = None,
    expiry: Annotated[
        str | None,
        Option("--expiry", metavar="DURATION", help="How long entries live. Default: for ever."),
    ] = None,
    demand: DemandOption = None,
    trials: Annotated[
        int | None, option("--trials", "N", "Default: 20, or 3 in an area.", RUN_PANEL)
    ] = None,
    seed: SeedOption = 0,
    attacker: AttackerOption = "median",
    published_steps: PublishedStepsOption = False,
    spread: SpreadOption = None,
    cells: CellsOption = None,
    resolution: ResolutionOption = DEFAULT_RESOLUTION,
    keep: Annotated[
        str | None,
        option(
            "--keep",
            "DURATION",
            "How long blend uses a tile that nobody renews. Default: 30d.",
            SCHEMES_PANEL,
        ),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    csv: Annotated[
        Path | None, Option("--csv", metavar="FILE|-", help="Write a row for each scheme and user.")
    ] = None,
    plot: Annotated[
        Path | None, Option("--plot", metavar="FILE", help="Draw the result: .png, .svg or .pdf.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """See how privacy grows as users fill one cache.

    Users search in sequence. With --expiry or --demand, they arrive over one day.

    Example: nearish simulate --area helsinki --flexibility 150m --users 50 --plot gain.png
    """
    from nearish.study.charts import check_figure_path
    from nearish.study.checks import check_writable
    from nearish.study.simulation.run import simulate
    from nearish.study.tables import csv_text

    csv_on_stdout = csv == Path("-")
    if csv_on_stdout and json:
        raise InputError("--csv - and --json both print the result; give --csv a file.")
    if plot is not None:
        check_figure_path(plot)
    for path in (plot, None if csv_on_stdout else csv):
        if path is not None:
            check_writable(path)
    with progress() as tell:
        result = simulate(
            area=area,
            schemes=split(scheme) or None,
            users=users,
            flexibility=[parse_length(q, "--flexibility", area) for q in split(flexibility)]
            or None,
            flexibility_sd=0.0 if sd is None else parse_length(sd, "--sd", area),
            expiry_s=None if expiry is None else parse_duration(expiry, "--expiry"),
            demand=demand,
            trials=trials,
            seed=seed,
            attacker=attacker,
            published_steps=published_steps,
            spread=spread,
            cells=cells,
            resolution=resolution,
            keep_s=None if keep is None else parse_duration(keep, "--keep"),
            workers=workers,
            scheduler=scheduler,
            progress=tell,
        )
    if csv is not None and not csv_on_stdout:
        result.write_csv(csv)
    if plot is not None:
        result.plot(plot)
    if csv_on_stdout:
        for line in csv_text(result.csv_rows()).splitlines():
            say(line)
    elif json:
        say_json(result.to_dict())
    else:
        _show(result)


def _show(result: "Simulation") -> None:
    unit = result.unit
    say(result.describe())
    interval = " ± is a 95% interval." if result.trials > 1 else ""
    say(
        f"Gain is the attacker's expected error, in {'metres' if unit == 'm' else 'sides'}; "
        f"the ceiling is {show_gain(result.ceiling, None, unit)}.{interval}"
    )
    if result.resolution is not None:
        say("blend asks for a patch of tiles, whatever the flexibility: it keeps no service limit.")
    if result.warming_budget is not None:
        say(f"The server of blend-warm needs {result.warming_budget:,} provider calls a day.")
    if result.ladder:
        rungs = ", ".join(f"{rung:g}" for rung in result.ladder)
        say(f"So that users share plans, flexibilities are rounded down to {rungs} m.")
    if result.illustrative_demand:
        say("The demand curve is illustrative, not measured.")
    say()
    summary: Sequence[Any] = result.summary()
    say_table(
        ["scheme", "mean gain", "covered", "provider calls"],
        [
            [
                row["scheme"],
                show_gain(row["gain"], row["gain_ci95"], unit),
                f"{row['covered_share']:.0%}",
                f"{row['provider_calls']:,.1f}",
            ]
            for row in summary
        ],
    )
    say()
    _show_steps(result)


def _show_steps(result: "Simulation") -> None:
    """Gain and coverage side by side: by hour if the run had a clock, else by user."""
    timed = result.hours is not None
    rows: Sequence[Any] = result.per_hour() if timed else result.per_user()
    keys = ["hour", "users"] if timed else ["user"]
    count = len(rows) // len(result.schemes)
    most = count if timed else min(count, _MOST_ROWS)
    table = []
    for step in range(most):
        shown = round(step * (count - 1) / max(1, most - 1))  # Evenly, from the first to the last.
        alike = rows[shown::count]  # That user or hour under each scheme.
        table.append([str(alike[0][key]) for key in keys])
        for row in alike:
            gain = show_gain(row["gain"], row["gain_ci95"], result.unit)
            table[-1] += [gain, f"{row['covered_share']:.0%}"]
    say_table(
        [*keys, *(text for name in result.schemes for text in (name, "covered"))], table, left=0
    )
    if most < count:
        say(f"These are {most} of {count:,} users; --csv and --json give them all.")
