"""Writing a cache as plain files, for a static host."""

import os
import re
import time
from collections.abc import Iterator, Sequence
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
from nearish.blend.published.file_format import PublishedArea, decode_area, encode_area
from nearish.blend.published.manifest import FileName, decode_manifest, encode_manifest, name_of
from nearish.blend.published.reading import read_file, read_published
from nearish.blend.upkeep.folder import PublishedFolder
from nearish.blend.upkeep.terms import AskedTerms, choose_terms
from nearish.common.files import atomic_write, home_dir
from nearish.common.text import printable
from nearish.common.types import Progress, StrPath, quiet
from nearish.errors import InputError, LimitError
from nearish.geo.area import Area
from nearish.geo.area_file import DEFAULT_AREA, load_area
from nearish.providers.choice import (
    Places,
    choose_provider,
    describe_columns,
    has_place_in,
    is_file,
)
from nearish.providers.file import FileProvider
from nearish.readers.options import FileOptions
from nearish.storage.opening import database_at, existing_database, is_server

MAX_CREDIT = 2000  # Characters.

_UNREADABLE = (ArithmeticError, LookupError, RecursionError, TypeError, ValueError)
# A published file, or one that an interrupted publish left half written.
_OURS = re.compile(r"[0-9a-f]{64}\.json|\.[0-9a-f]{64}\.json\.\w+\.tmp")


@dataclass(frozen=True)
class Publication:
    """What a folder now holds."""

    files: int  # That the manifest names.
    new_files: int
    bytes: int  # Of the manifest and those files, unpacked.
    covered_share: float  # Of the prior.
    # When the first tile expires, and so lapses for a client that knows no keep. Publish again
    # before then.
    lapses_at: datetime
    warnings: tuple[str, ...] = ()
    kept_until: datetime | None = None  # When the first tile lapses for the other clients.


def publish(
    area: StrPath | Area = DEFAULT_AREA,
    *,
    out: StrPath,
    cache: StrPath | None = None,
    places: Places | None = None,
    resolution: int | None = None,
    expiry_s: float | None = None,
    keep_s: float | None = None,
    credits: str | Sequence[str] = (),
    token: str | None = None,
    home: StrPath | None = None,
    progress: Progress | None = None,
    **file_options: Unpack[FileOptions],
) -> Publication:
    """Write the tiles of `cache` under `out`/blend, and touch nothing else in `out`.

    With no cache that declares `blend`, the tiles are made from `places` or the area's own, at
    `resolution` and with `expiry_s` and `keep_s`. `credits` are shown beside the source's own. If
    this is interrupted, the last publication stays whole.
    """
    if not isinstance(out, str | os.PathLike) or not os.fspath(out):
        raise InputError("The folder to publish into must be a path.")
    asked = AskedTerms(resolution=resolution, expiry_s=expiry_s, keep_s=keep_s)
    site, credits = PublishedFolder(Path(out).expanduser()), _checked_credits(credits)
    folder = home_dir(home)
    loaded = load_area(area, home=folder)
    from_places = places is not None or asked.names_any or any(file_options.values())
    if cache is not None and from_places:
        raise InputError(
            "A cache is published as it is. Leave out --cache, or give the places, the expiry, "
            "the keep and the resolution to nearish warm."
        )
    if cache is not None or (
        not from_places and declared_scheme(None, area=loaded, home=folder) == "blend"
    ):
        with _opened(cache, loaded, folder, token) as origin:
            return _copy(origin, loaded, site, credits)
    chosen, warnings = choose_provider(loaded, places=places, **file_options)
    if not is_file(chosen):
        raise InputError(
            f"The area {loaded.name!r} has no places of its own. Give --places FILE or --cache."
        )
    if not has_place_in(loaded, chosen.places):
        raise InputError(
            f"None of the {len(chosen.places):,} places is in the area {loaded.name!r}, so nothing "
            "was published. A list of places needs no area: run nearish atlas build FILE. Or give "
            "their --area."
        )
    if columns := describe_columns(chosen):
        (progress or quiet)(columns)
    with _made_from(chosen, loaded, asked) as origin:
        done = _copy(origin, loaded, site, credits)
    return replace(done, warnings=(*warnings, *done.warnings))


