"""How well a cache of tiles covers its area now."""

from dataclasses import replace

import numpy as np

from nearish.answers.results import CacheStatus
from nearish.blend.cache.contents import Contents
from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.outage import FAILURES_TO_STOP
from nearish.blend.published.protocol import Origin
from nearish.blend.published.reading import read_published
from nearish.blend.state import NEVER, CacheState
from nearish.blend.tiling import Tiling
from nearish.common.types import Bools
from nearish.geo.area import Area


def origin_status(origin: LocalOrigin) -> CacheStatus:
    """The status of a cache of tiles that is open."""
    held, calls, now = origin.store.contents(), origin.ledger.calls(), origin.now()
    return replace(
        _of_tiles(origin.state(held), now),
        calls_last_24h=calls.in_last_day(now),
        budget=origin.terms.budget,
        takes_reports=origin.could_take_reports(held),
        warnings=(*overfull_warning(origin.tiling, held), *_failing_warning(held)),
    )


def _failing_warning(held: Contents) -> list[str]:
    if held.failures < FAILURES_TO_STOP:
        return []
    return [f"The last {held.failures:,} fetches all failed. Check the provider."]


def overfull_warning(tiling: Tiling, held: Contents) -> list[str]:
    """A warning if the provider cannot give all the places of some tiles."""
    if not (count := int((held.overfull & tiling.needed).sum())):
        return []
    return [
        f"In {count:,} of the tiles the provider cut even the smallest queries short, so they "
        "cannot be fetched or renewed. Raise its limit on a reply, or use a file."
    ]


def _of_tiles(state: CacheState, now: float) -> CacheStatus:
    tiling, live = state.tiling, state.live(now)
    held = state.fetched_at[live & tiling.needed]

    def near(tiles: Bools) -> Bools:
        """The ground whose answers depend on `tiles`."""
        return np.asarray(tiling.inside & tiles[tiling.patches].any(axis=0))

    stale, lapsed = near(state.stale(now)), near(~live & (state.fetched_at > NEVER))
    return CacheStatus(
        "blend",
        state.covered_share(now) if state.covered(now).any() else 0.0,
        state.covered_ground_share(now),
        calls_last_24h=None,
        oldest_s=max(0.0, round(now - float(held.min()), 1)) if len(held) else None,
        expiry_s=state.expiry_s,
        resolution=tiling.resolution,
        keep_s=state.keep_s or state.expiry_s,
        stale_share=min(1.0, float(tiling.prior[stale].sum())),
        stale_ground_share=float(stale.sum() / tiling.inside.sum()),
        lapsed_ground_share=float(lapsed.sum() / tiling.inside.sum()),
        takes_reports=state.takes_reports,
    )


def published_status(origin: Origin, area: Area) -> CacheStatus | None:
    """The status of a server, a static host or a folder; None if it does not offer `blend`."""
    published = read_published(origin, area)
    return None if published is None else _of_tiles(published.state, origin.now())
