"""Files of searches, in the forms in which people have them."""

import gzip
import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nearish.errors import InputError
from nearish.readers.reading import Reading
from nearish.readers.traces.read import TraceOptions, read_trace, trace_of_rows
from nearish.readers.traces.times import parse_times

MOMENT = datetime(2012, 4, 23, 18, 5, tzinfo=UTC)
SECONDS = MOMENT.timestamp()
EXPECTED = [("7", SECONDS, 60.1701, 24.9442), ("8", SECONDS + 60, 60.1695, 24.9431)]


@pytest.fixture
def read(tmp_path):
    def read_content(content, name="trace.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trace([path], TraceOptions(**options), {})

    return read_content


def rows(trace):
    people = [trace.names[each] for each in trace.person]
    return list(zip(people, trace.time, trace.lat, trace.lon, strict=True))


def with_times(*times):
    return "user,time,lat,lon\n" + "".join(f'7,"{time}",60.1701,24.9442\n' for time in times)


@pytest.mark.parametrize(
    "text",
    [
        "2012-04-23T18:05:00Z",
        "2012-04-23T14:05-04:00",
        "2012-04-23 23:35:00.000+0530",
        "2012-04-23 18:05:00",
        "2012-04-23 18:05:00 UTC",
        "2012-04-23 20:05:00 +02",
        "2012/4/23 18:05",
        "20120423T180500Z",
        "20120423180500",
        "1335204300",
        "1335204300.0",
        "1,335,204,300",
        "1335204300000",
        "1335204300000000000",
        "41022.753472222",
        "Mon Apr 23 18:05:00 +0000 2012",
        "Mon, 23 Apr 2012 20:05:00 +0200",
        "April 23rd, 2012 at 6:05 PM",
        "23-Apr-12 18:05",
        "23.04.2012 18:05",
        "4/23/2012 6:05:00 p.m.",
        "4/23/12 18:05",
        "2012年4月23日 18:05",
    ],
)
def test_every_form_of_one_time(read, text):
    assert read(with_times(text)).time[0] == pytest.approx(SECONDS, abs=0.01)


@given(
    st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%d/%m/%Y %H:%M:%S", "%d-%m-%y %I:%M:%S %p", "%a %b %d %H:%M:%S +0000 %Y",
                     "%d %B %Y, %H:%M:%S", "%d-%b-%Y %H:%M:%S", "%Y.%m.%d %H:%M:%S"]),
)  # fmt: skip
def test_a_written_time_is_read_back(tmp_path, moment, form):
    read_back = parse_times([moment.strftime(form)], "dmy", Reading(tmp_path, "traces"))
    assert read_back[0] == moment.replace(microsecond=0, tzinfo=UTC).timestamp()


def test_an_ambiguous_day_and_month_is_refused_with_the_flag_that_settles_it(read):
    text = with_times("03/04/2012 18:05", "05/04/2012 18:05")
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read(text)
    assert read(text, date_order="dmy").time[0] == SECONDS - 20 * 86_400
    assert read(text, date_order="mdy").time[0] == SECONDS - 50 * 86_400


