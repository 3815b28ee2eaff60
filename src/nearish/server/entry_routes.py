"""The routes under /v1: the entries of `optimal`, and the server's own description."""

import asyncio
import json
from dataclasses import asdict
from functools import lru_cache
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from nearish.errors import InputError
from nearish.geo.place import Position
from nearish.http.connection import BUDGET_PATH
from nearish.optimal.cache import wire
from nearish.optimal.cache.report_grid import ReportGrid, is_standard
from nearish.providers.source_json import source_as_json
from nearish.server import models
from nearish.server.address_shares import AddressShares
from nearish.server.fair_queue import FairQueue
from nearish.server.feed import Feed
from nearish.server.gate import sender_of
from nearish.server.intake import Intake
from nearish.server.monitoring import Monitoring
from nearish.server.replies import packed_json, problems
from nearish.server.running import Running
from nearish.server.service import Service
from nearish.server.settings import Settings
from nearish.storage.budget import Spending


def entry_routes(
    running: Running,
    settings: Settings,
    queue: FairQueue,
    shares: AddressShares,
    metrics: Monitoring,
) -> APIRouter:
    """Every server has these."""
    routes, report_grid = APIRouter(), ReportGrid(running.service.area)

    @lru_cache(maxsize=1)
    def feed_of(service: Service) -> Feed:
        return Feed(service.store, service.area.fingerprint)

    @routes.get(wire.CHANGES_PATH, response_model=models.Page, responses=problems(422, 503))
    async def changes(
        request: Request, cursor: Annotated[str, Query(max_length=wire.MAX_CURSOR)] = ""
    ) -> Response:
        """The next page of the cache. Start with no cursor, and go on while there is more."""
        body = await feed_of(running.service).after(cursor)
        if body.packed:
            reply = packed_json(request, body.content)
        else:
            reply = Response(body.content, media_type="application/json")
        metrics.sync_bytes.inc(len(reply.body))
        return reply

    @routes.post(
        wire.REPORTS_PATH,
        response_model=models.Summary,
        responses=problems(400, 413, 422, 502, 503),
    )
    async def report(request: Request, body: models.Report) -> dict[str, float]:
        """Ask the provider about a report, unless a fresh entry has it. Safe to repeat."""
        if not (is_standard(body.reach_m) and body.reach_m <= settings.max_reach_m):
            raise InputError(f"The reach must be a standard one, up to {settings.max_reach_m:g} m.")
        if (centre := report_grid.snap(Position(body.lat, body.lon))) is None:
            raise InputError("The report is outside the area, or not the centre of a cell.")
        intake = Intake(running.service, queue, shares, metrics)
        summary = await intake.accept(centre, body.reach_m, sender_of(request.scope))
        return wire.encode_summary(summary)

    @routes.get(wire.AREA_PATH, response_model=models.Description)
    async def describe() -> Response:
        """The area, the provider and the limits."""
        return Response(_description(running.service, settings), media_type="application/json")

    @routes.get(BUDGET_PATH, responses=problems(503))
    async def spending() -> Spending:
        """The budget, and how much of it is spent."""
        service = running.service
        calls, now = await asyncio.to_thread(service.ledger.calls), service.ledger.clock.now()
        return Spending(budget=service.budget, calls_last_24h=calls.in_last_day(now))

    return routes


def _description(service: Service, settings: Settings) -> bytes:
    grid = asdict(service.area.grid)
    lat, lon = grid.pop("projection")["centre"]
    description = {
        "name": service.area.name,
        "fingerprint": service.area.fingerprint,
        "grid": {"centre_lat": lat, "centre_lon": lon, **grid},
        "source": source_as_json(service.source),
        "max_reach_m": settings.max_reach_m,
        "expiry_s": service.expiry_s,
    }
    return json.dumps(description).encode()
