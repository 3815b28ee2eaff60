"""The store's promises, on SQLite and on PostgreSQL."""

import math
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from support.areas import town
from support.service import World, rows, store_at, within

from nearish.errors import InputError, ProviderError, StorageError
from nearish.geo.area_file import save_area
from nearish.geo.outline import outline_text
from nearish.geo.place import Place
from nearish.optimal.cache.opening import live_summaries, open_cache
from nearish.optimal.cache.store import GRACE_S
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Reply
from nearish.storage import schema
from nearish.storage.opening import DEFAULT_EXPIRY_S


@pytest.fixture
def opened(location, home):
    with ExitStack() as stack:
        yield lambda area, provider: stack.enter_context(
            closing(open_cache(location, area=area, provider=provider, home=home))
        )


@pytest.fixture
def cache(opened, area, world):
    return opened(area, world)


@pytest.fixture
def store(location, area):
    store = store_at(location, area)
    with closing(store.database):
        yield store


@pytest.mark.parametrize("centre", [(48.2, 16.37), (-16.8, 180.0), (78.2, 15.6), (89.998, 0.0)])
def test_an_entry_holds_exactly_the_places_within_reach(opened, centre):
    area = town(*centre)
    cache = opened(area, World(area.places))
    summaries = [
        cache.send(area.grid.report(cell), 400).summary for cell in (0, 615, 620, 625, 1199)
    ]
    assert cache.sync() == summaries
    for summary in summaries:
        assert Counter(cache.read(summary).places) == within(area.places, summary.report, 400) != {}


def test_equal_rows_of_a_file_are_kept_as_often_as_given_and_stored_once(opened, store, area):
    twin = Place("Twin", "cafe", *area.grid.report(620))
    file = FileProvider([twin, twin])
    file.source = World([]).source
    cache = opened(area, file)
    summaries = [cache.send(area.grid.report(cell), 400).summary for cell in (620, 621, 622)]
    assert [cache.read(summary).places for summary in summaries] == [(twin, twin)] * 3
    assert len(rows(store, schema.places)) == 2


def test_names_and_coordinates_come_back_exactly(cache, area, world):
    lat, lon = report = area.grid.report(620)
    names = ["", "a\0b", "\ud800", "'); DROP TABLE x;--", "Kahvila Ä 寿司 🍣", "1e3", " pad "]
    world.places = [Place(name, name, math.nextafter(lat, 0), lon + 1e-13) for name in names]
    assert sorted(cache.read(cache.send(report, 100).summary).places) == sorted(world.places)


def test_a_newer_reply_changes_its_own_entry_and_no_other(cache, area, world):
    report = area.grid.report(620)
    first, neighbour = cache.send(report, 400), cache.send(area.grid.report(621), 400)
    world.places = [*world.places[::2], Place("New", "cafe", *report)]
    cache.send(report, 400)
    assert Counter(cache.read(first.summary).places) == within(world.places, report, 400)
    assert Counter(cache.read(neighbour.summary).places) == Counter(neighbour.places)
    assert len(cache.sync()) == 2
    assert len(world.calls) == 3  # Fresh or not, every report goes out.


def test_areas_and_sources_are_never_mixed(opened, location, home, area, world):
    report = area.grid.report(620)
    first = opened(area, world)
    entry = first.send(report, 400)
    assert opened(town(cell_m=41), world).sync() == []
    other = opened(area, World([], "empty"))
    assert other.sync() == []
    time.sleep(0.002)
    newest = other.send(report, 400).summary
    assert other.read(newest).places == ()
    assert Counter(first.read(entry.summary).places) == Counter(entry.places)
    assert live_summaries(location, area=area, home=home) == [newest]


def test_an_expired_entry_outlasts_a_grace_and_then_goes_with_its_places(
    cache, store, area, skip_time
):
    old = cache.send(area.grid.report(620), 400)
    skip_time(DEFAULT_EXPIRY_S + GRACE_S / 2)
    assert cache.sync() == []
    store.purge()
    assert Counter(cache.read(old.summary).places) == Counter(old.places)
    skip_time(GRACE_S + 1)
    new = cache.send(area.grid.report(0), 200)
    assert cache.read(old.summary) is None
    assert len(rows(store, schema.places)) == len(new.places)


def test_a_cache_that_stays_in_use_keeps_only_what_its_entries_hold(cache, store, area, skip_time):
    cache.send(area.grid.report(0), 400)
    for _ in range(8):
        skip_time(DEFAULT_EXPIRY_S / 2)
        entry = cache.send(area.grid.report(1199), 400)
    assert len(rows(store, schema.places)) == len(entry.places)
    assert len(rows(store, schema.marks)) <= 4


def test_a_reply_that_was_cut_short_shrinks_the_reach(cache, area, world):
    world.nearby = lambda **_: Reply(area.places, 150)
    summary = cache.send(area.grid.report(620), 400).summary
    assert (summary.asked_m, cache.sync()[0].reach_m) == (400, 150)


