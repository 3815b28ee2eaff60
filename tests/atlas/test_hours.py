"""Hours that were worked out, against the library that is asked afresh for each place and time."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from opening_hours import OpeningHours, State, validate

import nearish
from nearish.atlas import hours
from nearish.atlas.hours import working_out
from nearish.atlas.hours.expressions import expression_of
from nearish.atlas.hours.hours_file import CLOSED, OPEN, UNKNOWN, Hours

UTC = ZoneInfo("UTC")  # The library takes no other kind of zone.
BUILT = datetime(2026, 12, 20, tzinfo=UTC)
CODES = {str(State.OPEN): OPEN, str(State.CLOSED): CLOSED, str(State.UNKNOWN): UNKNOWN}
# Around Europe's and America's changes of clocks, and on Christmas Day and the Fourth of July.
SPECIAL = [(2027, 3, 28), (2027, 10, 31), (2027, 3, 14), (2026, 12, 25), (2027, 7, 4)]
TIMES = [
    *(datetime(*day, tzinfo=UTC) + timedelta(minutes=97 * n) for day in SPECIAL for n in range(14)),
    *(BUILT + timedelta(minutes=4051 * n) for n in range(130)),
]


def file_of(places, built=BUILT):
    """`places` are (lat, lon, text or None)."""
    texts = sorted({text for _, _, text in places if text})
    numbers = np.array([texts.index(text) if text else -1 for _, _, text in places])
    lat, lon = np.array([place[:2] for place in places], float).T
    return hours.writer(int(built.timestamp())).region_file(lat, lon, texts, numbers)


def assert_agrees(places, times=TIMES):
    worked_out = Hours(file_of(places), len(places))
    asked = [
        OpeningHours(text, coords=(lat, lon)) if text and validate(text) else None
        for lat, lon, text in places
    ]
    seen = set()
    for time in times:
        expected = [CODES[str(each.state(time)[0])] if each else UNKNOWN for each in asked]
        assert worked_out.states(np.arange(len(places)), time.timestamp()).tolist() == expected
        seen.update(expected)
    assert {OPEN, CLOSED} <= seen


def test_every_place_in_helsinki_agrees_with_the_library():
    places = nearish.load_area("helsinki").places
    assert_agrees([(p.lat, p.lon, p.details.get("opening_hours")) for p in places])


def test_each_place_keeps_its_own_zone_holidays_and_sun():
    towns = [(41.88, -87.63), (21.31, -157.86), (-33.87, 151.21), (27.72, 85.32), (69.65, 18.96)]
    texts = [
        "Mo-Fr 08:00-18:00; PH off",
        "Fr,Sa 22:00-03:30",
        "Su 20:00-02:00",
        "May-Sep 10:00-20:00; Oct-Apr Sa 11:00-15:00 unknown",
        "sunrise-sunset",
        "24/7",
        "whenever",
        None,
    ]
    assert_agrees([(*town, text) for town in towns for text in texts])


def test_a_large_region_is_split_along_the_border_of_a_zone(monkeypatch):
    monkeypatch.setattr(working_out, "_EXACT_PLACES", 0)
    # From Haparanda in Sweden to Tornio in Finland, an hour ahead.
    line = [(65.84, lon, "10:00-11:00; PH off") for lon in np.linspace(23.9, 24.4, 300).tolist()]
    assert_agrees(line, [BUILT + timedelta(hours=8.5), BUILT + timedelta(hours=9.5)])


def test_dates_that_were_not_worked_out_are_unknown_and_never_closed():
    worked_out = Hours(file_of([(60.17, 24.94, "Mo 10:00-11:00")]), 1)
    for days, known in [(-40, False), (0, True), (380, True), (420, False), (4000, False)]:
        time_s = (BUILT + timedelta(days)).timestamp()
        assert (worked_out.states(np.arange(1), time_s)[0] != UNKNOWN) == known
        assert worked_out.reaches(time_s) == known


def test_builds_of_one_month_give_the_same_file_and_unreadable_hours_give_none():
    places = [(60.17, 24.94, "Mo-Fr 08:00-18:00; PH off")]
    assert file_of(places) == file_of(places, BUILT + timedelta(9))
    assert file_of([(60.17, 24.94, "ask at the desk")]) is None


def test_a_table_that_would_grow_too_large_keeps_the_commonest_hours(monkeypatch):
    monkeypatch.setattr(working_out._TableBuilder, "_MOST_BYTES", 10)
    places = [(60.17, 24.94, text) for text in ("00:00-23:00", "24/7", "24/7")]
    states = Hours(file_of(places), 3).states(np.arange(3), BUILT.timestamp())
    assert states.tolist() == [UNKNOWN, OPEN, OPEN]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Monday: Closed; Tuesday: 09:00-17:00", "Mo off; Tu 09:00-17:00"),
        ("Mon-Fri 9am-5:30pm", "Mo-Fr 09:00-17:30"),
        (
            "Thursday: 11:30\u202fAM\u2009–\u20092:00\u202fPM, 5:00 – 10:00 PM",
            "Th 11:30-14:00, 17:00-22:00",
        ),
        ("Sat 9-5pm", "Sa 09:00-17:00"),
        ("Sat 12-5pm", "Sa 12:00-17:00"),
        ("Fri 6 p.m. to 12 a.m.", "Fr 18:00-24:00"),
        ("Sunday: Open 24 hours", "Su 00:00-24:00"),
        ("Fri 9-2am", None),
        ("Sat 12am - 11pm", None),
        ("Mon-Fri 9:00-5:00", None),
        ("Mon-Fri 9am-5pm except in summer", None),
        ("7 h - 21 h", None),
        ("\ud800", None),
    ],
)
def test_a_plain_week_in_english_is_read_only_beyond_doubt(text, expected):
    assert expression_of(text) == expected
