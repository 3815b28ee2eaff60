"""Parquet, H3 tables and large GeoPackages: the right rows, and only those around the area."""

import datetime
import gzip
import json
from decimal import Decimal

import h3
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from support.areas import town
from support.files import PLACES, table, write, zipped

from nearish import InputError, LimitError, MissingExtraError, NearishError, build_area, read_places
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.readers import limits
from nearish.readers.spatial import gdal
from nearish.readers.spatial.clipping import PLACES_MARGIN_M, window_around
from nearish.readers.tabular import parquet


def save(path, columns, geo=None, **options):
    data = pa.table(columns)
    if geo is not None:
        about = {"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB"} | geo}}
        data = data.replace_schema_metadata({"geo": json.dumps(about)})
    pq.write_table(data, path, **options)
    return path


def wkb(x, y, **options):
    return shapely.to_wkb(shapely.points(x, y), **options)


def test_overture_gives_names_categories_and_details(tmp_path):
    common = pa.map_(pa.string(), pa.string())
    names = pa.struct([("primary", pa.string()), ("common", common)])
    columns = {
        "id": ["a1", "b2", "c3"],
        "geometry": wkb([24.94] * 3, [60.17] * 3),
        "sources": [[{"dataset": "x", "record_id": "1"}]] * 3,
        "names": pa.array([{"primary": "Heron", "common": [("fi", "Haikara")]}, None, None], names),
        "basic_category": ["restaurant", None, None],
        "taxonomy": [
            {"primary": "pizzeria", "hierarchy": ["food", "pizzeria"], "alternates": ["bar"]},
            None,
            None,
        ],
        "brand": [{"names": {"primary": brand}} for brand in ("Aa", "Bb", "Cc")],
        "websites": [["https://example.org", "https://example.net"], None, None],
        "emails": [["a@example.org"], [], None],
        "phones": [["+358 555"], [], None],
        "addresses": [[{"freeform": "Quay 1", "locality": "Aby"}], None, []],
        "operating_status": ["open", None, "permanently_closed"],
    }
    found = read_places(save(tmp_path / "a", columns, geo={}))
    assert found.places == [("Heron", "pizzeria", 60.17, 24.94), ("Bb", "place", 60.17, 24.94)]
    assert set(found.places[0].categories) == {"pizzeria", "restaurant", "food", "bar"}
    assert [place.details for place in found.places] == [
        {
            "id": "a1",
            "address": "Quay 1, Aby",
            "phone": "+358 555",
            "website": "https://example.org",
            "other_names": "Haikara",
            "brand": "Aa",
        },
        {"id": "b2", "brand": "Bb"},
    ]
    assert found.warnings == ("a: skipped row 3: closed for good (--keep-closed keeps them).",)
    assert ["Overture" in credit for credit in found.credits] == [True]


def test_foursquare_gives_names_categories_and_details_from_a_folder_of_parts(tmp_path):
    for part, closed in enumerate([None, datetime.date(2020, 1, 1), None]):
        columns = {
            "fsq_place_id": [f"4b{part}"],
            "name": [f"Heron {part}"],
            "latitude": [60.17],
            "longitude": [24.94],
            "address": ["1 Quay"],
            "date_closed": pa.array([closed], pa.date32()),
            "tel": ["555 0100"],
            "fsq_category_ids": [["4bf58dd8"]],
            "fsq_category_labels": [["Dining > Cafe, Coffee, and Tea House > Coffee Shop"]],
            "geom": wkb([24.94], [60.17]),
        }
        save(tmp_path / f"places-{part}.zstd.parquet", columns, compression="zstd")
    places = read_places(tmp_path).places
    assert [place.name for place in places] == ["Heron 0", "Heron 2"]
    assert places[0].categories == ("Coffee Shop", "Cafe, Coffee, and Tea House", "Dining")
    assert places[0].details == {"id": "4b0", "address": "1 Quay", "phone": "555 0100"}


def in_mercator(lat, lon):
    x, y = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(lon, lat)
    return {"geometry": wkb(x, y)}, {"crs": pyproj.CRS(3857).to_json_dict()}


def with_bbox(lat, lon):
    bbox = pa.StructArray.from_arrays([lon, lon, lat, lat], ["xmin", "xmax", "ymin", "ymax"])
    return {"geometry": wkb(lon, lat), "bbox": bbox}, {}


