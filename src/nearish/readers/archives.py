"""Taking the data out of a zip, gzip or bzip2 file. No name in an archive ever becomes a path."""

import io
import re
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import PurePosixPath

from nearish.errors import NearishError
from nearish.readers import limits
from nearish.readers.reading import Reading

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
WORKBOOK, OPEN_DOCUMENT = "workbook", "open document"
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"

_ZIP, _GZIP, _BZIP2 = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", re.compile(rb"BZh\d1AY&SY")
# In an archive, the first of these groups that is there holds the data.
_MEMBERS = (
    (
        ".shp",
        ".gpkg",
        ".kml",
        ".gpx",
        ".geojson",
        ".pbf",
        ".osm",
        ".parquet",
        ".tif",
        ".tiff",
        ".fgb",
    ),
    (".csv", ".tsv", ".plt"),
    (".json", ".ndjson", ".jsonl", ".txt"),
    (".xml",),
    (".zip", ".gz", ".bz2", ".kmz", ".xlsx", ".ods"),
)
_NOT_DATA = ("readme", "licence", "license")
_GTFS_STOPS = "stops.txt"


def is_archive(data: bytes) -> bool:
    """Whether `data` starts as an archive does."""
    return data.startswith((*_ZIP, _GZIP)) or _BZIP2.match(data) is not None


def unpack(data: bytes, reading: Reading) -> dict[str, bytes]:
    """The file to read, or a Shapefile's parts, by suffix; or several GeoJSON files, by name.

    A spreadsheet is whole, as `WORKBOOK` or `OPEN_DOCUMENT`.
    """
    import bz2
    import gzip
    import lzma

    try:
        if not data.startswith(_ZIP):
            stream = (gzip.open if data.startswith(_GZIP) else bz2.open)(io.BytesIO(data))
            return {"": limits.read_all(stream, reading, "its unpacked content")}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_member_count(archive, reading)
            if kind := _kind_of_spreadsheet(archive):
                limits.check_unpacked_size(archive.infolist(), reading)
                return {kind: data}
            return _members(archive, reading)
    except NearishError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError,
            ValueError):  # fmt: skip
        raise reading.error(
            "the archive is damaged, cut short or locked. Download it again, or unpack it first."
        ) from None


def _kind_of_spreadsheet(archive: zipfile.ZipFile) -> str | None:
    if "xl/workbook.xml" in archive.namelist():
        return WORKBOOK
    if "mimetype" in archive.namelist():
        with archive.open("mimetype") as stream:
            return OPEN_DOCUMENT if stream.read(len(_ODS_TYPE)) == _ODS_TYPE else None
    return None


def _members(archive: zipfile.ZipFile, reading: Reading) -> dict[str, bytes]:
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist()}
    # macOS adds a hidden twin of every file.
    paths = {n: p for n, p in paths.items() if not p.name.startswith((".", *_NOT_DATA))}
    if together := _geojson_to_join(paths, reading):
        size = sum(archive.getinfo(name).file_size for name in together)
        limits.check_size(size, limits.MAX_DOCUMENT_BYTES, reading, "its JSON")
        return {name: archive.read(name) for name in together}
    chosen = paths[_choose(paths, reading)]
    suffixes = SHAPEFILE_PARTS if chosen.suffix == ".shp" else (chosen.suffix,)
    wanted = {chosen.with_suffix(suffix) for suffix in suffixes}
    names = [name for name, path in paths.items() if path in wanted]
    limits.check_unpacked_size(map(archive.getinfo, names), reading)
    parts = {}
    for name in names:
        with archive.open(name) as stream:
            parts[paths[name].suffix] = limits.read_all(stream, reading, "its unpacked content")
    return parts


def _geojson_to_join(paths: Mapping[str, PurePosixPath], reading: Reading) -> list[str]:
    """Places come as a file for each chain or kind. Two priors may count people twice."""
    spatial = [name for name, path in paths.items() if path.suffix in _MEMBERS[0]]
    is_gtfs = any(path.name == _GTFS_STOPS for path in paths.values())
    if reading.purpose != "places" or reading.layer is not None or is_gtfs or len(spatial) < 2:
        return []
    return spatial if all(paths[name].suffix == ".geojson" for name in spatial) else []


def _choose(data: Mapping[str, PurePosixPath], reading: Reading) -> str:
    """The name of the member that holds the data."""
    if reading.layer is not None and reading.layer in data:
        return reading.choose_layer([reading.layer])
    stops = [name for name, path in data.items() if path.name == _GTFS_STOPS]
    if stops and reading.layer is None:
        return reading.choose_layer(stops)
    for suffixes in _MEMBERS:
        if names := [name for name, path in data.items() if path.suffix in suffixes]:
            # With one such file inside, --layer is for its own layers or bands.
            has_layers = data[names[0]].suffix in (".gpkg", ".tif", ".tiff")
            return names[0] if len(names) == 1 and has_layers else reading.choose_layer(names)
    raise reading.error("the archive holds no format that nearish reads. Export it as CSV.")
