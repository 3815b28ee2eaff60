"""The cache server, put together."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

from fastapi import APIRouter, FastAPI, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

import nearish
from nearish.blend.upkeep.warmer import Warmer
from nearish.errors import NearishError, StorageError
from nearish.optimal.cache.changes import followed
from nearish.optimal.cache.store import GRACE_S
from nearish.server import models
from nearish.server.entry_routes import entry_routes
from nearish.server.fair_queue import FairQueue
from nearish.server.gate import Gate
from nearish.server.monitoring import Monitoring
from nearish.server.replies import invalid, problems, translate
from nearish.server.service import Service
from nearish.server.settings import Settings
from nearish.server.telemetry import private_app
from nearish.server.tile_routes import tile_routes

log = logging.getLogger(__name__)

_PREFLIGHT_MAX_AGE_S = 7200  # The most that Chromium honours.


class CacheApp(NamedTuple):
    """The routes, and what to call on their loop once the server starts to stop."""

    asgi: FastAPI
    drain: Callable[[], None]


def create_app(service: Service, settings: Settings) -> CacheApp:
    """The server for `service`. Places from a file are all covered before this returns."""
    queue, origin = FairQueue(), service.origin
    metrics = Monitoring(service, queue)
    warmer = None
    if origin is not None and origin.fetcher is not None:
        origin.fetcher.observe = metrics.observe_query
        if service.warms:
            warmer = Warmer(origin, lambda line: log.warning("%s", line))
            warmer.undertake()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        tidying = asyncio.create_task(_tidy_forever(service))
        if warmer is not None:
            warmer.start()
        yield
        tidying.cancel()
        queue.threads.shutdown(wait=False, cancel_futures=True)
        if origin is not None and origin.fetcher is not None:
            origin.fetcher.stopping = True
        if warmer is not None:
            await asyncio.to_thread(warmer.join)

    def drain() -> None:
        queue.stop()
        if warmer is not None:
            warmer.stop()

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
        await asyncio.to_thread(followed, service.store)
        return models.Health()

    # The gate checks the token; this only publishes the scheme.
    bearer = [Security(HTTPBearer(auto_error=False))] if settings.token else []
    guarded = APIRouter(dependencies=bearer, responses=problems(401, 429))

    @guarded.get("/metrics", response_class=Response)
    async def prometheus() -> Response:
        """This process's metrics, in Prometheus's text format."""
        text = await asyncio.to_thread(generate_latest, metrics.registry)
        return Response(text, media_type=CONTENT_TYPE_LATEST)

    guarded.include_router(entry_routes(service, settings, queue, metrics))
    if origin is not None:
        guarded.include_router(tile_routes(origin, settings, queue, metrics))
    app.include_router(guarded)
    return CacheApp(app, drain)


async def _tidy_forever(service: Service) -> None:
    while True:
        await asyncio.sleep(GRACE_S)
        try:
            await asyncio.to_thread(service.purge)
            if await asyncio.to_thread(service.is_outdated):
                log.warning("The cache now declares other tiles than this server's. Restart it.")
        except StorageError as error:
            log.warning("%s", error)
