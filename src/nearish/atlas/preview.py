"""A static host on loopback, for looking at an atlas before it is deployed."""

from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import unquote

from nearish.atlas.index import INDEX_NAME
from nearish.errors import InputError

HOST = "127.0.0.1"

_OWN_NAMES = (HOST, "localhost")
# The system's own table may call a script plain text, and a browser then refuses to run it.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def preview_server(folder: Path, port: int) -> ThreadingHTTPServer:
    """A server of the atlas in `folder` that is listening, and not yet serving."""
    if not (folder / INDEX_NAME).is_file():
        raise InputError(f"{folder} has no atlas. Build one there with `nearish atlas build`.")
    root = folder.resolve()

    class Handler(SimpleHTTPRequestHandler):
        extensions_map = SimpleHTTPRequestHandler.extensions_map | _TYPES

        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments, directory=str(root))

        def send_head(self) -> BytesIO | BinaryIO | None:
            # Another site can point its own name at loopback, and then read what is served here.
            if self.headers.get("Host", "").partition(":")[0] not in _OWN_NAMES:
                self.send_error(HTTPStatus.FORBIDDEN)
            elif "\0" in unquote(self.path) or not _is_public(self.translate_path(self.path), root):
                self.send_error(HTTPStatus.NOT_FOUND)
            else:
                del self.headers["If-Modified-Since"]  # Two builds may fall in one second.
                return super().send_head()
            return None

        def list_directory(self, path: object) -> None:
            self.send_error(HTTPStatus.NOT_FOUND)

        def end_headers(self) -> None:
            self.send_header("Cache-Control", "no-cache")
            super().end_headers()

        def log_message(self, format: str, *args: Any) -> None:
            """A file's name shows the visitor's region, so nothing is logged."""

    try:
        return _QuietServer((HOST, port), Handler)
    except OSError as error:
        raise InputError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another with --port."
        ) from None


class _QuietServer(ThreadingHTTPServer):
    request_queue_size = 64

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A browser that leaves in the middle of a download is no error."""


def _is_public(path: str, root: Path) -> bool:
    """Whether `path` is in the folder, links followed, and is not hidden as `.git` is."""
    real = Path(path).resolve()
    if not real.is_relative_to(root):
        return False
    return not any(part.startswith(".") for part in real.relative_to(root).parts)
