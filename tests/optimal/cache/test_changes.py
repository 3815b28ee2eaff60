"""Following a store's log by cursor."""

import random
import threading
import time
from collections import Counter
from contextlib import closing

import pytest
from support.service import rows, store_at

from nearish.geo.place import Place
from nearish.optimal.cache import changes
from nearish.optimal.cache.changes import apply_page, followed, read_page
from nearish.optimal.cache.entry import fetch_entry
from nearish.storage import schema


@pytest.fixture
def store(location, area):
    store = store_at(location, area)
    with closing(store.database):
        store.purge()
        yield store


@pytest.fixture
def replica(tmp_path, area):
    return store_at(tmp_path / "replica", area)


@pytest.fixture
def put(store, area, world):
    def put(cell, expiry_s=3600):
        entry = fetch_entry(world, area.grid.report(cell), 200, expiry_s)
        store.put(entry)
        return entry

    return put


def step(store, replica):
    cursor = followed(replica)
    page = read_page(store, cursor)
    assert apply_page(replica, cursor, page, time.time())
    return page


def catch_up(store, replica):
    pages = [step(store, replica)]
    while pages[-1].more:
        pages.append(step(store, replica))
    return pages


@pytest.mark.parametrize("seed", range(3))
def test_a_replica_holds_the_replies_whatever_happens_between_its_pages(
    store, replica, put, world, area, skip_time, monkeypatch, seed
):
    monkeypatch.setattr(changes, "PAGE_ROWS", 9)
    rng, replies, checked = random.Random(seed), {}, 0
    for _ in range(120):
        action = rng.choice(["put", "put", "put", "change", "wait", "page", "page", "sync"])
        if action == "put":
            entry = put(rng.choice(range(610, 630, 2)), rng.choice([1000, 3600]))
            replies[entry.summary] = Counter(entry.places)
        elif action == "change":
            world.places = rng.choices(area.places, k=200)
        elif action == "wait":
            skip_time(rng.choice([400, 400, 2500]))
            store.purge()
        elif action == "page":
            step(store, replica)
        else:
            catch_up(store, replica)
            assert replica.summaries(now := time.time()) == store.summaries(now)
        if action in ("page", "sync"):
            for summary in replica.summaries(time.time()):
                assert Counter(replica.read(summary.report, 200).places) == replies[summary]
                checked += 1
    assert checked > 20


def test_each_place_is_sent_once(store, replica, put, monkeypatch):
    monkeypatch.setattr(changes, "PAGE_ROWS", 7)
    sent, held = [], set()
    for cells in ([610, 611], [612, 610], [613]):
        held.update(place for cell in cells for place in put(cell).places)
        sent += [place for page in catch_up(store, replica) for *_, place in page.births]
    assert Counter(sent) == Counter(held)
    assert catch_up(store, replica) == [changes.Page(followed(replica))]


def test_long_names_make_shorter_pages(store, put, world, area):
    world.places = [Place("x" * 60_000, "cafe", *area.grid.report(620))] * 40
    put(620)
    assert 0 < len(read_page(store, "").births) < 20


def test_a_slow_commit_is_not_overtaken_and_skipped(store, replica, put, monkeypatch):
    numbered, go_on, mark = threading.Event(), threading.Event(), store.mark

    def stall_once(*arguments):
        if not numbered.is_set():
            numbered.set()
            go_on.wait()
        mark(*arguments)

    monkeypatch.setattr(store, "mark", stall_once)
    slow, quick = (threading.Thread(target=put, args=(cell,)) for cell in (100, 1100))
    slow.start()
    numbered.wait()
    quick.start()
    quick.join(0.2)
    catch_up(store, replica)
    go_on.set()
    slow.join()
    quick.join()
    catch_up(store, replica)
    assert len(replica.summaries(0)) == 2
    assert rows(replica, schema.places) == rows(store, schema.places)


@pytest.mark.parametrize("later", [[], [620], [100, 300, 500, 700]])
def test_a_restored_backup_restarts_the_sync(store, replica, put, later):
    put(610)
    with store.database.read() as connection:
        tables = schema.metadata.tables.values()
        backup = {table: connection.execute(table.select()).mappings().all() for table in tables}
    put(620)
    catch_up(store, replica)
    with store.database.write() as connection:
        for table, saved in backup.items():
            connection.execute(table.delete())
            if saved:
                connection.execute(table.insert(), saved)
    for cell in later:
        put(cell)
    assert catch_up(store, replica)[0].restart
    for table in (schema.entries, schema.places):
        assert rows(replica, table) == rows(store, table)


def test_a_replica_forgets_what_the_server_has_purged(store, replica, put, skip_time):
    put(0)
    for _ in range(8):
        catch_up(store, replica)
        skip_time(1800)
        entry = put(1199)
    assert not catch_up(store, replica)[0].restart
    assert (replica.summaries(0), len(rows(replica, schema.places))) == (
        [entry.summary],
        len(entry.places),
    )


def test_a_page_that_another_process_applied_is_not_applied_again(store, replica, put):
    put(620)
    page = step(store, replica)
    assert not apply_page(replica, "", page, time.time())
