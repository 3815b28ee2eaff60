"""Reading and checking what a file, a database, a server or a static host publishes."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import msgspec

from nearish.blend.published.file_format import PublishedArea, decode_area
from nearish.blend.published.manifest import FileName, Manifest, decode_manifest, name_of
from nearish.blend.published.protocol import Origin, UnavailableError
from nearish.blend.state import CacheState
from nearish.common.text import printable
from nearish.errors import ServerError
from nearish.geo.area import Area

_DAMAGE = (ArithmeticError, LookupError, TypeError, ValueError, msgspec.ValidationError)


class MissingFileError(UnavailableError):
    """A file that the manifest names is not there. A newer publish may have removed it."""


class Published(NamedTuple):
    """A manifest, and what it says of the tiles."""

    manifest: Manifest
    state: CacheState


def read_published(origin: Origin, area: Area | None) -> Published | None:
    """What `origin` publishes, for `area` if one is given; None if it does not offer `blend`."""
    if (content := origin.manifest()) is None:
        return None
    with checked(origin):
        manifest = decode_manifest(content)
        described = decode_area(read_file(origin, manifest.area_file))
        check_area(origin, described, area)
        return Published(manifest, manifest.state(described.tiling))


def read_file(origin: Origin, name: FileName) -> bytes:
    """The content of a file that a manifest names."""
    if (content := origin.file(name.sha256)) is None:
        raise MissingFileError(
            f"{origin.label} lacks a file that its manifest names. Try again, or publish it anew."
        )
    if name_of(content) != name:
        raise _damaged(origin, "a file does not match its name")
    return content


def check_area(origin: Origin, published: PublishedArea, own: Area | None) -> None:
    """Refuse any area but the reader's `own`, if it has one."""
    if own is not None and published.fingerprint != own.fingerprint:
        raise ServerError(
            f"{origin.label} is for another area: the grid or prior of its "
            f"{printable(published.name)[:60]!r} differs from your {own.name!r}. Use the same "
            "area file as the server."
        )


@contextmanager
def checked(origin: Origin) -> Iterator[None]:
    """Turns whatever decoding raises into an error that names `origin`."""
    try:
        yield
    except _DAMAGE as error:
        # Only our own plain ValueErrors are sure not to quote the server.
        cause = printable(str(error))[:100] if type(error) is ValueError else "an invalid value"
        raise _damaged(origin, cause) from None


def _damaged(origin: Origin, cause: str) -> ServerError:
    return ServerError(
        f"{origin.label} sent damaged data ({cause}). Check the URL, or publish the cache again."
    )
