"""`nearish order`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from nearish.cli.options import JsonOption, option
from nearish.cli.output import progress, say, say_json, say_table
from nearish.cli.study_options import (
    CELL_SCHEMES,
    RUN_PANEL,
    AttackerOption,
    CellsOption,
    PublishedStepsOption,
    SchedulerOption,
    SeedOption,
    SpaceOption,
    WorkersOption,
    parse_length,
    show_gain,
    split,
)
from nearish.errors import InputError

if TYPE_CHECKING:
    from nearish.study.simulation.order import Ordering

_MOST_ROWS = 10


def command(
    flexibilities: Annotated[
        list[str] | None,
        # Typer would print its Python type, so the command's own text describes it.
        Argument(metavar="Q", hidden=True),
    ] = None,
    listed: Annotated[
        list[str] | None,
        Option("--flexibility", metavar="Q,...", help="The same list, written as for simulate."),
    ] = None,
    area: SpaceOption = "line",
    scheme: Annotated[
        str | None,
        Option(
            "--scheme",
            metavar="NAME",
            help=f"One of {CELL_SCHEMES}. Default: binary on the line, else optimal.",
        ),
    ] = None,
    exhaustive: Annotated[
        bool | None,
        Option(
            "--exhaustive/--heuristic",
            help="Try every order (720 at most). Default: only if there are 24 or fewer.",
            show_default=False,
        ),
    ] = None,
    trials: Annotated[
        int | None, option("--trials", "N", "Default: 128 on the line, else 16.", RUN_PANEL)
    ] = None,
    seed: SeedOption = 0,
    attacker: AttackerOption = "median",
    published_steps: PublishedStepsOption = False,
    cells: CellsOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Find who should query first, for the most privacy.

    Each Q is one user's flexibility: 600m in an area, or 0.1 of the side on the line and the
    square. The best order gives the users the largest total gain.

    Example: nearish order 0.05 0.1 0.3
    """
    from nearish.study.simulation.order import best_order

    texts = split(flexibilities) + split(listed)
    if len(texts) < 2:
        raise InputError(
            "An order needs the flexibilities of two users or more. Try: nearish order 0.05 0.1 0.3"
        )
    with progress() as tell:
        result = best_order(
            flexibilities=[parse_length(text, "a flexibility", area) for text in texts],
            area=area,
            scheme=scheme,
            exhaustive=exhaustive,
            trials=trials,
            seed=seed,
            attacker=attacker,
            published_steps=published_steps,
            cells=cells,
            workers=workers,
            scheduler=scheduler,
            progress=tell,
        )
    if json:
        say_json(result.to_dict())
    else:
        _show(result)


def _show(result: "Ordering") -> None:
    unit, possible = result.unit, result.orders_possible
    suffix = "m" if unit == "m" else ""
    say(f"Best order: users {', '.join(map(str, result.best.users))}")
    if result.exhaustive:
        say(f"Exhaustive: every order was tried ({possible} in all).")
    else:
        count = f"{possible:,}" if possible < 1e9 else f"{possible:.1e}"
        say(
            f"Heuristic: the best of {result.orders_tried} likely orders out of "
            f"{count}. One that was not tried may be better."
        )
    if result.ties:
        say(f"The trials cannot tell it from {len(result.ties)} more; raise --trials to part them.")
    say(
        f"Scheme {result.scheme}, area {result.area}, {result.trials} trials, seed {result.seed}, "
        f"{result.attacker} attacker. Gains are in {'metres' if suffix else 'sides'}; "
        "± is a 95% interval."
    )
    say()
    say_table(
        ["users", "flexibilities", "total gain", "behind the best"],
        [
            [
                " ".join(map(str, order.users)),
                " ".join(f"{value:g}{suffix}" for value in order.flexibilities),
                show_gain(order.total_gain, order.total_gain_ci95, unit),
                show_gain(order.behind, order.behind_ci95, unit) if rank else "",
            ]
            for rank, order in enumerate(result.ranking[:_MOST_ROWS])
        ],
        left=2,
    )
    if len(result.ranking) > _MOST_ROWS:
        say(f"These are the first {_MOST_ROWS}; --json gives all {len(result.ranking)}.")
