"""A search with a scheme other than `optimal` says what it gives up."""

import json

import pytest
from support.searching import at, brute_force, found, metres

import nearish


def search(client, position, scheme, **options):
    with pytest.warns(nearish.PrivacyWarning) as caught:
        result = client.search(**position._asdict(), within_m=200, scheme=scheme, **options)
    assert tuple(str(warning.message) for warning in caught) == result.warnings[: len(caught)]
    return result


@pytest.mark.parametrize("scheme", ["four-point", "hiding", "optimal-hiding", "disc", "snap"])
def test_a_serving_scheme_gives_the_same_answer_and_remembers_its_report(area, device, scheme):
    position = at(area, 310, 190)
    result = search(device(), position, scheme)
    assert found(result) == brute_force(area.places, position, 200)
    assert metres(position, result.sent) <= 200
    assert result.privacy.expected_error_m <= result.privacy.upper_bound_m
    assert search(device(cache=None), position, scheme).sent == result.sent


def test_a_covered_user_who_hides_sends_nothing_and_is_answered(area, device, provider):
    position = search(device("first"), at(area, 310, 190), "hiding").sent
    result = search(device(), position, "hiding")
    assert (result.sent, result.covered, len(provider.requests)) == (None, True, 1)
    assert found(result) == brute_force(area.places, position, 200)


def test_laplace_says_when_its_report_fell_too_far_to_answer(area, device):
    position, completes = at(area, 0, 0), set()
    for user in range(6):
        result = search(device(user, cache=None), position, "laplace", epsilon_per_m=0.002)
        assert result.complete == (metres(position, result.sent) + 200 <= result.reach_m)
        if result.complete:
            assert found(result) == brute_force(area.places, position, 200)
        completes.add(result.complete)
    assert False in completes


def test_binary_serves_a_user_beside_a_street(area, device, tmp_path):
    line = [at(area, x, y)[::-1] for x, y in [(-700, 100), (0, 150), (700, 400)]]
    street = tmp_path / "street.geojson"
    street.write_text(json.dumps({"type": "LineString", "coordinates": line}))
    position = at(area, 0, 160)
    result = search(device(), position, "binary", street=street)
    assert found(result) == brute_force(area.places, position, 200)
    assert metres(position, result.sent) <= 200
