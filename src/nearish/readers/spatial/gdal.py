"""GeoPackage, Shapefile, FlatGeobuf and ODS, through GDAL.

GDAL picks its driver by content, and some drivers open other files and URLs. So it sees only
copies or links, under fixed names in an empty folder, whose first bytes are those of these
formats.
"""

import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from nearish.common.extras import require
from nearish.errors import NearishError
from nearish.readers import limits
from nearish.readers.fields.selection import FIRST_ROWS, wanted_columns
from nearish.readers.reading import Reading
from nearish.readers.records import Objects, Records, objects
from nearish.readers.spatial.clipping import Window, nothing_near
from nearish.readers.values.decoding import decode

# A layer of fewer features is read whole, so that no answer need stop at the edge of a window.
_MANY_FEATURES = 50_000


def read_geopackage(source: Path | bytes, reading: Reading) -> Records:
    """One layer of a GeoPackage."""
    reading.understood["format"] = "GeoPackage"
    with tempfile.TemporaryDirectory() as folder:
        path = _placed(source, Path(folder, "data.gpkg"), reading)
        return _read(path, reading, layer=reading.choose_layer(_stored_layers(path, reading)))


def read_flatgeobuf(source: Path | bytes, reading: Reading) -> Records:
    """The one layer that a FlatGeobuf has."""
    reading.understood["format"] = "FlatGeobuf"
    with tempfile.TemporaryDirectory() as folder:
        return _read(_placed(source, Path(folder, "data.fgb"), reading), reading)


def sheets_in(document: bytes, reading: Reading) -> dict[str, list[tuple[object, ...]]]:
    """The rows of each sheet of an ODS file, as text, and with no row taken for the header."""
    require("files", "Reading ODS", "pyogrio")
    from pyogrio import list_layers, raw

    sheets = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = _placed(document, Path(folder, "data.ods"), reading)
        try:
            for name, _ in list_layers(path):
                *_, columns = raw.read(
                    path, layer=name, read_geometry=False, HEADERS="DISABLE", FIELD_TYPES="STRING"
                )
                sheets[str(name)] = list(zip(*(each.tolist() for each in columns), strict=True))
        except (RuntimeError, ValueError):
            raise reading.error("it is damaged. Save it again, or export it as CSV.") from None
    return sheets


def _placed(source: Path | bytes, path: Path, reading: Reading) -> Path:
    """`path`, with the content of `source`."""
    if isinstance(source, bytes):
        path.write_bytes(source)
    elif source.stat().st_size > limits.MAX_FILE_BYTES and reading.window is not None:
        path.symlink_to(source)  # Too large to copy, and only a part of it is wanted.
    else:
        limits.check_size(source.stat().st_size, limits.MAX_FILE_BYTES, reading)
        shutil.copyfile(source, path)
    return path


def _stored_layers(path: Path, reading: Reading) -> list[str]:
    """The layers that are plain tables; views and virtual tables run SQL that the file wrote."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            schema = "SELECT name, rootpage FROM sqlite_master WHERE type IN ('table', 'view')"
            stored = {name: page > 0 for name, page in database.execute(schema)}
            # GDAL itself queries the gpkg_ tables.
            if all(plain for name, plain in stored.items() if name.lower().startswith("gpkg")):
                listed = database.execute("SELECT table_name FROM gpkg_geometry_columns")
                if layers := [name for (name,) in listed if stored.get(name)]:
                    return layers
    except (sqlite3.Error, TypeError, ValueError):
        pass
    raise reading.error("it is not a GeoPackage with a stored layer of features. Export it again.")


def read_shapefile(parts: Mapping[str, bytes], reading: Reading) -> Records:
    """A Shapefile, from the content of its files by suffix."""
    reading.understood["format"] = "Shapefile"
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise reading.error(f"the Shapefile lacks its {missing[0]} file. Keep them together.")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, content in parts.items():
            Path(folder, f"data{suffix}").write_bytes(content)
        # Latin-1 hands the bytes over unchanged, to be decoded like any other text.
        undeclared = reading.encoding is not None or not parts.get(".cpg", b"").strip()
        return _read(Path(folder, "data.shp"), reading, encoding="latin1" if undeclared else None)


def _read(
    path: Path, reading: Reading, *, layer: str | None = None, encoding: str | None = None
) -> Records:
    require("files", f"Reading a {reading.understood['format']}", "pyogrio")
    from pyogrio import raw, read_info

    from nearish.readers.spatial.shapes import from_wkb, split_points

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They name the copy, and what matters is checked here.
            about = read_info(path, layer=layer, encoding=encoding)
            crs = None if "Undefined" in str(about["crs"])[:40] else about["crs"]
            mask = _mask(about, crs, reading)
            meta, _, wkb, columns = raw.read(
                path,
                layer=layer,
                encoding=encoding,
                mask=mask,
                force_2d=True,
                datetime_as_string=True,
            )
    except NearishError:
        raise
    except UnicodeError:
        remedy = reading.remedy("Pass --encoding.", "Export it as UTF-8.")
        raise reading.error(f"its text is not in the encoding it declares. {remedy}") from None
    except (RuntimeError, ValueError):
        raise reading.error("it is damaged. Export it again.") from None
    if wkb is None or not len(wkb):
        raise reading.nothing_usable() if mask is None else nothing_near(reading)
    reading.clipped = mask is not None and len(wkb) < about["features"]
    names = [str(name) for name in meta["fields"]]
    if encoding:
        recoded, *columns = _recode([objects(names), *columns], reading)
        names = recoded.tolist()
    wanted = wanted_columns(names, reading, lambda at: columns[at][:FIRST_ROWS].tolist())
    fields = {label: columns[index].astype(object) for label, index in wanted.items()}
    x, y, shapes = split_points(from_wkb(wkb, reading))
    return Records(x, y, np.arange(1, len(x) + 1), fields, shapes, crs, decimal=".")


def _mask(about: Mapping[str, Any], crs: str | None, reading: Reading) -> Any:
    """The reading's window as a shape in the layer's coordinates; None to read all of the layer."""
    if reading.window is None or about["features"] < _MANY_FEATURES:
        return None
    import shapely

    rectangles = Window.of(reading.window, reading.crs or crs, reading).rectangles
    # GDAL's index looks at the box around the whole mask, so parts off the layer are left out.
    if (bounds := about["total_bounds"]) is not None:
        rectangles = [each for each in rectangles if Window([each]).overlaps(*bounds)]
    if not rectangles:
        raise nothing_near(reading)
    return shapely.union_all([shapely.box(*each) for each in rectangles])


def _recode(columns: list[Objects], reading: Reading) -> list[Objects]:
    texts = {
        v for c in columns if c.dtype == object for v in c if type(v) is str and not v.isascii()
    }
    ordered = sorted(texts)
    # No value in a .dbf holds a NUL, and the padding keeps this from looking like UTF-16.
    decoded = decode("\0    ".join(ordered).encode("latin1"), reading).split("\0    ")
    right = dict(zip(ordered, decoded, strict=False))
    return [objects([right.get(v, v) for v in c]) if c.dtype == object else c for c in columns]