@pytest.mark.parametrize(
    "reply",
    [
        None,
        Reply([], math.nan),
        Reply([Place("x", "cafe", math.nan, 0)], 400),
        Reply([Place(None, "cafe", 0, 0)], 400),
    ],
)
def test_an_unusable_reply_is_never_stored(tmp_path, area, world, reply):
    world.nearby = lambda **_: reply
    cache = open_cache(None, area=area, provider=world, home=tmp_path / "new")
    with pytest.raises(ProviderError, match="not usable"):
        cache.send(area.grid.report(620), 400)
    assert not (tmp_path / "new").exists()


def test_reading_creates_nothing(cache, location, home, area, tmp_path):
    assert (cache.source().id, cache.sync()) == ("world", [])
    with pytest.raises(InputError, match="no cache"):
        live_summaries(location, area=area, home=home)
    assert list(tmp_path.iterdir()) == []


WRITER = """
import sys
from pathlib import Path
from nearish.optimal.cache.opening import open_cache
from nearish.geo.area_file import load_area
from nearish.providers.file import FileProvider
area = load_area(sys.argv[2])
cache = open_cache(sys.argv[1], area=area, provider=FileProvider(area.places), home=Path())
print(flush=True)
for cell in input().split():
    cache.send(area.grid.report(int(cell)), 300)
"""


def test_processes_and_threads_may_create_and_fill_one_store(opened, location, area, tmp_path):
    save_area(area, tmp_path / "town.area")
    command = [sys.executable, "-c", WRITER, location, tmp_path / "town.area"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    cache = opened(area, FileProvider(area.places))
    with subprocess.Popen(command, **pipes) as one, subprocess.Popen(command, **pipes) as two:
        for writer in (one, two):
            writer.stdout.readline()
        for writer, first in ((one, 600), (two, 610)):
            print(*range(first, first + 20), file=writer.stdin, flush=True)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda cell: cache.send(area.grid.report(cell), 300), range(620, 640)))
    assert (one.returncode, two.returncode, len(cache.sync())) == (0, 0, 40)
    for summary in cache.sync():
        assert Counter(cache.read(summary).places) == within(area.places, summary.report, 300)


def test_a_claim_has_one_holder_until_it_is_released_or_runs_out(store, area, skip_time):
    report = area.grid.report(620)
    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(lambda _: store.claim(report, 400, for_s=60), range(6))) == 1
    skip_time(61)
    assert store.claim(report, 400, for_s=60)
    store.release(report, 400)
    assert store.claim(report, 400, for_s=60)


def test_a_restart_of_postgresql_between_two_calls_goes_unnoticed(postgres, area, world, home):
    url = postgres.new_database()
    with closing(open_cache(url, area=area, provider=world, home=home)) as cache:
        summaries = [cache.send(area.grid.report(0), 400).summary]
        postgres.crash()
        postgres.start()
        summaries.append(cache.send(area.grid.report(620), 400).summary)
        assert cache.sync() == summaries


def test_migrations_run_once_in_order_and_older_releases_then_refuse(
    cache, opened, area, world, monkeypatch
):
    entry, ran = cache.send(area.grid.report(620), 400), []
    with monkeypatch.context() as patch:
        steps = [*schema.MIGRATIONS, lambda _: ran.append(1), lambda _: ran.append(2)]
        patch.setattr(schema, "MIGRATIONS", steps)
        assert opened(area, world).sync() == opened(area, world).sync() == [entry.summary]
    assert ran == [1, 2]
    with pytest.raises(StorageError, match="newer nearish"):
        opened(area, world).sync()
    with pytest.raises(StorageError, match="newer nearish"):
        cache.send(area.grid.report(0), 400)


def test_a_failed_migration_changes_nothing(cache, opened, area, world, monkeypatch):
    def migrate(connection):
        connection.exec_driver_sql("DROP TABLE nearish_entries")
        raise KeyboardInterrupt

    entry = cache.send(area.grid.report(620), 400)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, migrate])
        with pytest.raises(KeyboardInterrupt):
            opened(area, world).sync()
    assert opened(area, world).sync() == [entry.summary]


@pytest.mark.parametrize("centre", [(48.2, 16.37), (-16.8, 180.0)])
def test_an_entry_holds_the_large_places_that_reach_into_its_disc(opened, centre):
    area = town(*centre)
    lat, lon = report = area.grid.report(620)

    def strip(name, north, west, east):
        corners = [(lon + west, lat + north), (lon + east, lat + north)]
        middle = (lon + (west + east) / 2 + 180) % 360 - 180
        return Place(name, "park", lat + north, middle, {"outline": outline_text([corners])})

    near = [strip("East", 0.0005, -0.001, 0.1), strip("West", -0.0005, -0.1, 0.001)]
    world = World([*near, strip("Beyond", 0.002, -0.1, 0.1)])
    cache = opened(area, world)
    first = cache.send(report, 100).summary
    assert sorted(cache.read(first).places) == near
    world.places = near[:1]
    second = cache.send(report, 200).summary
    assert (sorted(cache.read(first).places), list(cache.read(second).places)) == (near, near[:1])
