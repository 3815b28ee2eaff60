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
WORKBOOK = "workbook"

_ZIP, _GZIP, _BZIP2 = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", re.compile(rb"BZh\d1AY&SY")
# In an archive, the first of these groups that is there holds the data.
_MEMBERS = (
    (".shp", ".gpkg", ".kml", ".gpx", ".geojson", ".pbf", ".osm", ".parquet", ".tif", ".tiff"),
    (".csv", ".tsv", ".plt"),
    (".json", ".txt"),
    (".zip", ".gz", ".bz2", ".kmz", ".xlsx"),
)
_NOT_DATA = ("readme", "licence", "license")
_GTFS_STOPS = "stops.txt"


def is_archive(data: bytes) -> bool:
    """Whether `data` starts as an archive does."""
    return data.startswith((*_ZIP, _GZIP)) or _BZIP2.match(data) is not None


def unpack(data: bytes, reading: Reading) -> dict[str, bytes]:
    """The file to read, or a Shapefile's parts, by suffix. A workbook is whole, as `WORKBOOK`."""
    import bz2
    import gzip
    import lzma

    try:
        if not data.startswith(_ZIP):
            stream = (gzip.open if data.startswith(_GZIP) else bz2.open)(io.BytesIO(data))
            return {"": limits.read_all(stream, reading, "its unpacked content")}
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check_member_count(archive, reading)
            if "xl/workbook.xml" in archive.namelist():
                limits.check_unpacked_size(archive.infolist(), reading)
                return {WORKBOOK: data}
            return _members(archive, reading)
    except NearishError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError,
            ValueError):  # fmt: skip
        raise reading.error(
            "the archive is damaged, cut short or locked. Download it again, or unpack it first."
        ) from None


def _members(archive: zipfile.ZipFile, reading: Reading) -> dict[str, bytes]:
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist()}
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


def _choose(paths: Mapping[str, PurePosixPath], reading: Reading) -> str:
    """The name of the member that holds the data."""
    # macOS adds a hidden twin of every file.
    data = {n: p for n, p in paths.items() if not p.name.startswith((".", *_NOT_DATA))}
    if reading.layer in data:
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
