"""A cache for `blend` in memory, with a clock of its own, that a test can bend at will."""

import json
import threading
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import replace
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import h3
import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.published.file_format import (
    PublishedArea,
    encode_area,
    encode_places,
    file_group,
)
from nearish.blend.published.manifest import encode_manifest, name_of
from nearish.blend.state import NEVER, CacheState
from nearish.providers.protocol import Source

DAY_S = 86_400.0
START = 1_800_000_000.0
ODD_GROUND = {
    "Vienna": (48.2, 16.37),
    "a pentagon": h3.cell_to_latlng(h3.get_pentagons(8)[0]),
    "78° N": (78.22, 15.63),
    "the antimeridian": (-16.8, 179.999),
}


class MemoryOrigin:
    """Starts empty. `requests` lists all that a device asked for, in order."""

    label = "The test cache"

    def __init__(self, area, places=None, *, resolution=8, extent=None):
        self.places = list(area.places if places is None else places)
        self.tiling = tiling_of(area, resolution)
        self.state = CacheState.empty(self.tiling, DAY_S)
        categories = tuple(sorted({each for place in self.places for each in place.categories}))
        source = Source("test", categories, "Made up", extent)
        self.area = PublishedArea(area.name, area.fingerprint, source, self.tiling)
        self.time = START
        self.requests = []
        self.files = {}
        self.fetches = True  # Whether a report changes the cache.

    def hold(self, numbers=slice(None), *, age_s=0.0):
        """Date these tiles; an age of None drops them."""
        fetched_at = self.state.fetched_at.copy()
        fetched_at[numbers] = NEVER if age_s is None else self.time - age_s
        self.state = replace(self.state, fetched_at=fetched_at)
        return self

    def publish(self):
        """The manifest, with its files in `files`."""
        groups = defaultdict(lambda: defaultdict(list))
        for place in self.places:
            tile = h3.latlng_to_cell(place.lat, place.lon, self.tiling.resolution)
            number = self.tiling.numbers.get(tile)
            if number is not None and np.isfinite(self.state.fetched_at[number]):
                groups[file_group(tile)][tile].append(place)
        contents = [encode_area(self.area), *(encode_places(groups[key]) for key in sorted(groups))]
        names = [name_of(content) for content in contents]
        self.files = {name.sha256: content for name, content in zip(names, contents, strict=True)}
        return encode_manifest(self.state, self.time, names[0], names[1:])

    def now(self):
        return self.time

    def manifest(self):
        self.requests.append(("manifest",))
        return self.publish()

    def file(self, digest):
        self.requests.append(("file", digest))
        return self.files.get(digest)

    def is_pausing(self):
        return False

    def report(self, tile):
        self.requests.append(("report", tile))
        number = self.tiling.numbers[tile]
        if self.fetches and self.state.passes_on(number, self.time):
            self.hold(self.tiling.patches[:, number])
        return self.publish()

    def close(self):
        pass


@contextmanager
def hosted(origin):
    """`origin` over HTTP on loopback. `seen` has each request whole; `bend` may change a reply."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def answer(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            host.seen.append((self.command, self.path, tuple(self.headers.items()), body))
            if self.path == "/blend/1/reports":
                content = origin.report(json.loads(body)["tile"])
            elif self.path == "/blend/1/manifest.json":
                content = origin.manifest()
            else:
                content = origin.file(self.path.rpartition("/")[2].removesuffix(".json"))
            headers = {"Date": formatdate(origin.time, usegmt=True), "ETag": '"1"'}
            reply = (404 if content is None else 200, headers | {"Set-Cookie": "a=1"}, content)
            status, headers, content = host.bend(self.path, *reply)
            self.send_response_only(status)
            for name, value in (headers | {"Content-Length": len(content or b"")}).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(content or b"")

        do_GET = do_POST = answer

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as host:
        host.url = f"http://127.0.0.1:{host.server_port}"
        host.seen = []
        host.bend = lambda _path, *reply: reply
        host.handle_error = lambda *_: None  # A client may hang up on an oversized reply.
        threading.Thread(target=host.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield host
        finally:
            host.shutdown()
