"""Checks of the counts and paths that studies take."""

import errno
import math
import os
import tempfile
from numbers import Integral
from pathlib import Path

from nearish.common.files import write_failure
from nearish.errors import InputError, LimitError


def whole_number(value: object, name: str, least: int, most: float = math.inf) -> int:
    """`value`, if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of {least} or more.")
    if int(value) > most:
        raise LimitError(f"{name} is {int(value):,} and the limit is {most:,}. Use fewer.")
    return int(value)


def check_attacker(attacker: object) -> None:
    """Refuse a guess that the attacker does not know."""
    if attacker not in ("median", "mean"):
        raise InputError("The attacker must be 'median' or 'mean'.")


def check_writable(path: Path) -> None:
    """Fail before long work, rather than after it, if its result could not be saved at `path`."""
    try:
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise write_failure(path, error) from None
