"""What f1a591c stored for its Helsinki still serves with today's.

That release wrote the files in old_helsinki/: a report memory of format 2 and a cache, by two
searches within 100 m, and a cache of tiles, by `nearish warm`. Their entries last a hundred years.
The places in them are © OpenStreetMap contributors, ODbL.
"""

import gzip
from pathlib import Path

import pytest

import nearish

REPORTS = {(60.1699, 24.9440): (60.1704632, 24.9428489), (60.1755, 24.94): (60.1760279, 24.9388849)}


@pytest.fixture
def released(home):
    def unpack(name):
        home.mkdir(exist_ok=True)
        packed = Path(__file__).with_name("old_helsinki") / f"{name}.gz"
        (home / name).write_bytes(gzip.decompress(packed.read_bytes()))
        return home / name

    return unpack


def test_its_grid_and_prior_are_those_that_released_clients_ask_a_server_for():
    assert nearish.load_area("helsinki").fingerprint == "6bdd94521a92f52a67268be2"


def test_a_memory_made_with_the_old_one_still_gives_its_reports(released):
    released("memory.sqlite")
    with nearish.Client("helsinki") as client:
        for (lat, lon), report in REPORTS.items():
            result = client.search(lat=lat, lon=lon, within_m=100)
            assert (result.sent, result.resent, result.warnings) == (report, True, ())


def test_a_cache_filled_from_the_old_one_keeps_its_coverage_and_gives_the_new_places(released):
    with nearish.Client("helsinki", cache=released("optimal.sqlite")) as client:
        for lat, lon in REPORTS:
            assert client.search(lat=lat, lon=lon, within_m=100).covered
        result = client.search(lat=60.1699, lon=24.9440, within_m=100)
    assert any("other_names" in place.details for place in result.places)


def test_tiles_warmed_from_the_old_one_still_cover_everybody(released):
    cache = released("blend.sqlite")
    with nearish.Client("helsinki", cache=cache, scheme="blend", never_reveal=True) as client:
        for lat, lon in REPORTS:
            result = client.search(lat=lat, lon=lon, within_m=200)  # The area ends at 265 m.
            assert (result.covered, result.complete, bool(result.places)) == (True, True, True)
