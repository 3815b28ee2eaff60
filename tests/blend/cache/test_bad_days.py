"""A cache of tiles when its provider or its clock goes wrong, and one from an earlier release."""

import json
import sqlite3
import sys
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import h3
import psycopg
import pytest
from support.areas import town
from support.service import serving, wait_for
from support.tiles import DAY_S, Counting, Moody, SimulatedClock, busiest_day, origin_at, published

import nearish
from nearish.blend.cache.opening import open_origin
from nearish.blend.upkeep.warmer import Warmer
from nearish.errors import ProviderError
from nearish.geo.place import Place
from nearish.providers.protocol import Reply, Source
from nearish.server.service import Offer, open_service
from nearish.storage.database import open_database

MIDDLE = h3.latlng_to_cell(48.2, 16.37, 8)
KEEP_S = 30 * DAY_S
VERSION_2 = (Path(__file__).parent / "store_v2.sql").read_text(encoding="utf-8")
VERSION_2_WRITTEN_AT = 1_800_000_000
# What `town(places=12)` gave where the sample was written. Its last bits vary with the processor.
VERSION_2_PLACES = (
    Place("Place 0", "cafe", 48.19798928861698, 16.372449177659647),
    Place("Place 1", "pharmacy", 48.20177689131116, 16.379752274747798),
    Place("Place 2", "restaurant", 48.19854294386414, 16.362323059553994),
    Place("Place 3", "cafe", 48.198219953066825, 16.3763643214002),
    Place("Place 4", "pharmacy", 48.20158342139405, 16.36868628986677),
    Place("Place 5", "restaurant", 48.202973425411805, 16.36469509832384),
    Place("Place 6", "cafe", 48.196128133495755, 16.35991266390596),
    Place("Place 7", "pharmacy", 48.19551493678577, 16.379231062091183),
    Place("Place 8", "restaurant", 48.197167398537744, 16.360143582075203),
    Place("Place 9", "cafe", 48.19618199840407, 16.377812228636024),
    Place("Place 10", "pharmacy", 48.197226464893156, 16.367449812687326),
    Place("Place 11", "restaurant", 48.20456886992407, 16.378507972104646),
)


@pytest.fixture
def clock():
    return SimulatedClock()


@pytest.fixture
def provider(area, clock):
    provider = Moody(area.places, clock)
    yield provider
    provider.released.set()


@pytest.fixture
def file(tmp_path):
    return tmp_path / "cache"


def centres(origin):
    return [origin.tiling.tiles[number] for number in origin.tiling.family_centres]


def report_all(origin):
    for tile in centres(origin):
        with suppress(ProviderError):
            origin.report(tile)


def takes_reports(origin):
    return json.loads(origin.manifest())["takes_reports"]


def warm_for(warmer, clock, seconds, each_step=lambda: None):
    ends = clock.time + seconds
    while clock.time < ends:
        warmer.undertake()
        each_step()
        fetch, at = warmer.begin_next()
        if fetch is None:
            clock.time = min(at, ends)
        else:
            warmer.finish(fetch)


@pytest.mark.parametrize("nothing", [Reply([], 1e9), Reply([], 0)], ids=["whole", "cut short"])
def test_a_provider_that_answers_with_nothing_wipes_nothing(file, area, provider, clock, nothing):
    origin = origin_at(file, area, provider, expiry_s=DAY_S)
    report_all(origin)
    clock.sleep(0.6 * DAY_S)
    provider.nearby = lambda **_: nothing
    for tile in centres(origin)[::-1] * 2:
        with suppress(ProviderError):
            origin.report(tile)
    state, places = published(origin)
    assert (places, state.covered_ground_share(clock.time)) == (Counter(area.places), 1)


def test_an_emptied_patch_is_believed_once_its_keep_is_over(file, area, provider, clock):
    origin = origin_at(file, area, provider, keep_s=3 * DAY_S)
    origin.report(MIDDLE)
    provider.mood = "empty"
    clock.sleep(1.5 * DAY_S)
    with pytest.raises(ProviderError, match="gave no places"):
        origin.report(MIDDLE)
    clock.sleep(1.6 * DAY_S)
    origin.report(MIDDLE)
    state, places = published(origin)
    assert (places, state.live(clock.time).sum()) == ({}, 7)


def test_the_last_place_of_a_patch_can_close(file, area, clock):
    first, second = centres(origin_at(file, area, Counting([])))[:2]
    closing_down, staying = (Place(t, "cafe", *h3.cell_to_latlng(t)) for t in (first, second))
    origin = origin_at(file, area, provider := Counting([closing_down, staying], clock))
    report_all(origin)
    provider.change([staying])
    clock.sleep(0.6 * DAY_S)
    with pytest.raises(ProviderError):
        origin.report(first)
    origin.report(second)
    origin.report(first)
    assert (published(origin)[1], takes_reports(origin)) == ({staying: 1}, True)


def test_duplicates_count_once_and_one_bad_place_does_not_lose_its_patch(file, area, provider):
    bad = Place("Nowhere", "cafe", float("nan"), 16.37)
    provider.nearby = lambda reach_m, **_: Reply([*area.places, bad, *area.places[:50]], reach_m)
    report_all(origin := origin_at(file, area, provider))
    assert published(origin)[1] == Counter(area.places)


def test_a_tile_that_becomes_overfull_keeps_its_places_and_is_not_asked_for_again(
    file, area, provider, clock
):
    origin = origin_at(file, area, provider, keep_s=KEEP_S)
    origin.report(MIDDLE)
    before = published(origin)[1]
    crowd = [Place(f"Stall {i}", "cafe", *h3.cell_to_latlng(MIDDLE)) for i in range(105)]
    provider.change([*area.places, *crowd])
    provider.cap = 100
    clock.sleep(1.1 * DAY_S)
    origin.report(MIDDLE)
    calls = len(provider.times)
    origin.report(MIDDLE)
    state, places = published(origin)
    assert (places, state.stale(clock.time).sum(), len(provider.times)) == (before, 1, calls)


def test_hung_calls_do_not_stop_warming(file, area, caplog):
    provider = Moody(area.places)
    provider.mood = "hangs"
    try:
        with serving(file, area, provider, scheme="blend", budget=100):
            wait_for(lambda: len(provider.times) >= 4)
            provider.mood = "well"
            wait_for(lambda: nearish.cache_status(area, cache=file).covered_ground_share == 1, 20)
    finally:
        provider.released.set()
    assert "did not answer in 0.5 s" in caplog.text


def test_a_call_that_is_left_behind_makes_no_more_requests(file, area, provider):
    provider.pages, provider.before = 3, provider.released.wait
    with pytest.raises(ProviderError, match="did not answer"):
        origin_at(file, area, provider).report(MIDDLE)
    provider.released.set()
    wait_for(lambda: "provider" not in {thread.name for thread in threading.enumerate()})
    assert len(provider.times) == 1


def test_each_page_has_the_whole_deadline(file, area, provider):
    provider.deadline_s, provider.pages, provider.before = 1, 6, lambda: time.sleep(0.2)
    assert json.loads(origin_at(file, area, provider).report(MIDDLE))["places"]


def test_a_provider_that_exits_is_a_failure(file, area, provider):
    provider.before = sys.exit
    with pytest.raises(ProviderError, match="raised SystemExit"):
        origin_at(file, area, provider).report(MIDDLE)


@pytest.mark.parametrize(("budget", "outage_s"), [(None, 2 * DAY_S), (1000, DAY_S), (10, 600)])
def test_probes_end_an_outage_without_spending_the_budget(
    file, area, provider, clock, budget, outage_s
):
    origin = origin_at(file, area, provider, budget=budget, keep_s=KEEP_S)
    provider.mood, ends = "fails", clock.time + outage_s
    with pytest.raises(ProviderError):
        origin.report(MIDDLE)
    while clock.time < ends:
        with suppress(ProviderError):
            origin.probe()
        assert not takes_reports(origin)
        clock.sleep(outage_s / 100)
    assert len(provider.times) <= 20 + outage_s / 900
    provider.mood = "well"
    clock.sleep(5400)
    origin.probe()
    assert takes_reports(origin)


def test_one_patch_that_always_fails_does_not_pass_for_an_outage(file, area, provider):
    origin, honest = origin_at(file, area, provider), provider.nearby
    spoilt = h3.cell_to_center_child(h3.cell_to_parent(MIDDLE))

    def picky(**query):
        if h3.latlng_to_cell(query["lat"], query["lon"], 8) == spoilt:
            raise ProviderError("Not there.")
        return honest(**query)

    provider.nearby = picky
    for _ in range(3):
        with pytest.raises(ProviderError, match="Not there"):
            origin.report(spoilt)
        origin.probe()
        assert takes_reports(origin)


def test_a_device_with_its_own_provider_keeps_old_tiles_and_recovers(file, area, provider, clock):
    device = open_origin(file, area=area, provider=provider, home=None, clock=clock)
    device.report(MIDDLE)
    provider.mood = "fails"
    clock.sleep(3 * DAY_S)
    with pytest.raises(ProviderError):
        device.report(MIDDLE)
    state, _ = published(device)
    assert (state.takes_reports, state.stale(clock.time).sum()) == (False, 7)
    provider.mood = "well"
    clock.sleep(60)
    assert takes_reports(device)


