"""Keeping a cache's coverage when its source takes a new id.

Coverage is what hides users, and it lies in the reports, not in the places. So an edited places
file, which is a new source, must not start from nothing.
"""

import time
from dataclasses import replace

from sqlalchemy import select

from nearish.optimal.cache.entry import Entry, Summary, fetch_entry
from nearish.optimal.cache.store import SUMMARY_COLUMNS, Store, summary_from_columns
from nearish.providers.file import FileProvider
from nearish.providers.protocol import Provider
from nearish.storage.schema import entries, marks, spaces
from nearish.storage.schema import places as place_table


def carry_over(store: Store, provider: Provider) -> int:
    """Give `store` the entries of its source's past; how many had to be fetched again.

    Only a file is asked, so nothing leaves the machine. It is safe to repeat or interrupt.
    """
    if not store.database.exists():
        return 0
    if former_id := getattr(provider, "_former_id", None):
        _take_over(store, Store(store.database, grid_id=store.grid_id, source_id=former_id))
    if not isinstance(provider, FileProvider):
        return 0
    missing = _live_elsewhere(store)
    for old in missing:
        fresh = fetch_entry(provider, old.report, old.asked_m, expiry_s=0)
        # The old times, so that an edit keeps no trace of a search for any longer.
        summary = replace(old, reach_m=fresh.summary.reach_m)
        store.put(Entry(summary, fresh.places))
    return len(missing)


def _live_elsewhere(store: Store) -> list[Summary]:
    """The live reports that only other sources have for the area, oldest first."""
    now = time.time()
    others = (
        select(*SUMMARY_COLUMNS)
        .join(spaces, spaces.c.space == entries.c.space)
        .where(spaces.c.grid_id == store.grid_id, spaces.c.space != store.space)
        .where(entries.c.expires_at > now)
        .order_by(entries.c.created_at)
    )
    with store.database.read() as connection:
        found = [summary_from_columns(*row) for row in connection.execute(others)]
    newest = {(summary.report, summary.asked_m): summary for summary in found}
    for own in store.summaries(now) if newest else ():
        newest.pop((own.report, own.asked_m), None)
    return sorted(newest.values(), key=lambda summary: summary.created_at)


def _take_over(store: Store, former: Store) -> None:
    """Move the whole log of `former` to `store`, if that is new. Cursors stay valid."""
    if store.database.first(select(spaces).where(spaces.c.space == former.space), {}) is None:
        return
    with store.database.write(lock=former.space) as connection:
        if connection.execute(select(spaces).where(spaces.c.space == store.space)).first() is None:
            for table in (spaces, entries, place_table, marks):
                moved = table.update().where(table.c.space == former.space)
                connection.execute(moved.values(space=store.space))