def test_one_date_can_settle_the_order_of_all(read):
    assert read(with_times("03/04/2012 18:05", "23/04/2012 18:05")).time[0] == SECONDS - 20 * 86_400


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_times("23/04/2012 18:05", "04/24/2012 18:05"), "some the month"),
        (with_times("1.33520E+12"), "rounded"),
        (with_times("18:05"), "no readable time"),
        (with_times("9" * 5000), "no readable time"),
        ("user,lat,lon\n7,60.1701,24.9442\n", "--time-column"),
        ("user,gps_time,phone_time,lat,lon\n7,1,2,60.1701,24.9442\n", "several columns"),
        ("user,time_zone,time_spent,lat,lon\n7,1,2,60.1701,24.9442\n", "found no times"),
        ("Geolife trajectory\nWGS 84\n", "no data"),
        ("Geolife trajectory\nED 50\n" + "0\n" * 4 + "60.1701,24.9442,0,0,41022.7\n", "datum"),
        (
            '{"locations": [{"latitudeE7": 601701000, "longitudeE7": 249442000}]}',
            "no readable time",
        ),
        ('{"locations": [{"latitudeE7": 601701000, ', "not valid JSON"),
    ],
)
def test_what_cannot_be_read_is_refused_without_a_position(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "60.17" not in str(refusal.value)


def test_unusable_rows_are_skipped_and_named(read):
    trace = read(with_times(MOMENT, "2012-02-30 10:00", "", "soon") + f",{MOMENT},60.17,24.94\n")
    assert rows(trace) == EXPECTED[:1]
    assert trace.warnings == (
        "trace.csv: skipped 3 lines (3, 4, 5): no readable time.",
        "trace.csv: skipped line 6: no person.",
    )


@pytest.mark.parametrize(
    ("times", "message"),
    [(["2012-04-23 18:05", "2012-04-23 18:05Z"], "only some"), (["2012-04-23"], "no time of day")],
)
def test_doubtful_times_are_warned_of(read, times, message):
    assert message in read(with_times(*times)).warnings[0]


GOWALLA = (
    "7\t2012-04-23T18:05:00Z\t60.1701\t24.9442\t22\n8\t2012-04-23T18:06:00Z\t60.1695\t24.9431\t31\n"
)
BRIGHTKITE = (
    GOWALLA.replace("\t22", "\t88c46b") + "8\t2012-04-24T00:00:00Z\t0.0\t0.0\t00000\n9\t\t\t\t\n"
)
FOURSQUARE = (
    "7\t4a01\t4bf5\tCafé\t60.1701\t24.9442\t180\tMon Apr 23 18:05:00 +0000 2012\r\n"
    "8\t4a02\t4bf6\tFood & Drink, Shop\t60.1695\t24.9431\t180\tMon Apr 23 18:06:00 +0000 2012\r\n"
)
AS_JSON = [{"userId": int(p), "ts": t * 1000, "lat": a, "lng": o} for p, t, a, o in EXPECTED]


@pytest.mark.parametrize(
    "content",
    [
        GOWALLA,
        gzip.compress(GOWALLA.encode()),
        GOWALLA.replace("T18", " 21").replace("Z", "+03:00").replace("\n", "\t\n"),
        BRIGHTKITE,
        FOURSQUARE.encode("latin-1"),
        "user\tcheck-in time\tlatitude\tlongitude\tlocation id\n" + GOWALLA,
        "userId\tvenueId\tc\td\tlatitude\tlongitude\ttimezoneOffset\tutcTimestamp\n" + FOURSQUARE,
        "Datum;Uhrzeit;Nutzer;Breite;Länge\n23.04.2012;18:05;7;60,1701;24,9442\n"
        "23.04.2012;18:06;8;60,1695;24,9431\n".encode("utf-16"),
        json.dumps(AS_JSON),
    ],
    ids=["gowalla", "gzip", "resaved", "brightkite", "tsmc", "header", "kaggle", "german", "json"],
)
def test_every_form_of_one_trace(read, content):
    assert rows(read(content, "trace.txt")) == EXPECTED


def test_a_sheet_with_dates_and_times_of_day(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active.append(["Person", "Date", "Time", "Lat", "Lon"])
    for minutes, (person, _, lat, lon) in enumerate(EXPECTED):
        moment = MOMENT + timedelta(minutes=minutes)
        book.active.append([int(person), moment.date(), moment.time(), lat, lon])
    book.save(tmp_path / "trace.xlsx")
    assert rows(read_trace([tmp_path / "trace.xlsx"], TraceOptions(), {})) == EXPECTED


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("started_at,finished_at", "2012-04-23T18:05Z,2012-04-23T19:00Z"),
        ("endTime,startTime", "2012-04-23T19:00Z,2012-04-23T18:05Z"),
        ("arrival,departure", "2012-04-23T18:05Z,2012-04-23T19:00Z"),
        ("updated_at,visited_at", "2012-04-23T19:00Z,2012-04-23T18:05Z"),
        ("start_date,start_time,end_date,end_time", "2012-04-23,18:05,2012-04-24,19:00"),
        ("date,start_time,end_time", "2012-04-23,18:05,19:00"),
        ("date,last_updated_at", "2012-04-23 18:05,2013-01-01 00:00"),
        ("date,response_time", "2012-04-23 18:05,35"),
        ("date_of_birth,utc_offset,fix_utc", "1980-01-01,180,1335204300"),
        ("tid,tst", "ab,1335204300"),
        ("fix.time,received_at", "1335204300,1335209999"),
        ("日期,时间", "2012-04-23,18:05"),
    ],
)
def test_the_usual_names_for_a_time(read, header, cells):
    assert rows(read(f"user,{header},lat,lon\n7,{cells},60.1701,24.9442\n")) == EXPECTED[:1]


def test_a_table_with_no_people_is_one_persons_and_says_so(read):
    trace = read("time,lat,lon\n" + "".join(f"{t},{a},{o}\n" for _, t, a, o in EXPECTED))
    assert [row[1:] for row in rows(trace)] == [row[1:] for row in EXPECTED]
    assert len(trace.names) == 1
    assert "--person-column" in trace.warnings[0]


def test_columns_can_be_named(read):
    text = "who,user,at,time,lat,lon\n7,x,1335204300,5,60.1701,24.9442\n"
    assert rows(read(text, person_column="who", time_column="at")) == EXPECTED[:1]


def test_each_gpx_file_is_one_person(tmp_path):
    paths = [tmp_path / "a.gpx", tmp_path / "b.gpx"]
    for path, (_, seconds, lat, lon) in zip(paths, EXPECTED, strict=True):
        time = f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
        path.write_text(
            '<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="60.2" lon="24.9"/><trk>'
            f'<trkseg><trkpt lat="{lat}" lon="{lon}"><time>{time}</time></trkpt></trkseg>'
            "</trk></gpx>"
        )
    trace = read_trace(paths, TraceOptions(), {})
    assert rows(trace) == [(str(p), *row[1:]) for p, row in zip(paths, EXPECTED, strict=True)]
    assert len(trace.warnings) == 2  # Each has a waypoint with no time.


def test_a_programs_own_rows():
    given_rows = [(7, MOMENT, 60.1701, 24.9442), ["8", SECONDS + 60, 60.1695, 24.9431]]
    assert rows(trace_of_rows(given_rows)) == EXPECTED


@pytest.mark.parametrize(
    "row", [(7, MOMENT, 60.1701), (7, "today", 60.1701, 24.9), (7, 0, 160.1701, 24.9), None]
)
def test_a_bad_row_is_named_by_its_number(row):
    with pytest.raises(InputError, match="Search 2") as refusal:
        trace_of_rows([EXPECTED[0], row])
    assert "60.17" not in str(refusal.value)
