"""The rules that the binary and four-point schemes share, on a line or on a grid.

A *step* is the paper's obfuscation distance: r^out for an uncovered user, r^in for a covered one.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Floats

_ZOOM_STEPS = 21


def mirror(x: ArrayLike, length: float = 1.0) -> Floats:
    """`x` folded back into [0, `length`], as if both ends were mirrors."""
    folded: Floats = length - np.abs(length - np.abs(np.asarray(x, dtype=np.float64)))
    return folded


def outer_step(flexibility: float, length: float = 1.0) -> float:
    """An uncovered user's step: as far as still serves, but past half the line it only hurts."""
    return min(flexibility, length / 2)


def closed_form_step(first_report: float, flexibility: float, length: float = 1.0) -> float:
    """The second user's step in O(1). It is close to the best one for a small flexibility."""
    return min(max(first_report, length - first_report), length - outer_step(flexibility, length))


def best_step(
    values: Callable[[Floats], Floats], length: float = 1.0, steps: int = 21, refine: int = 0
) -> float:
    """The best of `steps` even steps from 0 to `length`: the loop of Algorithms 1 and 2.

    `values` scores many steps at once. Each of `refine` rounds looks ten times closer around the
    best so far. A tie goes to the step nearest the middle, so that rounding never decides.
    """
    low, high = 0.0, length
    for count in (steps, *[_ZOOM_STEPS] * refine):
        tried = np.linspace(low, high, count)
        scores = values(tried)
        tied = tried[scores >= scores.max() * (1 - 1e-9)]
        best = float(tied[np.abs(tied - length / 2).argmin()])
        spacing = (high - low) / (count - 1)
        low, high = max(0.0, best - spacing), min(length, best + spacing)
    return best
