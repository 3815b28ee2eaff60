"""Google's exports, GeoLife's tracks, and other files of one person."""

import csv
import gzip
import json
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from nearish.errors import InputError
from nearish.readers.traces.read import TraceOptions, read_trace

SAMPLES = Path(__file__).parent / "traces"
START, LATER = "2012-04-23T20:05:00.000+02:00", "2012-04-23T18:20:00Z"
FIXES = [(1335204300, -33.8701, 151.2093), (1335205200, 40.7301, -73.9912)]
FIRST = {"latitudeE7": -338701000, "longitudeE7": 1512093000}
SECOND = {"latitudeE7": 407301000, "longitudeE7": -739912000}
SHORT = {"latE7": 407301000, "lngE7": -739912000}
VISIT = {
    "startTime": START,
    "visit": {"topCandidate": {"placeLocation": {"latLng": "-33.8701°, 151.2093°"}}},
}
JOURNEY = {"startTime": START, "activity": {"start": {"latLng": "1°, 2°"}, "topCandidate": {}}}
EXPORTS = {
    "records": {
        "locations": [
            {**FIRST, "timestamp": START, "activity": [{"timestamp": LATER}], "deviceTag": 1},
            {**SECOND, "timestamp": LATER, "deviceTag": 2},
        ]
    },
    "old records, unsigned": {
        "locations": [
            {**FIRST, "timestampMs": "1335204300000", "latitudeE7": 2**32 - 338701000},
            {**SECOND, "timestampMs": "1335205200000", "longitudeE7": 2**32 - 739912000},
        ]
    },
    "a month": {
        "timelineObjects": [
            {"placeVisit": {"location": FIRST, "duration": {"startTimestamp": START}}},
            {"activitySegment": {"simplifiedRawPath": {"points": [{**SHORT, "timestamp": LATER}]}}},
        ]
    },
    "edits": {
        "timelineEdits": [
            {"rawSignal": {"signal": {"position": {"point": point, "timestamp": time}}}}
            for point, time in ((FIRST, START), (SHORT, LATER))
        ]
    },
    "android": {
        "semanticSegments": [
            VISIT,
            JOURNEY,
            {"startTime": START, "timelinePath": [{"point": "40.7301°, -73.9912°", "time": LATER}]},
        ],
        "userLocationProfile": {"frequentPlaces": [{"placeLocation": "1°, 2°"}]},
    },
    "android's signals": {
        "semanticSegments": [VISIT],
        "rawSignals": [
            {"wifiScan": {"deliveryTime": START}},
            {"position": {"LatLng": "40.7301°, -73.9912°", "timestamp": LATER}},
        ],
    },
    "iphone": [
        {"startTime": START, "visit": {"topCandidate": {"placeLocation": "geo:-33.8701,151.2093"}}},
        JOURNEY,
        {
            "startTime": START,
            "timelinePath": [
                {"point": "geo:40.7301,-73.9912", "durationMinutesOffsetFromStartTime": "15"}
            ],
        },
    ],
}


def read(*paths):
    return read_trace(paths, TraceOptions(), {})


def fixes(trace):
    return list(zip(trace.time, trace.lat, trace.lon, strict=True))


