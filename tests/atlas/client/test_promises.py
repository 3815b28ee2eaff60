"""The promises of an atlas, in the Python client."""

import json
import math
import stat
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.atlas_files import index_of
from support.searching import GEOD

import nearish
from nearish.atlas.client import stored_copy, syncing
from nearish.geo.sphere import to_boxes_m

MUNICH, CHICAGO = {"lat": 48.01, "lon": 11.01}, {"lat": 41.02, "lon": -87.03}
SPOTS = [(48, 11), (48.25, 11.25), (-16.8, 180), (-16.8, -180), (90, 0), (-90, 77), (0, -150)]
WEB_PAGE = (200, b"<!doctype html><title>Welcome</title>")


def brute_force(places, lat, lon, category=None, name=None, within_m=math.inf, nearest=None):
    places = [p for p in places if category in (None, p.category) and (name or "") in p.name]
    count = len(places)
    metres = GEOD.inv(
        [lon] * count, [lat] * count, [p.lon for p in places], [p.lat for p in places]
    )
    found = sorted((m, p.name, p.details) for m, p in zip(metres[2], places, strict=True))
    return [each for each in found if each[0] <= within_m][:nearest]


def listed(result):
    return [(match.distance_m, match.name, match.details) for match in result.places]


def stored(home):
    return {p.relative_to(home): p.read_bytes() for p in home.rglob("*") if p.is_file()}


@given(
    spot=st.sampled_from(SPOTS),
    shift=st.sampled_from([0, 1e-7, -1e-7]) | st.floats(-0.6, 0.6),
    category=st.sampled_from([None, "cafe", "books"]),
    name=st.sampled_from([None, "Otter"]),
    bound=st.sampled_from([{"nearest": 1}, {"nearest": 12}, {"within_m": 3000}]),
)
def test_the_answer_is_that_of_brute_force_as_far_as_it_says(
    places, one_region, regions, spot, shift, category, name, bound
):
    lat, lon = np.clip(spot[0] + shift, -90, 90), np.clip(spot[1] + shift, -180, 180)
    question = {"lat": float(lat), "lon": float(lon), "category": category, "name": name, **bound}
    expected = brute_force(places, **question)
    whole, cut = (nearish.Atlas(site).search(**question) for site in (one_region, regions))
    assert (listed(whole), whole.complete, whole.complete_within_m) == (expected, True, math.inf)
    assert cut.complete_within_m >= 3000
    known = [each for each in expected if each[0] <= cut.complete_within_m]
    assert listed(cut)[: len(known)] == known
    assert listed(cut) == expected if cut.complete else "another region" in cut.warnings[0]


@given(st.floats(-90, 90), st.floats(-180, 180), st.integers(0, 999))
def test_no_part_of_a_box_is_nearer_than_its_bound(lat, lon, seed):
    rng = np.random.default_rng(seed)
    (south, north), (west, east) = (
        np.sort(rng.uniform(-90, 90, 2)),
        np.sort(rng.uniform(-180, 180, 2)),
    )
    lats, lons = (
        a.ravel() for a in np.meshgrid(np.linspace(south, north, 60), np.linspace(west, east, 60))
    )
    least_m = GEOD.inv(np.full(3600, lon), np.full(3600, lat), lons, lats)[2].min()
    (bound_m,) = to_boxes_m(nearish.Position(lat, lon), np.array([[south, west, north, east]]))
    assert 0.98 * least_m - 400_000 <= bound_m <= least_m


def test_in_one_region_everybody_makes_the_same_requests(host, device, one_region):
    host.deploy(one_region)
    seen = set()
    for number, (lat, lon) in enumerate(SPOTS):
        result = device(str(number)).search(lat=lat, lon=lon, nearest=number + 1)
        seen.add(tuple(host.take_requests()))
    (requests,) = seen
    assert len(requests) == 4  # The index, the places, their details and their hours.
    assert result.host_learns == "nothing"


def test_requests_depend_on_the_region_and_never_on_the_question(host, device, regions):
    host.deploy(regions)
    box = next(
        r
        for r in index_of(regions)["regions"]
        if r["south"] <= 48.01 < r["north"] and r["west"] <= 11.01 < r["east"]
    )
    at_border = {"lat": box["north"] - 1e-6, "lon": box["east"] - 1e-6}
    first = device("a").search("cafe", **MUNICH, nearest=1)
    requests = host.take_requests()
    assert not device("b").search("books", **at_border, nearest=500).complete
    assert host.take_requests() == requests
    with pytest.raises(nearish.InputError, match="Unknown category"):
        device("c").search("zeppelin", **MUNICH, nearest=1)
    assert host.take_requests() == requests
    assert not any(key == "Range" for _, headers in requests for key, _ in headers)
    device("d").search(**CHICAGO, nearest=1)
    assert host.take_requests() != requests
    assert first.host_learns == "region"


