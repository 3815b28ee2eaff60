"""What a simulation found, as arrays and as tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearish.common.types import Bools, Floats, StrPath
from nearish.study.charts import BESIDE, column, draw_ceiling, draw_series, figure, style
from nearish.study.estimate import Estimate
from nearish.study.phrases import counted
from nearish.study.tables import Row, Value, write_csv


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One scheme's results, each of shape (trials, users)."""

    gain: Floats  # The attacker's expected error, given the cache that the user found.
    covered_share: Floats  # The chance that this cache served the user.
    called: Bools  # Whether the user called the provider.

    def cells(self, users: Bools | slice) -> dict[str, Value]:
        """The figures for a group of users. Trials are independent; users in one are not."""
        return {
            **Estimate.of(self.gain[:, users].mean(axis=1)).columns("gain"),
            **Estimate.of(self.covered_share[:, users].mean(axis=1)).columns("covered_share"),
            **Estimate.of(self.called[:, users].sum(axis=1)).columns("provider_calls"),
        }

    def mean_gains(self) -> Floats:
        """(trials, users): the mean gain of the first 1, 2, ... users."""
        return np.asarray(self.gain.cumsum(axis=1) / np.arange(1, self.gain.shape[1] + 1))


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The result of `simulate`. A column `X_ci95` is the half-width of X's 95% interval."""

    area: str
    unit: str  # Of gains and flexibilities: "m", or "side" of the unit line or square.
    attacker: str
    published_steps: bool
    spread: float
    seed: int
    ceiling: float
    flexibilities: Floats  # (trials, users)
    ladder: tuple[float, ...]  # What drawn flexibilities were rounded down to, if anything.
    hours: Floats | None  # (users,) time of day of each search, given demand or expiry.
    expiry_s: float | None
    illustrative_demand: bool
    schemes: Mapping[str, Outcomes]
    resolution: int | None = None  # Of the tiles, if `blend` was played.
    # If `blend-warm` was played: the provider calls a day that its server needs.
    warming_budget: int | None = None

    def __repr__(self) -> str:
        return f"<Simulation: {self.describe()}>"

    def describe(self) -> str:
        """The setting, in one line."""
        where = f"in {self.area}" if self.unit == "m" else f"on the unit {self.area}"
        users, trials = counted(self.users, "user"), counted(self.trials, "trial")
        steps = ", published steps" if self.published_steps else ""
        return f"{users} {where}, {trials}, seed {self.seed}, {self.attacker} attacker{steps}"

    @property
    def trials(self) -> int:
        """The number of independent runs of each scheme."""
        return len(self.flexibilities)

    @property
    def users(self) -> int:
        """The number of users in a run."""
        return int(self.flexibilities.shape[1])

    def summary(self) -> list[Row]:
        """For each scheme: an average user's gain and coverage, and all users' provider calls."""
        return [
            {"scheme": name, **found.cells(slice(None))} for name, found in self.schemes.items()
        ]

    def per_user(self) -> list[Row]:
        """A row for each scheme and user. `mean_gain` is over this user and all earlier ones."""
        rows: list[Row] = []
        for name, found in self.schemes.items():
            so_far = found.mean_gains()
            rows += [
                {
                    "scheme": name,
                    "user": user + 1,
                    **({} if self.hours is None else {"hour": float(self.hours[user])}),
                    "flexibility": float(self.flexibilities[:, user].mean()),
                    **found.cells(slice(user, user + 1)),
                    **Estimate.of(so_far[:, user]).columns("mean_gain"),
                }
                for user in range(self.users)
            ]
        return rows

    def per_hour(self) -> list[Row]:
        """A row for each scheme and each hour that has users; none without demand or expiry."""
        if self.hours is None:
            return []
        hours = self.hours.astype(int)
        return [
            {"scheme": name, "hour": int(hour), "users": int(count), **found.cells(hours == hour)}
            for name, found in self.schemes.items()
            for hour, count in zip(*np.unique(hours, return_counts=True), strict=True)
        ]

    def csv_rows(self) -> list[Row]:
        """`per_user`, with the area and the unit on each row so that files can be joined."""
        return [{"area": self.area, "unit": self.unit, **row} for row in self.per_user()]

    def to_dict(self) -> dict[str, Any]:
        """Everything but the single trials, ready for JSON."""
        return {
            "area": self.area,
            "unit": self.unit,
            "users": self.users,
            "trials": self.trials,
            "seed": self.seed,
            "attacker": self.attacker,
            "published_steps": self.published_steps,
            "spread": self.spread,
            "resolution": self.resolution,
            "warming_budget": self.warming_budget,
            "ceiling": self.ceiling,
            "expiry_s": self.expiry_s,
            "illustrative_demand": self.illustrative_demand,
            "ladder": list(self.ladder),
            "schemes": {row["scheme"]: _without_scheme(row) for row in self.summary()},
            "per_user": self.per_user(),
            "per_hour": self.per_hour(),
        }

    def write_csv(self, path: StrPath) -> None:
        """Write a row for each scheme and user."""
        write_csv(path, self.csv_rows())

    def plot(self, path: StrPath) -> None:
        """Draw gain, coverage and provider calls, as PNG, SVG or PDF. Needs the `plot` extra."""

        rows = self.per_user() if self.hours is None else self.per_hour()
        title = self.describe()
        if self.trials > 1:
            title += ", with 95% intervals"
        if self.illustrative_demand:
            title += "\nThe demand curve is illustrative, not measured"
        plot_simulation(rows, path, title=title, ceiling=self.ceiling, unit=self.unit)


def _without_scheme(row: Row) -> Row:
    return {column: cell for column, cell in row.items() if column != "scheme"}


def plot_simulation(
    rows: list[Row], path: StrPath, *, title: str, ceiling: float, unit: str
) -> None:
    """Gain, coverage and provider calls, from rows by user or by hour."""
    timed = "user" not in rows[0]
    x = "hour" if timed else "user"
    schemes = dict.fromkeys(row["scheme"] for row in rows)
    with figure(path, title, rows=3, panel=(7.5, 2.7)) as (gain, coverage, calls):
        draw_series(gain, rows, x, "gain", "scheme")
        draw_ceiling(gain, ceiling)
        gain.set_ylabel(f"Expected error ({'m' if unit == 'm' else 'side = 1'})")
        gain.legend(**BESIDE)
        draw_series(coverage, rows, x, "covered_share", "scheme", scale=100)
        coverage.set(ylabel="Users covered (%)", ylim=(0, 104))
        if timed:
            idle = set(range(24)) - {row["hour"] for row in rows}
            nobody: list[Row] = [
                {"scheme": name, "hour": hour, "provider_calls": 0, "provider_calls_ci95": 0}
                for name in schemes
                for hour in idle
            ]
            day = rows + nobody
            by_hour = [day[index] for index in column(day, x).argsort(kind="stable")]
            draw_series(calls, by_hour, x, "provider_calls", "scheme")
        else:
            for index, name in enumerate(schemes):
                own = [row for row in rows if row["scheme"] == name]
                so_far = column(own, "provider_calls").cumsum()
                calls.plot(column(own, x), so_far, **style(index, len(own)))
            calls.locator_params(axis="x", integer=True)
        calls.set_ylabel("Provider calls in the hour" if timed else "Provider calls so far")
        calls.set_ylim(bottom=0)
        calls.set_xlabel("Hour of the day" if timed else "User, in order of arrival")