@pytest.mark.parametrize("sample", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_each_sample_is_three_searches_by_one_person(cli, tmp_path, sample):
    flags = ["--within", "100m", "--scheme", "none", "--json", "--log", tmp_path / "log.csv"]
    result = json.loads(cli("replay", sample, "--area", "helsinki", *flags).out)
    assert (result["searches"], result["people"]) == (3, 1)
    with (tmp_path / "log.csv").open() as stream:
        assert [(row["time"], row["lat"], row["lon"]) for row in csv.DictReader(stream)] == [
            ("2024-03-03T08:15:00Z", "60.1702", "24.9451"),
            ("2024-03-04T08:15:00Z", "60.1692", "24.9431"),
            ("2024-03-05T08:15:00Z", "60.1707", "24.9428"),
        ]


@pytest.mark.parametrize("form", EXPORTS)
def test_every_form_of_googles_export(tmp_path, form):
    (path := tmp_path / "export.json").write_text(json.dumps(EXPORTS[form]))
    trace = read(path)
    assert (fixes(trace), len(trace.names), trace.warnings) == (FIXES, 1, ())


def test_an_export_may_be_packed(tmp_path):
    content = json.dumps(EXPORTS["android"], ensure_ascii=False).encode("utf-8-sig")
    (tmp_path / "a.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("Takeout/Timeline.json", content)
    assert fixes(read(tmp_path / "a.gz")) == fixes(read(tmp_path / "a.zip")) == FIXES


def test_a_fix_that_lacks_a_part_is_skipped_and_counted(tmp_path):
    broken = [{"timestamp": START}, FIRST, *EXPORTS["records"]["locations"]]
    (path := tmp_path / "Records.json").write_text(json.dumps({"locations": broken}))
    trace = read(path)
    assert fixes(trace) == FIXES
    assert trace.warnings == (
        "Records.json: skipped point 1: no readable position.",
        "Records.json: skipped point 2: no readable time.",
    )


def test_a_log_of_several_people_is_not_taken_for_one_persons_export(tmp_path):
    log = [{**FIRST, "timestamp": START, "user": 1}, {**SECOND, "timestamp": LATER, "user": 2}]
    (path := tmp_path / "log.json").write_text(json.dumps({"locations": log}))
    trace = read(path)
    assert (fixes(trace), trace.names) == (FIXES, ["1", "2"])


def test_rows_cannot_be_chosen_in_what_is_no_table():
    with pytest.raises(InputError, match="not a table"):
        read_trace([SAMPLES / "trace.plt"], TraceOptions(), {"where": ["mode=walk"]})


ODD = st.sampled_from([None, True, 1e400, 10**400, -1, "", "x,y", "geo:", [], [[1]], {}, {"a": 1}])


@given(st.sampled_from(list(EXPORTS)), st.data())
def test_a_damaged_export_is_read_or_refused_in_one_line(tmp_path, form, data):
    inner = document = json.loads(json.dumps(EXPORTS[form]))
    while True:
        name = data.draw(st.sampled_from(list(inner if type(inner) is dict else range(len(inner)))))
        if type(inner[name]) not in (dict, list) or not inner[name]:
            break
        if not data.draw(st.integers(0, 4)):
            break
        inner = inner[name]
    inner[name] = data.draw(ODD)
    (path := tmp_path / "export.json").write_text(json.dumps(document))
    try:
        assert len(read(path).time)
    except InputError as error:
        assert "\n" not in str(error)  # noqa: PT017


def test_the_tracks_in_one_of_geolifes_folders_are_one_persons(tmp_path):
    for person, track in (("000", "a"), ("000", "b"), ("001", "a")):
        (folder := tmp_path / "Data" / person / "Trajectory").mkdir(parents=True, exist_ok=True)
        (folder / f"{track}.plt").write_bytes((SAMPLES / "trace.plt").read_bytes())
    for trace in (read(tmp_path), read(*sorted(tmp_path.rglob("*.plt")))):
        assert trace.person.tolist() == [0] * 6 + [1] * 3
        assert trace.warnings == ()


def test_the_months_of_one_takeout_are_one_persons(tmp_path):
    months = [tmp_path / "Semantic Location History" / year / "MAY.json" for year in "12"]
    for month in months:
        month.parent.mkdir(parents=True)
        month.write_text(json.dumps(EXPORTS["a month"]))
    assert read(*months).person.tolist() == [0] * 4


def test_oziexplorers_own_track_goes_by_its_days(tmp_path):
    (path := tmp_path / "walk.plt").write_text(
        "OziExplorer Track Point File Version 2.1\nWGS 84\nAltitude is in Feet\nReserved 3\n"
        "0,2,255,Walk,1,0,2,8421376\n1\n -33.8701, 151.2093,1, -777,41022.7534722, 23-avr-12,\n"
    )
    assert fixes(read(path)) == [pytest.approx(FIXES[0], abs=0.01)]
