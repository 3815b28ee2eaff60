"""Reading a real cache for an audit. It is only read: no report is sent, and no provider asked."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nearish.blend.cache.declaration import declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.client.replica import NoBlendError, Replica
from nearish.blend.published.remote import RemoteOrigin
from nearish.blend.state import CacheState
from nearish.blend.tiles import RESOLUTIONS
from nearish.common.types import StrPath
from nearish.errors import ServerError
from nearish.geo.area import Area
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.opening import live_summaries
from nearish.storage.opening import existing_database, is_server


class RealCache(NamedTuple):
    """What a cache holds for one area."""

    entries: Sequence[Summary]  # The live ones.
    tiles: CacheState | None  # If it offers `blend`.
    now: float


def read_cache(location: StrPath, area: Area, home: Path) -> RealCache:
    """The cache in a file or a database, at a server, or on a static host."""
    tiles, now = _served(location, area) if is_server(location) else _stored(location, area, home)
    try:
        entries = live_summaries(location, area=area, home=home)
    except ServerError:
        if tiles is None or tiles.takes_reports:
            raise
        entries = []  # A static host has only tiles.
    return RealCache(entries, tiles, now)


def _served(url: str, area: Area) -> tuple[CacheState | None, float]:
    with closing(RemoteOrigin(url)) as origin:
        with suppress(NoBlendError):
            snapshot, _ = Replica(origin, None, area, max_resolution=RESOLUTIONS[-1]).sync()
            return snapshot.state, origin.now()
        return None, origin.now()


def _stored(location: StrPath, area: Area, home: Path) -> tuple[CacheState | None, float]:
    with closing(existing_database(location, home)) as database:
        if (terms := declared_terms(database, area.grid_id)) is None:
            return None, time.time()
        origin = LocalOrigin(database, area, terms, provider=None)
        # The audit has no provider, but the cache's own users have one, and send reports.
        return replace(origin.state(origin.store.contents()), takes_reports=True), origin.now()
