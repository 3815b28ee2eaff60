"""Each way to search stands alone: it needs no setting of another, and loads none of its code."""

import subprocess
import sys

import pytest
from support.atlas_host import static_host, write_places
from support.searching import at, brute_force, found
from support.service import serving

import nearish
from nearish.providers.file import FileProvider


@pytest.fixture
def blend_url(area, tmp_path):
    provider = FileProvider(area.places)
    with serving(tmp_path / "server.sqlite", area, provider, scheme="blend") as url:
        yield url


def packages_loaded_by(*arguments):
    """The packages of nearish, and the other top-level ones, after one command line."""
    program = (
        "import sys; from nearish.cli.main import run; assert run(sys.argv[1:]) == 0; "
        "print(*sys.modules, file=sys.stderr)"
    )
    command = [sys.executable, "-c", program, *map(str, arguments)]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    return {name.removeprefix("nearish.").partition(".")[0] for name in modules}


def test_a_blend_client_needs_only_the_url(area, blend_url):
    position = at(area, 100, -50)
    with nearish.Client(cache=blend_url, scheme="blend") as client:
        result = client.search(**position._asdict(), within_m=300)
        with pytest.raises(nearish.OutsideAreaError, match="nothing was sent"):
            client.search(lat=60.17, lon=24.94, within_m=300)
    assert found(result) == brute_force(area.places, position, 300) != []
    assert 0 < result.privacy.expected_error_m <= result.privacy.upper_bound_m


def test_a_named_area_still_refuses_a_server_with_another(blend_url):
    client = nearish.Client("helsinki", cache=blend_url, scheme="blend")
    with client, pytest.raises(nearish.ServerError, match="same area file"):
        client.search(lat=60.17, lon=24.94, within_m=300)


def test_a_search_under_blend_loads_no_other_way(area, blend_url):
    lat, lon = at(area, 0, 0)
    loaded = packages_loaded_by(
        "search", "--at", f"{lat},{lon}", "--nearest=1", "--cache", blend_url
    )
    assert "blend" in loaded
    assert not loaded & {"optimal", "atlas", "numba", "scipy", "sqlalchemy"}


def test_a_search_in_an_atlas_loads_no_other_way(area, tmp_path):
    nearish.build_atlas(write_places(tmp_path / "places.csv", area.places), out=tmp_path / "site")
    with static_host() as host:
        host.deploy(tmp_path / "site")
        loaded = packages_loaded_by("search", "--at", "0,0", "--nearest=1", "--atlas", host.url)
    assert "atlas" in loaded
    assert not loaded & {"optimal", "blend", "game", "h3", "numba", "scipy", "sqlalchemy"}
