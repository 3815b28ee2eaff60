"""Where an atlas's files come from: a folder, or any static host."""

import hashlib
import os
from contextlib import closing
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

from nearish.atlas.index import INDEX_NAME, MAX_INDEX_BYTES, File
from nearish.common.types import StrPath
from nearish.errors import InputError, ServerError
from nearish.geo.redaction import redacted

_NAME = "The atlas"
_TIMEOUT_S = 30.0
_LARGEST_ERROR_PAGE = 1 << 20
_SLOWEST_BYTES_PER_S = 20_000


class Host(Protocol):
    """It is given nothing of a search. Each method may raise a `ServerError`."""

    label: str  # Names it at the start of a sentence, with no secret.
    address: str | None  # Tells its copy on the device from others; None if it needs no copy.

    def index(self) -> bytes:
        """The current index."""
        ...

    def file(self, file: File) -> bytes | None:
        """The content of `file`; None if that is not there, or something else is."""
        ...


def open_host(location: StrPath) -> Host:
    """The host at a URL or in a folder; either may also name the index. Nothing is read yet."""
    text = os.fspath(location) if isinstance(location, os.PathLike) else location
    if not (isinstance(text, str) and text and "\0" not in text):
        raise InputError("The atlas must be given by its folder or its URL.")
    return _WebHost(text) if text.lower().startswith(("http://", "https://")) else _Folder(text)


def is_content_of(file: File, content: bytes) -> bool:
    """Whether `content` has the size and the digest of `file`."""
    return len(content) == file.bytes and hashlib.sha256(content).hexdigest() == file.sha256


def read_checked(path: Path, file: File) -> bytes | None:
    """The content of `file`, if that is what lies at `path`."""
    try:
        content = read_at_most(path, file.bytes + 1)
    except OSError:
        return None
    return content if is_content_of(file, content) else None


def read_at_most(path: Path, size: int) -> bytes:
    """The start of a file."""
    with path.open("rb") as stream:
        return stream.read(size)


class _Folder:
    address: str | None = None

    def __init__(self, location: str) -> None:
        path = Path(location).expanduser()
        self._folder = path.parent if path.name == INDEX_NAME else path
        self.label = f"The atlas in {redacted(self._folder)}"

    def index(self) -> bytes:
        try:
            return read_at_most(self._folder / INDEX_NAME, MAX_INDEX_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"Cannot read {INDEX_NAME} in {redacted(self._folder)}: {error.strerror}. Name the "
                "folder that `nearish atlas build` wrote."
            ) from None

    def file(self, file: File) -> bytes | None:
        return read_checked(self._folder / file.path, file)


class _WebHost:
    """No connection outlives its request: its end would tell how long the answer took."""

    def __init__(self, url: str) -> None:
        from nearish.http.endpoint import check_url

        self.label = f"{_NAME} at {check_url(url, _NAME).netloc.decode()}"
        # A page's own address may be given, with whatever a link has added to it.
        parts = urlsplit(url)
        folder = parts.path.removesuffix(INDEX_NAME).removesuffix("index.html").rstrip("/")
        self._url = parts._replace(path=folder, query="", fragment="").geturl()
        self.address: str | None = self._url

    def index(self) -> bytes:
        if (content := self._download(INDEX_NAME, MAX_INDEX_BYTES, 0)) is None:
            raise ServerError(f"{self.label} has no {INDEX_NAME}. Check the URL.")
        return content

    def file(self, file: File) -> bytes | None:
        from nearish.http.endpoint import WithheldError

        max_bytes = max(file.bytes, _LARGEST_ERROR_PAGE)
        try:
            content = self._download(file.path, max_bytes, file.bytes / _SLOWEST_BYTES_PER_S)
        except WithheldError:
            return None
        return content if content is not None and is_content_of(file, content) else None

    def _download(self, path: str, max_bytes: int, patience_s: float) -> bytes | None:
        from nearish.http.endpoint import Endpoint, PeerPolicy

        denied = "Check the URL, and that its files are public."
        policy = PeerPolicy(_NAME, ServerError, _TIMEOUT_S, max_bytes, denied)
        with closing(Endpoint(self._url, policy)) as endpoint:
            download = endpoint.download("GET", f"/{path}", patience_s=patience_s)
        return None if download is None else download.content
