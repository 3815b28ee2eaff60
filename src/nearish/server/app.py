"""The cache server, put together."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

from fastapi import APIRouter, FastAPI, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

import nearish
from nearish.errors import NearishError
from nearish.optimal.cache.changes import followed
from nearish.server import models
from nearish.server.address_shares import AddressShares
from nearish.server.entry_routes import entry_routes
from nearish.server.fair_queue import FairQueue
from nearish.server.gate import Gate
from nearish.server.monitoring import Monitoring
from nearish.server.replies import invalid, problems, translate
from nearish.server.running import Running
from nearish.server.service import Service
from nearish.server.settings import Settings
from nearish.server.telemetry import private_app
from nearish.server.tile_routes import tile_routes

_PREFLIGHT_MAX_AGE_S = 7200  # The most that Chromium honours.


class CacheApp(NamedTuple):
    """The routes, and what to call on their loop once the server starts to stop."""

    asgi: FastAPI
    drain: Callable[[], None]


def create_app(
    service: Service,
    settings: Settings,
    successor: Callable[[Service], Service | None] = lambda _service: None,
) -> CacheApp:
    """The server for `service`, and later for any `successor` of the same scheme.

    Places from a file are all covered before this returns.
    """
    queue, running = FairQueue(), Running(service, successor)
    metrics = Monitoring(running, queue)
    shares = AddressShares(
        settings.address_share, lambda: running.service.left_for_reports(), service.ledger.clock.now
    )
    running.prepare(metrics.observe_query)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        running.start()
        yield
        running.stop()
        queue.threads.shutdown(wait=False, cancel_futures=True)
        await asyncio.to_thread(running.end)

    def drain() -> None:
        queue.stop()
        running.stop()

    # No documentation pages: they would load scripts from another host.
    app = private_app(
        title="nearish cache",
        version=nearish.__version__,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        lifespan=lifespan,
        exception_handlers={NearishError: translate, RequestValidationError: invalid},
    )
    app.add_middleware(Gate, settings=settings, timing=metrics.requests)
    if settings.allowed_origins:
        # Outside the gate: a preflight carries no token, and a page must be able to read refusals.
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allowed_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "Content-Type"],
            expose_headers=["Age", "Date", "Retry-After"],
            max_age=_PREFLIGHT_MAX_AGE_S,
        )

    @app.get("/healthz")
    async def health() -> models.Health:
        """Whether the process is up."""
        return models.Health()

    @app.get("/readyz", responses=problems(429, 503))
    async def readiness() -> models.Health:
        """Whether the database answers."""
        await asyncio.to_thread(followed, running.service.store)
        return models.Health()

    # The gate checks the token; this only publishes the scheme.
    bearer = [Security(HTTPBearer(auto_error=False))] if settings.token else []
    guarded = APIRouter(dependencies=bearer, responses=problems(401, 429))

    @guarded.get("/metrics", response_class=Response)
    async def prometheus() -> Response:
        """This process's metrics, in Prometheus's text format."""
        text = await asyncio.to_thread(generate_latest, metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    guarded.include_router(entry_routes(running, settings, queue, shares, metrics))
    if service.origin is not None:
        guarded.include_router(tile_routes(running, settings, queue, shares, metrics))
    app.include_router(guarded)
    return CacheApp(app, drain)
