"""`nearish serve`: the shared cache as a service."""

from typing import Annotated, Any, Literal

from typer import Option

from nearish.cli import cache_options, options
from nearish.cli.output import note, warn
from nearish.geo.area_file import DEFAULT_AREA
from nearish.geo.units import parse_distance
from nearish.server.settings import DEFAULT_PORT, Settings


def _of_clients(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Clients")


@options.with_file_options
@cache_options.with_cache_options
def command(
    *,
    area: options.AreaOption = DEFAULT_AREA,
    scheme: Annotated[
        Literal["blend", "optimal"] | None,
        Option(help="What the cache offers from now on. Default: what it declares, or optimal."),
    ] = None,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="0 takes a free one.")
    ] = DEFAULT_PORT,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    upkeep: cache_options.Upkeep,
    no_warm: Annotated[
        bool,
        Option(
            "--no-warm",
            help="Fetch only what is reported, and nothing ahead of time.",
            rich_help_panel=options.CACHE_PANEL,
        ),
    ] = False,
    allow_origin: Annotated[
        list[str] | None,
        _of_clients("URL", "Let web pages from this origin use the cache. Repeatable."),
    ] = None,
    trust_proxy: Annotated[
        list[str] | None,
        _of_clients("ADDRESS", "Believe X-Forwarded-For from this proxy. Repeatable."),
    ] = None,
    rate: Annotated[
        int, _of_clients("N", "Requests a minute from one address; 0 for no limit.")
    ] = Settings.requests_per_minute,
    address_share: Annotated[
        float,
        _of_clients("SHARE", "What one address may spend of the reports' budget; 1 for all."),
    ] = Settings.address_share,
    max_reach: Annotated[
        str, _of_clients("DISTANCE", "The largest radius that optimal may ask for.")
    ] = f"{Settings.max_reach_m / 1000:g}km",
    file_options: options.FileOptions,
) -> None:
    """Run a cache that many devices share. If NEARISH_TOKEN is set, clients must send it.

    Example: nearish serve --area helsinki --scheme blend --port 8470
    """
    import logging

    from nearish.server.serve import serve

    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    serve(
        area,
        host=host,
        port=port,
        scheme=scheme,
        warm=not no_warm,
        max_reach_m=parse_distance(max_reach, "--max-reach"),
        requests_per_minute=rate,
        address_share=address_share,
        trust_proxies=trust_proxy or (),
        allow_origins=allow_origin or (),
        progress=note,
        warn=warn,
        **upkeep,
        **file_options,
    )
