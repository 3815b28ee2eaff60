"""OziExplorer's tracks (.plt), in which GeoLife is published."""

import re

import numpy as np

from nearish.readers.reading import Reading
from nearish.readers.records import Records, objects
from nearish.readers.values.numbers import parse_degrees

_TITLE = re.compile(r'\s*"?(?:geolife trajectory|oziexplorer track point file)', re.IGNORECASE)
_HEADER_LINES = 6
# A line has a latitude, a longitude, a flag, an altitude, days since 1899, a date and a time.
_LAT, _LON, _DAYS, _DATE, _TIME = 0, 1, 4, 5, 6
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def read_plt(text: str, reading: Reading) -> Records | None:
    """A record for each point; None if `text` is no such track."""
    if not _TITLE.match(text):
        return None
    reading.unit = "line"
    reading.understood |= {"format": "a GeoLife or OziExplorer track", "time": "its points"}
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not (points := lines[_HEADER_LINES:]):
        raise reading.nothing_usable()
    if not re.search(r"(?i)WGS.?84", lines[1][1]):
        raise reading.error("its second line names no datum, or another than WGS 84. Convert it.")
    rows = [[cell.strip(' "') for cell in line.split(",")] + [""] * _TIME for _, line in points]
    # OziExplorer writes the date as the computer's language has it, so only its days are sure.
    is_dated = any(_ISO_DATE.fullmatch(row[_DATE]) for row in rows)
    times = [f"{row[_DATE]} {row[_TIME]}Z" if is_dated else row[_DAYS] for row in rows]
    lat, lon = (parse_degrees([row[axis] for row in rows]) for axis in (_LAT, _LON))
    return Records(lon, lat, np.array([number for number, _ in points]), {"time": objects(times)})
