"""Every format gives the same places, and no file reaches past its own bytes or the limits."""

import bz2
import gzip
import json
import random
import sqlite3
from contextlib import closing

import pyproj
import pytest
import shapely
from support import files
from support.files import PEOPLE, PLACES, collection, points, properties, write, zipped

from nearish.building.build import build_area
from nearish.errors import InputError, LimitError, MissingExtraError, NearishError
from nearish.readers import limits
from nearish.readers.osm_tags import categories_of
from nearish.readers.overpass_reply import parse_elements, places_in
from nearish.readers.places import read_places


def shapefile(folder, *, without=(), **options):
    files.write_gdal(folder / "shape.shp", **options)
    parts = [path for path in folder.glob("shape.*") if path.suffix not in without]
    members = {f"data/{path.name.upper()}": path.read_bytes() for path in parts}
    return zipped({**members, "__MACOSX/data/._shape.shp": b"twin", "README.txt": "Hello"})


def in_utm():
    to_utm = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform
    return [shapely.Point(to_utm(place.lon, place.lat)) for place in PLACES]


def nested_objects():
    return [
        {"tags": tags, "geometry": {"location": {"lat": place.lat, "lng": place.lon}}}
        for place, tags in zip(PLACES, properties(), strict=True)
    ]


WITH_COLUMNS = {
    "geojson": lambda _: collection(points(), properties()),
    "geojson in utf-16": lambda _: collection(points(), properties()).encode("utf-16"),
    "json": lambda _: json.dumps([dict(zip(files.HEADER, r, strict=True)) for r in files.ROWS]),
    "json, wrapped and nested": lambda _: json.dumps({"count": 4, "results": nested_objects()}),
    "json lines": lambda _: "\r\n".join(map(json.dumps, nested_objects())),
    "geojson sequence": lambda _: "".join(
        f"\x1e{json.dumps(feature)}\n"
        for feature in json.loads(collection(points(), properties()))["features"]
    ),
    "csv.gz": lambda _: gzip.compress(files.table().encode()),
    "csv.zip": lambda _: zipped({"a.csv": files.table(), "licence.txt": "Free"}),
    "xlsx": lambda _: files.workbook(),
    "kml": lambda _: files.kml(),
    "kml in latin-1": lambda _: files.kml().replace("UTF-8", "ISO-8859-1").encode("latin1"),
    "kmz": lambda _: zipped({"doc.kml": files.kml()}),
    "gpkg": lambda folder: files.write_gdal(folder / "a.gpkg").read_bytes(),
    "shp.zip": shapefile,
    "shp.zip with no cpg": lambda folder: shapefile(folder, without=[".cpg"]),
}
FORMATS = {
    **WITH_COLUMNS,
    "gpx": lambda _: files.gpx(),
    "overpass": lambda _: files.overpass(),
    "osm.bz2": lambda _: bz2.compress(files.osm_xml().encode()),
    "pbf": lambda folder: files.write_pbf(folder / "a.osm.pbf", files.osm_xml()).read_bytes(),
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_places_and_prior_whatever_its_name(form, tmp_path):
    path = write(tmp_path / "download", FORMATS[form](tmp_path))
    found = read_places(path)
    assert (found.places, found.warnings) == (PLACES, ())
    weights = PEOPLE if form in WITH_COLUMNS else [1] * 4
    built = build_area(path, weight="population" if form in WITH_COLUMNS else None, cell_m=100)
    mean_lat = sum(p.lat * w for p, w in zip(PLACES, weights, strict=True)) / sum(weights)
    assert (built.rows, built.centre.lat) == (4, pytest.approx(mean_lat))


@pytest.mark.parametrize("form", FORMATS)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, tmp_path):
    content = write(tmp_path / "whole", FORMATS[form](tmp_path)).read_bytes()
    rng, refused = random.Random(0), 0
    for trial in range(12):
        at = rng.randrange(min(len(content), 4000))
        rest = b"" if trial % 3 == 0 else rng.randbytes(2) + content[at + 2 :]
        try:
            read_places(write(tmp_path / "damaged", content[:at] + rest))
        except NearishError:
            refused += 1
    assert refused


def test_a_declared_crs_is_used(tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}
    for path in (
        write(tmp_path / "a.geojson", collection(in_utm(), properties(), crs=crs)),
        files.write_gdal(tmp_path / "a.gpkg", in_utm(), "EPSG:25832"),
        files.write_gdal(tmp_path / "a.shp", in_utm(), "EPSG:25832"),
    ):
        assert read_places(path).places == [pytest.approx(place) for place in PLACES]


