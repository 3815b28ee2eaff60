"""JSON over HTTP from a peer that may be slow, broken or lying, and whose URL may hold a key."""

import hashlib
import ipaddress
import json
import logging
import re
import ssl
import threading
import time
import urllib.request
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property
from http import HTTPStatus
from http.cookiejar import CookieJar, DefaultCookiePolicy
from typing import Any, NamedTuple, TypeVar

import httpx

import nearish
from nearish.errors import InputError, NearishError, ServerError
from nearish.http.meter import count_request

T = TypeVar("T")

USER_AGENT = f"nearish/{nearish.__version__} (private places search)"
ATTEMPTS = 3
FIRST_PAUSE_S = 0.5
_PAUSES_S = 5.0  # A call gives up after this and two timeouts.
_TRANSIENT = (408, 429, *range(500, 600))
_PAGE_START = re.compile(rb"(\xef\xbb\xbf)?\s{0,250}<(!|\?xml|[a-z]+[\s>])", re.IGNORECASE)

# httpx logs each URL, key and all.
_sending = ContextVar("sending", default=False)
logging.getLogger("httpx").addFilter(lambda _record: not _sending.get())


class UnusableError(Exception):
    """One attempt failed. The text completes a sentence whose subject is the peer."""

    def __init__(self, cause: str, *, remedy: str = "", pause_s: float = 0) -> None:
        super().__init__(cause)
        self.remedy = remedy  # If there is one, trying again is of no use.
        self.pause_s = pause_s


class WithheldError(ServerError):
    """Something else came in place of a download: a 403, a redirect or a web page.

    Static hosts answer so for a file that they lack, and so do captive portals. What a device holds
    already is still good.
    """


@dataclass(frozen=True)
class PeerPolicy:
    """How to treat one kind of peer."""

    name: str
    error: type[NearishError]
    timeout_s: float  # For one attempt.
    max_bytes: int  # Of one reply, unpacked.
    denied: str  # The remedy for 401 and 403.
    parallel: int = 8
    attempts: int = ATTEMPTS
    keeps_connections: bool = True  # Open for the next request.
    passing_error: type[NearishError] | None = None  # Instead of `error`, if it may pass.
    busy_pause_s: float = 1.0  # After a 429 that names no time.
    # The peer's own words, from the body of an error; only where they cannot hold a secret.
    detail: Callable[[bytes], str] = lambda _body: ""
    # Sees every body first, whatever its status. What it raises goes to the caller.
    inspect: Callable[[bytes], None] = lambda _body: None


class Download(NamedTuple):
    """A reply with the status 200."""

    content: bytes
    headers: Mapping[str, str]


class _RefusedError(UnusableError):
    """The peer answered with a status that will not pass."""

    def __init__(self, cause: str, remedy: str, status: int) -> None:
        super().__init__(cause, remedy=remedy)
        self.status = status


