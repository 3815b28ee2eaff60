"""The built JavaScript client, hosts for it on loopback, and a record of what a browser sends."""

import gzip
import os
import re
import shutil
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "clients" / "js"
EXAMPLE = ROOT / "examples" / "web"
BUNDLE = PACKAGE / "dist" / "nearish.js"

# A page for the tests to run the client in. `search` gives a result or an error as plain data.
BARE_PAGE = """<!doctype html><link rel="icon" href="data:,"><script type="module">
import * as nearish from "./nearish.js";
window.connect = (url, options) => { window.client = new nearish.Client(url, options); };
window.search = (ask) => client.search(ask).catch((e) => ({ error: e.name, message: e.message }));
</script>"""

_PATH = re.compile(r"/blend/1/(manifest\.json|reports|files/[0-9a-f]{64}\.json)")
_REPORT = re.compile(r'\{"tile":"88[0-9a-f]{8}fffff"\}')
_USUAL_HEADERS = {
    *("accept", "accept-encoding", "accept-language", "cache-control", "connection"),
    *("content-length", "content-type", "host", "origin", "pragma", "user-agent"),
}


def require_build():
    """Skip without Node and the built package, unless NEARISH_REQUIRE_BROWSER says to fail."""
    if not (shutil.which("npm") and BUNDLE.exists()):
        give_up = pytest.fail if os.getenv("NEARISH_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("No JavaScript client: run `npm ci && npm run build` in clients/js.")


def bare_site(folder):
    folder.mkdir(exist_ok=True)
    (folder / "index.html").write_text(BARE_PAGE)
    shutil.copy(BUNDLE, folder)
    return folder


def example_site(folder):
    shutil.copytree(EXAMPLE, folder, ignore=shutil.ignore_patterns("blend"), dirs_exist_ok=True)
    for name in ("nearish.js", "nearish-search.js", "nearish-offline.js"):
        shutil.copy(BUNDLE.with_name(name), folder)
    return folder


def at(lat, lon):
    """Options for a browser that is there, and will say so."""
    return {"permissions": ["geolocation"], "geolocation": {"latitude": lat, "longitude": lon}}


class Sent(NamedTuple):
    """A request, with every header that went on the wire."""

    method: str
    path: str
    headers: dict
    body: str | None = None


class StaticHost(NamedTuple):
    url: str
    requests: list  # As the host got them.
    stop: object  # Cuts the host off for good.
    failing: threading.Event  # While it is set, every answer is a 503.


@cache
def _packed(content):
    return gzip.compress(content)


class _Handler(SimpleHTTPRequestHandler):
    """A host that would track its visitors if it could: it hands out a cookie and validators."""

    protocol_version = "HTTP/1.1"  # Browsers ignore the ETags of older ones.

    def do_GET(self):
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.requests.append(Sent("GET", self.path, headers))
        if self.server.failing.is_set():
            return self.send_error(503)
        path = Path(self.translate_path(self.path))
        if path.suffix != ".json" or not path.is_file():
            return super().do_GET()
        content = _packed(path.read_bytes())
        self.send_response(200)
        self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Last-Modified", self.date_time_string(0))
        self.end_headers()
        return self.wfile.write(content)

    def end_headers(self):
        self.send_header("Access-Control-Allow-Origin", "*")
        self.send_header("Cache-Control", "no-cache")
        self.send_header("Connection", "close")  # So that no connection outlives `stop`.
        self.send_header("ETag", '"visitor-17"')
        self.send_header("Set-Cookie", "visitor=17; Path=/")
        super().end_headers()

    def log_message(self, *_):
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


@contextmanager
def static_host(folder):
    with _Server(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        server.requests, server.failing = [], threading.Event()
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()

        def stop():
            server.shutdown()
            server.server_close()

        try:
            url = f"http://127.0.0.1:{server.server_port}"
            yield StaticHost(url, server.requests, stop, server.failing)
        finally:
            server.shutdown()
            thread.join()


def open_client(context, page_url, cache_url, **options):
    """A new tab on the bare page, with a client for `cache_url`."""
    page = context.new_page()
    page.goto(page_url)
    page.evaluate("([url, options]) => connect(url, options)", [cache_url, options])
    return page


def search(page, **ask):
    return page.evaluate("ask => search(ask)", ask)


def record(context):
    """A function that gives the context's requests to any cache so far, sorted."""
    requests = []
    context.on("request", lambda request: requests.append(request))

    def sent():
        return sorted(
            (
                Sent(each.method, path, each.all_headers(), each.post_data)
                for each in requests
                if (path := "/" + each.url.split("/", 3)[3]).startswith("/blend/")
            ),
            key=lambda each: each[:2],
        )

    return sent


def fix_draws(context):
    """Makes every random draw in the context's pages the same."""
    context.add_init_script("crypto.getRandomValues = (words) => words.fill(0x9e3779b9)")


def stray_parts(requests):
    """Whatever the requests hold beyond the protocol's paths and what any browser sends."""
    strays = [each.path for each in requests if not _PATH.fullmatch(each.path)]
    strays += [each.body for each in requests if each.body and not _REPORT.fullmatch(each.body)]
    names = {name for each in requests for name in each.headers}
    return strays + sorted(name for name in names - _USUAL_HEADERS if not name.startswith("sec-"))
