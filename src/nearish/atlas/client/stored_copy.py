"""The device's copy of an atlas: published files, byte for byte, and nothing of any search.

A region is held if all its files are here. So there is no record to keep in step, and any number of
processes may share the folder. The files show where the device has been, and are private.
"""

import hashlib
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nearish.atlas.client.host import read_at_most, read_checked
from nearish.atlas.index import MAX_INDEX_BYTES, File, Index, Region, decode_index
from nearish.common.files import atomic_write, write_failure
from nearish.errors import ServerError

FOLDER = "atlases"
FORMAT = 1
MAX_STORED_BYTES = 256 << 20  # For each atlas.

_MOST_INDEXES = 8
_PRIVATE_FOLDER = 0o700


@dataclass(frozen=True)
class Held:
    """A region whose files are stored, and the index that names them."""

    index: Index
    region: Region
    index_path: Path


class StoredCopy:
    """Reading creates nothing."""

    def __init__(self, home: Path, address: str, *, is_whole: bool) -> None:
        """A whole copy is kept apart: skipping a region that it held would show where it was."""
        name = hashlib.sha256(address.encode(errors="surrogatepass")).hexdigest()[:24]
        self._most_indexes = 1 if is_whole else _MOST_INDEXES
        self._folder = home / FOLDER / f"{name}{'-whole' if is_whole else ''}.v{FORMAT}"

    def file(self, file: File) -> bytes | None:
        """The content of `file`, if it is stored whole."""
        return read_checked(self._path(file), file)

    def held(self) -> Iterator[Held]:
        """Every stored region, those of the index that was stored last first."""
        names = set(self._names())
        for path in sorted(self._folder.glob("*.json"), key=_stored_at, reverse=True):
            try:
                index = decode_index(read_at_most(path, MAX_INDEX_BYTES + 1))
            except (OSError, ServerError):
                continue
            for region in index.regions:
                if all(self._path(file).name in names for file in region.files):
                    yield Held(index, region, path)

    def store(self, index_content: bytes, files: Mapping[File, bytes]) -> None:
        """Add an index and some of its files, and drop what they replace. Else `StorageError`."""
        index_path = self._folder / f"{hashlib.sha256(index_content).hexdigest()}.json"
        if not files and index_path.exists():
            return
        try:
            self._folder.parent.mkdir(_PRIVATE_FOLDER, parents=True, exist_ok=True)
            self._folder.mkdir(_PRIVATE_FOLDER, exist_ok=True)
        except OSError as error:
            raise write_failure(self._folder, error) from None
        contents = {self._path(file): content for file, content in files.items()}
        for path, content in (contents | {index_path: index_content}).items():
            with atomic_write(path, private=True) as stream:
                stream.write(content)
        self._prune(index_path)

    def _prune(self, newest: Path) -> None:
        """Keep the regions that came last, up to the limit, but none that a newer one holds."""
        current: list[Held] = []
        for held in sorted(self.held(), key=lambda each: each.index_path != newest):
            newer = (each.region for each in current if each.index_path != held.index_path)
            if not any(_contains(region, held.region) for region in newer):
                current.append(held)
        indexes = list(dict.fromkeys(held.index_path for held in current))[: self._most_indexes]
        current.sort(key=self._arrived_at, reverse=True)
        kept: dict[str, int] = {}
        stored_bytes = 0
        for held in (each for each in current if each.index_path in indexes):
            sizes = {self._path(file).name: file.bytes for file in held.region.files}
            more_bytes = sum(size for name, size in sizes.items() if name not in kept)
            if stored_bytes + more_bytes <= MAX_STORED_BYTES:
                kept |= sizes | {held.index_path.name: 0}
                stored_bytes += more_bytes
        for name in self._names():
            if name not in kept and not name.startswith("."):  # Another process is writing those.
                with suppress(OSError):
                    (self._folder / name).unlink()

    def _arrived_at(self, held: Held) -> int:
        return max(_stored_at(self._path(file)) for file in held.region.files)

    def _names(self) -> list[str]:
        try:
            return os.listdir(self._folder)
        except OSError:
            return []

    def _path(self, file: File) -> Path:
        return self._folder / f"{file.sha256}.bin"


def _stored_at(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0


def _contains(outer: Region, inner: Region) -> bool:
    return (
        outer.south <= inner.south
        and outer.west <= inner.west
        and outer.north >= inner.north
        and outer.east >= inner.east
    )
