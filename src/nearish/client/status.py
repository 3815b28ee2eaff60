"""How well a cache covers its area now, whichever scheme it uses."""

import json
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

from nearish.answers.results import CacheStatus
from nearish.blend.cache.declaration import MOST_BUDGET, declared_terms
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.upkeep.status import host_status, origin_status
from nearish.common.files import home_dir
from nearish.common.types import StrPath
from nearish.errors import ServerError
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.http.json_checks import as_count
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.opening import live_summaries
from nearish.storage.ledger import calls_in_area
from nearish.storage.opening import existing_database, is_server


def cache_status(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    cache: StrPath | None = None,
    token: str | None = None,
    home: StrPath | None = None,
) -> CacheStatus:
    """The status of a file, a database, a server or a static host. It asks no provider."""
    folder = home_dir(home)
    loaded = load_area(area, home=folder)
    if is_server(cache):
        status = host_status(cache, loaded, token) or _of_entries(
            live_summaries(cache, area=loaded, home=folder, token=token), None
        )
        return _with_budget(status, cache, token)
    with closing(existing_database(cache, folder)) as database:
        if (terms := declared_terms(database, loaded.grid_id)) is not None:
            return origin_status(LocalOrigin(database, loaded, terms, None))
        calls = calls_in_area(database, loaded.grid_id, time.time())
    return _of_entries(live_summaries(cache, area=loaded, home=folder), calls)


def _of_entries(summaries: Sequence[Summary], calls: int | None) -> CacheStatus:
    ages = [round(time.time() - summary.created_at, 1) for summary in summaries]
    return CacheStatus("optimal", 0.0, 0.0, calls, max(ages, default=None))


def _with_budget(status: CacheStatus, url: str, token: str | None) -> CacheStatus:
    from nearish.http.connection import BUDGET_PATH, server_endpoint

    try:
        with closing(server_endpoint(url, token)) as endpoint:
            download = endpoint.download("GET", BUDGET_PATH)
        body = json.loads(b"" if download is None else download.content)
        budget = None if body["budget"] is None else as_count(body["budget"], MOST_BUDGET)
        calls = as_count(body["calls_last_24h"], MOST_BUDGET)
    except (LookupError, RecursionError, ServerError, TypeError, ValueError):
        return status  # A static host answers a path that it lacks in any of several ways.
    return replace(status, budget=budget, calls_last_24h=calls)
