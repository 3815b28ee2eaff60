"""How well a cache covers its area now, whichever scheme it uses."""

import os
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import msgspec

from nearish.answers.results import CacheStatus
from nearish.blend.cache.declaration import declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.upkeep.folder import PublishedFolder
from nearish.blend.upkeep.status import origin_status, published_status
from nearish.common.files import home_dir
from nearish.common.types import StrPath
from nearish.errors import InputError, ServerError
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.opening import live_summaries
from nearish.storage.budget import Spending
from nearish.storage.ledger import calls_in_area
from nearish.storage.opening import check_location, existing_database, is_server


def cache_status(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    cache: StrPath | None = None,
    token: str | None = None,
    home: StrPath | None = None,
) -> CacheStatus:
    """The status of a file, a database, a server, a host or a folder. It asks no provider."""
    folder = home_dir(home)
    loaded = load_area(area, home=folder)
    if is_server(cache):
        return _with_budget(_of_host(cache, loaded, folder, token), cache, token)
    check_location(cache)
    if cache is not None and os.path.isdir(path := Path(cache).expanduser()):
        if (status := published_status(PublishedFolder(path), loaded)) is None:
            raise InputError(
                f"Nothing was published in the folder {path}. Name the --out of nearish publish, "
                "or a cache."
            )
        return status
    with closing(existing_database(cache, folder)) as database:
        if (terms := declared_terms(database, loaded.grid_id)) is not None:
            return origin_status(LocalOrigin(database, loaded, terms, None))
        calls = calls_in_area(database, loaded.grid_id, time.time())
    return _of_entries(live_summaries(cache, area=loaded, home=folder), calls)


def _of_host(url: str, area: Area, home: Path, token: str | None) -> CacheStatus:
    from nearish.blend.published.remote import RemoteOrigin

    with closing(RemoteOrigin(url, token)) as origin:
        status = published_status(origin, area)
    return status or _of_entries(live_summaries(url, area=area, home=home, token=token), None)


def _of_entries(summaries: Sequence[Summary], calls: int | None) -> CacheStatus:
    ages = [round(time.time() - summary.created_at, 1) for summary in summaries]
    return CacheStatus("optimal", 0.0, 0.0, calls, max(ages, default=None))


def _with_budget(status: CacheStatus, url: str, token: str | None) -> CacheStatus:
    from nearish.http.connection import BUDGET_PATH, server_endpoint

    try:
        with closing(server_endpoint(url, token)) as endpoint:
            download = endpoint.download("GET", BUDGET_PATH)
        spending = msgspec.json.decode(download.content if download else b"", type=Spending)
    except (msgspec.DecodeError, RecursionError, ServerError, ValueError):
        return status  # A static host answers a path that it lacks in any of several ways.
    return replace(status, budget=spending.budget, calls_last_24h=spending.calls_last_24h)