def redrawn(index, lat, lon):
    """The index of one region as four that meet at a point, each with a file of its own."""
    rows, columns = [(-90, lat), (lat, 90)], [(-180, lon), (lon, 180)]
    boxes = [{"south": s, "west": w, "north": n, "east": e} for s, n in rows for w, e in columns]
    files = [{"sha256": f"{number}" * 64, "bytes": 9} for number in range(4)]
    cut = [box | {"places": 0, "search": file} for box, file in zip(boxes, files, strict=True)]
    return json.dumps(index | {"regions": cut, "places": 0}).encode()


def test_a_host_that_redraws_its_regions_learns_only_the_square(host, device, one_region, wait):
    lines = [(48 + row / 8, 11 + column / 8) for row in range(-1, 4) for column in range(-1, 4)]
    seen = []
    for number, (lat, lon) in enumerate([(48.0, 11.0), (48.2499, 11.2499), (48.25, 11.0)]):
        atlas = device(str(number))
        for line in lines:
            host.files = {"atlas.json": redrawn(index_of(one_region), *line)}
            with pytest.raises(nearish.ServerError):
                atlas.search(lat=lat, lon=lon, nearest=1)
            wait(syncing.RECENT_S)
        seen.append(host.take_requests())
    assert seen[0] == seen[1] != seen[2]


def test_never_reveal_fetches_every_region_wherever_the_device_has_been(host, device, regions):
    host.deploy(regions)
    device("a").search(**MUNICH, nearest=1)
    host.take_requests()
    result = device("a", never_reveal=True).search(**MUNICH, nearest=1)
    requests = host.take_requests()
    device("b", never_reveal=True).search(**CHICAGO, nearest=9)
    assert host.take_requests() == requests
    assert {path for path, _ in requests} == host.files.keys()
    assert result.host_learns == "nothing"


def test_never_reveal_refuses_too_large_an_atlas_before_any_region(
    host, device, regions, monkeypatch
):
    host.deploy(regions)
    monkeypatch.setattr(syncing, "MAX_WHOLE_BYTES", 1000)
    with pytest.raises(nearish.LimitError, match="whole atlas"):
        device(never_reveal=True).search(**MUNICH, nearest=1)
    assert [path for path, _ in host.requests] == ["atlas.json"]


def test_under_never_reveal_damage_in_one_region_shows_nothing(host, device, regions, wait):
    index = index_of(regions)
    (theirs,) = [
        r
        for r in index["regions"]
        if r["south"] <= 41 < r["north"] and r["west"] <= -87 < r["east"]
    ]
    theirs["details"] = theirs["search"]  # No file is new, and one region cannot be read.
    seen = []
    for name, position in (("a", MUNICH), ("b", CHICAGO)):
        host.deploy(regions)
        atlas = device(name, never_reveal=True)
        atlas.search(**position, nearest=1)
        host.files["atlas.json"] = json.dumps(index).encode()
        for seconds in (syncing.RECENT_S, syncing.PAUSE_S, 1):
            wait(seconds)
            assert atlas.search(**position, nearest=1).offline
        seen.append(host.take_requests())
    assert seen[0] == seen[1]


@pytest.mark.parametrize(
    "reply", [(403, b""), (404, b""), (500, b""), (522, b""), WEB_PAGE, (200, b"{}"), (200, b"")]
)
@pytest.mark.parametrize("failing", ["atlas.json", "atlas-files/"])
def test_a_failing_host_leaves_the_answer_of_the_copy(
    host, device, build, places, one_region, reply, failing
):
    host.deploy(one_region)
    before = device().search(**MUNICH, nearest=3)
    host.deploy(build(places[:40]))
    host.answer = lambda path: reply if path.startswith(failing) else None
    after = device().search(**MUNICH, nearest=3)
    assert (after.places, after.as_of, after.complete) == (before.places, before.as_of, True)
    assert after.offline
    assert "device's copy" in after.warnings[0]
    with pytest.raises(nearish.ServerError):
        device("new").search(**MUNICH, nearest=3)


def test_offline_in_another_region_the_answer_says_that_it_is_incomplete(host, device, regions):
    host.deploy(regions)
    device().search(**MUNICH, nearest=1)
    host.answer = lambda path: (503, b"")
    result = device().search(**CHICAGO, nearest=1)
    assert (len(result.places), result.complete, result.complete_within_m) == (1, False, 0)


