"""From what a user names (nothing, a path, or the URL of a database or a server) to entries."""

import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from nearish.common.types import StrPath
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.protocol import Cache
from nearish.providers.protocol import Provider
from nearish.storage.opening import (
    DEFAULT_EXPIRY_S,
    check_expiry,
    check_location,
    database_at,
    existing_database,
    is_server,
    require_provider,
)

if TYPE_CHECKING:
    from nearish.optimal.cache.store import Store


def open_cache(
    location: StrPath | None,
    *,
    area: Area,
    provider: Provider | None,
    home: Path,
    expiry_s: float = DEFAULT_EXPIRY_S,
    token: str | None = None,
) -> Cache:
    """The entries at `location`, by default a file in `home`. Sends and creates nothing.

    A server has its own provider and expiry, and its `token` defaults to `$NEARISH_TOKEN`.
    """
    check_location(location)
    if is_server(location):
        if provider is not None:
            raise InputError(
                "A cache server asks its own provider. Leave out the places or the provider."
            )
        from nearish.optimal.cache.remote import RemoteCache

        return RemoteCache(location, area=area, home=home, token=token)
    from nearish.optimal.cache.local import LocalCache

    provider = require_provider(provider, area)
    store = open_store(location, area=area, provider=provider, home=home)
    return LocalCache(store, provider, check_expiry(expiry_s))


def live_summaries(
    location: StrPath | None, *, area: Area, home: Path, token: str | None = None
) -> Sequence[Summary]:
    """The live entries of an existing cache; of the source last used, if the area has several."""
    if is_server(location):
        cache = open_cache(location, area=area, provider=None, home=home, token=token)
        with closing(cache):
            return cache.sync()
    from nearish.optimal.cache.store import latest_summaries

    with closing(existing_database(location, home)) as database:
        return latest_summaries(database, area.grid_id, time.time())


def open_store(location: StrPath | None, *, area: Area, provider: Provider, home: Path) -> "Store":
    """The entries of this area and provider in a file or a database."""
    from nearish.optimal.cache.store import Store

    return Store(database_at(location, home), grid_id=area.grid_id, source_id=provider.source.id)
