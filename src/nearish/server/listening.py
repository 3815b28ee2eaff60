"""Running the cache server on a socket."""

import asyncio
import ipaddress
import os
import socket
from collections.abc import Callable, Sequence
from typing import Any

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.auto import AutoHTTPProtocol

from nearish.errors import InputError

_STOP_S = 12  # Longer than a body may take to arrive.
HEADERS_WAIT_S = 10.0

_Http: Any = AutoHTTPProtocol


class _ImpatientHttp(_Http):  # type: ignore[misc]
    """Hangs up unless each request's headers arrive in time. Uvicorn would wait for ever."""

    _timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:
        super().connection_made(transport)
        self._await_headers()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._await_headers()

    def connection_lost(self, error: Exception | None) -> None:
        self._stop_waiting()
        super().connection_lost(error)

    def _await_headers(self) -> None:
        self._stop_waiting()
        self._timer = self.loop.call_later(HEADERS_WAIT_S, self._hang_up_unless_busy)

    def _stop_waiting(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _hang_up_unless_busy(self) -> None:
        if self.cycle is None or self.cycle.response_complete:
            self.transport.close()


def listen(host: str, port: int) -> socket.socket:
    """A listening socket; on any free port if `port` is 0."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, OverflowError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise InputError(
            f"Cannot listen on {host} port {port}: {cause}. Choose another port or address."
        ) from None
    # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(listener: socket.socket) -> str:
    """Where `listener` can be reached."""
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def check_proxies(proxies: Sequence[str]) -> list[str]:
    """`proxies`, if each is an address or a network."""
    try:
        return [str(ipaddress.ip_network(proxy)) for proxy in proxies]
    except ValueError:
        raise InputError("A proxy is an address or a network, like ::1 or 10.0.0.0/8.") from None


def build_server(
    app: ASGIApp, *, proxies: Sequence[str] = (), drain: Callable[[], None] = lambda: None
) -> uvicorn.Server:
    """A server that believes X-Forwarded-For from `proxies` alone. Start it with `run`.

    `drain` is called when it starts to stop, and must bring the open requests to an end.
    """

    class Draining(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            drain()
            await super().shutdown(sockets)

    config = uvicorn.Config(
        app,
        access_log=False,  # It would put addresses beside the times of reports.
        http=_ImpatientHttp,
        log_config=None,
        proxy_headers=bool(proxies),
        forwarded_allow_ips=list(proxies),
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=_STOP_S,
    )
    return Draining(config)
