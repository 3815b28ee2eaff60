"""Options of the commands that look after a cache."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypedDict

from typer import Option

from nearish.cli import options
from nearish.geo.units import parse_duration


def _of_cache(kind: Any, flag: str, metavar: str, text: str) -> Any:
    option = Option(flag, metavar=metavar, help=text, rich_help_panel=options.CACHE_PANEL)
    return Annotated[kind | None, option]


class Terms(TypedDict, total=False):
    """How tiles are kept, as `serve`, `warm` and `publish` take it."""

    expiry_s: float
    keep_s: float
    resolution: int


class Upkeep(Terms, total=False):
    """All that `serve` and `warm` share."""

    cache: str
    places: Path
    provider: str
    provider_url: str
    provider_rate: float
    budget: int


_TERMS = {
    "expiry": _of_cache(
        str,
        "--expiry",
        "DURATION",
        "How old answers normally get: 30min, 12h, 7d. Default: the cache's, or 24h.",
    ),
    "keep": _of_cache(
        str,
        "--keep",
        "DURATION",
        "How long a tile is used if it cannot be renewed. Default: the cache's, or 30d.",
    ),
    "resolution": _of_cache(
        int,
        "--resolution",
        "N",
        "The H3 resolution of tiles, from 5 (coarse) to 11. Default: the cache's, or 8.",
    ),
}
_UPKEEP = {
    "places": options.PlacesOption,
    "provider": options.ProviderOption,
    "provider_url": options.ProviderUrlOption,
    "budget": Annotated[
        int | None,
        Option(
            "--budget",
            metavar="N",
            help="The most requests to the provider in any 24 hours.",
            rich_help_panel=options.PLACES_PANEL,
        ),
    ],
    "provider_rate": Annotated[
        float | None,
        Option(
            "--provider-rate",
            metavar="N",
            help="The most requests a second that warming makes. Default: the provider's, or 10.",
            rich_help_panel=options.PLACES_PANEL,
        ),
    ],
    "cache": _of_cache(
        str,
        "--cache",
        "FILE|URL",
        "A SQLite file or postgresql://USER@HOST/DATABASE. Default: a file in NEARISH_HOME.",
    ),
    **_TERMS,
}
_GROUPS = {"terms": _TERMS, "upkeep": _UPKEEP}
_DURATIONS = ("expiry", "keep")


def with_cache_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` flags in place of its parameter `terms` or `upkeep`.

    It receives those that were given, as one `Terms` or `Upkeep`.
    """
    keyword, declared = inspect.Parameter.KEYWORD_ONLY, inspect.signature(command).parameters
    (group,) = _GROUPS.keys() & declared.keys()
    parameters = []
    for parameter in declared.values():
        if parameter.name == group:
            parameters += [
                inspect.Parameter(name, keyword, default=None, annotation=annotation)
                for name, annotation in _GROUPS[group].items()
            ]
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {name: arguments.pop(name, None) for name in _GROUPS[group]}
        given = {name: value for name, value in flags.items() if value is not None}
        for name in given.keys() & _DURATIONS:
            given[f"{name}_s"] = parse_duration(given.pop(name), f"--{name}")
        command(**arguments, **{group: given})

    # Typer reads both.
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
