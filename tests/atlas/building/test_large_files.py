"""A file that streams must give the atlas that it gives when it is read whole."""

import csv
import gzip
import io
import json
import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from support.atlas_files import index_of

import nearish
from nearish.atlas.building import inputs, sorting_on_disk
from nearish.readers.batches import parquet, text

ODD_NAMES = [" Padded ", "Cafe\u0301", 'A "quoted"\nline', "N/A", "", "東京, 駅", "Tab\there", None]


@pytest.fixture(scope="module")
def rows(places):
    rng = np.random.default_rng(2)
    return [
        {
            "name": ODD_NAMES[number // 50 % len(ODD_NAMES)] if number % 50 == 0 else place.name,
            "category": place.category if number % 7 else "Restaurant, Bar",
            "lat": None if number % 401 == 400 else place.lat,
            "lon": place.lon,
            "street": f"{number} Main St" if number % 3 else "NOT AVAILABLE",
            "city": str(rng.choice(["Troy", "Avon"])),
            "phone": f"+1 555 010 {number:04}" if number > 1500 else None,
            "opening_hours": place.details["opening_hours"],
            "status": "CLOSED" if number % 97 == 0 else "OPEN",
        }
        for number, place in enumerate(places)
    ]


def as_csv(rows):
    stream = io.StringIO()
    writer = csv.DictWriter(stream, list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def as_parquet(rows, **options):
    stream = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(rows), stream, row_group_size=400, **options)
    return stream.getvalue()


def like_overture(rows):
    def shape(number, row):
        point = shapely.Point(row["lon"], row["lat"])
        return point.buffer(0.004, 2) if number in (20, 1700) else point

    return as_parquet(
        [
            {
                "geometry": shape(number, row).wkb,
                "names": {"primary": row["name"]},
                "categories": {"primary": row["category"], "alternate": ["shop"] * (number % 2)},
                "phones": [row["phone"]] if row["phone"] else None,
                "addresses": [{"freeform": row["street"], "locality": row["city"]}],
            }
            for number, row in enumerate(rows)
            if row["lat"]
        ]
    )


FORMS = {
    "places.csv": lambda rows: as_csv(rows).encode(),
    "places.csv.gz": lambda rows: gzip.compress(as_csv(rows).encode()),
    "places.jsonl": lambda rows: "".join(f"{json.dumps(row)}\n" for row in rows).encode(),
    "places.parquet": as_parquet,
    "overture.parquet": like_overture,
}


@pytest.fixture
def stream(monkeypatch):
    """From its call on, any file counts as large. Returns the list of sorts on disk."""

    def start():
        sorts, sort = [], sorting_on_disk._sort
        monkeypatch.setattr(text, "LARGE_BYTES", 1)
        monkeypatch.setattr(text, "BATCH_BYTES", 40_000)
        monkeypatch.setattr(parquet, "LARGE_ROWS", 1)
        monkeypatch.setattr(parquet, "BATCH_ROWS", 250)
        monkeypatch.setattr(sorting_on_disk, "_PILE_BYTES", 60_000)
        monkeypatch.setattr(sorting_on_disk, "_sort", lambda *to: sorts.append(sort(*to)))
        return sorts

    return start


def built_from(file, out, **options):
    built = nearish.build_atlas(file, out=out, download_bytes=15_000, page=False, **options)
    index = {key: value for key, value in index_of(out).items() if key != "built_at"}
    return index, built.skipped, sorted(built.warnings)


@pytest.mark.parametrize("options", [{}, {"box": (47.9, 10.9, 50, 13)}], ids=["all", "box"])
@pytest.mark.parametrize("name", FORMS)
def test_streaming_changes_nothing(tmp_path, rows, stream, name, options):
    (file := tmp_path / name).write_bytes(FORMS[name](rows))
    whole = built_from(file, tmp_path / "whole", **options)
    sorts = stream()
    streamed = built_from(file, tmp_path / "streamed", **options)
    assert sorts
    assert streamed[0] == whole[0]
    assert sum(streamed[1].values()) == sum(whole[1].values())
    assert options or streamed == whole


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("name,lat,lon", "cp1252"), ("stop_name,stop_lat,stop_lon,stop_id", "utf-8")],
)
def test_a_large_file_gets_each_warning_once(tmp_path, stream, header, encoding):
    lines = [f"Grüne Straße {n},48.{n:04},11.5,{n}" for n in range(3000)]
    lines[5] = "Nowhere,,,5"
    cells = header.count(",") + 1
    rows = [",".join(line.split(",")[:cells]) for line in (header, *lines)]
    (file := tmp_path / "places.csv").write_text("\n".join(rows), encoding)
    whole = built_from(file, tmp_path / "whole")
    stream()
    assert built_from(file, tmp_path / "streamed") == whole
    assert any("cp1252" in line for line in whole[2]) == (encoding == "cp1252")


def test_without_the_engine_a_large_table_is_sorted_in_memory(tmp_path, rows, stream, monkeypatch):
    (file := tmp_path / "places.csv").write_text(as_csv(rows), "utf-8", newline="")
    whole = built_from(file, tmp_path / "whole")
    sorts = stream()
    monkeypatch.setattr(inputs, "_ENGINE", ("no_such_engine",))
    assert (built_from(file, tmp_path / "streamed"), sorts) == (whole, [])
    monkeypatch.setattr(inputs, "MOST_PLACES_IN_MEMORY", 1000)
    with pytest.raises(nearish.MissingExtraError, match=r"over 1,000 places needs .*\[large\]"):
        built_from(file, tmp_path / "refused")


def test_a_file_that_will_be_refused_is_refused_before_any_is_read(tmp_path, rows, stream):
    (tmp_path / "good.parquet").write_bytes(as_parquet(rows))
    (tmp_path / "bad.csv").write_text("name,size\n" + "Shop,large\n" * 5000)
    stream()
    shown, files = [], [tmp_path / "good.parquet", tmp_path / "bad.csv"]
    with pytest.raises(nearish.InputError, match=r"bad\.csv: found no position columns"):
        nearish.build_atlas(files, out=tmp_path / "site", progress=shown.append)
    assert shown == ["Reading good.parquet", "Reading bad.csv"]


def test_a_fault_in_a_late_batch_is_named_by_its_line_in_the_file(tmp_path, stream):
    lines = ["name,lat,lon", *(f"Shop {n},48.{n:04},11.{n:04}" for n in range(9000))]
    lines[8000] = '"Shop,48.5,11.5'
    lines[8005] = 'A "B" C,48.5,11.5'
    (tmp_path / "places.csv").write_text("\n".join(lines))
    stream()
    with pytest.raises(nearish.InputError, match="line 8001 opens a quote"):
        nearish.build_atlas(tmp_path / "places.csv", out=tmp_path / "site")


def test_no_room_to_sort_is_a_clear_error(tmp_path, rows, stream, monkeypatch):
    (tmp_path / "places.parquet").write_bytes(as_parquet(rows))
    stream()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(nearish.StorageError, match="TMPDIR"):
        nearish.build_atlas(tmp_path / "places.parquet", out=tmp_path / "site")
