"""From what a user names (nothing, a path, a database URL) to a cache of tiles."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.types import StrPath
from nearish.geo.area import Area
from nearish.providers.protocol import Provider
from nearish.storage.clock import SYSTEM_CLOCK, Clock
from nearish.storage.opening import DEFAULT_EXPIRY_S, check_expiry, database_at

if TYPE_CHECKING:
    from nearish.blend.cache.device_origin import DeviceOrigin


def open_origin(
    location: StrPath | None,
    *,
    area: Area,
    provider: Provider | None,
    home: Path,
    expiry_s: float = DEFAULT_EXPIRY_S,
    resolution: int = DEFAULT_RESOLUTION,
    clock: Clock = SYSTEM_CLOCK,
) -> "DeviceOrigin":
    """The tiles in a file or a database. Opening touches nothing, and no use of it declares.

    With no `provider`, the area's own places serve, unless the cache declares another source. It
    is then read like a static host. A declared source comes with its own expiry and resolution.
    """
    from nearish.blend.cache.device_origin import DeviceOrigin

    database, expiry_s = database_at(location, home), check_expiry(expiry_s)
    return DeviceOrigin(
        database, area, provider, resolution=resolution, expiry_s=expiry_s, clock=clock
    )


def declared_scheme(location: StrPath | None, *, area: Area, home: Path) -> str:
    """`blend` if a file or a database declares it for the area, else `optimal`. Creates nothing."""
    from nearish.blend.cache.declaration import declared_terms

    with closing(database_at(location, home)) as database:
        return "optimal" if declared_terms(database, area.grid_id) is None else "blend"
