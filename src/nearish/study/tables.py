"""Means with their uncertainty, and tables as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.files import atomic_write
from nearish.common.text import printable
from nearish.common.types import StrPath

Cell: TypeAlias = str | int | float | None
Row: TypeAlias = Mapping[str, Cell]


class Estimate(NamedTuple):
    """A mean, and the half-width of its 95% confidence interval: None for a single sample."""

    mean: float
    ci95: float | None

    @classmethod
    def of(cls, samples: ArrayLike) -> "Estimate":
        """From independent samples, by Student's t."""
        from scipy.special import stdtrit

        values = np.asarray(samples, dtype=np.float64)
        if len(values) < 2:
            return cls(float(values[0]), None)
        standard_error = values.std(ddof=1) / np.sqrt(len(values))
        return cls(float(values.mean()), float(stdtrit(len(values) - 1, 0.975) * standard_error))

    def cells(self, name: str) -> dict[str, Cell]:
        """The two columns that a table gives it."""
        return {name: self.mean, f"{name}_ci95": self.ci95}


def csv_text(rows: Sequence[Row]) -> str:
    """`rows` under a header, with no cell that a spreadsheet would run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_inert(row[column]) for column in rows[0]] for row in rows)
    return text.getvalue()


def write_csv(path: StrPath, rows: Sequence[Row]) -> None:
    """Write `rows`, atomically."""
    with atomic_write(path) as stream:
        stream.write(csv_text(rows).encode())


def _inert(cell: Cell) -> Cell:
    if isinstance(cell, float):
        return f"{cell:.9g}"
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    parts = printable(cell).split(";")
    return ";".join(
        f"'{part}" if part.lstrip(' "').startswith(("=", "+", "-", "@")) else part for part in parts
    )
