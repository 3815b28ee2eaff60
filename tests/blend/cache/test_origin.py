"""A cache of tiles in a database: reports, files, budgets and sources."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import h3
import pytest
from sqlalchemy import func, select
from support.areas import town
from support.tiles import (
    DAY_S,
    Counting,
    SimulatedClock,
    in_live_tiles,
    origin_at,
    published,
)

from nearish.blend.cache.declaration import CacheTerms, declare
from nearish.blend.cache.opening import declared_scheme, open_origin
from nearish.blend.published.manifest import decode_manifest
from nearish.errors import InputError, LimitError, ProviderError, StorageError
from nearish.geo.place import Place
from nearish.providers.file import FileProvider
from nearish.storage import schema
from nearish.storage.database import open_database
from nearish.storage.ledger import BudgetError

MIDDLE = h3.latlng_to_cell(48.2, 16.37, 8)


@pytest.fixture
def clock():
    return SimulatedClock()


@pytest.fixture
def provider(area, clock):
    return Counting(area.places, clock)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "cache"


def centres(origin):
    return [origin.tiling.tiles[number] for number in origin.tiling.family_centres]


def count(origin, table):
    with origin.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def test_a_report_brings_its_patch_and_is_passed_on_only_when_due(location, area, provider, clock):
    origin = origin_at(location, area, provider)
    origin.report(MIDDLE)
    state, places = published(origin_at(location, area, provider))
    assert state.live(clock.time).sum() == 7
    assert places == in_live_tiles(area.places, state, clock.time) != {}
    for calls in (1, 2, 2, 3):
        clock.sleep(0.3 * DAY_S)
        origin.report(MIDDLE)
        assert len(provider.times) == calls


def test_only_a_changed_place_changes_a_file_and_the_old_one_stays_a_while(
    location, area, provider, clock
):
    origin, replica = (origin_at(location, area, provider) for _ in range(2))

    def files_after_renewing(places):
        provider.change(places)
        clock.sleep(0.6 * DAY_S)
        return set(decode_manifest(origin.report(MIDDLE)).place_files)

    first = files_after_renewing(area.places)
    assert files_after_renewing(area.places[::-1]) == first
    added = Place("New \ud800\0", "cafe", 48.2, 16.37, {"phone": "1"}, ["bar"])
    (old,) = first - files_after_renewing([*area.places, added, added])
    assert replica.file(old.sha256)
    places = published(replica)[1]
    found = next(place for place in places if place == added)
    assert (places[added], found.details, found.categories) == (1, {"phone": "1"}, ("cafe", "bar"))
    files_after_renewing([*area.places, added, added])
    assert replica.file(old.sha256) is None
    assert files_after_renewing(area.places) == first


@pytest.mark.parametrize("sorts", [True, False], ids=["nearest first", "in no order"])
@pytest.mark.parametrize("at", [(48.2, 16.37), (78.2, 15.6), (-16.8, 179.999)])
def test_a_reply_that_was_cut_short_is_completed_and_counted(file, clock, at, sorts):
    area = town(*at)
    places = [*area.places, *(area.places[0]._replace(name=f"Stall {n}") for n in range(15))]
    provider = Counting(places, clock, cap=20, sorts=sorts)
    origin = origin_at(file, area, provider)
    for tile in centres(origin):
        origin.report(tile)
    state, held = published(origin)
    assert (state.covered_ground_share(clock.time), held) == (1, Counter(places))
    assert origin.ledger.calls().in_last_day(clock.time) == len(provider.times) > 30


def test_more_places_at_one_point_than_a_reply_holds_cost_a_bounded_number_of_calls(
    file, area, clock
):
    crowd = [Place(f"Stall {i}", "cafe", *h3.cell_to_latlng(MIDDLE)) for i in range(105)]
    provider = Counting([*area.places, *crowd], clock, cap=100)
    origin = origin_at(file, area, provider)
    for _ in range(3):
        origin.report(MIDDLE)
    state, held = published(origin)
    assert state.live(clock.time).sum() == 6
    assert not state.live(clock.time)[state.tiling.numbers[MIDDLE]]
    assert held == in_live_tiles(area.places, state, clock.time)
    assert len(provider.times) < 60


def test_the_budget_counts_pages_and_failures_over_replicas_and_restarts(location, area, clock):
    provider = Counting(area.places, clock, pages=2, failing=0.3)
    origin = origin_at(location, area, provider, budget=5)

    def report_from_a_new_process(tile):
        with closing(origin_at(location, area, provider, budget=5)) as own, suppress(ProviderError):
            own.report(tile)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(report_from_a_new_process, centres(origin) * 2))
    assert len(provider.times) == 5
    state, _ = published(origin)
    missing = next(
        t for t in centres(origin) if not state.live(clock.time)[state.tiling.numbers[t]]
    )
    with pytest.raises(BudgetError) as caught:
        origin.report(missing)
    assert origin.is_pausing()
    clock.sleep(caught.value.wait_s)
    assert not origin.is_pausing()
    assert clock.time - provider.times[0] == pytest.approx(DAY_S, abs=1)


def test_replicas_share_one_fetch(location, area):
    provider, all_sent = Counting(area.places), threading.Barrier(4)
    provider.before = lambda: provider.clock.sleep(0.2)
    origins = [origin_at(location, area, provider) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda o: (all_sent.wait(), o.report(MIDDLE))[1], origins))
    assert len(provider.times) == 1
    assert all(decode_manifest(reply).place_files for reply in replies)


@pytest.mark.parametrize("tile", ["", "x", MIDDLE.upper(), h3.cell_to_parent(MIDDLE), "8" * 15])
def test_a_report_that_is_no_tile_of_the_area_is_refused(file, area, provider, tile):
    with pytest.raises(InputError, match="no tile of this area"):
        origin_at(file, area, provider).report(tile)
    assert (provider.times, file.exists()) == ([], False)


def test_a_foreign_error_is_not_quoted(file, area, provider):
    def fail():
        raise OSError("key=hunter2")

    provider.before = fail
    with pytest.raises(ProviderError, match=r"^The provider raised OSError\.$"):
        origin_at(file, area, provider).report(MIDDLE)


def test_places_too_large_to_publish_are_not_stored(file, area, provider, clock, monkeypatch):
    monkeypatch.setattr("nearish.blend.published.manifest.MAX_FILE_BYTES", 4000)
    origin = origin_at(file, area, provider)
    with pytest.raises(ProviderError, match="would publish a file of more than"):
        origin.report(MIDDLE)
    assert not published(origin)[0].live(clock.time).any()


def test_long_lapsed_tiles_and_sources_out_of_use_are_purged(location, area, provider, clock):
    other = Counting(area.places, clock)
    other.source = FileProvider([]).source
    origin_at(location, area, other).report(MIDDLE)
    (origin := origin_at(location, area, provider)).report(MIDDLE)
    for days, sets, has_files in ((1.5, 2, True), (1, 1, True), (0.1, 1, False)):
        clock.sleep(days * DAY_S)
        origin.store.purge()
        assert (count(origin, schema.tile_sets), count(origin, schema.place_files) > 0) == (
            sets,
            has_files,
        )
    # A longer expiry must not bring the emptied tiles back to life.
    state, _ = published(origin_at(location, area, provider, expiry_s=30 * DAY_S))
    assert not state.live(clock.time).any()


@pytest.mark.parametrize(
    "change",
    ["place_files SET packed = x'00'", "tiles SET fetched_at = 'x'", "declarations SET source = 1"],
)
def test_a_damaged_row_is_a_clear_error(file, area, provider, change):
    (origin := origin_at(file, area, provider)).report(MIDDLE)
    declare(origin.database, area.grid_id, origin.terms)
    with origin.database.write() as connection:
        connection.exec_driver_sql(f"UPDATE nearish_{change}")
    with pytest.raises(StorageError, match="damaged"):
        published(open_origin(file, area=area, provider=None, home=None))


def test_a_device_covers_everything_from_a_file_and_declares_nothing(file, area, clock):
    assert (declared_scheme(file, area=area, home=None), file.exists()) == ("optimal", False)
    origin = open_origin(file, area=area, provider=None, home=None, clock=clock)
    for _ in range(3):
        state, places = published(origin)
        assert (state.covered_ground_share(clock.time), places) == (1, Counter(area.places))
        assert state.quiet_until > clock.time
        clock.sleep(0.7 * DAY_S)
    assert declared_scheme(file, area=area, home=None) == "optimal"


def test_a_device_follows_the_declaration_and_never_mixes_sources(file, area, provider, clock):
    warmed = origin_at(file, area, provider, resolution=7, expiry_s=3600)
    warmed.report(h3.cell_to_parent(MIDDLE))
    declare(warmed.database, area.grid_id, warmed.terms)
    assert declared_scheme(file, area=area, home=None) == "blend"
    reader = open_origin(file, area=area, provider=None, home=None, clock=clock)
    state, places = published(reader)
    assert (state.takes_reports, state.tiling.resolution, state.expiry_s) == (False, 7, 3600)
    assert (places, reader.warnings) == (Counter(area.places), ())

    few = FileProvider(area.places[:5])
    own = open_origin(file, area=area, provider=few, home=None, clock=clock)
    assert published(own)[1] == Counter(few.places)
    assert "other places than yours" in own.warnings[0]
    assert published(reader)[1] == Counter(area.places)
    declare(open_database(file), area.grid_id, CacheTerms(few.source, 8, DAY_S))
    assert published(reader)[1] == Counter(few.places)


def test_a_resolution_that_needs_too_many_tiles_is_refused_before_anything_is_stored(file):
    wide = town(cell_m=1000)
    with pytest.raises(LimitError, match="tiles"):
        open_origin(file, area=wide, provider=None, home=None, resolution=11).manifest()
    assert not file.exists()
