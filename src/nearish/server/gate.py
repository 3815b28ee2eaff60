"""What every request passes first: the rate limit, the token, the limit on its body."""

import asyncio
import hashlib
import ipaddress
import math
import secrets
import time
from collections import OrderedDict

from prometheus_client import Histogram
from starlette.datastructures import MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from nearish.blend.published import protocol
from nearish.http.connection import BUDGET_PATH
from nearish.optimal.cache import wire
from nearish.server.settings import MAX_BODY_BYTES, Settings

BODY_WAIT_S = 10.0
_OPEN = ("/healthz", "/readyz", "/openapi.json")
_ROUTES = (
    *_OPEN,
    "/metrics",
    *(wire.AREA_PATH, BUDGET_PATH, wire.CHANGES_PATH, wire.REPORTS_PATH),
    *(protocol.MANIFEST_PATH, protocol.REPORTS_PATH),
)

MOST_ADDRESSES = 100_000

_SALT = secrets.token_bytes(16)


def pseudonym(address: str) -> bytes:
    """Stands for the subscriber at `address`, in this process alone."""
    return hashlib.blake2s(_subscriber(address).encode(), key=_SALT).digest()


class RateLimit:
    """A token bucket for each address, which holds a minute's requests."""

    def __init__(self, per_minute: int) -> None:
        self._cost_s = 60 / per_minute
        self._full_at: OrderedDict[bytes, float] = OrderedDict()  # Least recently served first.

    def wait_s(self, address: str, now: float) -> float:
        """0 if a request from `address` may go ahead, which counts it; else how long to wait."""
        key = pseudonym(address)
        full_at = max(self._full_at.get(key, now), now) + self._cost_s
        if (wait_s := full_at - now - 60) > 1e-6:
            return wait_s
        self._full_at[key] = full_at
        self._full_at.move_to_end(key)
        while len(self._full_at) > MOST_ADDRESSES or next(iter(self._full_at.values())) < now:
            self._full_at.popitem(last=False)
        return 0.0


def _subscriber(address: str) -> str:
    if ":" not in address:
        return address
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    # One IPv6 subscriber has a whole /64.
    return str(parsed.ipv4_mapped or parsed.packed[:8].hex())


def refusal(status: int, detail: str, headers: dict[str, str] | None = None) -> JSONResponse:
    """An error reply. `detail` never repeats what the request held."""
    return JSONResponse({"detail": detail}, status, headers)


def sender_of(scope: Scope) -> bytes:
    """Tells senders apart, so that no code that reads a report sees an address."""
    return pseudonym(_address(scope))


def _address(scope: Scope) -> str:
    return str((scope.get("client") or ("",))[0])


def _route(path: str) -> str:
    if path.startswith(f"{protocol.FILES_PATH}/"):
        return protocol.FILES_PATH
    return path if path in _ROUTES else "other"


class Gate:
    """ASGI middleware. It reads no report."""

    def __init__(self, app: ASGIApp, *, settings: Settings, timing: Histogram) -> None:
        self._app = app
        self._token = settings.token
        self._timing = timing
        per_minute = settings.requests_per_minute
        self._rate = RateLimit(per_minute) if per_minute else None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 500

        async def watched(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message).setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            if refused := self._refuse(scope):
                await refused(scope, receive, watched)
            elif scope["method"] == "GET":
                await self._app(scope, receive, watched)
            else:
                await with_body(self._app, scope, receive, watched)
        finally:
            self._timing.labels(_route(scope["path"]), status).observe(
                time.perf_counter() - started
            )

    def _refuse(self, scope: Scope) -> JSONResponse | None:
        if scope["path"] == "/healthz":
            return None
        if self._rate and (wait_s := self._rate.wait_s(_address(scope), time.monotonic())):
            return refusal(429, "Too many requests.", {"Retry-After": str(math.ceil(wait_s))})
        if self._token and scope["path"] not in _OPEN:
            scheme, _, given = dict(scope["headers"]).get(b"authorization", b"").partition(b" ")
            right = secrets.compare_digest(given.strip(), self._token.encode())
            if not (right and scheme.lower() == b"bearer"):
                return refusal(
                    401, "The token is missing or wrong.", {"WWW-Authenticate": "Bearer"}
                )
        return None


async def with_body(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
    """Call `app` once the whole body is here; refuse a body that is too large or too slow."""
    # Counted as it arrives: a chunked body declares no length.
    body, more = b"", True
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            while more and len(body) <= MAX_BODY_BYTES:
                message = await receive()
                body, more = body + message.get("body", b""), message.get("more_body", False)
    except TimeoutError:
        app = refusal(408, "The body came too slowly.", {"Connection": "close"})
    else:
        if len(body) > MAX_BODY_BYTES:
            app = refusal(413, f"The body is over the limit of {MAX_BODY_BYTES} bytes.")
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    await app(scope, replay, send)
