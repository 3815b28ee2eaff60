"""From a file's own coordinates to latitude and longitude that can be believed."""

from dataclasses import replace

import numpy as np

from nearish.common.types import Bools, Floats
from nearish.errors import InputError
from nearish.readers.reading import Reading
from nearish.readers.records import Records

_WGS84 = ("EPSG:4326", "4326", "WGS84", "OGC:CRS84")


def locate(records: Records, reading: Reading) -> Records:
    """`records` in WGS84, with a shape's centroid as its position, and without the unusable."""
    if records.shapes is not None:
        records = _with_centroids(records)
    unreadable = ~np.isfinite(records.x + records.y)
    if unreadable.all() and not reading.is_batch:
        raise reading.error(
            f"no readable position in {reading.listed(records.numbers.tolist())}. "
            "Write each coordinate as a plain number, like -12.3456."
        )
    records = records.without(unreadable, "no readable position", reading)
    records = _without_total(_without_zeros(records, reading), reading)
    crs = reading.crs or records.crs
    if crs is None or crs.upper() in _WGS84:
        reading.understood["crs"] = "WGS84 degrees"
    else:
        records = _converted(records, crs, reading)
    x, y = records.x, records.y
    impossible = _impossible(x, y)
    if records.shapes is not None:
        import shapely

        corners, owner = shapely.get_coordinates(records.shapes, return_index=True)
        impossible[owner[_impossible(*corners.T)]] = True
    if not reading.is_batch:
        _check_degrees(x[impossible], y[impossible], len(x), reading)
    records = records.without(impossible, "an impossible latitude or longitude", reading)
    if records.shapes is not None:
        from nearish.readers.spatial.shapes import unwrapped

        records = _with_centroids(replace(records, shapes=unwrapped(records.shapes)))
    if not reading.is_batch:
        warn_if_swapped(records, reading)
    return replace(records, x=wrapped(records.x))


def warn_if_swapped(records: Records, reading: Reading) -> None:
    """Warn if the positions look as if latitude and longitude had changed places."""
    x, y = records.x, records.y
    question = "Are latitude and longitude swapped?"
    lon, lat = np.sort(x)[len(x) // 2], np.sort(y)[len(y) // 2]
    mirrored = (np.abs(x - lat) < 1) & (np.abs(y - lon) < 1)
    if abs(lat - lon) > 3 and mirrored.any():
        listed = reading.listed(records.numbers[mirrored].tolist())
        reading.warn(f"{listed} would lie among the rest the other way round. {question}")
    elif (np.mean(y < -62) > 0.5 or np.mean(y > 84) > 0.5) and np.abs(x).max() <= 90:
        reading.warn(f"its positions lie in the polar ice. {question}")


def wrapped(lon: Floats) -> Floats:
    """Longitudes from -180 to 180; those already there keep every digit."""
    return np.where(np.abs(lon) > 180, lon - np.copysign(360, lon), lon)


def _impossible(lon: Floats, lat: Floats) -> Bools:
    # Some sources count longitude from 0 to 360, or let it run on across the antimeridian.
    return ~((np.abs(lat) <= 90) & (lon >= -190) & (lon <= 360))


def _with_centroids(records: Records) -> Records:
    import shapely

    from nearish.readers.spatial.shapes import sound

    assert records.shapes is not None
    shapes = sound(records.shapes)
    with np.errstate(all="ignore"):
        centroids = shapely.bounds(shapely.centroid(shapes))[:, :2].T
    x, y = np.where(shapely.is_geometry(shapes), centroids, (records.x, records.y))
    return replace(records, x=x, y=y, shapes=shapes)


def _without_zeros(records: Records, reading: Reading) -> Records:
    """Geocoders write 0,0 for an address they did not find; it is real only among neighbours."""
    offset = np.maximum(np.abs(records.x), np.abs(records.y))
    if ((offset > 0) & (offset < 1)).any():
        return records
    zero = offset == 0
    if records.shapes is not None:
        zero &= ~records.shapes.astype(bool)
    return records.without(zero, "at 0,0, which stands for an unknown position", reading)


def _without_total(records: Records, reading: Reading) -> Records:
    """Told by its sums, not by its label: Total is also the name of a filling station."""
    total = np.zeros(len(records.x), bool)
    total[-1] = len(total) > 2 and all(
        np.isclose(axis[-1], axis[:-1].sum(), rtol=1e-6, atol=0) for axis in (records.x, records.y)
    )
    return records.without(total, "a total of the rows above", reading)


def _converted(records: Records, crs: str, reading: Reading) -> Records:
    from nearish.readers.spatial.crs import converter

    convert = converter(crs, records.x, records.y, reading)
    x, y = convert(records.x, records.y)
    if records.shapes is None:
        return replace(records, x=x, y=y)
    from nearish.readers.spatial.shapes import moved, sound

    shapes = sound(moved(records.shapes, convert))
    lost = records.shapes.astype(bool) & ~shapes.astype(bool)
    return replace(records, x=np.where(lost, np.nan, x), y=y, shapes=shapes)


def _check_degrees(x: Floats, y: Floats, total: int, reading: Reading) -> None:
    """Refuse a file whose impossible positions, given here, are too many to be slips."""
    if len(x) < total and (len(x) < 2 or len(x) < total / 10):
        return
    if np.all((np.abs(x) <= 90) & (np.abs(y) <= 180)):
        remedy = "Swap them, or the names of their columns."
        if reading.understood.get("position", "").count("column") == 2:
            remedy = reading.remedy("Name them with --lat-column and --lon-column.", remedy)
        raise reading.error(
            f"latitudes go past 90, so latitude and longitude look swapped. {remedy}"
        )
    raise not_degrees(f"{len(x):,} of {total:,} positions", reading)


def not_degrees(which: str, reading: Reading) -> InputError:
    """The refusal of positions in a system that the file does not name."""
    remedy = reading.remedy(
        "If they are metres or feet, name their system with --crs, such as EPSG:2263.",
        "Export it in WGS84.",
    )
    return reading.error(f"{which} cannot be degrees. {remedy}")
