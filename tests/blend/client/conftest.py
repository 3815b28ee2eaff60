import time

import pytest
from support.areas import town
from support.origin import MemoryOrigin, hosted

import nearish


@pytest.fixture(scope="session")
def city():
    return town(cell_m=200.0, columns=40, rows=30, places=900)


@pytest.fixture
def origin(city):
    origin = MemoryOrigin(city)
    origin.time = float(int(time.time()))
    return origin


@pytest.fixture
def host(origin, monkeypatch):
    monkeypatch.setattr("nearish.http.endpoint.FIRST_PAUSE_S", 0)
    with hosted(origin) as running:
        yield running


@pytest.fixture
def connect(city, host, tmp_path):
    """Opens a client of `host`, on the device with that name."""
    clients = []

    def client(device="phone", **options):
        clients.append(nearish.Client(city, cache=host.url, home=tmp_path / device, **options))
        return clients[-1]

    yield client
    for each in clients:
        each.close()


@pytest.fixture
def wait(origin, monkeypatch):
    """Moves the server's clock and the device's on together."""
    real_time, began = time.time, origin.time
    monkeypatch.setattr(time, "time", lambda: real_time() + origin.time - began)

    def seconds(count):
        origin.time += count

    return seconds
