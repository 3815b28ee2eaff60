"""A folder that `publish` writes, read as a static host would serve it."""

import time
from pathlib import Path

from nearish.blend.published import protocol
from nearish.errors import ServerError, StorageError


class PublishedFolder:
    """The `Origin` in a folder on this machine."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.label = f"The folder {folder}"
        self.manifest_path = self._at(protocol.MANIFEST_PATH)
        self.files_path = self._at(protocol.FILES_PATH)

    def file_path(self, digest: str) -> Path:
        """Where the file with this SHA-256 belongs."""
        return self._at(protocol.file_path(digest))

    def now(self) -> float:
        """This machine's time."""
        return time.time()

    def manifest(self) -> bytes | None:
        """The manifest; None if nothing was published here."""
        return _read(self.manifest_path, protocol.MAX_MANIFEST_BYTES)

    def file(self, digest: str) -> bytes | None:
        """The file with this SHA-256; None if it is not there."""
        return _read(self.file_path(digest), protocol.MAX_FILE_BYTES)

    def is_pausing(self) -> bool:
        """It never asks for a pause."""
        return False

    def report(self, tile: str) -> bytes:
        """A folder takes none."""
        raise ServerError(f"{self.label} takes no reports.")

    def close(self) -> None:
        """It holds nothing open."""

    def _at(self, path: str) -> Path:
        return self._folder / path.lstrip("/")


def _read(path: Path, most_bytes: int) -> bytes | None:
    try:
        with path.open("rb") as stream:
            return stream.read(most_bytes + 1)  # More than that is damaged anyway.
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise StorageError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
