"""One small set of places, written in every format that the readers take."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import shapely

from nearish.geo.place import Place

PLACES = [
    Place("Café Düsseldorf", "cafe", 51.2277, 6.7735),
    Place("Zum Schlüssel", "bar", 51.2301, 6.7801),
    Place("Brot, Bier & Söhne", "bar", 51.2211, 6.7911),
    Place("Kö-Apotheke", "pharmacy", 51.2189, 6.7789),
]
PEOPLE = [1200, 35, 12345, 7]
HEADER = ["name", "category", "lat", "lon", "population"]
ROWS = [[*place, people] for place, people in zip(PLACES, PEOPLE, strict=True)]


def table(rows=(HEADER, *ROWS), separator=",", end="\n", **options):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=end, **options).writerows(rows)
    return text.getvalue()


def collection(geometries, properties=None, **members):
    """GeoJSON text, from shapely geometries."""
    features = [
        {"type": "Feature", "properties": values, "geometry": shapely.geometry.mapping(geometry)}
        for geometry, values in zip(geometries, properties or [{}] * len(geometries), strict=True)
    ]
    document = {"type": "FeatureCollection", **members, "features": features}
    return json.dumps(document, ensure_ascii=False)


def points():
    return [shapely.Point(place.lon, place.lat) for place in PLACES]


def properties():
    return [{"name": row[0], "category": row[1], "population": row[4]} for row in ROWS]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(**sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for title, rows in (sheets or {"Places": [HEADER, *ROWS]}).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def gpx():
    waypoints = "".join(
        f'<wpt lat="{p.lat}" lon="{p.lon}"><name>{escape(p.name)}</name>'
        f"<type>{p.category}</type></wpt>\n"
        for p in PLACES
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n{waypoints}</gpx>\n'
    )


def kml():
    marks = "".join(
        f"<Placemark><name>{escape(name)}</name><ExtendedData>"
        f'<Data name="category"><value>{category}</value></Data>'
        f'<Data name="population"><value>{people}</value></Data></ExtendedData>'
        f"<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>\n"
        for name, category, lat, lon, people in ROWS
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Folder>\n{marks}</Folder></Document></kml>\n"
    )


def overpass():
    elements = [
        {"type": "node", "id": i, "lat": p.lat, "lon": p.lon}
        | {"tags": {"name": p.name, "amenity": p.category}}
        for i, p in enumerate(PLACES, 1)
    ]
    return json.dumps({"version": 0.6, "elements": elements}, ensure_ascii=False, indent=1)


def osm_xml(more=""):
    nodes = "".join(
        f'<node id="{i}" lat="{p.lat}" lon="{p.lon}"><tag k="name" v={quoteattr(p.name)}/>'
        f'<tag k="amenity" v="{p.category}"/></node>\n'
        for i, p in enumerate(PLACES, 1)
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{nodes}{more}</osm>\n'


def write_pbf(path, xml):
    import osmium

    source = osmium.FileProcessor(osmium.io.FileBuffer(xml.encode(), "osm"))
    with osmium.SimpleWriter(str(path), header=source.header) as writer:
        for item in source:
            writer.add(item)
    return path


def write_gdal(path, geometries=None, crs="EPSG:4326", **options):
    """A GeoPackage or a Shapefile, by the suffix."""
    from pyogrio import raw

    geometries = geometries or points()
    name, category, _, _, people = zip(*ROWS, strict=True)
    raw.write(
        path,
        shapely.to_wkb(geometries),
        [np.array(name, object), np.array(category, object), np.array(people)],
        ["name", "category", "population"],
        geometry_type=geometries[0].geom_type,
        crs=crs,
        **options,
    )
    return path


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
