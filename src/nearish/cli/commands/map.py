"""`nearish map`."""

import warnings
from contextlib import nullcontext
from typing import Annotated, Literal

from typer import Option

from nearish.cli import options
from nearish.cli.output import note, say
from nearish.common.extras import require
from nearish.errors import PrivacyWarning
from nearish.geo.area_file import DEFAULT_AREA, load_area


@options.with_file_options
def command(
    *,
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes a free one.")] = 8471,
    area: options.AreaOption = DEFAULT_AREA,
    places: options.PlacesOption = None,
    file_options: options.FileOptions,
    provider: options.ProviderOption = None,
    provider_url: options.ProviderUrlOption = None,
    cache: options.CacheOption = None,
    expiry: options.ExpiryOption = "24h",
    scheme: Annotated[
        Literal["blend", "optimal"] | None,
        Option(help="Of real searches. Default: what the cache declares, else optimal."),
    ] = None,
    never_reveal: Annotated[
        bool,
        Option("--never-reveal", help="blend: never send your own tile, even if it is uncovered."),
    ] = False,
    spread: options.SpreadOption = None,
) -> None:
    """Search on a map, and see what the attacker sees.

    The page is for this machine only. It also compares the schemes on simulated users.

    Example: nearish map --port 8471
    """
    require("map", "nearish map", "fastapi", "uvicorn", "prometheus_client", "PIL", "xstatic")
    from nearish.client.client import Client
    from nearish.game.arguments import SPREAD
    from nearish.geo.units import parse_duration
    from nearish.server.listening import build_server, listen, url_of
    from nearish.web.app import create_app
    from nearish.web.guard import HOST

    loaded, client = load_area(area), None
    expiry_s, spread = parse_duration(expiry, "--expiry"), SPREAD if spread is None else spread
    if loaded.places or any((places, file_options, provider, provider_url, cache)):
        client = Client(
            loaded,
            places=places,
            provider=provider,
            provider_url=provider_url,
            cache=cache,
            expiry_s=expiry_s,
            scheme=scheme,
            never_reveal=never_reveal,
            spread=spread,
            **file_options,
        )
    # The page shows every warning beside the search that it is about.
    with (
        client or nullcontext(),
        listen(HOST, port) as listener,
        warnings.catch_warnings(action="ignore", category=PrivacyWarning),
    ):
        port = listener.getsockname()[1]
        app = create_app(loaded, client, port=port, spread=spread, never_reveal=never_reveal)
        if client is None:
            note(f"The area {loaded.name!r} has no places, so only the simulations are open.")
        elif client.columns is not None:
            note(client.columns)
        say(f"The map is at {url_of(listener)}/ until you press Ctrl+C.")
        build_server(app).run([listener])
