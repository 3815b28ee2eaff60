"""The options that say how to read a file. This module imports nothing heavy."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from nearish.common.text import did_you_mean
from nearish.errors import InputError


class FileOptions(TypedDict, total=False):
    """How to read a file of places. An option that is missing or None is worked out from it."""

    crs: str | None  # The coordinate system, such as "EPSG:2263".
    encoding: str | None
    name_column: str | None
    category_column: str | None
    lat_column: str | None
    lon_column: str | None
    decimal: Literal["point", "comma"] | None
    layer: str | None  # One of several layers, sheets or files in an archive.
    # Columns or tags to keep beside the default details. "KEY=COLUMN" keeps one under another key.
    details: Sequence[str] | None
    # Conditions such as "STATE=NY". A row must have one of the values given for each column.
    where: Sequence[str] | None
    exclude: Sequence[str] | None  # Likewise, but a row that meets any of them is left out.
    keep_closed: bool | None  # Keep closed and private places, and street furniture.


_LISTS = {
    "details": "The details must be a list of column names, such as ['grade'].",
    "where": "The option 'where' must be a list of conditions, such as ['STATE=NY'].",
    "exclude": "The option 'exclude' must be a list of conditions, such as ['STATE=NY'].",
}


def check_file_options(options: FileOptions) -> None:
    """Refuse options that cannot be right for any file."""
    known = FileOptions.__annotations__
    for name, value in options.items():
        if name not in known:
            raise InputError(f"There is no option {name!r} for a file. {did_you_mean(name, known)}")
        if value is None:
            continue
        if name in _LISTS:
            if not (isinstance(value, Sequence) and all(isinstance(each, str) for each in value)):
                raise InputError(_LISTS[name])
        elif name == "keep_closed":
            if not isinstance(value, bool):
                raise InputError("The option 'keep_closed' must be True or False.")
        elif not isinstance(value, str) and not (name == "crs" and isinstance(value, int)):
            raise InputError(f"The option {name!r} must be text, or None.")
    if (options.get("lat_column") is None) != (options.get("lon_column") is None):
        raise InputError("Name both the latitude column and the longitude column, or neither.")
    if options.get("decimal") not in (None, "point", "comma"):
        raise InputError("The decimal mark must be 'point' or 'comma'.")
