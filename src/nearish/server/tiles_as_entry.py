"""Answering a report of `optimal` from the live tiles, which costs the provider nothing."""

from itertools import compress
from typing import NamedTuple

from nearish.blend.cache.origin import LocalOrigin
from nearish.blend.frontier import frontier_of
from nearish.blend.tiles import farthest_corner_m, tile_at
from nearish.geo.geodesy import distance_m
from nearish.geo.place import Position
from nearish.geo.sphere import unit_vector
from nearish.optimal.cache.entry import Entry, Summary


class HeldDisc(NamedTuple):
    """A disc that lies in live tiles. It is as old as the oldest of them."""

    summary: Summary
    tiles: list[str]


def held_disc(origin: LocalOrigin, report: Position, asked_m: float) -> HeldDisc | None:
    """The disc around `report`, if all of it is live."""
    tiling, state = origin.tiling, origin.state(origin.store.contents())
    live = state.live(origin.now())
    number = tiling.numbers.get(tile_at(report, tiling.resolution))
    if number is None or not live[number]:
        return None
    if frontier_of(tiling, live).clear_m(unit_vector(*report)) < asked_m:
        return None
    lat, lon = tiling.centres
    corner_m = farthest_corner_m(tiling.resolution)
    near = live & (distance_m(report, lat=lat, lon=lon) <= asked_m + corner_m)
    oldest = float(state.fetched_at[near].min())
    summary = Summary(report, float(asked_m), float(asked_m), oldest, oldest + state.expiry_s)
    return HeldDisc(summary, list(compress(tiling.tiles, near)))


def entry_of(origin: LocalOrigin, disc: HeldDisc) -> Entry:
    """The disc with its places."""
    found, report = origin.store.places(disc.tiles), disc.summary.report
    apart = distance_m(report, lat=[p.lat for p in found], lon=[p.lon for p in found])
    return Entry(disc.summary, tuple(compress(found, apart <= disc.summary.asked_m)))