def test_no_reports_are_taken_while_a_client_could_take_warm_ground_for_lapsed(file, clock):
    city = town(cell_m=200, columns=30, rows=25, places=0)
    provider = Counting([], clock)
    patches = len(centres(origin_at(file, city, provider)))
    origin = origin_at(file, city, provider, budget=patches + 10, keep_s=KEEP_S)
    moments = Counter()

    def look_as_a_client_that_knows_no_keep():
        clock.sleep(1e-3)
        manifest = json.loads(origin.manifest())
        oldest_s = max(age or 0 for age in manifest["runs"]["age_s"])
        moments[oldest_s + 360 > DAY_S, manifest["takes_reports"]] += 1

    warm_for(Warmer(origin), clock, 1.1 * DAY_S, look_as_a_client_that_knows_no_keep)
    assert (moments[True, True], moments[True, False] > 0, moments[False, True] > 0) == (0, 1, 1)


def test_a_clock_that_was_a_month_ahead_for_nine_seconds_freezes_nothing(
    location, area, provider, clock
):
    origin = origin_at(location, area, provider, budget=30)
    warm_for(warmer := Warmer(origin), clock, 600)
    clock.time += 30 * DAY_S
    warm_for(warmer, clock, 9)
    clock.time -= 30 * DAY_S
    assert (len(provider.times), published(origin)[0].fetched_at.max() < clock.time) == (12, True)
    provider.change(area.places[:200])
    warm_for(warmer, clock, 60)
    assert published(origin)[1] == Counter(area.places[:200])
    assert origin.ledger.calls().in_last_day(clock.time) == len(provider.times)
    provider.change(area.places[:100])
    warm_for(Warmer(origin_at(location, area, provider, budget=30)), clock, 2 * DAY_S)
    assert published(origin)[1] == Counter(area.places[:100])
    assert busiest_day(provider.times) <= 30


def test_tiles_from_the_future_are_stale_and_a_slow_clock_spoils_none(file, area, provider, clock):
    report_all(origin := origin_at(file, area, provider, keep_s=KEEP_S))
    clock.time -= 30 * DAY_S
    state, places = published(origin)
    assert (state.stale(clock.time).all(), places) == (True, Counter(area.places))
    clock.time += 30 * DAY_S
    assert not published(origin)[0].stale(clock.time).any()


def write_version_2(location):
    if not location.startswith("postgresql"):
        with closing(sqlite3.connect(location)) as connection:
            return connection.executescript(VERSION_2)
    script = VERSION_2.replace("DOUBLE", "DOUBLE PRECISION").replace("BLOB", "BYTEA")
    script = script.replace(",X'", r",'\x").replace("e+09,1);", "e+09,true);")
    with psycopg.connect(location, autocommit=True) as connection:
        return connection.execute(script)


def test_a_version_2_cache_opens_whole_and_keeps_its_tiles_no_longer_until_told(
    location, clock, skip_time
):
    write_version_2(location)
    area = town(places=12)
    provider = Counting(VERSION_2_PLACES, failing=1)
    provider.source = Source("sample", (), "Made up")
    skip_time(VERSION_2_WRITTEN_AT + 60 - time.time())

    def start(**options):
        with closing(open_database(location)) as database:
            service = open_service(database, area, provider, Offer(**options))
            return published(service.origin)[1], " ".join(service.warnings)

    places, warnings = start()
    assert (places, "can reveal their tile. Give --keep 30d" in warnings) == (
        Counter(VERSION_2_PLACES),
        True,
    )
    status = nearish.cache_status(area, cache=location)
    assert (status.expiry_s, status.keep_s, status.budget) == (43_200, 43_200, 50)
    assert status.calls_last_24h == 6
    skip_time(43_200)
    assert start()[0] == {}
    assert start(keep_s=KEEP_S) == start() == (Counter(VERSION_2_PLACES), "")


def test_an_overfull_tile_of_version_2_stays_unknown(file, skip_time):
    write_version_2(str(file))
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute("UPDATE nearish_tiles SET digest = NULL WHERE tile = ?", [MIDDLE])
    skip_time(VERSION_2_WRITTEN_AT + 60 - time.time())
    status = nearish.cache_status(town(places=12), cache=file)
    assert (status.covered_ground_share < 1, "In 1 of the tiles" in status.warnings[0]) == (1, 1)
