"""Which schemes are replayed with which settings, and what each run is called."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from nearish.blend.cache.declaration import default_keep_s
from nearish.common.text import did_you_mean
from nearish.errors import InputError, LimitError
from nearish.game.arguments import is_number
from nearish.geo.units import as_float
from nearish.study.blend_cache import BLEND, BLEND_WARM
from nearish.study.checks import whole_number
from nearish.study.replay.playing.atlas_play import ATLAS
from nearish.study.replay.playing.playable import PLAYABLE, uses_cache
from nearish.study.replay.playing.record import Deployment, Outage
from nearish.study.replay.searches import DAY_S, MAX_DAYS

DEFAULT_SCHEMES = (BLEND, "optimal", "disc")
MAX_RUNS = 64
MAX_OUTAGES = 100

_MAX_BUDGET = 1_000_000
_DURATIONS_S = (60.0, 366 * DAY_S)
_UNITS = (("d", DAY_S), ("h", 3600.0), ("min", 60.0))


def line_up(
    base: Deployment,
    schemes: object,
    budgets: object,
    expiries_s: object,
    keeps_s: object = None,
    *,
    has_atlas: bool = False,
) -> dict[str, Deployment]:
    """`base` for each scheme, and for each expiry, keep and budget that bears on it, by name.

    An atlas needs no deployment, so it is left out.
    """
    names = [_scheme(each) for each in _listed(DEFAULT_SCHEMES if schemes is None else schemes)]
    all_budgets = [_budget(each) for each in _listed(budgets)]
    expiries = [_duration(each, "An expiry") for each in _listed(expiries_s)]
    keeps = [None if each is None else _duration(each, "A keep") for each in _listed(keeps_s)]
    if not (names and all_budgets and expiries and keeps):
        raise InputError("A list of schemes or of settings is empty. Give at least one of each.")
    if ATLAS in names and not has_atlas:
        raise InputError("There is no atlas to replay. Name its folder with --atlas.")
    if BLEND not in names and (
        all_budgets != [None] or keeps != [None] or (base.never_reveal and not has_atlas)
    ):
        raise InputError(
            "Only blend has a budget or a keep, or can never reveal. Add it to the schemes."
        )
    if any(keep_s is not None and keep_s < max(expiries) for keep_s in keeps):
        raise InputError("A keep is shorter than an expiry. Make it at least as long.")

    runs = {}
    for scheme in (name for name in names if name != ATLAS):
        own_expiries = expiries if uses_cache(scheme) else expiries[:1]
        own_keeps, own_budgets = (keeps, all_budgets) if scheme == BLEND else ([None], [None])
        for expiry_s, keep, budget in product(own_expiries, own_keeps, own_budgets):
            keep_s = (keep or default_keep_s(expiry_s)) if scheme == BLEND else None
            name = scheme
            if len(own_expiries) > 1:
                name += f" expiry={format_duration(expiry_s)}"
            if keep_s is not None and len(own_keeps) > 1:
                name += f" keep={format_duration(keep_s)}"
            if len(own_budgets) > 1:
                name += f" budget={budget or 'none'}"
            runs[name] = replace(
                base, scheme=scheme, expiry_s=expiry_s, keep_s=keep_s, budget=budget
            )
            if len(runs) > MAX_RUNS:
                raise LimitError(f"That passes the limit of {MAX_RUNS} replays. List fewer.")
    return runs


def check_outages(outages: object) -> tuple[Outage, ...]:
    """Pairs of a start and a length, in seconds."""
    pairs: list[Any] = list(outages) if isinstance(outages, Iterable) else [outages]
    if len(pairs) > MAX_OUTAGES:
        raise LimitError(f"The limit is {MAX_OUTAGES} outages. List fewer.")
    if not all(map(_is_outage, pairs)):
        raise InputError(
            "Outages are pairs of a start and a length in seconds. Write them like [(0, 3600)]."
        )
    return tuple(Outage(float(start_s), float(length_s)) for start_s, length_s in pairs)


def _is_outage(pair: object) -> bool:
    if not isinstance(pair, Sequence) or len(pair) != 2:
        return False
    return all(is_number(each, below=MAX_DAYS * DAY_S) for each in pair) and pair[1] > 0


def format_duration(seconds: float) -> str:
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


def _duration(seconds: object, name: str) -> float:
    number = as_float(seconds) or math.nan
    if not _DURATIONS_S[0] <= number <= _DURATIONS_S[1]:
        raise InputError(f"{name} must be from 60 seconds to 366 days. Choose one in that range.")
    return number
