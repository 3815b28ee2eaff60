"""Which scheme a client uses, and what it does when a server changes its offer."""

import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.areas import town
from support.origin import MemoryOrigin, hosted
from support.searching import at, brute_force, found
from support.service import World, serving

import nearish
from nearish.blend.published.remote import RemoteOrigin
from nearish.geo.inside import check_inside
from nearish.providers.file import FileProvider


def search(client, area, category=None, **options):
    return client.search(category, **at(area, 0, 0)._asdict(), within_m=200, **options)


def test_a_server_with_optimal_alone_is_asked_for_blend_once(area, device, tmp_path, monkeypatch):
    asked, manifest = [], RemoteOrigin.manifest
    monkeypatch.setattr(RemoteOrigin, "manifest", lambda self: asked.append(1) or manifest(self))
    with serving(tmp_path / "server.sqlite", area, World(area.places)) as url:
        client = device(cache=url, provider=None)
        assert [search(client, area).scheme for _ in range(3)] == ["optimal"] * 3
    assert len(asked) == 1


def test_a_warmed_file_is_followed_and_leaves_no_history(area, device, tmp_path):
    cache = tmp_path / "warm.sqlite"
    nearish.warm(area=area, cache=cache)
    bare = nearish.Area(area.name, area.grid, area.weights)  # It has no places of its own.
    with nearish.Client(bare, cache=cache, home=tmp_path / "bare") as client:
        client.prepare()
        result = search(client, area, flexibility_m=100, user="ada")
    assert (result.scheme, result.sent, result.revealed) == ("blend", None, False)
    assert found(result) == brute_force(area.places, at(area, 0, 0), 200)
    assert not (tmp_path / "bare").exists()
    assert search(device(cache=cache, provider=None), area, scheme="optimal").scheme == "optimal"


@pytest.mark.parametrize("restarted", [True, False])
def test_a_server_that_withdraws_blend_is_warned_of_before_any_report(
    area, device, tmp_path, clock, restarted
):
    world = World(area.places)
    with serving(tmp_path / "a.sqlite", area, FileProvider(area.places), scheme="blend") as url:
        client = device(cache=url, provider=None)
        assert search(client, area).scheme == "blend"
    clock(120)
    with serving(tmp_path / "b.sqlite", area, world, port=int(url.rpartition(":")[2])):
        client = device(cache=url, provider=None) if restarted else client
        for _attempt in range(2):
            with pytest.raises(nearish.PrivacyWarning, match="no longer"):
                search(client, area)
        with pytest.raises(nearish.ServerError, match="does not offer blend"):
            search(client, area, scheme="blend")
        assert not world.calls
        assert search(client, area, confirm=lambda _: True).scheme == "optimal"
        assert not search(client, area, scheme="optimal").warnings
        assert not search(device("new", cache=url, provider=None), area).warnings


def test_a_search_cannot_lift_the_clients_never_reveal(area, device, provider):
    with pytest.raises(nearish.InputError, match="Only blend"):
        search(device(never_reveal=True), area, scheme="optimal")
    assert not provider.requests


def test_under_optimal_a_server_cannot_learn_a_category_by_leaving_it_out(area, device, tmp_path):
    world = World(area.places)
    world.source = nearish.Source("world", ("cafe",))
    with serving(tmp_path / "server.sqlite", area, world) as url:
        client = device(cache=url, provider=None)
        with pytest.raises(nearish.InputError, match="Unknown category"):
            search(client, area, "pharmacy")
        assert len(world.calls) == 1
        assert search(client, area, "cafe").resent


def test_outside_the_area_a_blend_search_makes_no_request(area, device):
    origin = MemoryOrigin(area)
    origin.time = float(int(time.time()))
    with hosted(origin) as host, pytest.raises(nearish.OutsideAreaError):
        device(cache=host.url, provider=None).search(**at(area, 801, 0)._asdict(), within_m=200)
    assert not origin.requests


@given(st.floats(-90, 90), st.floats(-180, 180), st.sampled_from([5.0, 400.0, 70_000.0]))
def test_the_quick_check_of_the_area_lets_in_exactly_those_inside(lat, lon, cell_m):
    area = town(lat, lon, cell_m=cell_m, places=1)
    east_m, north_m = area.grid.east_m, area.grid.north_m
    for scale in (0.5, 0.97, 0.9999, 1.0001, 1.003, 1.03, 3):
        for x, y in np.array([(1, 0.3), (-1, 0.9), (0, 1), (0.9, -1)]) * (east_m, north_m) * scale:
            if scale < 1:
                check_inside(area, at(area, x, y))
            else:
                with pytest.raises(nearish.OutsideAreaError):
                    check_inside(area, at(area, x, y))
