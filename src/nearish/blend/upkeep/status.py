"""How well a cache of tiles covers its area now."""

from contextlib import closing
from dataclasses import replace

from nearish.answers.results import CacheStatus
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.published.reading import read_published
from nearish.blend.state import CacheState
from nearish.blend.tiling import Tiling
from nearish.geo.area import Area


def origin_status(origin: LocalOrigin) -> CacheStatus:
    """The status of a cache of tiles that is open."""
    held, calls, now = origin.store.contents(), origin.ledger.calls(), origin.now()
    return replace(
        _of_tiles(origin.state(held), now),
        calls_last_24h=calls.in_last_day(now),
        budget=origin.terms.budget,
        warnings=tuple(overfull_warning(origin.tiling, held)),
    )


def overfull_warning(tiling: Tiling, held: Contents) -> list[str]:
    """A warning if the provider cannot give all the places of some tiles."""
    if not (count := int((held.overfull & tiling.needed).sum())):
        return []
    return [
        f"In {count:,} of the tiles the provider cut even the smallest queries short, so those and "
        "their neighbours are not covered. Raise its limit on a reply, or use a file."
    ]


def _of_tiles(state: CacheState, now: float) -> CacheStatus:
    held = state.fetched_at[state.live(now) & state.tiling.needed]
    return CacheStatus(
        "blend",
        state.covered_share(now) if state.covered(now).any() else 0.0,
        state.covered_ground_share(now),
        calls_last_24h=None,
        oldest_s=max(0.0, round(now - float(held.min()), 1)) if len(held) else None,
        expiry_s=state.expiry_s,
        resolution=state.tiling.resolution,
    )


def host_status(url: str, area: Area, token: str | None) -> CacheStatus | None:
    """The status of a server or a static host; None if it does not offer `blend`."""
    from nearish.blend.published.remote import RemoteOrigin

    with closing(RemoteOrigin(url, token)) as origin:
        published = read_published(origin, area)
        return None if published is None else _of_tiles(published.state, origin.now())
