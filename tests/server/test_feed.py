"""Sharing the work of a sync never hides an entry."""

import asyncio
import gzip
import json
import threading

from support.service import store_at

from nearish.optimal.cache import changes
from nearish.optimal.cache.entry import fetch_entry
from nearish.server import feed
from nearish.server.feed import Feed
from nearish.storage import schema


def decoded(body):
    return json.loads(gzip.decompress(body.content) if body.packed else body.content)


def test_syncs_share_a_read_but_never_one_that_began_before_them(
    tmp_path, area, world, monkeypatch
):
    store, reads = store_at(tmp_path / "store", area), []
    store.purge()
    has_read, go_on = threading.Event(), threading.Event()

    def slow_read(*arguments):
        reads.append(page := changes.read_page(*arguments))
        has_read.set()
        go_on.wait(60)
        return page

    async def race():
        pages = Feed(store, "")
        early = asyncio.create_task(pages.after(""))
        await asyncio.to_thread(has_read.wait)
        store.put(fetch_entry(world, area.grid.report(0), 100, 60))
        late = [asyncio.create_task(pages.after("")) for _ in range(5)]
        await asyncio.sleep(0)
        go_on.set()
        return await asyncio.gather(early, *late)

    monkeypatch.setattr(feed, "read_page", slow_read)
    assert [len(decoded(body)["entries"]["seq"]) for body in asyncio.run(race())] == [0] + [1] * 5
    assert len(reads) == 2


def test_kept_pages_hide_neither_a_new_entry_nor_a_restore(tmp_path, area, world, monkeypatch):
    monkeypatch.setattr(changes, "PAGE_ROWS", 20)
    store = store_at(tmp_path / "store", area)
    pages = Feed(store, "")

    def entries_after_putting(cell):
        store.put(fetch_entry(world, area.grid.report(cell), 300, 60))
        cursor, count = "", 0
        for _ in range(20):
            page = decoded(asyncio.run(pages.after(cursor)))
            cursor, count = page["cursor"], 0 if page["restart"] else count
            count += len(page["entries"]["seq"])
            if not page["more"]:
                return count
        return None

    assert [entries_after_putting(620), entries_after_putting(0)] == [1, 2]
    with store.database.write() as connection:
        for table in (schema.spaces, schema.entries, schema.places, schema.marks):
            connection.execute(table.delete())
    assert entries_after_putting(1199) == 1
