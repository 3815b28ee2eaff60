"""A static host on loopback that records what it is asked, and misbehaves when told to."""

import csv
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class StaticHost:
    """Serves `files`, a dict by path. `answer(path)` may give (status, body) in their place."""

    def __init__(self):
        self.files = {}
        self.requests = []  # Each is the path, and all the headers but the host's name.
        self.answer = lambda path: None
        self.url = None

    def deploy(self, site):
        """Replace everything with the atlas in a folder."""
        paths = [site / "atlas.json", *site.glob("atlas-files/*")]
        self.files = {path.relative_to(site).as_posix(): path.read_bytes() for path in paths}

    def take_requests(self):
        taken, self.requests = self.requests, []
        return taken


@contextmanager
def static_host():
    host = StaticHost()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path = self.path.removeprefix("/site/")
            headers = sorted((key, text) for key, text in self.headers.items() if key != "Host")
            host.requests.append((path, tuple(headers)))
            held = (200, host.files[path]) if path in host.files else (404, b"")
            status, body = host.answer(path) or held
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None  # A client hangs up on a body that is too long.
        host.url = f"http://127.0.0.1:{server.server_port}/site"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield host
        finally:
            server.shutdown()
            thread.join()


def write_places(path, places):
    """`places` as a CSV file."""
    keys = sorted({key for place in places for key in place.details})
    with path.open("w", newline="", encoding="utf-8") as stream:
        rows = csv.writer(stream)
        rows.writerow(["name", "category", "lat", "lon", *keys])
        rows.writerows([*place, *(place.details.get(key, "") for key in keys)] for place in places)
    return path
