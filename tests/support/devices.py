"""Fixtures for searches: a town, its provider, devices and a clock."""

import pytest

import nearish
from support.areas import town
from support.searching import Recorder


@pytest.fixture(scope="session")
def area():
    return town()


@pytest.fixture
def provider(area):
    return Recorder(area.places)


@pytest.fixture
def device(area, provider, tmp_path):
    """Opens the client of a named device. All share one cache, unless told otherwise."""
    clients = []

    def open_client(name="mine", **options):
        options = {"provider": provider, "cache": tmp_path / "shared.sqlite"} | options
        clients.append(nearish.Client(area, home=tmp_path / str(name), **options))
        return clients[-1]

    yield open_client
    for client in clients:
        client.close()


@pytest.fixture
def clock(monkeypatch):
    """Moves the wall clock on by some seconds."""
    import time

    real, ahead = time.time, [0.0]
    monkeypatch.setattr(time, "time", lambda: real() + ahead[0])

    def advance(seconds):
        ahead[0] += seconds

    return advance
