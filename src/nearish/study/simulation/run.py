"""Users who search one after another through one shared cache."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nearish.blend.area_tiling import check_resolution, tiling_of
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.types import Progress, StrPath
from nearish.errors import InputError
from nearish.game.arguments import is_number, progress_or_quiet
from nearish.game.attacker.attack import Guess
from nearish.game.schemes.catalogue import SCHEMES
from nearish.geo.area import Area
from nearish.storage.opening import DEFAULT_EXPIRY_S
from nearish.study.blend_cache import BLEND_SUMMARIES, BLEND_WARM, warming_budget
from nearish.study.checks import scheme_names, true_or_false, whole_number
from nearish.study.parallel import run_tasks
from nearish.study.simulation.demand import ILLUSTRATIVE, arrival_hours, hourly_demand
from nearish.study.simulation.flexibility import Listed, flexibilities
from nearish.study.simulation.player import PlayedScheme
from nearish.study.simulation.result import Outcomes, Simulation
from nearish.study.simulation.spaces import AreaSpace, Space, open_space
from nearish.study.simulation.trial import Crowd, play_trial

MOST_USERS = 100_000
MOST_TRIALS = 10_000
MOST_SEARCHES = 10_000_000

_DEFAULT_USERS = 20
_DEFAULT_UNIT_FLEXIBILITY = 0.1
_DEFAULT_CELLS_OF_FLEXIBILITY = 12


class _Defaults(NamedTuple):
    schemes: list[str]
    trials: int
    flexibility: float


def simulate(
    *,
    area: StrPath | Area = "line",
    schemes: str | Sequence[str] | None = None,
    users: int | None = None,
    flexibility: ArrayLike | None = None,
    flexibility_sd: float = 0.0,
    expiry_s: float | None = None,
    demand: StrPath | Sequence[float] | None = None,
    trials: int | None = None,
    seed: int = 0,
    attacker: Guess = "median",
    published_steps: bool = False,
    spread: float | None = None,
    cells: int | None = None,
    prior: ArrayLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resolution: int = DEFAULT_RESOLUTION,
    keep_s: float | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Let `users` search in sequence, from an empty cache, `trials` times for each scheme.

    Args:
        area: the paper's unit `"line"` or `"square"`, an area's name or file, or an `Area`.
        schemes: by default `optimal` and, on the line and the square, the paper's two others.
            In an area, `blend` and `blend-warm` can be played too.
        users: 20 by default, or one for each of a list of flexibilities.
        flexibility: in metres in an area, else a share of the side. Users take a list in turn.
        flexibility_sd: draws flexibilities from a truncated normal around `flexibility`. In an
            area they are rounded down to the result's `ladder`, so that users share plans.
        expiry_s: how long an entry lives. The users then arrive over one day.
        demand: when in that day they arrive: 24 weights, an `hour,count` file or `"illustrative"`.
        trials: 20 by default, or 3 in an area.
        attacker: `"mean"` is the paper's, and overstates privacy.
        published_steps: as in the paper, the second user of `binary` takes the closed-form step,
            and four-point's corners lie up to √2 flexibilities away, where they do not serve.
        spread: as for `solve`. By default the client's in an area, and none elsewhere.
        cells: along a side of the line or the square.
        prior: weights of equal bins: (n,) on the line, (n, n) on the square.
        workers: local processes; one for each core by default.
        scheduler: the address of a Dask scheduler to run on instead.
        resolution: of the tiles of `blend`.
        keep_s: how long `blend` uses a tile that nobody renews. By default, as a cache does.
        progress: called with a line of text now and then.
    """
    progress = progress_or_quiet(progress)
    published_steps = true_or_false(published_steps, "published_steps")
    resolution = check_resolution(resolution, "resolution")
    space = open_space(area, cells, prior)
    defaults = _defaults(space)
    names = scheme_names(
        defaults.schemes if schemes is None else schemes, [*SCHEMES, *BLEND_SUMMARIES]
    )
    if not names:
        raise InputError("schemes is empty; name at least one, such as 'optimal'.")
    played = [
        PlayedScheme(space, name, attacker, published_steps, spread, resolution, keep_s)
        for name in names
    ]
    drawn = flexibilities(
        space, defaults.flexibility if flexibility is None else flexibility, flexibility_sd
    )
    for scheme in played:
        scheme.check(drawn.typical)
    if users is None:
        listed = len(drawn.values) if isinstance(drawn, Listed) else 1
        users = listed if listed > 1 else _DEFAULT_USERS
    users = whole_number(users, "users", 1, MOST_USERS)
    trials = whole_number(defaults.trials if trials is None else trials, "trials", 1, MOST_TRIALS)
    whole_number(users * trials * len(played), "users × trials × schemes", 1, MOST_SEARCHES)
    if expiry_s is not None and not (is_number(expiry_s, below=None) and expiry_s > 0):
        raise InputError("expiry_s must be a positive number of seconds, such as 3600.")
    if keep_s is not None and not (is_number(keep_s) and expiry_s and keep_s >= expiry_s):
        raise InputError("The keep needs an expiry, and must be at least as long.")
    timed = demand is not None or expiry_s is not None
    crowd = Crowd(
        users,
        drawn,
        arrival_hours(hourly_demand(demand), users) if timed else None,
        math.inf if expiry_s is None else expiry_s,
        whole_number(seed, "seed", 0),
    )

    runs = run_tasks(
        partial(play_trial, played, crowd),
        [(scheme, trial) for scheme in range(len(played)) for trial in range(trials)],
        label="Trials",
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    outcomes = {}
    for name, table in zip(names, np.split(np.array(runs), len(names)), strict=True):
        gain, covered_share, called = np.moveaxis(table, -1, 0)
        outcomes[name] = Outcomes(gain, covered_share, called > 0)
    budget = None
    if BLEND_WARM in names and isinstance(space, AreaSpace):
        life_s = crowd.expiry_s if crowd.expiry_s < math.inf else DEFAULT_EXPIRY_S
        budget = warming_budget(tiling_of(space.area, resolution), life_s)
    return Simulation(
        area=space.name,
        unit=space.unit,
        attacker=attacker,
        published_steps=published_steps,
        spread=played[0].spread,
        seed=crowd.seed,
        ceiling=space.ceiling(drawn.typical),
        flexibilities=np.array(
            [[user.flexibility for user in crowd.users(trial)] for trial in range(trials)]
        ),
        ladder=drawn.ladder,
        hours=crowd.hours,
        expiry_s=expiry_s,
        illustrative_demand=isinstance(demand, str) and demand == ILLUSTRATIVE,
        schemes=outcomes,
        resolution=resolution if BLEND_SUMMARIES.keys() & names else None,
        warming_budget=budget,
    )


def _defaults(space: Space) -> _Defaults:
    if isinstance(space, AreaSpace):
        flexibility_m = _DEFAULT_CELLS_OF_FLEXIBILITY * space.area.grid.cell_m
        return _Defaults(["optimal"], trials=3, flexibility=flexibility_m)
    stepping = "binary" if space.name == "line" else "four-point"
    return _Defaults(["optimal", stepping, "hiding"], 20, _DEFAULT_UNIT_FLEXIBILITY)
