"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Option

AreaOption = Annotated[
    str, Option("--area", metavar="NAME|FILE", help="A named area or an area file.")
]
WithinOption = Annotated[
    str, Option("--within", metavar="DISTANCE", help="Radius of the results: 200m, 1.2km, 0.5mi.")
]
FlexibilityOption = Annotated[
    str | None,
    Option(
        "--flexibility",
        metavar="DISTANCE",
        help="How far away a query that serves you may be. Default: --within.",
    ),
]
PlacesOption = Annotated[
    Path | None,
    Option("--places", metavar="FILE", help="Take places from a file. Default: the area's own."),
]
ProviderOption = Annotated[
    str | None,
    Option("--provider", metavar="overpass|geoapify", help="Take places from a live provider."),
]
ProviderUrlOption = Annotated[
    str | None,
    Option("--provider-url", metavar="URL", help="The provider's endpoint, if not its public one."),
]
CacheOption = Annotated[
    str | None,
    Option("--cache", metavar="FILE|URL", help="The shared cache. Default: one in NEARISH_HOME."),
]
ExpiryOption = Annotated[
    str, Option("--expiry", metavar="DURATION", help="How long cache entries live: 30min, 12h, 7d.")
]
SpreadOption = Annotated[
    float | None,
    Option("--spread", metavar="SHARE", help="Share of expected error to give up for fewer hits."),
]
CrsOption = Annotated[
    str | None,
    Option("--crs", metavar="CRS", help="The file's coordinate system, such as EPSG:2263."),
]
EncodingOption = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="The file's text encoding, such as cp1252."),
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object.")]
