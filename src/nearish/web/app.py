"""The routes of the map page. Whatever holds a position is a POST, and travels in its body."""

import json
import mimetypes
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import StreamingResponse
from fastapi.staticfiles import StaticFiles
from starlette.types import ASGIApp
from xstatic.pkg import leaflet

from nearish.client.client import Client
from nearish.common.types import Progress
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.server.gate import refusal
from nearish.web.guard import Guard
from nearish.web.jobs import Jobs
from nearish.web.live import Live
from nearish.web.question import Question, SandboxQuestion
from nearish.web.sandbox import Sandbox
from nearish.web.scene import Json, area_scene


def create_app(area: Area, client: Client | None, *, port: int, spread: float) -> ASGIApp:
    """The page for `area`, to be served on `port` of loopback. With no client, only its sandbox."""
    # The Windows registry may say text/plain, and a browser refuses such a module.
    mimetypes.add_type("text/javascript", ".js")
    jobs, sandbox = Jobs(), Sandbox(spread)
    searches = None if client is None else Live(client)
    description = json.dumps(
        area_scene(area) | {"schemes": sandbox.schemes(), "has_places": client is not None}
    )

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        yield
        jobs.close()

    def live() -> Live:
        if searches is None:
            raise InputError("There are no places to search. Give --places FILE or --provider.")
        return searches

    def job(work: Callable[[Progress], Json]) -> Response:
        return StreamingResponse(jobs.stream(work), media_type="application/x-ndjson")

    app = FastAPI(
        openapi_url=None, lifespan=lifespan, exception_handlers={RequestValidationError: _invalid}
    )

    @app.get("/api/area")
    async def describe() -> Response:
        return Response(description, media_type="application/json")

    @app.post("/api/cache")
    async def cache(question: Question) -> Response:
        return job(lambda _progress: live().cache(question.query(area)))

    @app.post("/api/search")
    async def search(question: Question) -> Response:
        return job(lambda progress: live().search(question.query(area), progress))

    @app.post("/api/sandbox")
    async def play(question: SandboxQuestion) -> Response:
        scheme, users = question.scheme, question.users
        return job(lambda progress: sandbox.search(question.query(area), scheme, users, progress))

    app.mount("/leaflet", StaticFiles(directory=leaflet.BASE_DIR))
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    return Guard(app, port=port)


async def _invalid(_request: Request, _error: RequestValidationError) -> Response:
    # FastAPI's own reply would repeat the input.
    return refusal(422, "The request is not one that this page makes. Reload the page.")
