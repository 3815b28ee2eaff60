"""Checks of the arguments that several of the game's functions share."""

import math
from numbers import Real
from typing import Any

from nearish.common.types import Progress, quiet
from nearish.errors import InputError

SPREAD = 0.05  # The share of expected error that a search gives up for fewer exact hits.


def is_number(value: object, least: float = 0, below: float | None = math.inf) -> bool:
    """Whether `value` is a number from `least` up to `below`. With None, infinity counts too."""
    if not isinstance(value, Real):
        return False
    number: Any = value  # Compared as it is: a huge integer has no float.
    return bool(number >= least and (below is None or number < below))


def check_kind(value: object, kind: type, name: str) -> None:
    """Refuse a `value` that is not of one of nearish's own classes, `kind`."""
    if not isinstance(value, kind):
        raise InputError(
            f"{name} is of type {type(value).__name__}; give a nearish.{kind.__name__}."
        )


def progress_or_quiet(progress: Progress | None) -> Progress:
    """The function to call with each line of progress. None means that nobody listens."""
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function that takes a line of text, or None.")
    return quiet if progress is None else progress


def check_spread(spread: float) -> None:
    """Refuse a `spread` that `solve` would refuse."""
    if not is_number(spread, below=1):
        raise InputError("The spread must be a share from 0 up to 1, such as 0.05.")
