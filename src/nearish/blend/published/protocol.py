"""Where a device gets the published files from: a server, a static host, or a database."""

from typing import Protocol, runtime_checkable

from nearish.errors import ServerError

FORMAT = 1
ROOT_PATH = f"/blend/{FORMAT}"
MANIFEST_PATH = f"{ROOT_PATH}/manifest.json"
FILES_PATH = f"{ROOT_PATH}/files"
REPORTS_PATH = f"{ROOT_PATH}/reports"

MAX_MANIFEST_BYTES = 4 << 20
MAX_FILE_BYTES = 32 << 20
MAX_FILES = 4096
MAX_TOTAL_BYTES = 256 << 20


def file_path(digest: str) -> str:
    """The path of the file whose content has this SHA-256."""
    return f"{FILES_PATH}/{digest}.json"


class UnavailableError(ServerError):
    """The origin is unreachable, busy or without its files for now. A replica is still good."""


@runtime_checkable
class Distant(Protocol):
    """An origin whose clock is not this device's."""

    ahead_s: float  # How far the device's clock is ahead of it.


class Origin(Protocol):
    """Safe for threads. Only `report` is given anything that depends on the user."""

    @property
    def label(self) -> str:
        """Names it at the start of a sentence, with no secret."""
        ...

    def now(self) -> float:
        """Seconds since the epoch, on the clock that dates its tiles."""
        ...

    def manifest(self) -> bytes | None:
        """The current manifest; None if the origin does not offer `blend`."""
        ...

    def file(self, digest: str) -> bytes | None:
        """The file with this SHA-256; None if it is not there, or no longer."""
        ...

    def is_pausing(self) -> bool:
        """Whether it has asked for a pause in reports that is not yet over."""
        ...

    def report(self, tile: str) -> bytes:
        """Send `tile`, once, and return the manifest as it is afterwards."""
        ...

    def close(self) -> None:
        """Release connections."""
        ...
