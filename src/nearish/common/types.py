"""Type names shared by every layer."""

from collections.abc import Callable
from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
StrPath: TypeAlias = str | PathLike[str]

Progress: TypeAlias = Callable[[str], None]
"""Called with one short line that says what long work is doing now."""


def quiet(_message: str) -> None:
    """The `Progress` that shows nothing."""
