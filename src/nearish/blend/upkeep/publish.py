"""Writing a cache as plain files, for a static host."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

from nearish.blend.cache.declaration import declared_terms
from nearish.blend.cache.file_cover import cover_at_once
from nearish.blend.cache.opening import declared_scheme
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.cache.place_files import KEEP_REPLACED_S
from nearish.blend.published import protocol
from nearish.blend.published.manifest import FileName, decode_manifest, encode_manifest, name_of
from nearish.blend.published.reading import read_file, read_published
from nearish.blend.upkeep.terms import choose_terms
from nearish.common.files import atomic_write, home_dir
from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.providers.choice import Places, choose_provider, describe_columns, is_file
from nearish.providers.file import FileProvider
from nearish.readers.options import FileOptions
from nearish.storage.opening import database_at, existing_database, is_server

# A published file, or one that an interrupted publish left half written.
_OURS = re.compile(r"[0-9a-f]{64}\.json|\.[0-9a-f]{64}\.json\.\w+\.tmp")


@dataclass(frozen=True)
class Publication:
    """What a folder now holds."""

    files: int  # That the manifest names.
    new_files: int
    bytes: int  # Of the manifest and those files, unpacked.
    covered_share: float  # Of the prior.
    lapses_at: datetime  # When the first tile lapses. Publish again before then.
    warnings: tuple[str, ...] = ()


def publish(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    out: StrPath,
    cache: StrPath | None = None,
    places: Places | None = None,
    resolution: int | None = None,
    expiry_s: float | None = None,
    token: str | None = None,
    home: StrPath | None = None,
    progress: Progress | None = None,
    **file_options: Unpack[FileOptions],
) -> Publication:
    """Write the tiles of `cache` under `out`/blend, and touch nothing else in `out`.

    With no cache that declares `blend`, the tiles are made from `places` or the area's own, at
    `resolution` and with `expiry_s`. If this is interrupted, the last publication stays whole.
    """
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError("The folder to publish into must be a path.")
    folder = home_dir(home)
    loaded = load_area(area, home=folder)
    from_places = (places, resolution, expiry_s) != (None, None, None) or any(file_options.values())
    if cache is not None and from_places:
        raise InputError(
            "A cache is published as it is. Leave out --cache, or give the places, the expiry and "
            "the resolution to nearish warm."
        )
    if cache is not None or (
        not from_places and declared_scheme(None, area=loaded, home=folder) == "blend"
    ):
        with _opened(cache, loaded, folder, token) as origin:
            return _copy(origin, loaded, Path(out).expanduser())
    chosen, warnings = choose_provider(loaded, places=places, **file_options)
    if not is_file(chosen):
        raise InputError(
            f"The area {loaded.name!r} has no places of its own. Give --places FILE or --cache."
        )
    if columns := describe_columns(chosen):
        (progress or quiet)(columns)
    with _made_from(chosen, loaded, resolution, expiry_s) as origin:
        return replace(_copy(origin, loaded, Path(out).expanduser()), warnings=tuple(warnings))


@contextmanager
def _opened(
    cache: StrPath | None, area: Area, home: Path, token: str | None
) -> Iterator[protocol.Origin]:
    if is_server(cache):
        from nearish.blend.published.remote import RemoteOrigin

        with closing(RemoteOrigin(cache, token)) as origin:
            yield origin
        return
    with closing(existing_database(cache, home)) as database:
        if (terms := declared_terms(database, area.grid_id)) is None:
            raise _no_blend(f"The cache {database.label}", area)
        yield LocalOrigin(database, area, terms, None)


@contextmanager
def _made_from(
    file: FileProvider, area: Area, resolution: int | None, expiry_s: float | None
) -> Iterator[protocol.Origin]:
    terms = choose_terms(
        area, file.source, None, resolution=resolution, expiry_s=expiry_s, budget=None
    )
    with TemporaryDirectory() as scratch, closing(database_at(None, Path(scratch))) as database:
        cover_at_once(origin := LocalOrigin(database, area, terms, file), file)
        yield origin


def _no_blend(label: str, area: Area) -> InputError:
    return InputError(f"{label} does not use blend for {area.name!r}. Run nearish warm first.")


def _copy(origin: protocol.Origin, area: Area, out: Path) -> Publication:
    if (published := read_published(origin, area)) is None:
        raise _no_blend(origin.label, area)
    manifest, state, now = published.manifest, published.state, origin.now()
    if not (live := state.live(now) & state.tiling.needed).any():
        raise InputError(f"{origin.label} holds no live tile to publish. Run nearish warm first.")
    missing = [name for name in manifest.files if not _is_there(_path_of(out, name), name)]
    for name in missing:
        content = read_file(origin, name)
        with atomic_write(_path_of(out, name)) as stream:
            stream.write(content)
    static = replace(state, takes_reports=False)
    content = encode_manifest(static, now, manifest.area_file, manifest.place_files)
    _replace_manifest(out, content, {_path_of(out, name) for name in manifest.files})
    return Publication(
        len(manifest.files),
        len(missing),
        len(content) + sum(name.bytes for name in manifest.files),
        state.covered_share(now),
        _as_datetime(float(state.live_until[live].min())),
    )


def _as_datetime(seconds: float) -> datetime:
    latest = datetime(9999, 1, 1, tzinfo=UTC)
    return datetime.fromtimestamp(min(seconds, latest.timestamp()), UTC)


def _path_of(out: Path, name: FileName) -> Path:
    return out / protocol.file_path(name.sha256).lstrip("/")


def _is_there(path: Path, name: FileName) -> bool:
    try:
        return name_of(path.read_bytes()) == name
    except OSError:
        return False


def _replace_manifest(out: Path, content: bytes, named: set[Path]) -> None:
    """A file that drops out is dated now and removed later, so that syncs under way can end."""
    path = out / protocol.MANIFEST_PATH.lstrip("/")
    with suppress(ArithmeticError, LookupError, OSError, RecursionError, TypeError, ValueError):
        for name in decode_manifest(path.read_bytes()).files:
            if (earlier := _path_of(out, name)) not in named:
                with suppress(OSError):
                    os.utime(earlier)
    with atomic_write(path) as stream:
        stream.write(content)
    for other in (out / protocol.FILES_PATH.lstrip("/")).iterdir():
        if other not in named and _OURS.fullmatch(other.name):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > KEEP_REPLACED_S:
                    other.unlink()
