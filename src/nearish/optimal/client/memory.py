"""The report memory: which reports were sent from which spots. `spots.py` has the rule for it.

The file lists where its users have searched. It is private to them, and never part of a cache.
"""

import hashlib
import json
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from nearish.answers.results import Privacy
from nearish.answers.scheme import check_user
from nearish.errors import InputError, StorageError
from nearish.geo.area import Area
from nearish.geo.extent import LEAST_RADIUS_M
from nearish.geo.place import Position
from nearish.optimal.client.memory_file import DEVICE_USER, FILE_NAME, damaged, transaction
from nearish.optimal.query import JITTER_M, Query
from nearish.optimal.spots import DrawnFor, Remembered, stray_m

_REPORT_IS = "user = ? AND grid = ? AND scheme = ? AND flexibility_cm = ? AND lat = ? AND lon = ?"


class Standing(NamedTuple):
    """A report's figures, and which kind of user they count its sender as."""

    privacy: Privacy
    counted_covered: bool


def worse(then: Privacy, now: Privacy) -> Privacy:
    """Each figure at its worse.

    A cache that has filled does not make the attacker forget, and one that has emptied tells them
    more. Only the upper bound is today's: it says what could be achieved, not what is.
    """
    uncovered = [m for m in (then.uncovered_error_m, now.uncovered_error_m) if m is not None]
    covered_error_m = None  # If nobody was covered at one of the times, that figure is for nobody.
    if then.covered_error_m is not None and now.covered_error_m is not None:
        covered_error_m = min(then.covered_error_m, now.covered_error_m)
    # The higher chance bounds both chances only at the smaller of the two sizes.
    return Privacy(
        expected_error_m=min(then.expected_error_m, now.expected_error_m),
        upper_bound_m=now.upper_bound_m,
        covered_error_m=covered_error_m,
        uncovered_error_m=min(uncovered, default=None),
        cell_hit_rate=max(then.cell_hit_rate, now.cell_hit_rate),
        cell_m=min(then.cell_m, now.cell_m),
        hit_rate=max(then.hit_rate, now.hit_rate),
        hit_radius_m=min(then.hit_radius_m, now.hit_radius_m),
        entropy_bits=min(then.entropy_bits, now.entropy_bits),
        covered_share=min(then.covered_share, now.covered_share),
    )


def user_key(user: str | int | None) -> str:
    """What stands for `user` in the file, so that it holds no name or address."""
    if user is None:
        return DEVICE_USER
    check_user(user)
    return hashlib.sha256(str(user).encode(errors="surrogatepass")).hexdigest()[:32]


@dataclass(frozen=True)
class Memory:
    """One user's part of the memory, inside a transaction."""

    database: sqlite3.Connection
    user: str

    def around(self, query: Query) -> list[Remembered]:
        """Oldest first, every fix that can bear on `query`, and a few from a little farther."""
        self._locate_fixes_on_the_map(query.terms.board.area)
        (least_accurate_m,) = self.database.execute(
            "SELECT max(accuracy_m) FROM fixes WHERE user = ?", (self.user,)
        ).fetchone()
        lat, lon = query.position
        radius_m = stray_m(query.accuracy_m, least_accurate_m or JITTER_M)
        north_south = math.degrees(radius_m / LEAST_RADIUS_M)
        east_west = north_south / math.cos(math.radians(min(abs(lat) + north_south, 90)))
        rows = self.database.execute(
            "SELECT spot_lat, spot_lon, accuracy_m, grid, scheme, flexibility_cm, lat, lon, serves,"
            " reach_m, maybe_far FROM fixes INDEXED BY fixes_by_spot"
            " WHERE user = :user AND spot_lat BETWEEN :south AND :north"
            " AND min(abs(spot_lon - :lon), 360 - abs(spot_lon - :lon)) <= :east_west"
            " ORDER BY rowid",
            {
                "user": self.user,
                "south": lat - north_south,
                "north": lat + north_south,
                "lon": lon,
                "east_west": east_west,
            },
        )
        return [_remembered(*row) for row in rows]

    def add(self, fix: Remembered) -> None:
        """Remember one more fix."""
        self.database.execute(
            "INSERT INTO fixes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL)",
            (
                self.user,
                *fix.spot,
                fix.accuracy_m,
                *_report_columns(fix.settings, fix.report),
                fix.serves,
                fix.reach_m,
                fix.maybe_far,
            ),
        )

    def standing(self, settings: DrawnFor, report: Position) -> Standing | None:
        """The figures of a report as they were last shown; None if it was never sent."""
        row = self.database.execute(
            f"SELECT privacy, counted_covered FROM figures WHERE {_REPORT_IS}",
            (self.user, *_report_columns(settings, report)),
        ).fetchone()
        return None if row is None else Standing(Privacy(**json.loads(row[0])), bool(row[1]))

    def set_standing(self, settings: DrawnFor, report: Position, standing: Standing) -> None:
        """Keep the figures of a report."""
        figures = json.dumps(asdict(standing.privacy)), standing.counted_covered
        self.database.execute(
            "INSERT OR REPLACE INTO figures VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (self.user, *_report_columns(settings, report), *figures),
        )

    def _locate_fixes_on_the_map(self, area: Area) -> None:
        """Give degrees to the fixes that version 1 kept in the map coordinates of this area."""
        rows = self.database.execute(
            "SELECT rowid, x, y FROM fixes WHERE grid = ? AND x IS NOT NULL", (area.grid_id,)
        ).fetchall()
        if not rows:
            return
        numbers, x, y = zip(*rows, strict=True)
        lat, lon = area.grid.projection.to_lat_lon(x, y)
        self.database.executemany(
            f"UPDATE fixes SET spot_lat = ?, spot_lon = ?, accuracy_m = {JITTER_M},"
            " x = NULL, y = NULL WHERE rowid = ?",
            zip(lat.tolist(), lon.tolist(), numbers, strict=True),
        )


@contextmanager
def open_memory(home: Path, user: str) -> Iterator[Memory]:
    """The memory of the user with this `user_key`, locked until the block ends."""
    path = home / FILE_NAME
    with transaction(path) as database:
        try:
            yield Memory(database, user)
        except InputError:
            raise
        except (TypeError, ValueError):
            raise damaged(path) from None


def erase_memory(home: Path, user: str | None) -> bool:
    """Erase the memory of the user with this `user_key`, or all of it; False if there was none."""
    path = home / FILE_NAME
    if not path.exists():
        return False
    if user is not None:
        with transaction(path) as database:
            database.execute("DELETE FROM figures WHERE user = ?", (user,))
            return database.execute("DELETE FROM fixes WHERE user = ?", (user,)).rowcount > 0
    try:
        for part in (path.with_name(f"{FILE_NAME}-journal"), path):
            part.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot erase {path}: {error.strerror}. Check its owner.") from None
    return True


def _report_columns(settings: DrawnFor, report: Position) -> tuple[str, str, int, float, float]:
    return settings.grid_id, settings.scheme, round(settings.flexibility_m * 100), *report


def _remembered(
    spot_lat: float,
    spot_lon: float,
    accuracy_m: float,
    grid_id: str,
    scheme: str,
    flexibility_cm: int,
    lat: float,
    lon: float,
    serves: int,
    reach_m: float,
    maybe_far: int,
) -> Remembered:
    settings = DrawnFor(grid_id, scheme, flexibility_cm / 100)
    spot, report = Position(spot_lat, spot_lon), Position(lat, lon)
    return Remembered(spot, accuracy_m, settings, report, bool(serves), reach_m, bool(maybe_far))
