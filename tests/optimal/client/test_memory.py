"""Asking again teaches nothing new."""

import sqlite3
import stat
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.areas import CATEGORIES, town
from support.searching import anywhere, at, brute_force, found, metres
from support.service import World, serving

import nearish
from nearish.optimal.client.memory import open_memory
from nearish.optimal.query import Query, Terms
from nearish.optimal.spots import DrawnFor, Remembered

DAY = 86_400


def search(client, position, category=None):
    return client.search(category, **position._asdict(), within_m=200)


def fill(device, area, seed=0):
    with device("others") as others:
        for position in anywhere(area, 40, seed):
            search(others, position)


@pytest.mark.parametrize("busy_at_first", [True, False])
def test_a_hundred_searches_from_one_spot_send_at_most_two_reports(
    area, device, clock, busy_at_first
):
    rng, sent = np.random.default_rng(0), []
    for number in range(100):
        if number % 25 == 0:
            clock(2 * DAY)
            if (number % 50 == 0) == busy_at_first:
                fill(device, area, seed=number)
        angle = rng.uniform(0, 2 * np.pi)  # On the rim: the worst that 30 m of jitter can do.
        position = at(area, 400 + 30 * np.cos(angle), 200 + 30 * np.sin(angle))
        category = CATEGORIES[number % 3]
        with device() as restarted:
            result = search(restarted, position, category)
        assert found(result) == brute_force(area.places, position, 200, category)
        assert result.complete
        assert result.resent == (result.sent in sent)
        sent.append(result.sent)
    assert len(set(sent)) <= (2 if busy_at_first else 1)


def test_another_flexibility_gets_a_report_that_serves_it(area, device):
    client, position = device(), at(area, 0, 0)
    client.search(**position._asdict(), within_m=500)
    with device(cache=None) as uncached, pytest.warns(nearish.PrivacyWarning) as issued:
        result = uncached.search(**position._asdict(), within_m=130)
    assert [warning.filename for warning in issued] == [__file__]
    assert not result.resent
    assert "another flexibility" in result.warnings[0]
    assert not client.search(**at(area, 300, 0)._asdict(), within_m=130).warnings
    assert metres(position, result.sent) <= 130


def test_a_second_flexibility_can_be_refused_before_anything_is_sent(area, device, provider):
    client, here = device(), at(area, 0, 0)._asdict()
    first = client.search(**here, within_m=200)
    provider.requests.clear()
    for _attempt in range(2):  # The suite makes this warning an error.
        with pytest.raises(nearish.PrivacyWarning, match="another flexibility"):
            client.search(**here, within_m=400)
    assert not provider.requests
    assert client.search(**here, within_m=400, flexibility_m=200).sent == first.sent


def test_a_resent_report_keeps_the_figures_of_its_draw(area, device):
    position = at(area, 400, 200)
    first = search(device(), position)
    fill(device, area)
    again, newcomer = (search(device(name), position).privacy for name in ("mine", "newcomer"))
    assert replace(again, upper_bound_m=0) == replace(first.privacy, upper_bound_m=0)
    assert again.upper_bound_m >= newcomer.expected_error_m > 1.5 * first.privacy.expected_error_m


def test_a_resent_report_does_not_keep_the_figures_of_a_cache_that_is_gone(area, device, clock):
    position = at(area, 400, 200)
    with device("others") as others:
        for x, y in [(-400, 300), (-400, -200), (0, -300), (-100, 100)]:
            search(others, at(area, x, y))
    first = search(device(), position)
    clock(2 * DAY)
    again = search(device(), position)
    assert again.resent
    assert again.privacy.expected_error_m < 200 < first.privacy.expected_error_m


def test_searches_at_the_same_moment_agree_on_one_report(area, device, tmp_path):
    # Each has its own empty cache. In a shared one, the first report could make another search
    # covered, and a spot may have a far report as well.
    clients = [device(cache=tmp_path / f"{number}.sqlite") for number in range(6)]
    for client in clients:
        client.prepare(within_m=200)
    start = threading.Barrier(len(clients))

    def search_together(client):
        start.wait()
        return search(client, at(area, 0, 0))

    with ThreadPoolExecutor(len(clients)) as pool:
        results = list(pool.map(search_together, clients))
    assert len({result.sent for result in results}) == 1
    assert sum(not result.resent for result in results) == 1


def test_the_memory_is_private_and_forget_erases_it(area, device, tmp_path):
    home, position = tmp_path / "mine", at(area, 0, 0)
    assert not nearish.forget(home=home)
    search(device(), position)
    assert stat.S_IMODE((home / "memory.sqlite").stat().st_mode) == 0o600
    assert nearish.forget(home=home)
    assert not list(home.glob("memory*"))
    assert not search(device(), position).resent


