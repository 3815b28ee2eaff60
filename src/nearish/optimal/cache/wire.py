"""What a cache server and its clients say to each other, and the checks on what comes in.

A page is JSON in columns, which packs far better than rows. Decoding raises `ValueError`,
`TypeError` or `LookupError` on anything that an honest server would not send.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from nearish.geo.place import Box, Place, Position
from nearish.http.json_checks import as_box, as_list, as_real, as_text
from nearish.optimal.cache.changes import PAGE_ROWS, Page
from nearish.optimal.cache.entry import Summary
from nearish.optimal.cache.report_grid import ReportGrid, is_standard
from nearish.providers.protocol import Source
from nearish.providers.soundness import sound_place

AREA_PATH, CHANGES_PATH, REPORTS_PATH = "/v1/area", "/v1/changes", "/v1/reports"
MAX_CURSOR = 80

_SUMMARY = ("lat", "lon", "asked_m", "reach_m", "created_at", "expires_at")
_BIRTH = ("born", "died", "name", "category", "lat", "lon")
# Columns that a page leaves out if no place in it has any. Older clients and servers know neither.
_DETAILS, _OTHER_CATEGORIES = "details", "other_categories"
_DEATH = ("born", "died")


@dataclass(frozen=True)
class Description:
    """What a server says of itself."""

    name: str
    fingerprint: str
    source: Source
    max_reach_m: float
    expiry_s: float


def encode_source(source: Source) -> dict[str, object]:
    """The part of a description that is about the provider."""
    return {
        "id": source.id,
        "categories": list(source.categories),
        "attribution": source.attribution,
        "extent": None if source.extent is None else Box(*source.extent)._asdict(),
    }


def decode_description(reply: Any) -> Description:
    """The description in a reply."""
    source = reply["source"]
    categories = tuple(map(as_text, as_list(source["categories"])))
    extent = None if source.get("extent") is None else as_box(source["extent"])
    return Description(
        as_text(reply["name"]),
        as_text(reply["fingerprint"]),
        Source(as_text(source["id"]), categories, as_text(source["attribution"]), extent),
        as_real(reply["max_reach_m"]),
        as_real(reply["expiry_s"]),
    )


def encode_summary(summary: Summary) -> dict[str, float]:
    """The reply to a report."""
    return dict(zip(_SUMMARY, _summary_row(summary), strict=True))


def decode_summary(reply: Any) -> Summary:
    """The summary in the reply to a report."""
    return _summary(*(reply[name] for name in _SUMMARY))


def encode_page(page: Page, *, fingerprint: str, now: float) -> dict[str, object]:
    """The reply to a sync."""
    return {
        "fingerprint": fingerprint,
        "now": round(now, 3),
        "cursor": page.cursor,
        "more": page.more,
        "restart": page.restart,
        "places": _encode_births(page.births),
        "deaths": _columns(_DEATH, page.deaths),
        "entries": _columns(
            ("seq", *_SUMMARY), [(seq, *_summary_row(summary)) for seq, summary in page.summaries]
        ),
    }


def decode_page(reply: Any, report_grid: ReportGrid) -> tuple[Page, float]:
    """The page in a reply, and the time on the server's clock."""
    cursor, more, restart = reply["cursor"], reply["more"], reply["restart"]
    if not re.fullmatch(f"[0-9a-f.]{{0,{MAX_CURSOR}}}", cursor):
        raise ValueError("no cursor")
    if not (isinstance(more, bool) and isinstance(restart, bool)):
        raise TypeError("no flag")
    births = _decode_births(reply["places"])
    deaths = [(_change(born), _change(died)) for born, died in _rows(_DEATH, reply["deaths"])]
    summaries = [
        (_change(seq), _summary(*row)) for seq, *row in _rows(("seq", *_SUMMARY), reply["entries"])
    ]
    if len({(summary.report, summary.asked_m) for _, summary in summaries}) < len(summaries):
        raise ValueError("two entries for one report")
    if summaries and not report_grid.holds(
        lat=reply["entries"]["lat"], lon=reply["entries"]["lon"]
    ):
        raise ValueError("no report of this area")
    return Page(cursor, more, restart, births, deaths, summaries), as_real(reply["now"])


def _encode_births(births: Sequence[tuple[int, int | None, Place]]) -> dict[str, object]:
    columns = _columns(_BIRTH, [(born, died, *place) for born, died, place in births])
    if any(details := [place.details for _, _, place in births]):
        columns[_DETAILS] = details
    if any(others := [list(place.categories[1:]) for _, _, place in births]):
        columns[_OTHER_CATEGORIES] = others
    return columns


def _decode_births(columns: Any) -> list[tuple[int, int | None, Place]]:
    count = len(columns["born"])
    columns = {_DETAILS: [{}] * count, _OTHER_CATEGORIES: [[]] * count} | columns
    return [
        (_change(born), None if died is None else _change(died), sound_place(*place))
        for born, died, *place in _rows((*_BIRTH, _DETAILS, _OTHER_CATEGORIES), columns)
    ]


def _summary_row(summary: Summary) -> tuple[float, ...]:
    return (
        *summary.report,
        summary.asked_m,
        summary.reach_m,
        summary.created_at,
        summary.expires_at,
    )


def _summary(*values: object) -> Summary:
    lat, lon, asked_m, reach_m, created_at, expires_at = map(as_real, values)
    if not (abs(lat) <= 90 and abs(lon) <= 180 and created_at <= expires_at):
        raise ValueError("no such position or time")
    if not (is_standard(asked_m) and 0 <= reach_m <= asked_m):
        raise ValueError("no such reach")
    return Summary(Position(lat, lon), asked_m, reach_m, created_at, expires_at)


def _columns(names: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, object]:
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _rows(names: Sequence[str], columns: Any) -> Iterable[tuple[Any, ...]]:
    if len(columns[names[0]]) > PAGE_ROWS:
        raise ValueError("too many rows")
    return zip(*(as_list(columns[name]) for name in names), strict=True)


def _change(value: object) -> int:
    if type(value) is not int or not 0 < value < 2**62:
        raise ValueError("no number of a change")
    return value
