"""Changing what a cache declares, with no moment in which its ground is lost."""

from nearish.blend.cache.declaration import CacheTerms, declare
from nearish.blend.cache.file_cover import cover
from nearish.blend.cache.origin import LocalOrigin
from nearish.geo.area import Area
from nearish.providers.choice import is_file


def declare_origin(origin: LocalOrigin, area: Area, before: CacheTerms | None) -> None:
    """Declare the terms of `origin`. Tiles that it replaces are not held for their whole keep."""
    if before is None or before.tiles_id == origin.terms.tiles_id:
        declare(origin.database, area.grid_id, origin.terms)
        return
    former, provider = LocalOrigin(origin.database, area, before, None), origin.provider
    if is_file(provider) and before.resolution == origin.terms.resolution:
        # Coverage is what hides users, so an edit of the file must not cost any.
        had, has = (each.state(each.store.contents()).live(each.now()) for each in (former, origin))
        cover(origin, provider, had & ~has)
    declare(origin.database, area.grid_id, origin.terms)
    former.store.retire()