def garble(path):
    path.write_bytes(b"not a database " * 100)


def date_ahead(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")


@pytest.mark.parametrize(("harm", "words"), [(garble, "damaged"), (date_ahead, "newer")])
def test_an_unreadable_memory_stops_the_search_rather_than_draw_again(
    area, device, provider, tmp_path, harm, words
):
    path = tmp_path / "mine" / "memory.sqlite"
    search(device(), at(area, 0, 0))
    harm(path)
    before = path.read_bytes()
    with pytest.raises(nearish.StorageError, match=words):
        search(device(), at(area, 0, 0))
    assert len(provider.requests) == 1
    assert path.read_bytes() == before


def released_memory(home, name):
    home.mkdir()
    with closing(sqlite3.connect(home / "memory.sqlite")) as database:
        database.executescript(Path(__file__).with_name(name).read_text())


def test_a_version_1_memory_is_still_honoured(area, device, tmp_path):
    released_memory(tmp_path / "mine", "memory-v1.sql")
    result = search(device(), at(area, 0, 0))
    assert result.resent
    assert result.sent == (48.2012591, 16.3702691)
    assert result.privacy.expected_error_m == 150


def test_every_report_of_a_version_1_memory_is_resent_after_its_migration(area, device, tmp_path):
    released_memory(tmp_path / "mine", "memory-v1-used.sql")
    far_spot = at(area, -380, 460)
    device("other").search(**far_spot._asdict(), within_m=500, flexibility_m=130)  # Covers it.
    searches = [
        (far_spot, 200, (48.1958629, 16.3767256)),
        (at(area, 555, -400), 211, (48.1980212, 16.3778021)),  # Its radius is not on a step.
        (at(area, 655, -360), 211, (48.1980212, 16.3778021)),  # Near its second fix alone.
        (at(area, -600, -400), 300, (48.195863, 16.3654266)),
    ]
    for position, within_m, report in searches * 2:
        result = device().search(**position._asdict(), within_m=within_m)
        assert (result.sent, result.resent, result.complete) == (report, True, True)
        assert found(result) == brute_force(area.places, position, within_m)
    with pytest.raises(nearish.PrivacyWarning, match="smaller radius"):
        device().search(**far_spot._asdict(), within_m=600, flexibility_m=200)


def test_a_migration_that_fails_leaves_the_old_memory_whole(area, device, provider, tmp_path):
    released_memory(tmp_path / "mine", "memory-v1-used.sql")
    path = tmp_path / "mine" / "memory.sqlite"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE reports SET privacy = '{' WHERE rowid = 4")
    before = path.read_bytes()
    with pytest.raises(nearish.StorageError, match="damaged"):
        search(device(), at(area, 0, 0))
    assert (path.read_bytes(), provider.requests) == (before, [])


@pytest.mark.parametrize("released", [True, False])
def test_a_second_area_at_one_spot_warns_before_it_draws_afresh(area, home, released):
    def decoy(area, x):
        return nearish.decoy(**at(town(), x, 0)._asdict(), within_m=200, area=area)

    if released:
        released_memory(home, "memory-v1.sql")
    else:
        decoy(area, 0)
    rebuilt = town(lat=48.2003, columns=44)
    with pytest.raises(nearish.PrivacyWarning, match="another area"):
        decoy(rebuilt, 0)
    assert not decoy(rebuilt, 600).warnings
    assert decoy(area, 0).resent


def test_the_users_of_one_client_never_get_each_others_reports(area, device, tmp_path):
    client, here = device(), at(area, 0, 0)._asdict()
    users = [None, "ada@example.org", 7]
    first = [client.search(**here, within_m=200, user=user) for user in users]
    assert not any(result.resent for result in first)
    assert not client.search(**here, within_m=300, user="newcomer").warnings
    assert b"ada@" not in (tmp_path / "mine" / "memory.sqlite").read_bytes()

    assert nearish.forget(user=7, home=tmp_path / "mine")
    assert not nearish.forget(user="nobody", home=tmp_path / "mine")
    again = [client.search(**here, within_m=200, user=user) for user in users]
    assert [result.resent for result in again] == [True, True, False]
    assert again[0].sent == first[0].sent


def test_a_forgotten_user_leaves_no_trace_in_the_file(area, home):
    position = at(area, 123, 45)
    spot = np.array(round(position.lat, 5), ">f8").tobytes()
    nearish.decoy(**position._asdict(), within_m=200, area=area, user="leaver")
    assert not nearish.decoy(**at(area, 123, 55)._asdict(), within_m=200, area=area).resent
    assert spot in (home / "memory.sqlite").read_bytes()
    nearish.forget(user="leaver")
    assert spot not in (home / "memory.sqlite").read_bytes()


def test_a_search_does_not_go_through_the_whole_memory(area, home):
    query = Query.checked(Terms.checked(area, within_m=200), **at(area, 0, 0)._asdict())
    drawn_for = DrawnFor(area.grid_id, "optimal", 200)

    def hundreds_of_steps(memory):
        steps = []
        memory.database.set_progress_handler(lambda: steps.append(1), 100)
        assert not memory.around(query)
        return len(steps)

    with open_memory(home, "") as memory:
        for number in range(3000):
            spot = nearish.Position(48.21 + number * 1e-5, 16.37)
            memory.add(Remembered(spot, 30, drawn_for, spot, True, 500, False))
        assert hundreds_of_steps(memory) < 5  # Reading each row takes several steps.


def test_a_spot_is_remembered_across_the_antimeridian(home):
    area = town(lat=-16.8, lon=180)
    west, east = (
        nearish.decoy(**at(area, x, 0)._asdict(), within_m=200, area=area) for x in (-20, 20)
    )
    assert (east.resent, east.lat, east.lon) == (True, west.lat, west.lon)


def test_no_figure_of_a_resent_report_climbs_back(area):
    def figures(spread):
        return nearish.decoy(**at(area, 0, 0)._asdict(), within_m=200, area=area, spread=spread)

    sharp = figures(0).privacy
    flat = nearish.decoy(**at(area, 500, 0)._asdict(), within_m=200, area=area, spread=0.2).privacy
    assert flat.expected_error_m < sharp.expected_error_m
    assert flat.cell_hit_rate < sharp.cell_hit_rate
    for spread in (0.2, 0):
        shown = figures(spread).privacy
        assert shown.expected_error_m == flat.expected_error_m
        assert shown.uncovered_error_m == flat.uncovered_error_m
        assert shown.cell_hit_rate == sharp.cell_hit_rate
        assert shown.entropy_bits == sharp.entropy_bits


def test_a_wider_search_warns_first_and_its_figures_stay(area, device, provider):
    def widened(within_m):
        return device().search(**at(area, 400, 200)._asdict(), within_m=within_m, flexibility_m=200)

    fill(device, area)
    first = widened(200)
    provider.requests.clear()
    with pytest.raises(nearish.PrivacyWarning, match="smaller radius"):
        widened(600)
    assert not provider.requests
    with pytest.warns(nearish.PrivacyWarning, match="smaller radius"):
        wide = widened(600)
    assert widened(200).privacy.expected_error_m <= wide.privacy.expected_error_m < 200
    assert first.privacy.expected_error_m > 300


def test_with_the_widest_radius_fixed_no_radius_changes_the_request(area, device, provider):
    with device("others", max_within_m=600, flexibility_m=200) as others:
        for number, position in enumerate(anywhere(area, 12)):
            others.search(**position._asdict(), within_m=100, user=number)
    client = device(max_within_m=600, flexibility_m=200)
    for number, position in enumerate(anywhere(area, 4, seed=5)):
        provider.requests.clear()
        for within_m in (50, 200, 600):
            result = client.search(**position._asdict(), within_m=within_m, user=number)
            assert found(result) == brute_force(area.places, position, within_m)
        assert provider.requests == [{**result.sent._asdict(), "reach_m": 900}] * 3
    with pytest.raises(nearish.InputError, match="widest"):
        client.search(**position._asdict(), within_m=601)


def test_fixes_that_scatter_as_far_as_their_accuracy_send_one_decoy(area, device):
    client, sent = device(), set()
    for angle in np.arange(12) * 2.4:
        position = at(area, 150 * np.cos(angle), 150 * np.sin(angle))
        result = client.search(**position._asdict(), within_m=200, accuracy_m=150)
        assert result.complete
        assert found(result) == brute_force(area.places, position, 200)
        sent.add(result.sent)
    assert len(sent) == 1


def test_forget_erases_the_cache_the_plans_and_the_replicas_only_on_request(area, device, tmp_path):
    home = tmp_path / "mine"
    with device(cache=None) as client:
        search(client, at(area, 0, 0))
    server = serving(tmp_path / "server.sqlite", area, World(area.places))
    with server as url, device(cache=url, provider=None) as client:
        search(client, at(area, 0, 0))
    private = [home / "cache.sqlite", *(home / "plans").iterdir()]
    assert {stat.S_IMODE(path.stat().st_mode) for path in private} == {0o600}
    assert nearish.forget(home=home)
    assert {"cache.sqlite", "plans", "replicas"} <= {path.name for path in home.iterdir()}
    assert nearish.forget(home=home, cache=True)
    assert not list(home.iterdir())
    assert not nearish.forget(home=home, cache=True)