def test_metres_under_a_wgs84_label_are_refused_until_the_crs_is_named(tmp_path):
    squares = [point.buffer(5, cap_style="square") for point in in_utm()]
    for path in (
        write(tmp_path / "a.geojson", collection(squares, properties())),
        files.write_gdal(tmp_path / "a.gpkg", in_utm(), "EPSG:4326"),
    ):
        with pytest.raises(InputError, match=r"cannot be degrees.*--crs"):
            read_places(path)
        assert read_places(path, crs="EPSG:25832").places == [pytest.approx(p) for p in PLACES]


def test_a_shapefile_in_a_dos_code_page_keeps_its_accents(tmp_path):
    path = write(tmp_path / "a.zip", shapefile(tmp_path, without=[".cpg"], encoding="cp850"))
    assert read_places(path).places == PLACES


def test_one_of_several_layers_must_be_chosen(tmp_path):
    path = files.write_gdal(tmp_path / "a.gpkg", layer="shops")
    files.write_gdal(path, [shapely.Point(2.35, 48.85)] * 4, layer="paris")
    with pytest.raises(InputError, match=r"'paris'.*--layer"):
        build_area(path)
    assert build_area(path, layer="paris").centre == pytest.approx((48.85, 2.35))


def test_a_shape_is_a_place_at_its_centroid_and_a_multipoint_is_many(tmp_path):
    shapes = [
        shapely.box(6, 51, 6.002, 51.004),
        shapely.Polygon([(179.999, -17), (-179.997, -17), (-179.997, -16.998), (179.999, -16.998)]),
        shapely.MultiPoint([(6, 51), (7, 52)]),
    ]
    tags = [{"name": "A", "shop": "mall", "type": "multipolygon"}, {"amenity": "cafe"}, {}]
    places = read_places(write(tmp_path / "a.json", collection(shapes, tags))).places
    expected = [("mall", 51.002, 6.001), ("cafe", -16.999, -179.999), ("place", 51, 6)]
    assert [p[1:] for p in places] == [*map(pytest.approx, expected), ("place", 52, 7)]


def test_a_track_gives_a_prior_but_no_places(tmp_path):
    track = '<trk><trkseg><trkpt lat="51.22" lon="6.77"/><trkpt lat="51.23" lon="6.78"/></trkseg>'
    path = write(tmp_path / "a.gpx", files.gpx().replace("</gpx>", f"{track}</trk></gpx>"))
    assert (len(read_places(path).places), build_area(path).rows) == (4, 6)


