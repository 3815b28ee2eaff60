"""The routes of `blend`: the published files, which a CDN may keep, and reports."""

import asyncio
import re
from functools import lru_cache, partial

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.cache.place_files import pack
from nearish.blend.published import protocol
from nearish.common.recent import Recent
from nearish.server.address_shares import AddressShares
from nearish.server.fair_queue import FairQueue
from nearish.server.gate import refusal, sender_of
from nearish.server.monitoring import Monitoring
from nearish.server.replies import packed_json, problems
from nearish.server.running import Running
from nearish.server.settings import Settings

MANIFEST_MAX_AGE_S = 5
FILE_MAX_AGE_S = 365 * 86_400

_DIGEST = re.compile("[0-9a-f]{64}")
_FILES_IN_MEMORY = 256
_LARGEST_IN_MEMORY = 1 << 20

_packed = lru_cache(maxsize=2)(pack)  # Many requests get the same manifest.


class TileReport(BaseModel):
    """The server takes no position, no category and no other field."""

    model_config = ConfigDict(extra="forbid", strict=True)

    tile: str = Field(description="An H3 cell that is inside the area, or the centre of a family.")


def tile_routes(
    running: Running,
    settings: Settings,
    queue: FairQueue,
    shares: AddressShares,
    metrics: Monitoring,
) -> APIRouter:
    """Only a server that offers `blend` has these."""
    routes = APIRouter()
    files: Recent[str, bytes] = Recent(_FILES_IN_MEMORY)
    # A shared cache must not hand out what a token guards.
    audience = "private" if settings.token else "public"
    vary = "Accept-Encoding, Origin" if settings.allowed_origins else "Accept-Encoding"

    def current_origin() -> LocalOrigin:
        origin = running.service.origin
        assert origin is not None  # A server never changes its scheme.
        return origin

    def send(request: Request, packed: bytes, cache_control: str) -> Response:
        reply = packed_json(request, packed, {"Cache-Control": cache_control, "Vary": vary})
        metrics.sync_bytes.inc(len(reply.body))
        return reply

    @routes.head(protocol.MANIFEST_PATH, include_in_schema=False)
    @routes.get(protocol.MANIFEST_PATH, responses=problems(503))
    async def manifest(request: Request) -> Response:
        """Names the other files, and dates each tile."""
        packed = _packed(await asyncio.to_thread(current_origin().manifest))
        return send(request, packed, f"{audience}, max-age={MANIFEST_MAX_AGE_S}")

    @routes.head(protocol.file_path("{digest}"), include_in_schema=False)
    @routes.get(protocol.file_path("{digest}"), responses=problems(404, 422, 503))
    async def file(request: Request, digest: str) -> Response:
        """The area, or the places of some tiles, by the SHA-256 of the content."""
        if (packed := files.get(digest)) is None and _DIGEST.fullmatch(digest):
            stored = await asyncio.to_thread(current_origin().stored_file, digest)
            packed = None if stored is None else stored.packed
            if packed is not None and len(packed) <= _LARGEST_IN_MEMORY:
                files.put(digest, packed)
        if packed is None:
            return refusal(404, "There is no such file. Get the manifest again.")
        return send(request, packed, f"{audience}, max-age={FILE_MAX_AGE_S}, immutable")

    @routes.post(protocol.REPORTS_PATH, responses=problems(400, 404, 413, 422, 502, 503))
    async def tile_report(request: Request, body: TileReport) -> Response:
        """Ask the provider for the tile's patch if any of it is due, and give the manifest."""
        origin, sender = current_origin(), sender_of(request.scope)
        if origin.fetcher is None:
            return refusal(404, "This server has no provider, and takes no reports.")
        number = origin.reported_number(body.tile)
        metrics.reports.inc()

        async def pass_on() -> bytes:
            call = queue.threads.submit(origin.report, body.tile, partial(shares.charged, sender))
            return await asyncio.wrap_future(call)

        if await asyncio.to_thread(origin.needs_provider, number):
            # Before the queue too, where others who name this tile would share its refusal.
            await asyncio.to_thread(shares.check, sender)
            content = await queue.run((origin, body.tile), sender, pass_on)
        else:
            content = await asyncio.to_thread(origin.manifest)
        return send(request, _packed(content), "no-store")

    return routes
