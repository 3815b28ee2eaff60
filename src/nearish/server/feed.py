"""Pages of the log, packed, with the work shared between clients that ask for the same one."""

import asyncio
import gzip
import json
import time
from dataclasses import dataclass

from nearish.optimal.cache.changes import Page, read_page
from nearish.optimal.cache.store import Store
from nearish.optimal.cache.wire import encode_page

KEEP_S = 10.0
MOST_KEPT = 64
_WORTH_PACKING = 600


@dataclass(frozen=True)
class Body:
    """A page as JSON."""

    content: bytes
    packed: bool
    next_cursor: str
    made_at: float


class Feed:
    """A sync sees every entry that any replica had acknowledged before it began."""

    def __init__(self, store: Store, fingerprint: str) -> None:
        self._store = store
        self._fingerprint = fingerprint
        self._running: dict[str, asyncio.Task[Body]] = {}
        self._waiting: dict[str, asyncio.Task[Body]] = {}
        # A page with more to follow may be old: the pages after it bring what it lacks.
        self._kept: dict[str, Body] = {}

    async def after(self, cursor: str) -> Body:
        """The page that follows `cursor`."""
        if (kept := self._kept.get(cursor)) and time.monotonic() - kept.made_at < KEEP_S:
            return kept
        # A read already under way may have missed a commit, so share only the one after it.
        if cursor not in self._waiting:
            self._waiting[cursor] = asyncio.create_task(self._next_read(cursor))
        return await asyncio.shield(self._waiting[cursor])

    async def _next_read(self, cursor: str) -> Body:
        if earlier := self._running.get(cursor):
            await asyncio.wait([earlier])
        self._running[cursor] = self._waiting.pop(cursor)
        try:
            page, body = await asyncio.to_thread(self._read, cursor)
        finally:
            del self._running[cursor]
        self._kept.pop(cursor, None)
        if page.restart:
            if any(kept.next_cursor == cursor for kept in self._kept.values()):
                self._kept.clear()  # They come from a history that a restore has undone.
        elif page.more:
            self._kept[cursor] = body
            if len(self._kept) > MOST_KEPT:
                del self._kept[next(iter(self._kept))]
        return body

    def _read(self, cursor: str) -> tuple[Page, Body]:
        page = read_page(self._store, cursor)
        reply = encode_page(page, fingerprint=self._fingerprint, now=time.time())
        content = json.dumps(reply, separators=(",", ":")).encode()
        if packed := len(content) > _WORTH_PACKING:
            content = gzip.compress(content, 6, mtime=0)
        return page, Body(content, packed, page.cursor, time.monotonic())
