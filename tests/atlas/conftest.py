import time

import numpy as np
import pytest
from support.atlas_host import static_host, write_places

import nearish

# Towns beside a corner of the lattice, the antimeridian and both poles, and one far from all.
TOWNS = [
    (48.0, 11.0),
    (48.5, 11.5),
    (49.25, 12.0),
    (-16.8, 179.98),
    (89.9, 30),
    (-89.9, 0),
    (41, -87),
]


@pytest.fixture(scope="session")
def places():
    rng, made = np.random.default_rng(0), []
    for town_lat, town_lon in TOWNS:
        for _ in range(1500 if town_lat == 48 else 250):
            lat = round(float(np.clip(rng.normal(town_lat, 0.08), -90, 90)), 6)
            lon = round(float((rng.normal(town_lon, 0.12) + 180) % 360 - 180), 6)
            name = f"{rng.choice(['Heron', 'Otter', 'Maple'])} {len(made)}"
            category = str(rng.choice(["cafe", "pharmacy", "books"], p=[0.8, 0.19, 0.01]))
            hours = str(rng.choice(["24/7", "Mo 10:00-11:00", "ask"]))
            made.append(nearish.Place(name, category, lat, lon, {"opening_hours": hours}))
    return made


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    def build(places, **options):
        folder = tmp_path_factory.mktemp("atlas")
        file = write_places(folder / "places.csv", places)
        nearish.build_atlas(file, out=folder / "site", page=False, **options)
        return folder / "site"

    return build


@pytest.fixture(scope="session")
def one_region(build, places):
    return build(places)


@pytest.fixture(scope="session")
def regions(build, places):
    return build(places, download_bytes=6000)


@pytest.fixture
def host(monkeypatch):
    monkeypatch.setattr("nearish.http.endpoint.FIRST_PAUSE_S", 0)
    with static_host() as running:
        yield running


@pytest.fixture
def device(host, tmp_path):
    """Opens the atlas of `host` on the device with that name."""
    return lambda name="phone", **options: nearish.Atlas(host.url, home=tmp_path / name, **options)


@pytest.fixture
def wait(monkeypatch):
    """Lets some seconds pass."""
    real, ahead = time.monotonic, [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: real() + ahead[0])
    return lambda seconds: ahead.__setitem__(0, ahead[0] + seconds)