def is_loopback(host: str) -> bool:
    """Whether `host` names this machine alone."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def proxy_for(url: httpx.URL) -> str | None:
    """The proxy that the environment names for `url`.

    It is not left to httpx, which refuses every host if `NO_PROXY` holds an address in brackets.
    """
    proxies = urllib.request.getproxies()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or is_loopback(url.host):  # No proxy can reach this machine.
        return None
    for entry in proxies.get("no", "").lower().split(","):
        name = entry.strip().removeprefix(f"{url.scheme}://").removeprefix("all://")
        if name in ("*", url.host, f"[{url.host}]", url.netloc.decode()):
            return None
        domain = "." + name.lstrip("*.")
        if domain != "." and (url.host.endswith(domain) or url.netloc.decode().endswith(domain)):
            return None
    return proxy if "://" in proxy else f"http://{proxy}"


def check_url(text: str, peer: str) -> httpx.URL:
    """`text` as the URL of `peer`. It may hold a key, so the error does not repeat it."""
    with suppress(httpx.InvalidURL, TypeError, ValueError):
        url = httpx.URL(text)
        if url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) < 1 << 16:
            return url
    raise InputError(f"{peer} needs a URL like https://HOST/PATH.")


class Endpoint:
    """Safe for threads. It keeps no cookies, follows no redirects, and retries the same bytes."""

    def __init__(self, url: str, policy: PeerPolicy, headers: Mapping[str, str] = {}) -> None:
        self.url = check_url(url, policy.name)
        self.host = self.url.netloc.decode()  # Any other part of the URL may be secret.
        self.label = f"{policy.name} at {self.host}"
        self.times_throttled = 0  # The replies with the status 429.
        self._policy = policy
        self._headers = {"User-Agent": USER_AGENT, "Accept-Encoding": "gzip", **headers}
        if not policy.keeps_connections:
            self._headers["Connection"] = "close"
        self._slots = threading.Semaphore(policy.parallel)
        self._busy_until = 0.0

    @cached_property
    def _client(self) -> httpx.Client:
        try:
            # Loading the trusted roots is slow. Plain http gets none, and so would trust nobody.
            plain = self.url.scheme == "http"
            roots = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if plain else httpx.create_ssl_context()
        except OSError:
            raise UnusableError(
                "cannot be verified", remedy="Point SSL_CERT_FILE at a file of certificates."
            ) from None
        try:
            return httpx.Client(
                headers=self._headers,
                cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
                proxy=proxy_for(self.url),
                trust_env=False,
                verify=roots,
            )
        except (ImportError, ValueError, httpx.InvalidURL):
            # Never go round it: a proxy may be what hides the user's address.
            raise UnusableError(
                "cannot be reached through the proxy",
                remedy="Check HTTPS_PROXY and ALL_PROXY. For SOCKS, run: pip install socksio",
            ) from None

    def call(
        self,
        parse: Callable[[Any], T],
        method: str,
        path: str = "",
        *,
        params: Mapping[str, str | int] = {},
        patience_s: float = 0,
        **body: Any,
    ) -> T:
        """The parsed reply, which may take `patience_s` longer than usual.

        `parse` raises `UnusableError`, or whatever bad data happens to make it raise.
        """
        url = self._url_of(path)
        url = url.copy_merge_params(params) if params else url

        def attempt(timeout_s: float, deadline: float) -> T:
            return _parsed(parse, self._attempt(method, url, body, timeout_s, deadline).content)

        return self._retried(attempt, patience_s)

    def download(
        self, method: str, path: str, *, patience_s: float = 0, **body: Any
    ) -> Download | None:
        """The reply as it is; None for a 404. It may raise a `WithheldError`."""

        def attempt(timeout_s: float, deadline: float) -> Download | None:
            try:
                download = self._attempt(method, self._url_of(path), body, timeout_s, deadline)
            except _RefusedError as refusal:
                if refusal.status == HTTPStatus.NOT_FOUND:
                    return None
                if refusal.status == HTTPStatus.FORBIDDEN or httpx.codes.is_redirect(
                    refusal.status
                ):
                    raise WithheldError(f"{self.label} {refusal}. {refusal.remedy}") from None
                raise
            if _PAGE_START.match(download.content):
                remedy = "Check the URL and the network."
                raise WithheldError(f"{self.label} sent a web page, not data. {remedy}")
            return download

        return self._retried(attempt, patience_s)

    def source_id(self, kind: str, settings: Sequence[str]) -> str:
        """Names the data at this URL under `settings`. Past the host, it is only a digest."""
        whole = json.dumps([self.url.path.rstrip("/"), self.url.query.decode(), *settings])
        return f"{kind}:{self.host}:{hashlib.sha256(whole.encode()).hexdigest()[:12]}"

    def id_by_host(self, kind: str, settings: str) -> str:
        """The id that cache format 1 has for this data. All URLs on the host share it."""
        return f"{kind}:{self.host}:{hashlib.sha256(settings.encode()).hexdigest()[:8]}"

    def is_pausing(self) -> bool:
        """Whether the peer has asked for a pause that is not yet over."""
        return self._busy_until > time.monotonic()

    def _url_of(self, path: str) -> httpx.URL:
        return self.url.copy_with(path=self.url.path.rstrip("/") + path) if path else self.url

    def _retried(self, attempt: Callable[[float, float], T], patience_s: float) -> T:
        deadline = time.monotonic() + 2 * self._policy.timeout_s + _PAUSES_S + patience_s
        timeout_s = self._policy.timeout_s + patience_s
        cause, remedy = "asked for a pause", ""
        for failures in range(self._policy.attempts):
            now = time.monotonic()
            pause_s = max(self._busy_until - now, FIRST_PAUSE_S * (2**failures - 1))
            if remedy or now + pause_s >= deadline:
                break
            time.sleep(pause_s)
            try:
                return attempt(timeout_s, deadline)
            except UnusableError as failure:
                cause, remedy = str(failure), failure.remedy
                self._busy_until = max(self._busy_until, time.monotonic() + failure.pause_s)
        wait_s = self._busy_until - time.monotonic()
        later = f"Try again in {wait_s:.0f} s." if wait_s >= 1 else "Try again later."
        error = self._policy.error if remedy else self._policy.passing_error or self._policy.error
        # Raised out here, so that no httpx error, with its URL, hangs on it as context.
        raise error(f"{self.label} {cause}. {remedy or later}")

    def close(self) -> None:
        """Release connections."""
        if client := vars(self).pop("_client", None):
            client.close()

    def _attempt(
        self, method: str, url: httpx.URL, body: dict[str, Any], timeout_s: float, deadline: float
    ) -> Download:
        if not self._slots.acquire(timeout=max(deadline - time.monotonic(), 0)):
            raise UnusableError("is busy with other requests")
        sending = _sending.set(True)
        try:
            if self.is_pausing():  # Another thread was told so meanwhile.
                raise UnusableError("asked for a pause")
            count_request()
            seconds = max(min(timeout_s, deadline - time.monotonic()), 0.001)
            ends = time.monotonic() + seconds
            timeout = httpx.Timeout(seconds, connect=min(seconds, 10))
            request = self._client.build_request(method, url, timeout=timeout, **body)
            with closing(self._client.send(request, stream=True)) as response:
                content = _read(response, self._policy.max_bytes, ends)
        except httpx.TimeoutException:
            raise UnusableError("did not answer in time") from None
        except httpx.ConnectError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                remedy = "Check the URL, or name your own authority in SSL_CERT_FILE."
                raise UnusableError("has an untrusted certificate", remedy=remedy) from None
            raise UnusableError("cannot be reached") from None
        except (httpx.HTTPError, zlib.error):
            raise UnusableError("broke off its reply") from None
        finally:
            _sending.reset(sending)
            self._slots.release()
        self.times_throttled += response.status_code == HTTPStatus.TOO_MANY_REQUESTS
        self._policy.inspect(content)
        if response.status_code != 200:
            raise self._refusal(response, content)
        return Download(content, response.headers)

    def _refusal(self, response: httpx.Response, content: bytes) -> UnusableError:
        status = response.status_code
        detail = self._policy.detail(content).rstrip(".")
        cause = f"answered HTTP {status}" + (f" ({detail})" if detail else "")
        if status not in _TRANSIENT:
            remedy = self._policy.denied if status in (401, 403) else "Check the URL and options."
            return _RefusedError(cause, remedy, status)
        named = response.headers.get("Retry-After", "")
        if named.isdecimal() and len(named) < 10:
            return UnusableError(cause, pause_s=min(int(named), 3600))
        return UnusableError(cause, pause_s=self._policy.busy_pause_s if status == 429 else 0)


def _read(response: httpx.Response, max_bytes: int, ends: float) -> bytes:
    # Unpacked here, with a limit: httpx would unpack each chunk whole, however large it grows.
    packed = response.headers.get("Content-Encoding", "").lower() == "gzip"
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
    content = bytearray()
    for chunk in response.iter_raw():
        content += unpacker.decompress(chunk, max_bytes + 1 - len(content)) if packed else chunk
        if max(len(content), response.num_bytes_downloaded) > max_bytes:
            raise UnusableError(
                f"sent more than the limit of {max_bytes >> 20} MiB",
                remedy="Check the URL, or use a smaller distance.",
            )
        if time.monotonic() > ends:
            raise UnusableError("did not answer in time")
    if packed and not unpacker.eof:
        raise UnusableError("broke off its reply")
    return bytes(content)


def _parsed(parse: Callable[[Any], T], content: bytes) -> T:
    try:
        reply = json.loads(content)
    except (ValueError, RecursionError):
        page = content.lstrip().startswith(b"<")
        raise UnusableError("sent a web page, not data" if page else "sent broken JSON") from None
    try:
        return parse(reply)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise UnusableError("sent an invalid reply") from None
