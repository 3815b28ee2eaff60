"""The promises of `blend`, seen from the server's side of a real connection."""

import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace

import h3
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chi2_contingency
from support.areas import town
from support.origin import DAY_S, ODD_GROUND, MemoryOrigin, hosted
from support.searching import anywhere, at, brute_force, found

import nearish
from nearish.answers.wanted import Wanted
from nearish.blend.client.scheme import BlendScheme
from nearish.geo.place import Box

ALIKE = 1e-6  # The chance that a test of two samples from one distribution fails.


def search(client, position, within_m=300, category=None, **options):
    return client.search(category, lat=position.lat, lon=position.lon, within_m=within_m, **options)


def half_covered(origin, city):
    """The west is live and due. The east is missing, and stays so."""
    lon = np.array([h3.cell_to_latlng(tile)[1] for tile in origin.tiling.tiles])
    origin.hold(lon < at(city, 2000, 0).lon, age_s=0.8 * DAY_S)
    origin.fetches = False


def recorded(host, action):
    del host.seen[:]
    result = action()
    return result, sorted(
        host.seen, key=lambda request: request[1] if "files" in request[1] else ""
    )


def chance_of_being_alike(*samples):
    counts = [Counter(sample) for sample in samples]
    total = sum(counts, Counter())
    common = [key for key, count in total.items() if count >= 5 * len(samples)]
    table = [[each[key] for key in common] for each in counts]
    table = [[*row, len(sample) - sum(row) + 1] for row, sample in zip(table, samples, strict=True)]
    return chi2_contingency(table).pvalue


def test_two_positions_in_one_tile_make_the_same_requests_whatever_they_ask(
    city, origin, host, connect
):
    origin.fetches = False
    tile = h3.latlng_to_cell(*at(city, 0, 0), 8)
    one, *_, other = [p for p in anywhere(city, 600) if h3.latlng_to_cell(*p, 8) == tile]
    first, seen = recorded(host, lambda: search(connect("a"), one, 100, "cafe"))
    _, again = recorded(
        host, lambda: search(connect("b"), other, 2500, ["pharmacy"], name="7", nearest=2)
    )
    assert seen == again
    assert [json.loads(body) for *_, body in seen if body] == [{"tile": tile}]
    assert first.revealed
    assert first.sent == pytest.approx(h3.cell_to_latlng(tile), abs=1e-7)


def test_a_server_cannot_learn_a_category_by_leaving_it_out(city, origin, host, connect):
    origin.fetches = False
    origin.area = replace(origin.area, source=replace(origin.area.source, categories=("cafe",)))
    _, seen = recorded(host, lambda: search(connect("a"), at(city, 0, 0), category="cafe"))

    def refused():
        with pytest.raises(nearish.InputError, match="pharmacy"):
            search(connect("b"), at(city, 0, 0), category="pharmacy")

    assert recorded(host, refused)[1] == seen


def test_requests_from_two_covered_places_cannot_be_told_apart(city, origin, host, connect, wait):
    half_covered(origin, city)
    origin.places = []
    client = connect()
    client.categories()

    def requests(position, within_m, category, count=150):
        results, seen = recorded(
            host, lambda: [search(client, position, within_m, category) for _ in range(count)]
        )
        assert len(seen) == count
        return results[0].covered, seen

    here_covered, here = requests(at(city, -3500, -2500), 100, "cafe")
    there_covered, there = requests(at(city, -500, 2500), 1800, None)
    east_covered, east = requests(at(city, 3500, 0), 100, "cafe", 50)
    assert (here_covered, there_covered, east_covered) == (True, True, False)
    assert len(set(here)) > 3
    assert chance_of_being_alike(here, there) > ALIKE
    assert (
        chance_of_being_alike(here, east) < ALIKE
    )  # The test can tell, where there is a difference.


@pytest.mark.parametrize("status", [200, 429, 502, 503])
def test_covered_and_uncovered_users_make_the_same_requests_in_the_same_order(
    city, origin, host, connect, status
):
    half_covered(origin, city)
    host.bend = lambda path, *reply: (status, *reply[1:]) if "reports" in path else reply

    def shape(device, position):
        client = connect(device)
        del host.seen[:]
        results = [search(client, position) for _ in range(2)]
        kinds = [(method, "files" if "files" in path else path) for method, path, *_ in host.seen]
        return results[0], kinds, sorted(request[1:3] for request in host.seen)

    covered, *requests = shape("a", at(city, -2500, 0))
    uncovered, *others = shape("b", at(city, 3500, 0))
    assert requests == others
    assert (covered.covered, covered.complete, covered.revealed) == (True, True, False)
    assert (uncovered.covered, uncovered.complete, uncovered.revealed) == (False, False, True)
    assert found(covered) == brute_force(city.places, at(city, -2500, 0), 300)


