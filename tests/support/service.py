"""Cache servers on loopback, and what their tests share."""

import os
import re
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import closing, contextmanager
from functools import cached_property

import httpx
import pytest
from pyproj import Geod

from nearish.optimal.cache.store import Store
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Source
from nearish.server.app import create_app
from nearish.server.listening import build_server, listen, url_of
from nearish.server.service import Offer, open_service
from nearish.server.settings import Settings
from nearish.storage.database import open_database
from support.areas import town


def within(places, centre, reach_m):
    """The multiset of `places` within `reach_m` of `centre`, by brute force."""
    geod, (lat, lon) = Geod(ellps="WGS84"), centre
    return Counter(p for p in places if geod.inv(lon, lat, p.lon, p.lat)[2] <= reach_m)


class World:
    """A provider whose `places` a test may change, which counts calls and runs `before` first."""

    def __init__(self, places, source_id="world"):
        self.places, self.calls, self.before = list(places), [], lambda: None
        self.source = Source(source_id, ())

    def nearby(self, *, lat, lon, reach_m):
        self.calls.append((lat, lon, reach_m))
        self.before()
        return FileProvider(self.places).nearby(lat=lat, lon=lon, reach_m=reach_m)


@pytest.fixture
def area():
    return town()


@pytest.fixture
def world(area):
    return World(area.places)


@pytest.fixture
def skip_time(monkeypatch):
    """Moves the wall clock on by some seconds."""
    real, skipped = time.time, []
    monkeypatch.setattr(time, "time", lambda: real() + sum(skipped))
    return skipped.append


@pytest.fixture
def no_pauses(monkeypatch):
    """Retries at once."""
    monkeypatch.setattr("nearish.http.endpoint.FIRST_PAUSE_S", 0)


@contextmanager
def disk_full_after(size):
    """The system refuses this process any write past `size` bytes of a file."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def rows(store, table):
    """The rows of one space, as the database holds them."""
    query = table.select().where(table.c.space == store.space).order_by(*table.primary_key)
    with store.database.read() as connection:
        return [tuple(row[1:]) for row in connection.execute(query)]


def store_at(location, area, source_id="world"):
    return Store(open_database(location), grid_id=area.grid_id, source_id=source_id)


def replica_in(home, area):
    (path,) = home.glob("replicas/*.sqlite")
    return store_at(path, area, "")


@contextmanager
def serving(location, area, provider, *, port=0, proxies=(), **options):
    """The URL of a server on a thread of this process. `options` are of `Offer` and `Settings`."""
    offer = Offer(**{key: options.pop(key) for key in vars(Offer()) if key in options})
    database = open_database(location)
    app = create_app(open_service(database, area, provider, offer), Settings(**options))
    server = build_server(app.asgi, proxies=proxies, drain=app.drain)
    with listen("127.0.0.1", port) as listener, closing(database):
        thread = threading.Thread(target=server.run, args=([listener],))
        url = url_of(listener)
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def metric(url, name):
    """A server's metric; None if it has none by that name."""
    text = httpx.get(f"{url}/metrics", trust_env=False, verify=False).text
    found = re.search(rf"^{name} (\S+)$", text, re.MULTILINE)
    return found and float(found[1])


def wait_for(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class ServeProcess:
    """`nearish serve ARGUMENTS` on a free port, writing to the file `log`."""

    def __init__(self, log, *arguments, environment=None):
        self.log = log
        command = [sys.executable, "-m", "nearish", "serve", "--port", "0", *map(str, arguments)]
        with log.open("w") as stream:
            variables = os.environ | (environment or {})
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream, env=variables)

    @cached_property
    def url(self):
        """Where it listens, once it does."""
        while not (found := re.search(r"at (http://\S+) ", self.log.read_text())):
            if self.process.poll() is not None:
                raise RuntimeError(self.log.read_text())
            time.sleep(0.02)
        return found[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait()
