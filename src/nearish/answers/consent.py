"""Telling the caller what a search will cost in privacy, before anything is sent."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import TypeAlias

from nearish.errors import InputError, PrivacyWarning

Confirm: TypeAlias = Callable[[Sequence[str]], bool]
"""Given the warnings about a search, says whether to go on with it."""

Announce: TypeAlias = Callable[[Sequence[str]], None]
"""Given the warnings about a search, returns only if it is to go on."""


def announcer(confirm: Confirm | None) -> Announce:
    """Asks `confirm` if there is one, and otherwise issues each warning."""
    if confirm is None:
        return issue_warnings
    if not callable(confirm):
        raise InputError("confirm must be a function that is given the warnings, or None.")

    def ask(lines: Sequence[str]) -> None:
        if not confirm(tuple(lines)):
            raise InputError("The search was stopped on its warnings, so nothing was sent.")

    return ask


def issue_warnings(lines: Sequence[str]) -> None:
    """A `PrivacyWarning` for each, from the caller's line. Made an error, it stops the search."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("nearish."):
        frame, level = frame.f_back, level + 1
    for line in lines:
        warnings.warn(line, PrivacyWarning, stacklevel=level)
