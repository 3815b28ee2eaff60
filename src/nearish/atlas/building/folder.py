"""The folder of an atlas. Whatever stops a build, it holds a whole atlas: the last or the new."""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nearish.atlas.index import (
    FILES_FOLDER,
    INDEX_NAME,
    MAX_INDEX_BYTES,
    File,
    Index,
    decode_index,
    encode_index,
)
from nearish.common.files import atomic_write, write_failure
from nearish.errors import InputError, LimitError, ServerError, StorageError

# A file named by its content, or what a killed build left of one.
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.bin|\.[0-9a-f]{64}\.bin\.[0-9a-f]+\.tmp")


class Folder:
    """An atlas's folder, while one build writes to it."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._added: set[Path] = set()
        self.last = self._index()

    def _index(self) -> Index | None:
        try:
            with (self._path / INDEX_NAME).open("rb") as stream:
                return decode_index(stream.read(MAX_INDEX_BYTES + 1))
        except FileNotFoundError:
            return None
        except OSError as error:
            raise write_failure(self._path / INDEX_NAME, error) from None
        except ServerError:
            if (self._path / FILES_FOLDER).is_dir():
                return None  # A damaged index of ours, which the build mends.
            raise InputError(
                f"{self._path} has an {INDEX_NAME} that nearish did not write. "
                "Move it, or choose another folder."
            ) from None

    def add(self, content: bytes) -> File:
        """Write a file under its digest, unless it is there. Several threads may call this."""
        file = File(hashlib.sha256(content).hexdigest(), len(content))
        path = self._path / file.path
        with suppress(OSError):
            if path.read_bytes() == content:
                return file
        self._added.add(path)
        with atomic_write(path) as stream:
            stream.write(content)
        return file

    def commit(self, index: Index) -> None:
        """Make `index` the folder's atlas, and delete the files that only earlier ones named."""
        content = encode_index(index)
        if len(content) > MAX_INDEX_BYTES:
            raise LimitError(
                f"The index would pass the limit of {MAX_INDEX_BYTES >> 20} MiB. "
                "Raise --download, or choose shorter categories with --category-column."
            )
        with atomic_write(self._path / INDEX_NAME) as stream:
            stream.write(content)
        own = (p for p in (self._path / FILES_FOLDER).iterdir() if _OWN_NAME.fullmatch(p.name))
        self._delete_unnamed(set(own), index)

    def roll_back(self) -> None:
        """Delete what this build added."""
        # The index is read again, since an interrupt may have come just after it was replaced.
        with suppress(StorageError, InputError):
            self._delete_unnamed(self._added, self._index())

    def _delete_unnamed(self, paths: set[Path], index: Index | None) -> None:
        for path in paths - {self._path / file.path for file in (index.files if index else ())}:
            with suppress(OSError):
                path.unlink()


@contextmanager
def writing_to(path: Path) -> Iterator[Folder]:
    """The folder at `path`, for one build at a time. If that fails, the folder is as it was."""
    is_new = not os.path.exists(path)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(path, error) from None
    with _alone_in(path):
        folder = Folder(path)
        try:
            yield folder
        except BaseException:
            folder.roll_back()
            for empty in [path / FILES_FOLDER, path] if is_new else [path / FILES_FOLDER]:
                with suppress(OSError):
                    empty.rmdir()
            raise


@contextmanager
def _alone_in(path: Path) -> Iterator[None]:
    """Two builds at once would delete each other's files."""
    if sys.platform == "win32":  # It cannot lock a folder.
        yield
        return
    import fcntl

    if not os.access(path, os.R_OK | os.W_OK | os.X_OK):
        raise StorageError(f"Cannot write to {path}: it is read-only. Choose another folder.")
    handle = os.open(path, os.O_RDONLY)
    try:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StorageError(f"Another build is writing to {path}. Wait for it.") from None
        except OSError:
            pass  # Some network file systems have no such locks.
        yield
    finally:
        os.close(handle)