LAYOUTS = {
    "numbers": lambda lat, lon: ({"lat": lat, "lon": lon}, None),
    "0 to 360": lambda lat, lon: ({"lat": lat, "lon": lon % 360}, None),
    "text": lambda lat, lon: ({"lat": lat.astype(str), "lon": lon.astype(str)}, None),
    "decimals": lambda lat, lon: (
        {"lat": [Decimal(f"{n:.7f}") for n in lat], "lon": [Decimal(f"{n:.7f}") for n in lon]},
        None,
    ),
    "wkt": lambda lat, lon: ({"shape": shapely.to_wkt(shapely.points(lon, lat), 7)}, None),
    "bare big-endian wkb": lambda lat, lon: ({"geom": wkb(lon, lat, byte_order=0)}, None),
    "bbox": with_bbox,
    "projected": in_mercator,
    "geoarrow": lambda lat, lon: (
        {"geometry": pa.StructArray.from_arrays([lon, lat], ["x", "y"])},
        {"encoding": "point"},
    ),
}


@pytest.mark.parametrize("centre", [(48.2, 16.37), (-16.8, 179.999)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_clipped_read_has_every_place_in_its_extent_and_few_others(layout, centre, tmp_path):
    rng = np.random.default_rng(0)
    lat = np.sort(centre[0] + rng.uniform(-0.3, 0.3, 1500))
    lon = (centre[1] + rng.uniform(-0.3, 0.3, 1500) + 180) % 360 - 180
    columns, geo = LAYOUTS[layout](lat, lon)
    names = np.array([f"Place {i}" for i in range(1500)])
    path = save(tmp_path / "a", {"name": names, **columns}, geo, row_group_size=200)
    found = read_places(path, area=town(*centre))
    south, west, north, east = found.extent
    inside = (lat >= south) & (lat <= north) & ((lon - west) % 360 <= (east - west) % 360)
    assert [place.name for place in found.places] == names[inside].tolist()
    expected = np.column_stack([lat, lon])[inside]
    np.testing.assert_allclose([place[2:] for place in found.places], expected, rtol=0, atol=1e-6)
    assert inside[distance_m(Position(*centre), lat=lat, lon=lon) < PLACES_MARGIN_M + 600].all()
    assert inside.sum() < 400


@pytest.mark.parametrize("centre", [(0, 0), (70, -179.9), (-89.99, 10), (89.7, 100)])
def test_the_window_holds_the_margin_on_every_side_anywhere(centre):
    grid = town(*centre, cell_m=500).grid
    south, west, north, east = window_around(grid)
    rng = np.random.default_rng(0)
    lat, lon = grid.projection.to_lat_lon(*grid.centres().T)
    bearings, margins = rng.uniform(0, 360, grid.size), np.full(grid.size, PLACES_MARGIN_M)
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, bearings, margins)
    assert ((lat >= south) & (lat <= north)).all()
    assert ((lon - west) % 360 <= ((east - west) % 360 or 360)).all()


def test_row_groups_far_from_the_area_are_never_unpacked(tmp_path, monkeypatch):
    columns = {"name": list("abcd"), "lat": [10, 48.2, 60, 70], "lon": [16.37] * 4}
    path = save(tmp_path / "a", columns, row_group_size=1)
    opened, batches = [], parquet.batches_of

    def recording(file, group, *others, **options):
        opened.append(group)
        return batches(file, group, *others, **options)

    monkeypatch.setattr(parquet, "batches_of", recording)
    assert [place.name for place in read_places(path, area=town()).places] == ["b"]
    assert set(opened) == {0, 1}  # The first rows show what the columns hold.


def test_an_area_carries_the_extent_of_clipped_places_and_none_of_whole_ones(tmp_path):
    columns = {"name": ["near", "far"], "lat": [48.2, 50], "lon": [16.37, 16.37], "n": [7, 9]}
    path, box = save(tmp_path / "a", columns), (48.19, 16.36, 48.21, 16.38)
    built = build_area(path, box=box, weight="n", places=path)
    assert ([place.name for place in built.area.places], built.total_weight) == (["near"], 7)
    assert built.area.extent == window_around(built.area.grid)
    assert build_area(path, places=path, cell_m=1000).area.extent is None
    assert read_places(write(tmp_path / "a.zip", zipped({"a.parquet": path.read_bytes()}))).places
    with pytest.raises(InputError, match="none of it lies in or near the area"):
        read_places(path, area=town(10, 10))


def test_parquet_past_a_limit_damaged_or_without_its_extra_is_refused(tmp_path, monkeypatch):
    path = save(
        tmp_path / "a", dict(zip(PLACES[0]._fields, zip(*PLACES, strict=True), strict=True))
    )
    content, rng = path.read_bytes(), np.random.default_rng(0)
    assert read_places(path).places == PLACES
    refused = 0
    for at in rng.integers(5, len(content), 60):
        try:
            read_places(write(tmp_path / "b", content[:at] + rng.bytes(2) + content[at + 2 :]))
        except NearishError:
            refused += 1
    assert refused
    monkeypatch.setattr(limits, "MAX_PARQUET_ROWS", 3)
    with pytest.raises(LimitError, match="limit of 3"):
        read_places(path)
    monkeypatch.setattr("nearish.common.extras.find_spec", lambda _: None)
    with pytest.raises(MissingExtraError, match=r"\[parquet\]"):
        read_places(path)


@pytest.mark.parametrize("options", [{}, {"byte_order": 0}, {"flavor": "iso"}])
def test_large_shapes_are_read_and_deeply_nested_ones_are_not(options, tmp_path):
    ring = shapely.force_3d(shapely.Point(16.37, 48.2).buffer(0.01, 32))
    shape = shapely.GeometryCollection([shapely.MultiPolygon([ring]), ring.exterior])
    nested = bytes.fromhex("010700000001000000") * 100_000 + shapely.Point(1, 2).wkb
    columns = {"name": ["a", "b"], "geometry": [shapely.to_wkb(shape, **options), nested]}
    found = read_places(save(tmp_path / "a", columns, geo={}))
    assert found.places == [pytest.approx(("a", "place", 48.2, 16.37))]


def hexagons(lat, lon, rings):
    cells = h3.grid_disk(h3.latlng_to_cell(lat, lon, 8), rings)
    return cells, list(range(1, len(cells) + 1))


@pytest.mark.parametrize("centre", [(48.2, 16.37), (-16.8, 180)])
@pytest.mark.parametrize("form", ["text", "numbers", "parquet"])
def test_each_h3_cell_spreads_its_count_over_its_hexagon(form, centre, tmp_path):
    cells, people = hexagons(*centre, 2)
    keys = cells if form == "text" else list(map(h3.str_to_int, cells))
    if form == "parquet":
        path = save(tmp_path / "a", {"h3": keys, "population": people})
    else:
        path = write(tmp_path / "a", table([["h3", "population"], *zip(keys, people, strict=True)]))
    built = build_area(path, weight="population", cell_m=20)
    assert (built.total_weight, built.warnings) == (pytest.approx(sum(people)), ())
    grid = built.area.grid
    for cell, count in zip(cells, people, strict=True):
        lat, lon = h3.cell_to_latlng(cell)
        middle = built.area.weights.ravel()[grid.cells_at(*grid.projection.to_xy(lat=lat, lon=lon))]
        # H3's own areas are on a sphere.
        assert middle / 20**2 == pytest.approx(count / h3.cell_area(cell, "m^2"), rel=0.01)


def write_kontur(path, cells, people):
    from pyogrio import raw

    to_metres = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    rings = [np.array(h3.cell_to_boundary(cell)) for cell in cells]
    shapes = [shapely.Polygon(np.column_stack(to_metres(*ring.T[::-1]))) for ring in rings]
    columns = [np.array(cells, object), np.array(people, float)]
    options = {"geometry_type": "Polygon", "crs": "EPSG:3857"}
    raw.write(path, shapely.to_wkb(shapes), columns, ["h3", "population"], **options)
    return path


def test_kontur_gives_one_prior_in_a_box_however_it_is_stored(tmp_path, monkeypatch):
    cells, people = hexagons(48.2, 16.37, 10)
    package = write_kontur(tmp_path / "a.gpkg", cells, people)
    options = {"weight": "population", "box": (48.19, 16.36, 48.21, 16.38), "cell_m": 100}
    whole = build_area(package, **options)
    monkeypatch.setattr(gdal, "_MANY_FEATURES", 100)
    paths = [
        write(tmp_path / "a.gz", gzip.compress(package.read_bytes())),
        write(tmp_path / "a.csv", table([["h3", "population"], *zip(cells, people, strict=True)])),
        save(tmp_path / "a.parquet", {"h3": cells, "population": people}),
    ]
    parts = [build_area(path, **options) for path in paths]
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)  # It is now too large to copy.
    for part in [*parts, build_area(package, **options)]:
        np.testing.assert_allclose(part.area.weights, whole.area.weights, rtol=1e-3, atol=1e-3)
        assert sum(part.skipped.values()) < sum(whole.skipped.values()) / 4
        assert "extent" in part.understood
