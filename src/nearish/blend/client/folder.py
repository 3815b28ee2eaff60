"""A replica on disk: the published files, byte for byte, so it is the same for every user.

It only saves downloads. A file that cannot be written or read back is downloaded again.
"""

import hashlib
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nearish.blend.published.manifest import FileName, name_of
from nearish.blend.published.protocol import FORMAT, MAX_MANIFEST_BYTES
from nearish.common.files import atomic_write
from nearish.errors import StorageError

_MANIFEST, _CLOCK = "manifest.json", "clock"
_CLOCK_DIGITS = 14
_UNUSED_S = 600.0  # Another process may be about to commit a file that is younger than this.


class SavedManifest(NamedTuple):
    """A manifest, and how long ago it was synced."""

    content: bytes
    age_s: float
    ahead_s: int  # How far the device's clock was then ahead of the server's.


class ReplicaFolder:
    """Safe for several processes: the manifest is replaced last, and atomically."""

    def __init__(self, home: Path, address: str) -> None:
        name = hashlib.sha256(address.encode()).hexdigest()[:24]
        self._path = home / "replicas" / f"{name}.blend{FORMAT}"

    def manifest(self) -> SavedManifest | None:
        """The last manifest that was committed."""
        path = self._path / _MANIFEST
        try:
            with path.open("rb") as stream:
                content = stream.read(MAX_MANIFEST_BYTES)
            ahead_s = int((self._path / _CLOCK).read_bytes()[:_CLOCK_DIGITS])
            return SavedManifest(content, time.time() - path.stat().st_mtime, ahead_s)
        except (OSError, ValueError):
            return None

    def file(self, name: FileName) -> bytes | None:
        """The file, if it is there and whole."""
        try:
            content = (self._path / name.sha256).read_bytes()
        except OSError:
            return None
        return content if name_of(content) == name else None

    def add(self, name: FileName, content: bytes) -> None:
        """Keep a file for a manifest that is about to be committed."""
        with suppress(StorageError), atomic_write(self._path / name.sha256) as stream:
            stream.write(content)

    def commit(self, manifest: bytes, files: Iterable[FileName], ahead_s: int) -> None:
        """Make `manifest` the current one, and remove the files that it does not name."""
        with suppress(StorageError, OSError):
            with atomic_write(self._path / _CLOCK) as stream:
                stream.write(b"%d" % ahead_s)
            with atomic_write(self._path / _MANIFEST) as stream:
                stream.write(manifest)
            named = {_MANIFEST, _CLOCK, *(name.sha256 for name in files)}
            for path in self._path.iterdir():
                if path.name not in named and time.time() - path.stat().st_mtime > _UNUSED_S:
                    path.unlink()
