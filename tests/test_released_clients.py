"""What earlier releases wrote still opens, and their clients still work against a new server.

f1a591c wrote released/f1a591c-blend.zip: `nearish publish` of three made-up places in Helsinki,
with an expiry of a hundred years, and the replica of one search of it.
"""

import hashlib
import io
import json
import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from js.browsing import static_host
from support.service import serving

import nearish
from nearish.providers.file import FileProvider

TESTS = Path(__file__).parent
HERE = {"lat": 60.1699, "lon": 24.9440, "within_m": 200}
PLACES = ["Blue Heron", "Maple Cup", "Quiet Otter"]


@pytest.fixture
def sample(tmp_path):
    with zipfile.ZipFile(TESTS / "released" / "f1a591c-blend.zip") as archive:
        archive.extractall(tmp_path / "sample")
    return tmp_path / "sample"


def names(url, home):
    with nearish.Client(cache=url, scheme="blend", home=home) as client:
        return sorted(place.name for place in client.search(**HERE).places)


def test_a_folder_that_was_published_opens(sample, home):
    assert nearish.cache_status(cache=sample / "site").covered_share == 1
    with static_host(sample / "site") as host:
        assert names(host.url, home) == PLACES


def test_a_replica_of_loose_files_answers_offline_and_becomes_one_archive(sample, home):
    with static_host(sample / "site") as host:
        host.failing.set()
        address = host.url.removeprefix("http://")
        name = f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.blend1"
        (home / "replicas").mkdir(parents=True)
        (sample / "replica").rename(home / "replicas" / name)
        assert names(host.url, home) == PLACES
    assert [path.name for path in (home / "replicas").iterdir()] == [f"{name}.zip"]


@pytest.mark.parametrize(
    ("commit", "scheme"), [("ac83bf0", "optimal"), ("f1a591c", "optimal"), ("f1a591c", "blend")]
)
def test_a_released_client_gets_the_right_places_from_a_new_server(tmp_path, commit, scheme):
    try:
        packed = subprocess.check_output(["git", "archive", commit, "src"], cwd=TESTS.parent)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("It needs the repository's history.")
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(tmp_path, filter="data")
    area = nearish.load_area("helsinki")
    with serving(tmp_path / "cache.sqlite", area, FileProvider(area.places), scheme="blend") as url:
        arguments = f"search --at 60.1699,24.9440 --within 200m --scheme {scheme} --json --cache"
        said = subprocess.check_output(
            [sys.executable, "-m", "nearish", *arguments.split(), url],
            env=os.environ | {"PYTHONPATH": str(tmp_path / "src")},
        )
    # They know no outlines, and so measure to each place's own position.
    points = [nearish.Place(*place) for place in area.places]
    wanted = sorted(place.name for place in nearish.places_within(points, **HERE))
    result = json.loads(said)
    assert "stale" not in result  # It is the old code that ran.
    assert sorted(place["name"] for place in result["places"]) == wanted
