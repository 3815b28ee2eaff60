"""Options that mean the same in every command."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from nearish.errors import InputError
from nearish.readers.options import FileOptions as FileOptions

# Headings in --help. An option with none is a common one, and comes first.
PLACES_PANEL = "Where places come from"
CACHE_PANEL = "The cache"
OPTIMAL_PANEL = "The optimal scheme"
FILE_PANEL = "Reading a file"


def option(flag: str, metavar: str | None, text: str, panel: str | None = None) -> Any:
    """An option under a heading of --help. `flag` may hold several spellings, parted by spaces."""
    return Option(*flag.split(), metavar=metavar, help=text, rich_help_panel=panel)


AreaOption = Annotated[str, option("--area", "NAME|FILE", "A named area or an area file.")]
WithinOption = Annotated[
    str, option("--within", "DISTANCE", "Radius of the results: 200m, 1.2km, 0.5mi.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]

FlexibilityOption = Annotated[
    str | None,
    option(
        "--flexibility",
        "DISTANCE",
        "How far away a query that serves you may be. Default: --within.",
        OPTIMAL_PANEL,
    ),
]
SpreadOption = Annotated[
    float | None,
    option(
        "--spread", "SHARE", "Share of expected error to give up for fewer hits.", OPTIMAL_PANEL
    ),
]

PlacesOption = Annotated[
    Path | None,
    option("--places", "FILE", "Take places from a file. Default: the area's own.", PLACES_PANEL),
]
ProviderOption = Annotated[
    str | None,
    option(
        "--provider",
        "NAME",
        "Take places from overpass, from geoapify (about a credit for every 20 places), or "
        "from your own provider, named as MODULE:ATTRIBUTE.",
        PLACES_PANEL,
    ),
]
ProviderUrlOption = Annotated[
    str | None,
    option(
        "--provider-url", "URL", "The provider's endpoint, if not its public one.", PLACES_PANEL
    ),
]

CacheOption = Annotated[
    str | None,
    option("--cache", "FILE|URL", "The shared cache. Default: one in NEARISH_HOME.", CACHE_PANEL),
]
ExpiryOption = Annotated[
    str,
    option("--expiry", "DURATION", "How long cache entries live: 30min, 12h, 7d.", CACHE_PANEL),
]

CrsOption = Annotated[
    str | None,
    option("--crs", "CRS", "The file's coordinate system, such as EPSG:2263.", FILE_PANEL),
]
EncodingOption = Annotated[
    str | None,
    option("--encoding", "NAME", "The file's text encoding, such as cp1252.", FILE_PANEL),
]


def _file_option(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    return Annotated[kind | None, option(flag, metavar, text, FILE_PANEL)]


# One for each key of `FileOptions`.
_FILE_OPTIONS = {
    "where": _file_option(
        list[str], "--where", "COLUMN=VALUE", "Take only the rows with this value. Repeatable."
    ),
    "exclude": _file_option(
        list[str], "--exclude", "COLUMN=VALUE", "Leave out the rows with this value. Repeatable."
    ),
    "keep_closed": _file_option(
        bool, "--keep-closed", None, "Keep closed and private places, and street furniture."
    ),
    "name_column": _file_option(
        str, "--name-column", "COLUMN", "The file's names. Default: worked out from it."
    ),
    "category_column": _file_option(
        str, "--category-column", "COLUMN", "The file's categories. Default: likewise."
    ),
    "details": _file_option(
        list[str],
        "--details",
        "[KEY=]COLUMN",
        "Keep this column or tag too, for all users to see; KEY=none drops a detail. Repeatable.",
    ),
    "lat_column": _file_option(str, "--lat-column", "COLUMN", "The file's latitude or northing."),
    "lon_column": _file_option(str, "--lon-column", "COLUMN", "The file's longitude or easting."),
    "decimal": _file_option(
        Literal["point", "comma"], "--decimal", None, "The file's decimal mark."
    ),
    "layer": _file_option(str, "--layer", "NAME", "The layer, sheet or archive member to read."),
    "crs": CrsOption,
    "encoding": EncodingOption,
}


def parse_box(text: str) -> tuple[float, float, float, float]:
    """The south, west, north and east in the value of --box."""
    try:
        south, west, north, east = map(float, text.split(","))
    except ValueError:
        raise InputError("--box takes four numbers in degrees: south,west,north,east.") from None
    return south, west, north, east


def with_file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` a flag for each file option, in place of its parameter `file_options`.

    It receives those that were given, as one `FileOptions`.
    """
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for parameter in inspect.signature(command).parameters.values():
        if parameter.name == "file_options":
            parameters += [
                inspect.Parameter(name, keyword, default=None, annotation=annotation)
                for name, annotation in _FILE_OPTIONS.items()
            ]
        else:
            parameters.append(parameter.replace(kind=keyword))

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        flags = {name: arguments.pop(name, None) for name in _FILE_OPTIONS}
        given = {name: value for name, value in flags.items() if value not in (None, False)}
        command(**arguments, file_options=given)

    # Typer reads both.
    vars(with_flags)["__signature__"] = inspect.Signature(parameters)
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags
