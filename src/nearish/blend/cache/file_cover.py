"""Covering a whole area from a file of places, in one commit."""

from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.state import DUE_SHARE
from nearish.blend.tiles import centre_of, patch_of, patch_reach_m, places_by_tile
from nearish.blend.warming import families_with
from nearish.common.types import Bools
from nearish.geo.place import Place
from nearish.providers.choice import is_file
from nearish.providers.fetch import fetch_disc
from nearish.providers.file import FileProvider


def free_file(origin: LocalOrigin) -> FileProvider | None:
    """The origin's provider, if it is a file that no budget binds."""
    provider = origin.provider
    return provider if is_file(provider) and origin.terms.budget is None else None


def cover_at_once(origin: LocalOrigin, file: FileProvider) -> int:
    """Fetch every family that is missing or half way through its life; how many that was."""
    due = origin.store.contents().tried_at + DUE_SHARE * origin.terms.expiry_s <= origin.now()
    if count := cover(origin, file, due):
        origin.ledger.count_warming(count)
    return count


def cover(origin: LocalOrigin, file: FileProvider, wanted: Bools) -> int:
    """Fetch the families of the `wanted` tiles, outside any budget; how many that was."""
    tiling = origin.tiling
    centres = tiling.family_centres[families_with(tiling, wanted & tiling.needed)]
    fetched: dict[str, list[Place]] = {}
    for centre in (tiling.tiles[number] for number in centres.tolist()):
        disc = fetch_disc(file, centre_of(centre), patch_reach_m(centre))
        fetched.update(places_by_tile(disc.places, patch_of(centre)))
    if fetched:
        origin.store.put(fetched, origin.now())
    return len(centres)