def test_a_revealed_users_figure_is_no_more_than_a_guess_at_their_tile_costs(city, origin, connect):
    # With one tile missing, most reports for its patch are mimics, so the attacker looks elsewhere.
    position = at(city, 3500, 2500)
    tile = h3.latlng_to_cell(*position, 8)
    origin.hold(np.array(origin.tiling.tiles) != tile, age_s=0.8 * DAY_S)
    result = search(connect(), position)
    corners_m = [h3.great_circle_distance(result.sent, c, "m") for c in h3.cell_to_boundary(tile)]
    assert result.revealed
    assert result.own_error_m < 1.5 * max(corners_m) < result.privacy.uncovered_error_m


@pytest.mark.parametrize("lie", ["nothing is covered", "one side is", "one side is no part of it"])
def test_under_never_reveal_a_lying_server_learns_nothing(
    city, origin, host, connect, monkeypatch, lie
):
    """With the device's randomness fixed, the requests are the same from everywhere."""
    monkeypatch.setattr("nearish.blend.client.scheme.secure_uniform", lambda: 0.37)
    origin.fetches = False
    if lie == "one side is":
        half_covered(origin, city)
    if lie == "one side is no part of it":
        small = MemoryOrigin(town(*at(city, -3000, 0), places=0))
        origin.tiling, origin.state = small.tiling, small.state
        origin.area = replace(origin.area, tiling=small.tiling)
    outcomes = [
        recorded(host, lambda i=i, p=p: search(connect(f"device {i}", never_reveal=True), p))
        for i, p in enumerate([at(city, -3000, 0), at(city, 3500, 0), at(city, 3500, 2500)])
    ]
    assert outcomes[0][1] == outcomes[1][1] == outcomes[2][1]
    assert any(method == "POST" for method, *_ in outcomes[0][1])
    assert not any(result.revealed for result, _ in outcomes)
    uncovered = outcomes[1][0]
    assert not uncovered.complete
    assert "Places may be missing" in uncovered.warnings[-1]


@settings(max_examples=12)
@given(st.sampled_from(list(ODD_GROUND.values())), st.integers(0, 1000), st.floats(0.3, 1))
def test_the_answer_is_the_unprotected_one_as_far_as_it_claims(centre, seed, live_share):
    area = town(*centre, cell_m=120.0, places=500, seed=seed)
    origin, rng = MemoryOrigin(area), np.random.default_rng(seed)
    origin.hold(age_s=1.5 * DAY_S).hold(rng.random(origin.tiling.size) < live_share, age_s=100)
    scheme = BlendScheme(area, origin)
    for position in anywhere(area, 8, seed):
        within_m = rng.uniform(100, 2500)
        result = scheme.search(position, Wanted(), within_m)
        side_m = min(
            h3.edge_length(edge, "m")
            for edge in h3.origin_to_directed_edges(h3.latlng_to_cell(*position, 8))
        )
        assert result.complete_within_m > 0.85 * side_m  # Covered already, or by its own report.
        assert result.complete == (within_m <= result.complete_within_m)
        sure_m = min(within_m, result.complete_within_m)
        assert brute_force(area.places, position, sure_m) <= found(result)
        assert found(result) <= brute_force(area.places, position, within_m)


def test_lapsed_tiles_answer_nothing_and_the_age_is_the_oldest_tile_used(
    city, origin, connect, wait
):
    position = at(city, 0, 0)
    origin.hold(age_s=50).hold(origin.tiling.number_at(position), age_s=0.4 * DAY_S)
    origin.state = replace(origin.state, takes_reports=False)
    client = connect()
    assert search(client, position).as_of.timestamp() == origin.time - 0.4 * DAY_S
    assert search(client, at(city, 3000, 0)).as_of.timestamp() == origin.time - 50
    wait(0.6 * DAY_S)
    lapsed = search(client, position, 900)
    assert (lapsed.complete, lapsed.complete_within_m, lapsed.sent) == (False, 0, None)
    own = h3.latlng_to_cell(*position, 8)
    elsewhere = [place for place in city.places if h3.latlng_to_cell(*place[2:], 8) != own]
    assert found(lapsed) == brute_force(elsewhere, position, 900)
    assert found(lapsed) != brute_force(city.places, position, 900)


