"""A device under `blend`, when the server lies, is late or is gone."""

import itertools
import json
import stat
import time
import zipfile
from dataclasses import replace
from datetime import UTC, datetime
from email.utils import formatdate

import h3
import pytest
from support.origin import DAY_S, MemoryOrigin
from support.searching import anywhere, at, brute_force, found

import nearish
from nearish.answers import wanted as wanted_module
from nearish.answers.scheme import SearchOptions
from nearish.answers.wanted import Wanted
from nearish.blend.client.scheme import BlendScheme
from nearish.blend.published.bounded_json import MAX_MARKS, excess
from nearish.geo.place import Position

KEEP_S = 30 * DAY_S


def search(client, position, **options):
    return client.search(lat=position.lat, lon=position.lon, within_m=300, **options)


def reports(origin):
    return [request[1] for request in origin.requests if request[0] == "report"]


def test_a_server_that_steps_through_resolutions_learns_only_the_finest_tile(city):
    def sent(position):
        origins = [MemoryOrigin(city, resolution=resolution) for resolution in (8, 7, 6, 5)]
        for origin in origins:
            BlendScheme(city, origin).take_turn(position)
        return [reports(origin) for origin in origins]

    def cells(position):
        return [h3.latlng_to_cell(*position, resolution) for resolution in (8, 7, 6, 5)]

    # Two people in one tile, whom the coarser cells would tell apart.
    one, other = next(
        pair
        for pair in itertools.combinations(anywhere(city, 400), 2)
        if cells(pair[0])[0] == cells(pair[1])[0] and cells(pair[0]) != cells(pair[1])
    )
    assert sent(one) == sent(other)
    assert all(sent(one))


def test_the_replica_does_not_show_in_which_order_its_files_came(city, connect, tmp_path):
    client = connect()
    for east_m in (-3000, 0, 3000):
        assert search(client, at(city, east_m, 0)).revealed
    (stored,) = (path for path in (tmp_path / "phone").rglob("*") if path.is_file())
    assert stat.S_IMODE(stored.stat().st_mode) == 0o600
    with zipfile.ZipFile(stored) as archive:
        assert len({member.date_time for member in archive.infolist()}) == 1
        assert archive.namelist() == sorted(archive.namelist())


def test_no_category_is_looked_at_before_the_last_request(city, origin, connect, monkeypatch):
    client, vocabulary_of = connect(never_reveal=True), wanted_module.vocabulary_of

    def noted(known):
        origin.requests.append(("matched",))
        return vocabulary_of(known)

    monkeypatch.setattr(wanted_module, "vocabulary_of", noted)
    client.search("cafe", lat=48.2, lon=16.37, within_m=300)
    steps = [request[0] for request in origin.requests]
    assert "report" in steps
    assert set(steps[steps.index("matched") :]) == {"matched"}


def test_under_never_reveal_a_user_outside_sends_a_decoy_too(origin, connect):
    with pytest.raises(nearish.OutsideAreaError, match="only a decoy was sent"):
        search(connect(never_reveal=True), Position(-33.9, 151.2))
    assert len(reports(origin)) == 1


@pytest.mark.parametrize("takes_reports", [True, False])
def test_stale_ground_covers_its_users_and_tells_its_age(city, origin, connect, takes_reports):
    origin.hold(age_s=3 * DAY_S).fetches = False
    origin.state = replace(origin.state, keep_s=KEEP_S, takes_reports=takes_reports)
    result = search(connect(), here := at(city, 0, 0))
    assert (result.covered, result.revealed, result.complete) == (True, False, True)
    assert found(result) == brute_force(city.places, here, 300)
    assert (result.stale, result.as_of.timestamp()) == (True, origin.time - 3 * DAY_S)
    assert "3 days old" in result.warnings[0]
    assert len(reports(origin)) == takes_reports


def test_a_maximum_age_changes_the_answer_and_no_request(city, monkeypatch):
    monkeypatch.setattr("nearish.blend.client.scheme.secure_uniform", lambda: 0.5)

    def searched(max_age_s):
        origin = MemoryOrigin(city).hold(age_s=3 * DAY_S)
        origin.state, origin.fetches = replace(origin.state, keep_s=KEEP_S), False
        options = SearchOptions(max_age_s=max_age_s)
        result = BlendScheme(city, origin).search(at(city, 0, 0), Wanted(), 300, options)
        return result, sorted(origin.requests)

    (old, requests), (strict, same) = searched(4 * DAY_S), searched(2 * DAY_S)
    assert requests == same
    assert (old.complete, bool(old.places), strict.complete, strict.places) == (1, 1, False, ())
    assert strict.as_of == datetime.fromtimestamp(0, UTC)


def test_replayed_old_replies_do_not_pass_for_fresh(city, origin, connect):
    origin.time -= 90 * DAY_S
    origin.hold()
    result = search(connect(), at(city, 0, 0))
    assert (result.stale, result.revealed) == (True, False)
    assert any("90 days" in line for line in result.warnings)


PAGE = (200, {"Content-Type": "text/html"}, b"<!doctype html><title>Sign in</title>")


@pytest.mark.parametrize("path", ["manifest", "files"])
@pytest.mark.parametrize("reply", [(520, {}, b""), (530, {}, b""), (403, {}, b""), PAGE])
def test_a_live_replica_answers_whatever_stands_in_for_a_file(
    city, origin, host, connect, wait, path, reply
):
    origin.hold()
    client, here = connect(), at(city, 0, 0)
    before = search(client, here)
    wait(61)
    origin.places = origin.places[:100]
    dated = (reply[0], reply[1] | {"Date": formatdate(time.time(), usegmt=True)}, reply[2])
    host.bend = lambda asked, *honest: dated if path in asked else honest
    after = search(client, here)
    assert (after.places, after.complete, after.sent) == (before.places, True, None)
    assert "from the replica" in after.warnings[0]


def test_failed_syncs_leave_nothing_on_disk(city, origin, host, connect, wait, tmp_path):
    origin.hold()
    client = connect()
    search(client, at(city, 0, 0))

    def stored():
        return {p: p.read_bytes() for p in (tmp_path / "phone").rglob("*") if p.is_file()}

    before = stored()
    for round_number in range(3):
        wait(61)
        origin.places = [place._replace(name=f"Round {round_number}") for place in origin.places]
        last = json.loads(origin.publish())["places"][-1]["sha256"]
        host.bend = lambda path, *reply, last=last: (503, {}, b"") if last in path else reply
        assert search(client, at(city, 0, 0)).warnings
    assert stored() == before


def test_json_that_would_fill_the_memory_is_refused_unread():
    assert "nested" in excess(b"[" * 100_000)
    assert "values" in excess(b"[" + b"{}," * (MAX_MARKS // 2) + b"{}]")
    assert excess(json.dumps(["[{," * 100_000, '\\"[' * 100]).encode()) is None
