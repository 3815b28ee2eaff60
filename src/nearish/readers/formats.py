"""Opening a file: its content, not its name, says which reader it needs."""

import re
from collections.abc import Sequence
from pathlib import Path

from nearish.common.extras import require
from nearish.errors import LimitError
from nearish.readers import limits
from nearish.readers.archives import OPEN_DOCUMENT, SHAPEFILE_PARTS, WORKBOOK, is_archive, unpack
from nearish.readers.fields.selection import filter_field
from nearish.readers.fields.standards import apply_standards
from nearish.readers.osm_tags import OSM_CREDIT
from nearish.readers.reading import Reading
from nearish.readers.records import Extract, Raster, Records
from nearish.readers.spatial.locate import locate
from nearish.readers.values.decoding import decode

Content = Records | Extract | Raster

_SHAPEFILE, _SQLITE, _OLD_EXCEL = b"\0\0\x27\x0a", b"SQLite format 3\0", b"\xd0\xcf\x11\xe0"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PARQUET = re.compile(rb"PAR1[\x15-\x1c]")  # Then comes Thrift, which no header of a table is.
_FLATGEOBUF = re.compile(rb"fgb[\x02\x03]fgb")
_PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".parq")
_SIGNATURE_BYTES = 16


def read_file(reading: Reading) -> Records | Extract:
    """The file's records in WGS84, or its OpenStreetMap objects."""
    content = read_prior_file(reading)
    if isinstance(content, Raster):
        raise reading.error(
            "it is a raster, which can only be a prior. Give it to `nearish area build` as FILE."
        )
    return content


def read_prior_file(reading: Reading) -> Content:
    """Like `read_file`, but the file may also be a raster."""
    reading.progress(f"Reading {reading.name}")
    try:
        content = _read_path(reading)
    except OSError as error:
        raise reading.cannot_read(error) from None
    return in_wgs84(content, reading)


def in_wgs84(content: Content, reading: Reading) -> Content:
    """What a format's reader gave, checked against the options and located."""
    _check_options_applied(content, reading)
    if isinstance(content, Records):
        if reading.purpose == "places":
            content = apply_standards(content, reading)
        content = locate(content, reading)
        if reading.purpose != "places" and reading.row_filter.columns:
            content = content.without_reasons(filter_field(content, reading).of(content), reading)
    elif isinstance(content, Extract):
        reading.unit, reading.understood["crs"] = "object", "WGS84 degrees"
        reading.credits.append(OSM_CREDIT)
    if reading.clipped:
        around = "area" if reading.purpose == "places" else "box or mask"
        reading.understood["extent"] = f"only the part in and around the {around} was read"
    return content


def _check_options_applied(content: Content, reading: Reading) -> None:
    has_layers = "layer" in reading.understood or isinstance(content, Raster)
    if reading.layer is not None and not has_layers:
        raise reading.error("it has no layers or sheets. Leave out --layer.")
    if reading.lat_column is not None and "position" not in reading.understood:
        raise reading.error("it is not a table. Leave out --lat-column and --lon-column.")
    if not isinstance(content, Records):
        kind = "OpenStreetMap data" if isinstance(content, Extract) else "a raster"
        if reading.weight is not None:
            raise reading.error(f"{kind} has no columns. Leave out --weight.")
        if reading.category_column is not None:
            raise reading.error(f"{kind} has no columns. Leave out --category-column.")
    if isinstance(content, Raster) and reading.row_filter.columns:
        raise reading.error("a raster has no columns. Leave out --where and --exclude.")


def _read_path(reading: Reading) -> Content:
    """Formats that can be read in part stay on disk; any other is loaded whole."""
    path = reading.path
    if parts := parquet_parts(path):
        return _read_parquet(parts, reading)
    if path.is_file():
        with path.open("rb") as stream:
            start = stream.read(_SIGNATURE_BYTES)
        if content := _read_in_part(start, path.absolute(), reading):
            return content
    return _read_bytes(_load(path, reading), reading, packed=False)


def parquet_parts(path: Path) -> list[Path]:
    """The Parquet files in a folder, or the file itself if it is one."""
    if path.is_dir():
        files = sorted(path.iterdir())
        return [f for f in files if f.suffix.lower() in _PARQUET_SUFFIXES and f.name[0] != "."]
    if not path.is_file():
        return []
    with path.open("rb") as stream:
        return [path.absolute()] if _PARQUET.match(stream.read(_SIGNATURE_BYTES)) else []


def _read_in_part(start: bytes, source: Path | bytes, reading: Reading) -> Content | None:
    if _PARQUET.match(start):
        return _read_parquet([source], reading)
    if start.startswith(_TIFF):
        return Raster(source)
    if start.startswith(_SQLITE):
        from nearish.readers.spatial.gdal import read_geopackage

        return read_geopackage(source, reading)
    if _FLATGEOBUF.match(start):
        from nearish.readers.spatial.gdal import read_flatgeobuf

        return read_flatgeobuf(source, reading)
    return None


