"""A cache on a server, read through a replica on the device."""

import hashlib
import threading
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from nearish.common.text import printable
from nearish.errors import LimitError, ServerError
from nearish.geo.area import Area
from nearish.geo.geodesy import distance_m
from nearish.geo.grid import ROUNDING_M
from nearish.geo.place import Position
from nearish.geo.units import format_distance
from nearish.http.connection import REPORTING_S, server_endpoint
from nearish.optimal.cache import wire
from nearish.optimal.cache.changes import Page, apply_page, followed
from nearish.optimal.cache.entry import Entry, Summary
from nearish.optimal.cache.report_grid import ReportGrid
from nearish.optimal.cache.store import Store
from nearish.providers.protocol import Source
from nearish.storage.database import open_database

MAX_PAGES = 500
MAX_SYNC_S = 600.0
MAX_REPLICA_BYTES = 1 << 30
_MOST_RESTARTS = 3
_SAME_CLOCK_S = 2.0


class RemoteCache:
    """The `Cache` for a server. A request holds a cursor or a report, and nothing else."""

    def __init__(self, url: str, *, area: Area, home: Path, token: str | None = None) -> None:
        self._server = server_endpoint(url, token)
        self._area = area
        self._report_grid = ReportGrid(area)
        name = hashlib.sha256(f"{self._server.host}{self._server.url.path.rstrip('/')}".encode())
        self._path = home / "replicas" / f"{name.hexdigest()[:24]}.sqlite"
        self._replica = Store(open_database(self._path), grid_id=area.grid_id, source_id="")
        self._description: wire.Description | None = None
        self._syncing = threading.Lock()
        self._ahead_s = 0.0  # How far this device's clock is ahead of the server's.

    def source(self) -> Source:
        """The description of the server's provider. Refuses a server for another area."""
        return self._describe().source

    def check_reach(self, reach_m: float) -> None:
        """Refuse a reach that the server would."""
        if reach_m > (most_m := self._describe().max_reach_m):
            raise LimitError(
                f"The search would reach {format_distance(reach_m)} and the cache server allows "
                f"{format_distance(most_m)}. Use a smaller distance or flexibility."
            )

    def sync(self) -> Sequence[Summary]:
        """Every live entry, after downloading what is new. Times are on this device's clock."""
        self._catch_up()
        return [
            self._shifted(summary)
            for summary in self._replica.summaries(time.time() - self._ahead_s)
        ]

    def send(self, report: Position, reach_m: float) -> Entry:
        """Send `report`, then download what is new, the entry for it included."""
        self.check_reach(reach_m)
        summary = self._server.call(
            partial(_acknowledged, report, reach_m),
            "POST",
            wire.REPORTS_PATH,
            patience_s=REPORTING_S,
            json={"lat": report.lat, "lon": report.lon, "reach_m": reach_m},
        )
        self._catch_up()
        if (entry := self.read(summary)) is None:
            raise ServerError(f"{self._server.label} lost the entry it acknowledged. Try again.")
        return entry

    def read(self, summary: Summary) -> Entry | None:
        """The newest entry for the report of `summary`, from the replica alone."""
        entry = self._replica.read(summary.report, summary.asked_m)
        return entry and Entry(self._shifted(entry.summary), entry.places)

    def close(self) -> None:
        """Release connections."""
        self._server.close()
        self._replica.database.close()

    def _describe(self) -> wire.Description:
        if (description := self._description) is None:
            description = self._server.call(wire.decode_description, "GET", wire.AREA_PATH)
            self._check_area(description.fingerprint, f" {printable(description.name)[:60]!r}")
            self._description = description
        return description

    def _check_area(self, fingerprint: object, name: str = "") -> None:
        if fingerprint != self._area.fingerprint:
            self._description = None
            raise ServerError(
                f"{self._server.label} has an area{name} whose grid or prior differs from your "
                f"{self._area.name!r}. Use the same area file as the server."
            )

    def _catch_up(self) -> None:
        with self._syncing:
            deadline, restarts = time.monotonic() + MAX_SYNC_S, 0
            for _ in range(MAX_PAGES):
                self._describe()
                cursor, asked_at = followed(self._replica), time.time()
                page, now = self._server.call(
                    self._decode, "GET", wire.CHANGES_PATH, params={"cursor": cursor}
                )
                if not page.more:  # Only a last page is sure to be freshly made.
                    self._compare_clocks(now, asked_at)
                if page.restart:
                    self._description = None  # It may be another server by now.
                    restarts += 1
                applied = page.cursor == cursor or self._apply(cursor, page, now)
                if applied and not page.more:
                    return
                stuck = page.cursor == cursor or restarts > _MOST_RESTARTS
                if stuck or time.monotonic() > deadline:
                    break
        raise ServerError(f"{self._server.label} sends a sync that does not end. Try again later.")

    def _compare_clocks(self, server_now: float, asked_at: float) -> None:
        """The server read its clock between `asked_at` and now: correct only what belies that."""
        least_s, most_s = asked_at - server_now, time.time() - server_now
        if not least_s - _SAME_CLOCK_S <= self._ahead_s <= most_s + _SAME_CLOCK_S:
            self._ahead_s = float(round((least_s + most_s) / 2))

    def _decode(self, reply: Any) -> tuple[Page, float]:
        self._check_area(reply["fingerprint"])
        return wire.decode_page(reply, self._report_grid)

    def _apply(self, cursor: str, page: Page, now: float) -> bool:
        if self._path.exists() and self._path.stat().st_size > MAX_REPLICA_BYTES:
            raise ServerError(
                f"{self._server.label} has sent more than the limit of "
                f"{MAX_REPLICA_BYTES >> 20} MiB. Delete {self._path}, and check the server."
            )
        try:
            return apply_page(self._replica, cursor, page, now)
        except ValueError:
            raise ServerError(
                f"{self._server.label} contradicts what it sent before. Delete {self._path} "
                "to start again, and check the server."
            ) from None

    def _shifted(self, summary: Summary) -> Summary:
        if not (ahead_s := self._ahead_s):
            return summary
        return replace(
            summary,
            created_at=summary.created_at + ahead_s,
            expires_at=summary.expires_at + ahead_s,
        )


def _acknowledged(report: Position, reach_m: float, reply: Any) -> Summary:
    summary = wire.decode_summary(reply)
    apart_m = distance_m(report, lat=summary.report.lat, lon=summary.report.lon)
    if summary.asked_m != reach_m or apart_m > ROUNDING_M:
        raise ValueError("the entry is for another report")
    return summary