def test_an_answer_is_not_complete_past_the_extract(city):
    south_west, north_east = at(city, -1000, -1000), at(city, 1000, 1000)
    origin = MemoryOrigin(city, extent=Box(*south_west, *north_east)).hold()
    scheme = BlendScheme(city, origin)
    assert scheme.search(at(city, 800, 0), Wanted(), 150).complete
    assert not scheme.search(at(city, 800, 0), Wanted(), 250).complete


def test_the_nearest_few_say_when_unknown_ground_could_hold_a_nearer_one(city, origin, connect):
    half_covered(origin, city)
    client = connect(never_reveal=True)
    for x, complete in ((-2000, True), (3500, False)):
        position = at(city, x, 0)
        result = client.search("cafe", lat=position.lat, lon=position.lon, nearest=5)
        assert (len(result.places), result.complete) == (5, complete)
        nearest = brute_force(city.places, position, result.places[-1].distance_m + 1e-6, "cafe")
        assert (found(result) == nearest) == complete
        assert any("could hold a nearer" in line for line in result.warnings) != complete


def test_two_devices_store_the_same_wherever_they_searched(city, origin, connect, wait, tmp_path):
    half_covered(origin, city)

    def stored(device, positions):
        client = connect(device)
        for position in positions:
            search(client, position)
        home = tmp_path / device
        return {p.relative_to(home): p.read_bytes() for p in home.rglob("*") if p.is_file()}

    assert stored("a", anywhere(city, 5)) == stored("b", [at(city, 3500, 0)]) != {}


def test_a_finer_resolution_than_allowed_is_refused_before_any_report(city, tmp_path):
    origin, position = MemoryOrigin(city, resolution=9), at(city, 0, 0)
    with hosted(origin) as host:
        refusal = pytest.raises(nearish.ServerError, match="resolution 9, finer than the 8")
        with nearish.Client(city, cache=host.url) as client, refusal:
            search(client, position)
        assert origin.requests == [("manifest",)]
        with nearish.Client(city, cache=host.url, max_resolution=9) as client:
            assert search(client, position).revealed


def test_a_finer_tiling_behind_a_coarse_manifest_is_refused(city, origin, host, connect):
    finer = MemoryOrigin(city, resolution=9)
    origin.tiling, origin.state, origin.area = finer.tiling, finer.state, finer.area
    host.bend = lambda _, status, headers, body: (
        status,
        headers,
        body.replace(b'"resolution":9', b'"resolution":8'),
    )
    with pytest.raises(nearish.ServerError, match="damaged"):
        search(connect(), at(city, 0, 0))
    assert "report" not in {kind for kind, *_ in origin.requests}


@pytest.mark.parametrize("options", [{"scheme": "blend"}, {"never_reveal": True}])
def test_a_server_without_blend_is_refused_by_a_client_that_needs_it(city, host, connect, options):
    host.bend = lambda *_: (404, {}, b"")
    with pytest.raises(nearish.ServerError, match="does not offer blend"):
        search(connect(**options), at(city, 0, 0))
    assert {path for _, path, *_ in host.seen} == {"/blend/1/manifest.json"}


def test_a_sync_carries_nothing_that_tells_devices_apart(city, origin, host, connect, wait):
    origin.hold()
    client = connect()
    search(client, at(city, 0, 0))
    wait(61)
    search(client, at(city, 2000, 0))
    assert [path for _, path, *_ in host.seen].count("/blend/1/manifest.json") == 2
    assert len({headers for _, _, headers, _ in host.seen}) == 1
    assert not any("?" in path or body for _, path, _, body in host.seen)


def test_a_search_loads_no_solver_until_its_privacy_is_read(city, origin, host, tmp_path):
    nearish.save_area(city, tmp_path / "city.area")
    program = f"""
import sys, nearish
client = nearish.Client({str(tmp_path / "city.area")!r}, cache={host.url!r})
result = client.search("cafe", lat=48.2, lon=16.37, within_m=300)
print(result, file=sys.stderr)
print(sorted({{"numba", "scipy", "sqlalchemy"}} & set(sys.modules)))
print(100 < result.privacy.expected_error_m < 500, "numba" in sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines() == ["[]", "True True"]
