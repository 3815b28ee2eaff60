"""The Python client on the atlas's conformance cases."""

import base64
import json
import tracemalloc
from datetime import UTC, datetime
from pathlib import Path

import pytest
from support.atlas_host import static_host

import nearish

CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
FILES = {f"atlas-files/{key}.bin": base64.b64decode(text) for key, text in CASES["files"].items()}
HERE = {"lat": 48.25, "lon": 11.25}


@pytest.fixture(scope="module")
def host():
    with static_host() as running:
        yield running


def atlas_of(host, index):
    host.files = FILES | {"atlas.json": json.dumps(index).encode()}
    host.take_requests()
    return nearish.Atlas(host.url)


@pytest.mark.parametrize("case", CASES["answers"])
def test_answers(host, case):
    atlas = atlas_of(host, CASES["atlases"][case["atlas"]])
    result = atlas.search(lat=case["lat"], lon=case["lon"], **case["question"]).to_dict()
    paths = ["atlas.json", *(f"atlas-files/{digest}.bin" for digest in case["requests"])]
    assert [path for path, _ in host.requests] == paths
    assert result["complete"] == case["complete"]
    assert result["complete_within_m"] == case["complete_within_m"]
    found = result["places"] if case["complete"] else result["places"][: len(case["places"])]
    for place, expected in zip(found, case["places"], strict=True):
        near = {"distance_m": pytest.approx(expected["distance_m"], abs=1e-3)}
        assert {key: place[key] for key in expected} == expected | near


@pytest.mark.parametrize("case", CASES["hours"])
def test_hours(host, case):
    atlas = atlas_of(host, CASES["atlases"][case["atlas"]])
    result = atlas.search(**HERE, nearest=999, open_at=datetime.fromtimestamp(case["open_at"], UTC))
    assert sorted(place.lat for place in result.places) == case["open_lats"]


@pytest.mark.parametrize("case", CASES["refusals"], ids=lambda case: case["damage"])
def test_damage_is_refused_in_little_memory_and_leaves_the_copy_whole(host, case, tmp_path):
    sound = atlas_of(host, CASES["atlases"]["one region"]).search(**HERE, nearest=10)
    after = atlas_of(host, case["index"]).search(**HERE, nearest=10)
    assert (after.places, after.offline) == (sound.places, True)
    tracemalloc.start()
    try:
        with pytest.raises(nearish.ServerError):
            nearish.Atlas(host.url, home=tmp_path / "new").search(**HERE, nearest=10)
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()