def test_a_kml_polygon_keeps_its_hole(tmp_path):
    def ring(side, low, high):
        corners = f"{low},{low} {high}, {low}\n{high},{high} {low},{high} {low},{low}"
        return f"<{side}><LinearRing><coordinates>{corners}</coordinates></LinearRing></{side}>"

    rings = ring("outerBoundaryIs", 5, 5.03) + ring("innerBoundaryIs", 5.01, 5.02)
    text = f"<kml><Placemark><MultiGeometry><Polygon>{rings}</Polygon></MultiGeometry></Placemark>"
    weights = build_area(write(tmp_path / "a.kml", f"{text}</kml>"), cell_m=100).area.weights
    middle = weights[len(weights) // 2]
    assert (middle[len(middle) // 2], middle[5] > 0) == (0, True)


def test_overpass_ways_and_relations_are_at_their_centre_however_they_are_printed():
    corners = [{"lat": 1, "lon": 179.5}, {"lat": 3, "lon": -179.7}]
    tags = {"tags": {"leisure": "park"}}
    elements = [
        {"type": "way", "id": 1, "center": {"lat": 2, "lon": 179.9}, **tags},
        {"type": "way", "id": 2, "geometry": [*corners, None], **tags},
        {"type": "way", "id": 3, "nodes": [1, 2], **tags},
        {"type": "way", "id": 3, "nodes": [1, 2]},
        {"type": "relation", "id": 3, "members": [{"type": "way", "ref": 3}], **tags},
        {"type": "way", "id": 4, "nodes": [8, 9], **tags},
        *({"type": "node", "id": i, **corner} for i, corner in enumerate(corners, 1)),
    ]
    assert places_in(parse_elements(elements)) == ([("", "park", 2, 179.9)] * 4, 1)


@pytest.mark.parametrize(
    ("tags", "category"),
    [
        ({"amenity": "nightclub;restaurant", "shop": "books"}, "nightclub"),
        ({"amenity": "bench", "tourism": "artwork"}, "artwork"),
        ({"shop": "yes"}, "shop"),
        ({"shop": "vacant", "building": "yes"}, None),
    ],
)
def test_the_first_place_tag_gives_the_category(tags, category):
    assert next(iter(categories_of(tags)), None) == category


def test_no_file_makes_a_reader_open_another(tmp_path):
    other = write(tmp_path / "other.csv", files.table())
    vrt = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        '<GeometryField encoding="PointFromColumns" x="lon" y="lat"/>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    entity = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{other.as_uri()}">]>'
    link = {"type": "link", "properties": {"href": other.as_uri()}}
    for name, content, message in [
        ("a.gpkg", vrt, "markup"),
        ("a.zip", zipped({"a.shp": vrt, "a.shx": "", "a.dbf": ""}), "not a Shapefile"),
        ("a.kml", f"{entity}<kml><Placemark><name>&e;</name></Placemark></kml>", "entities"),
        ("a.osm", f'{entity}<osm version="0.6">&e;</osm>', "damaged"),
        ("b.kml", f"<kml><NetworkLink><href>{other}</href></NetworkLink></kml>", "only links"),
        ("a.geojson", collection(points(), crs=link), "no EPSG code"),
    ]:
        with pytest.raises(InputError, match=message):
            read_places(write(tmp_path / name, content))


def test_a_geopackage_view_is_not_run(tmp_path):
    path = files.write_gdal(tmp_path / "a.gpkg", layer="shops")
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE VIEW seen AS SELECT * FROM shops;"
            "UPDATE gpkg_contents SET table_name = 'seen';"
            "UPDATE gpkg_geometry_columns SET table_name = 'seen';"
        )
    with pytest.raises(InputError, match="stored layer"):
        read_places(path)


NESTED = '{"type": "GeometryCollection", "geometries": ['
PAST_LIMITS = {
    "file": files.table() * 2000,
    "zip": zipped({"a.csv": files.table() * 2000}),
    "gzip": gzip.compress(files.table().encode() * 2000),
    "members": zipped({f"{i}.csv": "" for i in range(21)}),
    "document": json.dumps({"features": [], "padding": "x" * 150_000}),
    "archive in archive": zipped({"a.zip": zipped({"a.csv": files.table()})}),
    "json depth": "[" * 50_000,
    "geometry depth": NESTED * 70 + "]}" * 70,
    "wkt depth": "wkt\n" + "GEOMETRYCOLLECTION(" * 70 + "POINT(1 2)" + ")" * 70,
    "xml depth": "<kml>" + "<Folder>" * 70,
}


@pytest.mark.parametrize("limit", PAST_LIMITS)
def test_a_file_past_a_limit_is_refused(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 200_000)
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 100_000)
    monkeypatch.setattr(limits, "MAX_MEMBERS", 20)
    with pytest.raises(LimitError):
        read_places(write(tmp_path / "data", PAST_LIMITS[limit]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"elements": [], "remark": "runtime error: Query timed out"}', "cut this reply short"),
        ('{"elements": [{"type": "way", "id": 1, "tags": {"shop": "mall"}}]}', "out center"),
        ('{"elements": [{"type": "node", "lat": "x", "lon": 1, "tags": {"a": "b"}}]}', "damaged"),
        ('{"type": "Topology"}', "not GeoJSON"),
        ('{"features": [],}', "line 1, column"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as xlsx"),
        (zipped({"photo.jpg": "x"}), "no format"),
        (zipped({"a.shp": b"\0\0\x27\x0a"}), r"lacks its \.shx"),
        ('{"features": []}\n{"features": []}', "several documents"),
        ('{"spatialReference": {"wkid": 4326}, "features": []}', "Esri JSON"),
        (b"PAR1\x15\x04PAR1", "Parquet"),
    ],
    ids=range(11),
)
def test_a_file_that_cannot_be_used_says_why(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_places(write(tmp_path / "data", content))


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "missing.csv", tmp_path):
        with pytest.raises(InputError, match="Check the path"):
            read_places(path)


@pytest.mark.parametrize("form", ["xlsx", "kml", "gpkg", "pbf"])
def test_a_heavy_format_names_the_extra_that_it_needs(form, tmp_path, monkeypatch):
    path = write(tmp_path / "data", FORMATS[form](tmp_path))
    monkeypatch.setattr("nearish.common.extras.find_spec", lambda _: None)
    with pytest.raises(MissingExtraError, match=r"\[files\]"):
        read_places(path)
