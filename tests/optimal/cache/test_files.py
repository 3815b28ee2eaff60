"""What a cache file may be: old, damaged, foreign, or on a full disk."""

import os
import sqlite3
import stat
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import inspect
from support.service import disk_full_after, store_at

from nearish.errors import InputError, StorageError
from nearish.geo.place import Place
from nearish.optimal.cache.changes import read_page
from nearish.optimal.cache.entry import Entry
from nearish.optimal.cache.opening import open_cache
from nearish.optimal.cache.store import Store
from nearish.storage.database import open_database
from nearish.storage.opening import erase_default_cache

VERSION_1 = (Path(__file__).parent / "store_v1.sql").read_text(encoding="utf-8")


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def layout(store):
    with store.database.read() as connection:
        found = inspect(connection)
        return {
            table: (
                [(c["name"], str(c["type"]), c["nullable"]) for c in found.get_columns(table)],
                found.get_pk_constraint(table)["constrained_columns"],
                sorted(
                    (index["name"], index["column_names"]) for index in found.get_indexes(table)
                ),
            )
            for table in found.get_table_names()
        }


def write_version_1(location):
    if not location.startswith("postgresql"):
        return run_sql(location, VERSION_1)
    script = VERSION_1.replace("DOUBLE", "DOUBLE PRECISION").replace("BLOB", "BYTEA")
    with psycopg.connect(location, autocommit=True) as connection:
        return connection.execute(script.replace(",X'", r",'\x"))


def test_a_version_1_store_opens_with_its_entries_and_the_current_layout(
    location, tmp_path, area, request
):
    write_version_1(location)
    store = Store(open_database(location), grid_id="grid", source_id="source")
    older, newer = store.summaries(1.8e9)
    cafe = Place("Café", "cafe", 48.2001, 16.37)
    assert (newer.report, newer.asked_m, newer.reach_m) == ((48.201, 16.37), 400, 250)
    assert store.read(older.report, 400).places == (cafe, cafe, ("Closed", "bar", 48.2002, 16.37))
    assert store.read(newer.report, 400).places == (cafe, cafe, ("Opened", "bar", 48.2003, 16.37))
    store.put(Entry(older, (cafe,)))
    assert store.read(older.report, 400).places == (cafe,)
    in_file = not location.startswith("postgresql")
    empty = tmp_path / "new" if in_file else request.getfixturevalue("postgres").new_database()
    (new := store_at(empty, area)).purge()
    assert layout(store) == layout(new)


def truncated(path):
    run_sql(path, VERSION_1)
    path.write_bytes(path.read_bytes()[:10_000])


def overwritten(path):
    run_sql(path, VERSION_1)
    content = path.read_bytes()
    path.write_bytes(content[:8192] + b"\xff" * (len(content) - 8192))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("x"), "damaged"),
        (lambda path: path.write_text("name,lat,lon\n" * 1000), "damaged"),
        (truncated, "damaged"),
        (overwritten, "damaged"),
        (lambda path: run_sql(path, "CREATE TABLE mail (text)"), "not a nearish cache"),
        (lambda path: run_sql(path, VERSION_1 + "DELETE FROM nearish_meta"), "damaged"),
        (lambda path: run_sql(path, VERSION_1 + "UPDATE nearish_meta SET version = 99"), "newer"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(tmp_path, area, world, make, message):
    make(path := tmp_path / "cache")
    before = path.read_bytes()
    with closing(open_cache(path, area=area, provider=world, home=tmp_path)) as cache:
        with pytest.raises(StorageError, match=message):
            cache.sync()
        with pytest.raises(StorageError, match=message):
            cache.send(area.grid.report(0), 400)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    "change",
    [
        "places SET name = x'ff'",
        "places SET category = 7",
        "entries SET reach_m = 'far'",
        "entries SET lat = lat * 1e9",
    ],
)
def test_a_damaged_row_is_a_clear_error(tmp_path, area, world, change):
    with closing(open_cache(tmp_path / "cache", area=area, provider=world, home=None)) as cache:
        cache.send(area.grid.report(620), 400)
        run_sql(tmp_path / "cache", f"UPDATE nearish_{change}")
        with pytest.raises(StorageError, match="damaged"):
            list(map(cache.read, cache.sync()))
    with pytest.raises(StorageError, match="damaged"):
        read_page(store_at(tmp_path / "cache", area), "")