def _checked_credits(credits: str | Sequence[str]) -> list[str]:
    credits = [credits] if isinstance(credits, str) else credits
    if not (isinstance(credits, Sequence) and all(isinstance(each, str) for each in credits)):
        raise InputError("The credits must be text, or a list of texts.")
    if sum(map(len, credits)) > MAX_CREDIT:
        raise LimitError(f"The credits pass the limit of {MAX_CREDIT:,} characters. Shorten them.")
    return [text for each in credits if (text := printable(each).strip())]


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
def _made_from(file: FileProvider, area: Area, asked: AskedTerms) -> Iterator[protocol.Origin]:
    terms = choose_terms(area, file.source, None, asked)
    with TemporaryDirectory() as scratch, closing(database_at(None, Path(scratch))) as database:
        cover_at_once(origin := LocalOrigin(database, area, terms, file), file)
        yield origin


def _no_blend(label: str, area: Area) -> InputError:
    return InputError(f"{label} does not use blend for {area.name!r}. Run nearish warm first.")


def _copy(
    origin: protocol.Origin, area: Area, site: PublishedFolder, credits: list[str]
) -> Publication:
    if (published := read_published(origin, area)) is None:
        raise _no_blend(origin.label, area)
    manifest, state, now = published.manifest, published.state, origin.now()
    if not (live := state.live(now) & state.tiling.needed).any():
        raise InputError(f"{origin.label} holds no live tile to publish. Run nearish warm first.")
    if not manifest.place_files:
        raise InputError(f"{origin.label} holds no place to publish. Warm it from other places.")
    area_file = _credited(read_file(origin, manifest.area_file), credits)
    warnings = _check_same_area(site, decode_area(area_file))
    area_name = name_of(area_file)
    names = [area_name, *manifest.place_files]
    missing = [name for name in names if not _is_there(site.file_path(name.sha256), name)]
    for name in missing:
        content = area_file if name == area_name else read_file(origin, name)
        with atomic_write(site.file_path(name.sha256)) as stream:
            stream.write(content)
    static = replace(state, takes_reports=False)
    content = encode_manifest(static, now, area_name, manifest.place_files)
    _replace_manifest(site, content, {site.file_path(name.sha256) for name in names})
    return Publication(
        len(names),
        len(missing),
        len(content) + sum(name.bytes for name in names),
        state.covered_share(now),
        _as_datetime(float(state.stale_from[live].min())),
        tuple(warnings),
        _as_datetime(float(state.live_until[live].min())),
    )


def _credited(area_file: bytes, credits: list[str]) -> bytes:
    if not credits:
        return area_file
    area = decode_area(area_file)
    attribution = "; ".join(dict.fromkeys(filter(None, [*credits, area.source.attribution])))
    return encode_area(replace(area, source=replace(area.source, attribution=attribution)))


def _check_same_area(site: PublishedFolder, new: PublishedArea) -> list[str]:
    """Refuse to replace another area. One that was built anew gets a warning."""
    try:
        manifest = decode_manifest(site.manifest() or b"")
        old = decode_area(site.file(manifest.area_file.sha256) or b"")
    except _UNREADABLE:
        return []  # Nothing is there that a client could use.
    if old.fingerprint == new.fingerprint:
        return []
    if old.name != new.name or set(old.tiling.tiles).isdisjoint(new.tiling.tiles):
        raise InputError(
            f"{site.label} holds another area, {printable(old.name)[:60]!r}, and a folder has room "
            "for one. Give each area its own --out, or delete blend/ there to replace it."
        )
    return [
        f"The area {new.name!r} has another grid or prior than the one that it replaces. Clients "
        "that hold the old area file will refuse it."
    ]


def _as_datetime(seconds: float) -> datetime:
    latest = datetime(9999, 1, 1, tzinfo=UTC)
    return datetime.fromtimestamp(min(seconds, latest.timestamp()), UTC)


def _is_there(path: Path, name: FileName) -> bool:
    try:
        return name_of(path.read_bytes()) == name
    except OSError:
        return False


def _replace_manifest(site: PublishedFolder, content: bytes, named: set[Path]) -> None:
    """A file that drops out is dated now and removed later, so that syncs under way can end."""
    with suppress(*_UNREADABLE):
        for name in decode_manifest(site.manifest() or b"").files:
            if (earlier := site.file_path(name.sha256)) not in named:
                with suppress(OSError):
                    os.utime(earlier)
    with atomic_write(site.manifest_path) as stream:
        stream.write(content)
    for other in site.files_path.iterdir():
        if other not in named and _OURS.fullmatch(other.name):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > KEEP_REPLACED_S:
                    other.unlink()