def test_a_deploy_in_the_middle_of_a_sync_is_followed(host, device, build, places, one_region):
    newer = build(places[:40])
    host.deploy(one_region)
    host.answer = lambda path: host.deploy(newer) if len(host.requests) == 2 else None
    result = device().search(**MUNICH, nearest=3)
    assert (listed(result), result.warnings) == (brute_force(places[:40], **MUNICH, nearest=3), ())


def test_a_new_deploy_replaces_the_copy(host, device, build, places, one_region, tmp_path, wait):
    host.deploy(one_region)
    atlas = device()
    atlas.search(**MUNICH, nearest=1)
    host.deploy(build(places[:40]))
    wait(syncing.RECENT_S)
    assert len(atlas.search(**MUNICH, nearest=99).places) == 40
    assert set(stored(tmp_path / "phone").values()) == set(host.files.values())


def test_the_device_stores_only_published_files_and_forgets_them(host, device, regions, tmp_path):
    host.deploy(regions)
    home = tmp_path / "phone"
    device().search("cafe", **MUNICH, nearest=1)
    first = stored(home), [path.stat().st_mtime_ns for path in sorted(home.rglob("*"))]
    host.take_requests()
    device().search("books", lat=48.1, lon=11.1, within_m=900)
    assert [path for path, _ in host.requests] == ["atlas.json"]
    assert (stored(home), [path.stat().st_mtime_ns for path in sorted(home.rglob("*"))]) == first
    assert set(first[0].values()) < set(host.files.values())
    assert {stat.S_IMODE(path.stat().st_mode) for path in home.rglob("*")} == {0o600, 0o700}
    assert nearish.forget(home=home)
    assert stored(home) == {}


def test_the_copy_stays_under_its_limit(host, device, regions, tmp_path, monkeypatch):
    host.deploy(regions)
    sizes = [
        sum(r[kind]["bytes"] for kind in ("search", "details", "hours"))
        for r in index_of(regions)["regions"]
    ]
    monkeypatch.setattr(stored_copy, "MAX_STORED_BYTES", max(sizes))
    for position in (CHICAGO, MUNICH):
        device().search(**position, nearest=1)
    assert sum(path.stat().st_size for path in tmp_path.glob("phone/**/*.bin")) <= max(sizes)
    host.answer = lambda path: (503, b"")
    assert device().search(**MUNICH, nearest=1).complete


def test_a_damaged_copy_is_fetched_again_and_a_full_disk_still_answers(
    host, device, one_region, tmp_path
):
    host.deploy(one_region)
    expected = device().search(**MUNICH, nearest=3).places
    for path in tmp_path.glob("phone/**/*.bin"):
        path.write_bytes(path.read_bytes()[:-1] + b"x")
    assert device().search(**MUNICH, nearest=3).places == expected
    (tmp_path / "full").write_text("A file is in the folder's way.")
    result = device("full").search(**MUNICH, nearest=3)
    assert result.places == expected
    assert "could not be stored" in result.warnings[0]


def test_open_at_keeps_the_nearest_that_are_known_to_be_open(places, one_region):
    atlas, now = nearish.Atlas(one_region), datetime.now(UTC)
    sunday = now + timedelta(6 - now.weekday())
    result = atlas.search(**MUNICH, nearest=20, open_at=sunday.replace(hour=12))
    always = [place for place in places if place.details["opening_hours"] == "24/7"]
    assert listed(result) == brute_force(always, **MUNICH, nearest=20)
    assert "unknown hours" in result.warnings[0]
    late = atlas.search(**MUNICH, nearest=20, open_at=now + timedelta(900))
    assert late.places == ()
    assert "Build it again" in late.warnings[0]
    with pytest.raises(nearish.InputError, match="time zone"):
        atlas.search(**MUNICH, nearest=1, open_at=datetime.now())


def test_the_command_line_searches_an_atlas(cli, places, one_region):
    at = ("--at", "48.01,11.01", "--nearest", 2, "--atlas", one_region)
    printed = json.loads(cli("search", "books", *at, "--json").out)
    expected = brute_force(places, **MUNICH, category="books", nearest=2)
    assert [place["name"] for place in printed["places"]] == [name for _, name, _ in expected]
    assert printed.keys() >= {"complete", "complete_within_m", "as_of", "attribution", "warnings"}
    assert "learns nothing" in cli("search", *at, "--open-now").out
    assert "--max-age does not apply" in cli("search", *at, "--max-age", "2d").err
    assert "Only an atlas" in cli("search", *at[:4], "--open-now").err
    assert "atlas build" in cli("search", *at[:5], one_region / "elsewhere").err