def test_a_full_disk_is_a_clear_error_and_loses_nothing(tmp_path, area, world):
    with closing(open_cache(None, area=area, provider=world, home=tmp_path)) as cache:
        kept = cache.send(area.grid.report(0), 400)
        with disk_full_after(4096), pytest.raises(StorageError, match="free space"):
            cache.send(area.grid.report(620), 400)
        assert cache.sync() == [kept.summary]
        assert Counter(cache.read(kept.summary).places) == Counter(kept.places)
        assert cache.send(area.grid.report(620), 400).summary in cache.sync()


@pytest.mark.parametrize("name", ["a?mode=ro#b %41.db", "sqlite:///{}/by-url.db"])
def test_a_file_is_created_under_exactly_its_name(tmp_path, area, world, name, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(open_cache(name.format(tmp_path), area=area, provider=world, home=None)) as cache:
        cache.send(area.grid.report(0), 100)
    assert [path.name for path in tmp_path.iterdir()] == [name.rpartition("/")[2]]


@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("mysql://me:hunter2@127.0.0.1/db", InputError),
        ("postgresql://me:hunter2@127.0.0.1:port/db", InputError),
        ("postgresql://me:hunter2@/db?host={}", StorageError),
    ],
)
def test_a_bad_database_url_is_refused_without_its_password(tmp_path, area, world, url, error):
    with pytest.raises(error) as caught:
        open_cache(url.format(tmp_path), area=area, provider=world, home=tmp_path).sync()
    assert "hunter2" not in str(caught.value)
    assert "\n" not in str(caught.value)


def test_opening_a_file_imports_nothing_heavy():
    code = "import sys, nearish.storage.opening as o; o.database_at('x', None); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "sqlalchemy" in loaded
    assert not {"httpx", "psycopg", "scipy", "sqlalchemy.orm"} & set(loaded)


def test_telling_a_server_from_a_file_loads_no_database_code():
    code = "import sys, nearish.storage.opening; print(*sys.modules)"
    assert "sqlalchemy" not in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize("location", [5, b"cache", ["cache"], "", "a\0b", object()])
def test_what_cannot_name_a_cache_is_a_clear_error(tmp_path, area, world, location):
    with pytest.raises(InputError, match="must be a path"):
        open_cache(location, area=area, provider=world, home=tmp_path)


def modes(folder):
    return {path.name: stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()}


@pytest.mark.parametrize("released", [False, True], ids=["new", "from the last release"])
def test_the_default_cache_is_private_and_can_be_erased(tmp_path, area, world, released):
    if released:
        run_sql(tmp_path / "cache.sqlite", "PRAGMA journal_mode = WAL;" + VERSION_1)
        (tmp_path / "cache.sqlite").chmod(0o644)
    with closing(open_cache(None, area=area, provider=world, home=tmp_path)) as cache:
        cache.send(area.grid.report(0), 100)
        assert modes(tmp_path) == {f"cache.sqlite{end}": 0o600 for end in ("", "-wal", "-shm")}
        assert erase_default_cache(tmp_path)
    assert (modes(tmp_path), erase_default_cache(tmp_path)) == ({}, False)


@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_a_forked_worker_keeps_its_writes_when_the_parent_closes(location, tmp_path, area, world):
    cache = open_cache(location, area=area, provider=world, home=tmp_path)
    cache.send(area.grid.report(0), 100)
    (has_written, written), (has_closed, closed) = os.pipe(), os.pipe()
    if (worker := os.fork()) == 0:
        try:
            cache.send(area.grid.report(1), 100)
            os.write(written, b".")
            os.read(has_closed, 1)
            cache.send(area.grid.report(2), 100)
        finally:
            os._exit(0)
    os.close(written)
    os.read(has_written, 1)
    cache.close()
    os.write(closed, b".")
    os.waitpid(worker, 0)
    assert [each.report for each in cache.sync()] == [area.grid.report(i) for i in range(3)]
    cache.close()
