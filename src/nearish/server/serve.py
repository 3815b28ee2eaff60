"""Running the cache server until it is told to stop."""

import logging
import os
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Unpack

from nearish.common.extras import require
from nearish.common.files import home_dir
from nearish.common.types import Progress, StrPath, quiet
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.http.connection import TOKEN_VARIABLE, bearer_token
from nearish.http.endpoint import is_loopback
from nearish.providers.choice import Places, choose_provider, describe_columns
from nearish.providers.protocol import Provider
from nearish.readers.options import FileOptions
from nearish.server.reloading import Reloader
from nearish.server.service import Offer, ServedScheme
from nearish.server.settings import DEFAULT_PORT, Settings, check_origin
from nearish.storage.opening import database_at, require_provider

log = logging.getLogger(__name__)


def serve(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    host: str = "127.0.0.1",
    port: int = DEFAULT_PORT,
    cache: StrPath | None = None,
    places: Places | None = None,
    provider: Provider | str | None = None,
    provider_url: str | None = None,
    provider_rate: float | None = None,
    scheme: ServedScheme | None = None,
    resolution: int | None = None,
    expiry_s: float | None = None,
    keep_s: float | None = None,
    budget: int | None = None,
    warm: bool = True,
    max_reach_m: float = Settings.max_reach_m,
    requests_per_minute: int = Settings.requests_per_minute,
    address_share: float = Settings.address_share,
    trust_proxies: Iterable[str] = (),
    allow_origins: Iterable[str] = (),
    token: str | None = None,
    home: StrPath | None = None,
    progress: Progress | None = None,
    warn: Progress | None = None,
    **file_options: Unpack[FileOptions],
) -> None:
    """Serve a cache until SIGINT or SIGTERM. The arguments are the options of `nearish serve`.

    `progress` is given the start-up lines, and `warn` the warnings, which are otherwise logged.
    """
    require("server", "nearish serve", "fastapi", "prometheus_client", "uvicorn")
    from nearish.server.app import create_app
    from nearish.server.listening import build_server, check_proxies, listen, url_of

    say, warn = progress or quiet, warn or (lambda line: log.warning("%s", line))
    offer = Offer(
        scheme=scheme,
        resolution=resolution,
        expiry_s=expiry_s,
        keep_s=keep_s,
        budget=budget,
        warm=warm,
        provider_rate=provider_rate,
    )
    origins = tuple(map(check_origin, _several(allow_origins)))
    settings = Settings(
        max_reach_m, requests_per_minute, bearer_token(token), origins, address_share
    )
    proxies, folder = check_proxies(_several(trust_proxies)), home_dir(home)
    loaded = load_area(area, home=folder)
    with closing(database_at(cache, folder)) as database:
        choose = partial(
            choose_provider,
            loaded,
            places=places,
            provider=provider,
            provider_url=provider_url,
            **file_options,
        )
        file = places if isinstance(places, str | os.PathLike) else None
        is_own = places is None and provider is None
        reloader = Reloader(database, loaded, offer, choose, file=file, is_own=is_own)
        if not database.exists():
            require_provider(reloader.provider, loaded)
        with listen(host, port) as listener:
            app = create_app(service := reloader.open(), settings, reloader.successor)
            for line in service.warnings:
                warn(line)
            if not (is_loopback(host) or settings.token or service.budget):
                warn(
                    "Anyone who can reach this port can use your provider without limit. "
                    f"Give --budget, or set {TOKEN_VARIABLE}."
                )
            for line in filter(None, (describe_columns(reloader.provider), *service.lines)):
                say(line)
            url, used = url_of(listener), "optimal" if service.origin is None else "blend"
            say(f"Serving {loaded.name} at {url} from {database.label}, with {used}")
            build_server(app.asgi, proxies=proxies, drain=app.drain).run([listener])


def _several(values: object) -> list[str]:
    """One value counts as a list of one."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [str(each) for each in values]
    return [] if values is None else [str(values)]
