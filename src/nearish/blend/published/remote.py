"""The published files on a server or a static host, which a device cannot tell apart."""

import time
from collections.abc import Mapping
from dataclasses import replace
from email.utils import parsedate_to_datetime

from nearish.blend.published import protocol
from nearish.errors import ServerError
from nearish.http.connection import REPORTING_S, SERVER_POLICY, server_endpoint
from nearish.http.endpoint import WithheldError

_FILES = replace(
    SERVER_POLICY,
    timeout_s=15,
    max_bytes=protocol.MAX_FILE_BYTES,
    passing_error=protocol.UnavailableError,
    # A program that ends would close them just after it has worked out its answer, and so tell the
    # server how long that took.
    keeps_connections=False,
)
_MANIFEST = replace(_FILES, max_bytes=protocol.MAX_MANIFEST_BYTES)
# A second attempt would spend the budget again, and tell the server nothing new.
_REPORTS = replace(_MANIFEST, attempts=1)
_SAME_CLOCK_S = 300.0


class RemoteOrigin:
    """The `Origin` at a URL. No request holds a cursor, a cookie or a validator."""

    def __init__(self, url: str, token: str | None = None) -> None:
        self._manifest, self._files, self._reports = (
            server_endpoint(url, token, policy) for policy in (_MANIFEST, _FILES, _REPORTS)
        )
        self.ahead_s = 0.0  # How far this device's clock is ahead of the server's.

    @property
    def label(self) -> str:
        """The server's host."""
        return self._manifest.label

    @property
    def address(self) -> str:
        """The host and the path, which tell one cache from another."""
        return f"{self._manifest.host}{self._manifest.url.path.rstrip('/')}"

    def now(self) -> float:
        """This device's time, corrected if the server's replies show it to be far off."""
        return time.time() - self.ahead_s

    def manifest(self) -> bytes | None:
        """The current manifest; None if there is none at this URL."""
        try:
            download = self._manifest.download("GET", protocol.MANIFEST_PATH)
        except WithheldError as error:
            raise protocol.UnavailableError(str(error)) from None
        if download is None:
            return None
        self._compare_clocks(download.headers)
        return download.content

    def file(self, digest: str) -> bytes | None:
        """The file with this SHA-256; None if it is not there."""
        try:
            download = self._files.download("GET", protocol.file_path(digest))
        except WithheldError:
            return None
        return None if download is None else download.content

    def is_pausing(self) -> bool:
        """Whether the `Retry-After` of a refused report still holds."""
        return self._reports.is_pausing()

    def report(self, tile: str) -> bytes:
        """Send `tile`. The reply is the manifest, which no CDN can have made stale."""
        download = self._reports.download(
            "POST", protocol.REPORTS_PATH, patience_s=REPORTING_S, json={"tile": tile}
        )
        if download is None:
            raise ServerError(f"{self.label} takes no reports. Check that they reach the server.")
        return download.content

    def close(self) -> None:
        """Release connections."""
        for endpoint in (self._manifest, self._files, self._reports):
            endpoint.close()

    def _compare_clocks(self, headers: Mapping[str, str]) -> None:
        """A CDN may or may not renew `Date`, so the server's time is from that to `Age` later."""
        try:
            earliest = parsedate_to_datetime(headers["date"]).timestamp()
            latest = earliest + float(max(0, int(headers.get("age", "0"))))
        except (KeyError, OverflowError, ValueError):
            return
        now = time.time()
        ahead_s = now - min(max(now, earliest), latest)
        self.ahead_s = ahead_s if abs(ahead_s) > _SAME_CLOCK_S else 0.0
