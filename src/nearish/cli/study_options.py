"""Options that `audit`, `simulate`, `order` and `reproduce` share."""

import re
from typing import Annotated, Literal

from nearish.cli.options import option
from nearish.errors import InputError
from nearish.geo.units import parse_distance

# Written out, because the catalogue would load the solver before --help could answer.
CELL_SCHEMES = "optimal, binary, four-point, hiding, optimal-hiding, laplace, disc, snap, none"
ALL_SCHEMES = f"{CELL_SCHEMES}, blend, blend-warm"

# Headings in --help.
ATTACKER_PANEL = "The attacker"
SCHEMES_PANEL = "Settings of the schemes"
RUN_PANEL = "The run"

SpaceOption = Annotated[
    str,
    option(
        "--area",
        "line|square|NAME|FILE",
        "The paper's unit line or square, a named area, or an area file.",
    ),
]
DemandOption = Annotated[
    str | None,
    option(
        "--demand",
        "FILE|illustrative",
        "Searches by hour of the day: a CSV file of hour,count, or a made-up curve.",
    ),
]
AttackerOption = Annotated[
    Literal["median", "mean"],
    option(
        "--attacker",
        None,
        "The attacker's guess. The paper's mean overstates privacy.",
        ATTACKER_PANEL,
    ),
]
PublishedStepsOption = Annotated[
    bool,
    option(
        "--published-steps",
        None,
        "The paper's steps: binary's second user in closed form, and four-point's corners beyond "
        "the flexibility.",
        SCHEMES_PANEL,
    ),
]
CellsOption = Annotated[
    int | None,
    option(
        "--cells", "N", "Cells along the line (100) or a side of the square (30).", SCHEMES_PANEL
    ),
]
ResolutionOption = Annotated[
    int, option("--resolution", "5..11", "The H3 resolution of the tiles of blend.", SCHEMES_PANEL)
]
SeedOption = Annotated[
    int, option("--seed", "N", "The same seed gives the same result.", RUN_PANEL)
]
WorkersOption = Annotated[
    int | None, option("--workers", "N", "Local processes. Default: one a core.", RUN_PANEL)
]
SchedulerOption = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Run on this Dask cluster.", RUN_PANEL)
]


def split(values: list[str] | None) -> list[str]:
    """The items of options that may be repeated, or hold lists with commas."""
    items = (item.strip() for value in values or () for item in value.split(","))
    return [item for item in items if item]


def parse_length(text: str, name: str, area: str) -> float:
    """A share of the side on the unit line and square; elsewhere metres, from a distance."""
    from nearish.study.simulation.spaces import UNIT_SPACES

    if area not in UNIT_SPACES:
        return parse_distance(text, name)
    if not re.fullmatch(r"(\d+\.?\d*|\.\d+)(e-?\d+)?", text.strip(), re.ASCII):
        raise InputError(
            f"On the unit {area}, {name} is a share of the side with no unit. Write it like 0.1, "
            "or pass --area for a real place."
        )
    return float(text)


def show_gain(mean: float, ci95: float | None, unit: str) -> str:
    """A gain and its interval, in metres or in sides."""
    form = ",.0f" if unit == "m" else ".4f"
    return f"{mean:{form}}" if ci95 is None else f"{mean:{form}} ± {ci95:{form}}"
