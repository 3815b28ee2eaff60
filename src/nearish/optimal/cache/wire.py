"""What a cache server and its clients say to each other, and the checks on what comes in.

A page is JSON in columns, which packs far better than rows. Decoding raises `ValueError`,
`TypeError` or `LookupError` on anything that an honest server would not send.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias, TypeVar

from msgspec import Meta, Struct
from msgspec.structs import astuple

from nearish.geo.place import Place, Position
from nearish.optimal.cache.changes import PAGE_ROWS, Page
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.report_grid import ReportGrid, is_standard
from nearish.providers.protocol import Source
from nearish.providers.soundness import sound_place
from nearish.providers.source_json import SourceJson, as_shape

AREA_PATH, CHANGES_PATH, REPORTS_PATH = "/v1/area", "/v1/changes", "/v1/reports"
MAX_CURSOR = 80

_T = TypeVar("_T")
_Real: TypeAlias = Annotated[float, Meta(ge=-1e15, le=1e15)]
_Change: TypeAlias = Annotated[int, Meta(gt=0, lt=2**62)]
_Column: TypeAlias = Annotated[list[_T], Meta(max_length=PAGE_ROWS)]


class _Description(Struct):
    name: str
    fingerprint: str
    source: SourceJson
    max_reach_m: _Real
    expiry_s: _Real


class _Summary(Struct):
    lat: _Real
    lon: _Real
    asked_m: _Real
    reach_m: _Real
    created_at: _Real
    expires_at: _Real


class _Entries(Struct):
    seq: _Column[_Change]
    lat: _Column[_Real]
    lon: _Column[_Real]
    asked_m: _Column[_Real]
    reach_m: _Column[_Real]
    created_at: _Column[_Real]
    expires_at: _Column[_Real]


class _Births(Struct):
    born: _Column[_Change]
    died: _Column[_Change | None]
    name: _Column[str]
    category: _Column[str]
    lat: _Column[_Real]
    lon: _Column[_Real]
    # A page leaves these out if no place in it has any. Older clients and servers know neither.
    details: _Column[dict[str, str]] | None = None
    other_categories: _Column[list[str]] | None = None


class _Deaths(Struct):
    born: _Column[_Change]
    died: _Column[_Change]


class _Page(Struct):
    now: _Real
    cursor: Annotated[str, Meta(pattern=r"\A[0-9a-f.]*\Z", max_length=MAX_CURSOR)]
    more: bool
    restart: bool
    places: _Births
    deaths: _Deaths
    entries: _Entries


_SUMMARY = _Summary.__struct_fields__
_BIRTH = ("born", "died", "name", "category", "lat", "lon")


@dataclass(frozen=True)
class Description:
    """What a server says of itself."""

    name: str
    fingerprint: str
    source: Source
    max_reach_m: float
    expiry_s: float


def decode_description(reply: Any) -> Description:
    """The description in a reply."""
    told = as_shape(reply, _Description)
    source = told.source.checked()
    return Description(told.name, told.fingerprint, source, told.max_reach_m, told.expiry_s)


def encode_summary(summary: Summary) -> dict[str, float]:
    """The reply to a report."""
    return dict(zip(_SUMMARY, _summary_row(summary), strict=True))


def decode_summary(reply: Any) -> Summary:
    """The summary in the reply to a report."""
    return _summary(*astuple(as_shape(reply, _Summary)))


def encode_page(page: Page, *, fingerprint: str, now: float) -> dict[str, object]:
    """The reply to a sync."""
    return {
        "fingerprint": fingerprint,
        "now": round(now, 3),
        "cursor": page.cursor,
        "more": page.more,
        "restart": page.restart,
        "places": _encode_births(page.births),
        "deaths": _columns(_Deaths.__struct_fields__, page.deaths),
        "entries": _columns(
            _Entries.__struct_fields__,
            [(seq, *_summary_row(summary)) for seq, summary in page.summaries],
        ),
    }


def decode_page(reply: Any, report_grid: ReportGrid) -> tuple[Page, float]:
    """The page in a reply, and the time on the server's clock."""
    page = as_shape(reply, _Page)
    births = _decode_births(page.places)
    deaths = list(zip(page.deaths.born, page.deaths.died, strict=True))
    summaries = [(seq, _summary(*row)) for seq, *row in zip(*astuple(page.entries), strict=True)]
    if len({(summary.report, summary.asked_m) for _, summary in summaries}) < len(summaries):
        raise ValueError("two entries for one report")
    if summaries and not report_grid.holds(lat=page.entries.lat, lon=page.entries.lon):
        raise ValueError("no report of this area")
    return Page(page.cursor, page.more, page.restart, births, deaths, summaries), page.now


def _encode_births(births: Sequence[tuple[int, int | None, Place]]) -> dict[str, object]:
    columns = _columns(_BIRTH, [(born, died, *place) for born, died, place in births])
    if any(details := [place.details for _, _, place in births]):
        columns["details"] = details
    if any(others := [list(place.categories[1:]) for _, _, place in births]):
        columns["other_categories"] = others
    return columns


def _decode_births(births: _Births) -> list[tuple[int, int | None, Place]]:
    *columns, details, others = astuple(births)
    columns.append([{}] * len(births.born) if details is None else details)
    columns.append([[]] * len(births.born) if others is None else others)
    return [(born, died, sound_place(*place)) for born, died, *place in zip(*columns, strict=True)]


def _summary_row(summary: Summary) -> tuple[float, ...]:
    return (
        *summary.report,
        summary.asked_m,
        summary.reach_m,
        summary.created_at,
        summary.expires_at,
    )


def _summary(*values: float) -> Summary:
    lat, lon, asked_m, reach_m, created_at, expires_at = values
    if not (abs(lat) <= 90 and abs(lon) <= 180 and created_at <= expires_at):
        raise ValueError("no such position or time")
    if not (is_standard(asked_m) and 0 <= reach_m <= asked_m):
        raise ValueError("no such reach")
    return Summary(Position(lat, lon), asked_m, reach_m, created_at, expires_at)


def _columns(names: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, object]:
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}
