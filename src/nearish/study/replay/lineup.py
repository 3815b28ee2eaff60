"""Which schemes are replayed with which budgets and expiries, and what each run is called."""

import math
from collections.abc import Iterable
from dataclasses import replace

from nearish.common.text import did_you_mean
from nearish.errors import InputError, LimitError
from nearish.geo.units import as_float
from nearish.study.blend_cache import BLEND, BLEND_WARM
from nearish.study.checks import whole_number
from nearish.study.replay.playing.atlas_play import ATLAS
from nearish.study.replay.playing.playable import PLAYABLE, uses_cache
from nearish.study.replay.playing.record import Deployment
from nearish.study.replay.searches import DAY_S

DEFAULT_SCHEMES = (BLEND, "optimal", "disc")
MAX_RUNS = 64

_MAX_BUDGET = 1_000_000
_EXPIRIES_S = (60.0, 366 * DAY_S)
_UNITS = (("d", DAY_S), ("h", 3600.0), ("min", 60.0))


def line_up(
    base: Deployment,
    schemes: object,
    budgets: object,
    expiries_s: object,
    *,
    has_atlas: bool = False,
) -> dict[str, Deployment]:
    """`base` for each scheme, and for each budget and expiry that bears on it, by name.

    An atlas needs no deployment, so it is left out.
    """
    names = [_scheme(each) for each in _listed(DEFAULT_SCHEMES if schemes is None else schemes)]
    all_budgets = [_budget(each) for each in _listed(budgets)]
    expiries = [_expiry(each) for each in _listed(expiries_s)]
    if not (names and all_budgets and expiries):
        raise InputError("A list of schemes, budgets or expiries is empty. Give at least one.")
    if ATLAS in names and not has_atlas:
        raise InputError("There is no atlas to replay. Name its folder with --atlas.")
    if BLEND not in names and (all_budgets != [None] or (base.never_reveal and not has_atlas)):
        raise InputError("Only blend has a budget, or can never reveal. Add it to the schemes.")

    runs = {}
    for scheme in (name for name in names if name != ATLAS):
        own_expiries = expiries if uses_cache(scheme) else expiries[:1]
        own_budgets = all_budgets if scheme == BLEND else [None]
        for expiry_s in own_expiries:
            for budget in own_budgets:
                name = scheme
                if len(own_expiries) > 1:
                    name += f" expiry={format_expiry(expiry_s)}"
                if len(own_budgets) > 1:
                    name += f" budget={budget or 'none'}"
                runs[name] = replace(base, scheme=scheme, expiry_s=expiry_s, budget=budget)
    if len(runs) > MAX_RUNS:
        raise LimitError(
            f"That makes {len(runs):,} replays and the limit is {MAX_RUNS}. List fewer."
        )
    return runs


def format_expiry(seconds: float) -> str:
    """`seconds` as `--expiry` takes it. One day stays 24h."""
    for unit, size in _UNITS:
        if not seconds % size and seconds != size:
            return f"{seconds / size:.0f}{unit}"
    return f"{seconds:.10g}s"


def _listed(value: object) -> list[object]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    return [each for place, each in enumerate(values) if each not in values[:place]]


def _scheme(name: object) -> str:
    if name == BLEND_WARM:
        raise InputError("In a replay, a budget keeps blend warm. Choose blend, with --budget.")
    if name == "binary":
        raise InputError("binary is for people who never leave one street. Choose another scheme.")
    known = (*PLAYABLE, ATLAS)
    if not isinstance(name, str) or name not in known:
        raise InputError(f"There is no scheme {name!r}. {did_you_mean(str(name), known)}")
    return name


def _budget(budget: object) -> int | None:
    return None if budget is None else whole_number(budget, "A budget", 1, _MAX_BUDGET)


def _expiry(seconds: object) -> float:
    number = as_float(seconds) or math.nan
    if not _EXPIRIES_S[0] <= number <= _EXPIRIES_S[1]:
        raise InputError("An expiry must be from 60 seconds to 366 days. Choose one in that range.")
    return number
