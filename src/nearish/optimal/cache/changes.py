"""A store's log, a page at a time: read on a server, applied to a replica."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, Connection, Executable, Row, bindparam, select

from nearish.geo.place import Place
from nearish.optimal.cache import place_log
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.store import SUMMARY_COLUMNS, Store, summary_from_columns
from nearish.storage.schema import entries, marks, spaces
from nearish.storage.schema import places as place_table

PAGE_ROWS = 10_000
_TEXT_PER_ROW = 100  # A place with much text counts as several rows, which bounds a page's bytes.
# It starts the stored cursor of a replica that keeps details. One without it has passed them by,
# and would never be sent them again, so it syncs once more from the start.
_WITH_DETAILS = "details:"


@dataclass(frozen=True)
class Page:
    """The changes after one cursor, up to the next."""

    cursor: str
    more: bool = False
    restart: bool = False  # The old cursor is void: empty the replica and follow the new one.
    births: Sequence[tuple[int, int | None, Place]] = ()  # born, died, place
    deaths: Sequence[tuple[int, int]] = ()  # born, died
    summaries: Sequence[tuple[int, Summary]] = ()


class _Cursor(NamedTuple):
    after: int  # The replica has every birth and entry up to this change,
    deaths: int  # and every death up to this one, which is later during a first sync.
    mark: int
    token: str

    def __str__(self) -> str:
        return ".".join(map(str, self))


_CURSOR = re.compile(r"([0-9]{1,18})\.([0-9]{1,18})\.([0-9]{1,18})\.([0-9a-f]{16})")
_SPACE = bindparam("space", type_=BigInteger)
_TIP = (
    select(spaces.c.top, spaces.c.floor, marks.c.token)
    .join(marks, (marks.c.space == spaces.c.space) & (marks.c.seq == spaces.c.top))
    .where(spaces.c.space == _SPACE)
)
_TOKEN = select(marks.c.token).where(marks.c.space == _SPACE, marks.c.seq == bindparam("seq"))
_FOLLOWED = select(spaces.c.cursor).where(spaces.c.space == _SPACE)


def _log(number: Any, *columns: Any) -> Executable:
    later = select(number, *columns).where(number > bindparam("after"))
    return later.where(number.table.c.space == _SPACE).order_by(number).limit(bindparam("rows"))


_BIRTHS = _log(place_table.c.born, place_table.c.died, *place_log.PLACE_COLUMNS)
_DEATHS = _log(place_table.c.died, place_table.c.born)
_SUMMARIES = _log(entries.c.seq, *SUMMARY_COLUMNS)


def read_page(store: Store, cursor: str) -> Page:
    """What follows `cursor`, which is empty for a first sync."""
    key = {"space": store.space}
    # The commonest sync has nothing new, and needs no transaction.
    if (tip := store.database.first(_TIP, key)) and cursor == str(_at(tip)):
        return Page(cursor)
    with store.database.read() as connection:
        tip = connection.execute(_TIP, key).first()
        if tip is None:
            return Page("", more=bool(cursor), restart=bool(cursor))
        now_at = _at(tip)
        old = (
            _verified(connection, store, cursor, tip.floor) if cursor else now_at._replace(after=0)
        )
        if old is None:
            return Page("", more=True, restart=True)
        window = {**key, "rows": PAGE_ROWS + 1}
        births = connection.execute(_BIRTHS, {**window, "after": old.after}).all()
        deaths = connection.execute(_DEATHS, {**window, "after": old.deaths}).all()
        summaries = connection.execute(_SUMMARIES, {**window, "after": old.after}).all()
    with store.database.translated():
        lives = [(born, died, place_log.from_columns(*columns)) for born, died, *columns in births]
        made = [(seq, summary_from_columns(*columns)) for seq, *columns in summaries]
    sizes = [(born, 1 + _size(place) // _TEXT_PER_ROW) for born, _, place in lives]
    sizes = sorted(sizes + [(row[0], 1) for row in (*deaths, *summaries)])
    fitting = max(bisect_right(list(accumulate(size for _, size in sizes)), PAGE_ROWS), 1)
    last = sizes[fitting - 1][0] if fitting < len(sizes) else tip.top
    return Page(
        str(now_at._replace(after=last, deaths=max(old.deaths, last))),
        more=last < tip.top,
        births=[life for life in lives if life[0] <= last],
        deaths=[(born, died) for died, born in deaths if died <= last and born <= old.after],
        summaries=[(seq, summary) for seq, summary in made if seq <= last],
    )


def _size(place: Place) -> int:
    texts = [place.name, *place.categories, *chain.from_iterable(place.details.items())]
    return len("".join(texts).encode(errors="surrogatepass"))


def _at(tip: Row[*tuple[Any, ...]]) -> _Cursor:
    return _Cursor(tip.top, tip.top, tip.top, tip.token)


def _verified(connection: Connection, store: Store, text: str, floor: int) -> _Cursor | None:
    """The cursor, if it is from this history and has missed no death that is now forgotten."""
    if not (match := _CURSOR.fullmatch(text)):
        return None
    cursor = _Cursor(int(match[1]), int(match[2]), int(match[3]), match[4])
    token = connection.scalar(_TOKEN, {"space": store.space, "seq": cursor.mark})
    ordered = max(cursor.after, floor) <= cursor.deaths <= cursor.mark
    return cursor if ordered and token == cursor.token else None


def followed(replica: Store) -> str:
    """The cursor up to which `replica` has followed its server."""
    if not replica.database.exists():
        return ""
    row = replica.database.first(_FOLLOWED, {"space": replica.space})
    return "" if row is None else _resumable(str(row.cursor))


def _resumable(stored: str) -> str:
    return stored.removeprefix(_WITH_DETAILS) if stored.startswith(_WITH_DETAILS) else ""


def apply_page(replica: Store, cursor: str, page: Page, server_now: float) -> bool:
    """Apply the page that follows `cursor`, whole; False if another process got there first.

    `ValueError` if the page goes back on changes that the replica holds.
    """
    with replica.locked() as (connection, state):
        if _resumable(str(state.cursor)) != cursor:
            return False
        top = state.top
        if page.restart or not cursor:
            top = 0
            for table in (entries, place_table):
                connection.execute(table.delete().where(table.c.space == replica.space))
        numbers = [born for born, _, _ in page.births] + [seq for seq, _ in page.summaries]
        if len(set(numbers)) < len(numbers) or min(numbers, default=top + 1) <= top:
            raise ValueError("a change is repeated")
        top = max(numbers, default=top)
        place_log.add(connection, replica.space, page.births)
        place_log.bury(connection, replica.space, page.deaths)
        replica.add_summaries(connection, page.summaries)
        replica.update(connection, cursor=_WITH_DETAILS + page.cursor, top=top)
        if not page.more and replica.drop_expired(connection, state, server_now):
            # Caught up, so every entry still to come is later than every death held.
            replica.drop_dead(connection, entries, top=2**62)
        return True