def _read_parquet(parts: Sequence[Path | bytes], reading: Reading) -> Records:
    require("parquet", "Reading Parquet", "pyarrow")
    from nearish.readers.tabular.parquet import read_parquet

    return read_parquet(parts, reading)


def _load(path: Path, reading: Reading) -> bytes:
    limits.check_size(path.stat().st_size, limits.MAX_FILE_BYTES, reading)
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else limits.read_all(stream, reading, "it")


def _read_bytes(data: bytes, reading: Reading, *, packed: bool) -> Content:
    if is_archive(data):
        if packed:
            raise reading.error("it holds another archive. Unpack it first.", LimitError)
        return _read_unpacked(unpack(data, reading), reading)
    if content := _read_in_part(data[:_SIGNATURE_BYTES], data, reading):
        return content
    if data[4:15] == b"\x0a\x09OSMHeader":
        from nearish.readers.documents.osm_file import read_osm

        return read_osm(data, "pbf", reading)
    if data.startswith(_SHAPEFILE):
        beside = (path for path in reading.path.parent.iterdir() if path.stem == reading.path.stem)
        paths = {p.suffix.lower(): p for p in beside if p.suffix.lower() in SHAPEFILE_PARTS}
        parts = {suffix: _load(path, reading) for suffix, path in paths.items()}
        return _read_shapefile({**parts, ".shp": data}, reading)
    if data.startswith(_OLD_EXCEL):
        raise reading.error("it is an old or locked Excel file. Save it as xlsx or CSV.")
    return read_text(decode(data, reading).lstrip("\ufeff"), reading)


def _read_unpacked(parts: dict[str, bytes], reading: Reading) -> Content:
    if WORKBOOK in parts:
        from nearish.readers.tabular.workbook import read_workbook

        return read_workbook(parts[WORKBOOK], reading)
    if OPEN_DOCUMENT in parts:
        from nearish.readers.tabular.workbook import read_open_document

        return read_open_document(parts[OPEN_DOCUMENT], reading)
    if ".shp" in parts:
        return _read_shapefile(parts, reading)
    if len(parts) > 1:
        from nearish.readers.documents.geojson import read_collections

        texts = {name: decode(data, reading).lstrip("\ufeff") for name, data in parts.items()}
        return read_collections(texts, reading)
    return _read_bytes(parts.popitem()[1], reading, packed=True)


def _read_shapefile(parts: dict[str, bytes], reading: Reading) -> Records:
    from nearish.readers.spatial.gdal import read_shapefile

    if not parts[".shp"].startswith(_SHAPEFILE):
        raise reading.error("its .shp file is not a Shapefile. Export it again.")
    return read_shapefile(parts, reading)


def read_text(text: str, reading: Reading) -> Records | Extract:
    """JSON, XML or a table, in the file's own coordinates."""
    if reading.read_own_text and isinstance(records := reading.read_own_text(text), Records):
        return records
    if fence := re.match(r"\s*```\w*(?=[\r\n])", text):
        text = text[fence.end() :].rstrip().removesuffix("```")
    if text.startswith("\x1e"):  # A GeoJSON sequence puts this before each feature.
        text = text.replace("\x1e", "")
    is_json = re.match(r'\s*(\{\s*["}\']|\[\s*[\[{\]])', text) or (
        reading.path.suffix.lower() in (".json", ".geojson") and text.strip()
    )
    if is_json:
        from nearish.readers.documents.geojson import read_json

        limits.check_size(len(text), limits.MAX_DOCUMENT_BYTES, reading, "its JSON")
        return read_json(text, reading)
    if re.match(r"\s*<[?!\w]", text):
        # The text is decoded already, so the encoding that it declares no longer holds.
        return _read_xml(re.sub(r"\A\s*<\?xml[^>]*>", "", text), reading)
    from nearish.readers.tabular.delimited import read_delimited

    return read_delimited(text, reading)


def _read_xml(text: str, reading: Reading) -> Records | Extract:
    from nearish.readers.documents.markup import read_markup
    from nearish.readers.documents.osm_file import read_osm
    from nearish.readers.documents.osm_xml import is_plain_extract, read_osm_xml

    if not re.search(r"<osm[\s>]", text[:2000]):
        limits.check_size(len(text), limits.MAX_DOCUMENT_BYTES, reading, "its XML")
        return read_markup(text, reading)
    if is_plain_extract(text):
        return read_osm(text.encode(), "osm", reading)
    return read_osm_xml(text, reading)
