"""Reading what a file, a database, a server or a static host publishes, without changing it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from nearish.blend.published.file_format import decode_area
from nearish.blend.published.manifest import FileName, Manifest, decode_manifest, name_of
from nearish.blend.published.protocol import Origin
from nearish.blend.state import CacheState
from nearish.errors import ServerError
from nearish.geo.area import Area


class Published(NamedTuple):
    """A manifest, and what it says of the tiles."""

    manifest: Manifest
    state: CacheState


def read_published(origin: Origin, area: Area) -> Published | None:
    """What `origin` publishes for `area`; None if it does not offer `blend`."""
    if (content := origin.manifest()) is None:
        return None
    with _checked(origin):
        manifest = decode_manifest(content)
    area_file = read_file(origin, manifest.area_file)
    with _checked(origin):
        described = decode_area(area_file)
        state = manifest.state(described.tiling)
    if described.fingerprint != area.fingerprint:
        raise ServerError(f"{origin.label} is for another area than {area.name!r}. Check --area.")
    return Published(manifest, state)


def read_file(origin: Origin, name: FileName) -> bytes:
    """The content of a file that a manifest names."""
    if (content := origin.file(name.sha256)) is None:
        raise ServerError(f"{origin.label} lacks a file that its manifest names. Try again.")
    if name_of(content) != name:
        raise _damaged(origin)
    return content


@contextmanager
def _checked(origin: Origin) -> Iterator[None]:
    try:
        yield
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        raise _damaged(origin) from None


def _damaged(origin: Origin) -> ServerError:
    return ServerError(f"{origin.label} sent a damaged file. Check the URL, or publish it again.")
