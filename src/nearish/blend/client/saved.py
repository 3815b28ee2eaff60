"""A replica on disk: one private archive of the published files, written whole each time.

Files of their own would be a history. A file system dates each file in ways that no program can
reset, and those dates, set against the manifest, say which fetches this device set off.

It only saves downloads. What cannot be written or read back is downloaded again.
"""

import hashlib
import os
import shutil
import time
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nearish.blend.published.protocol import FORMAT
from nearish.common.files import atomic_write
from nearish.errors import StorageError

_MANIFEST, _CLOCK = "manifest.json", "clock"
_CLOCK_DIGITS = 14
_ABANDONED_S = 600.0  # Another process may still be writing a scratch file that is younger.
# A damaged archive can also seem cut short, encrypted, or packed in an unknown way.
_UNREADABLE = (OSError, LookupError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile)


class SavedSync(NamedTuple):
    """A manifest with its files, unchecked."""

    manifest: bytes
    files: Mapping[str, bytes]  # By digest.
    ahead_s: int  # How far the device's clock was ahead of the server's.
    synced_at: float  # On the device's clock.


class SavedReplica:
    """Safe for several processes: the archive is replaced atomically."""

    def __init__(self, home: Path, address: str) -> None:
        name = f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.blend{FORMAT}"
        self._archive = home / "replicas" / f"{name}.zip"
        self._old_folder = home / "replicas" / name  # An earlier layout, with the same members.

    def exists(self) -> bool:
        """Whether a sync was ever saved."""
        return os.path.exists(self._archive) or os.path.exists(self._old_folder / _MANIFEST)

    def load(self) -> SavedSync | None:
        """The last sync that was saved, by any process."""
        with suppress(*_UNREADABLE), zipfile.ZipFile(self._archive) as archive:
            plain = (each for each in archive.infolist() if not each.compress_type)
            members = {member.filename: archive.read(member) for member in plain}
            return _sync_of(members, self._archive)
        with suppress(*_UNREADABLE):
            members = {path.name: path.read_bytes() for path in self._old_folder.iterdir()}
            self.save(sync := _sync_of(members, self._old_folder / _MANIFEST))
            return sync
        return None

    def save(self, sync: SavedSync) -> None:
        """Make `sync` the only one. The same sync gives the same bytes on every device."""
        members = {**sync.files, _MANIFEST: sync.manifest, _CLOCK: b"%d" % sync.ahead_s}
        with suppress(StorageError, OSError):
            with (
                atomic_write(self._archive, private=True) as stream,
                zipfile.ZipFile(stream, "w") as archive,
            ):
                for name in sorted(members):
                    archive.writestr(zipfile.ZipInfo(name), members[name])  # Dated 1980.
            os.utime(self._archive, (sync.synced_at, sync.synced_at))
            shutil.rmtree(self._old_folder, ignore_errors=True)
            self._archive.parent.chmod(0o700)
            for scratch in self._archive.parent.glob(f".{self._archive.name}.*"):
                if time.time() - scratch.stat().st_mtime > _ABANDONED_S:
                    scratch.unlink()


def _sync_of(members: dict[str, bytes], dated: Path) -> SavedSync:
    manifest, ahead_s = members.pop(_MANIFEST), int(members.pop(_CLOCK)[:_CLOCK_DIGITS])
    return SavedSync(manifest, members, ahead_s, dated.stat().st_mtime)
