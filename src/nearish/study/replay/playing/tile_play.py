"""Playing `blend`. What each search sends is up to `decide`."""

from collections.abc import Callable

import h3
import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.client.replica import RECENT_S
from nearish.blend.decision import decide, decoys
from nearish.blend.state import CacheState
from nearish.blend.tiles import centre_of, side_m
from nearish.blend.tiling import Tiling
from nearish.common.types import Floats, Ints, Progress
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.evidence import Evidence
from nearish.study.replay.attacks.zones import NO_ZONE, ZoneHistory, Zones
from nearish.study.replay.playing.record import Deployment, Playback, counted
from nearish.study.replay.playing.tile_server import SimulatedServer
from nearish.study.replay.searches import Searches

_SILENT = -1


class _Replicas:
    """Each person's device, which does not sync while its replica is recent."""

    def __init__(self) -> None:
        self._synced: dict[int, tuple[float, CacheState]] = {}  # The oldest first.

    def sync(self, person: int, now: float, current: CacheState) -> CacheState:
        """The state in which this person searches."""
        while self._synced:
            oldest, (synced_at, _) = next(iter(self._synced.items()))
            if now - synced_at < RECENT_S:
                break
            del self._synced[oldest]
        return self._synced.setdefault(person, (now, current))[1]

    def adopt(self, person: int, now: float, current: CacheState) -> None:
        """Take the state that came as the reply to a report."""
        del self._synced[person]
        self._synced[person] = (now, current)


class Eavesdropper:
    """Notes what the server can work out about each report, with the crowd's map."""

    def __init__(self, tiling: Tiling, crowd: CrowdMap, tile_of_search: Ints) -> None:
        self._tiles, zone_of_search = np.unique(tile_of_search, return_inverse=True)
        self._zone_of_tile = np.full(tiling.size, NO_ZONE)
        self._zone_of_tile[self._tiles] = np.arange(len(self._tiles))
        self.history = ZoneHistory(Zones.of(crowd, zone_of_search), len(tile_of_search))
        self.near_chance = np.zeros(len(tile_of_search))

    def hear(
        self, search: int, report: int, state: CacheState, now: float, *, reveals: bool
    ) -> None:
        """Note `report`, sent in `state` by a client that `reveals` if it is not covered."""
        exposed = (now >= state.covered_until[self._tiles]) & reveals
        self.history.note_exposed(search, exposed)
        if (zone := self._zone_of_tile[report]) == NO_ZONE or not exposed[zone]:
            return
        choices, shares = decoys(state, now), self.history.zones.shares
        assert choices is not None  # Or nothing would have been sent.
        decoy_chance = choices.shares[choices.tiles == report].sum()
        self.history.named[search], self.history.decoy_chance[search] = zone, decoy_chance
        from_decoy = shares[~exposed].sum() * decoy_chance
        self.near_chance[search] = shares[zone] / (shares[zone] + from_decoy)


def play_blend(
    searches: Searches,
    deployment: Deployment,
    crowd: CrowdMap,
    uniform: Callable[[], float],
    progress: Progress,
) -> Playback:
    """Every search in turn, each with one draw of `uniform`."""
    tiling, never_reveal = (
        tiling_of(deployment.area, deployment.resolution),
        deployment.never_reveal,
    )
    pairs = zip(searches.lat.tolist(), searches.lon.tolist(), strict=True)
    tiles = [tiling.numbers[h3.latlng_to_cell(*pair, tiling.resolution)] for pair in pairs]
    times, people = searches.time.tolist(), searches.person.tolist()
    server = SimulatedServer(deployment, times[0])
    replicas, eavesdropper = _Replicas(), Eavesdropper(tiling, crowd, np.array(tiles))
    reports, age_s = np.full(len(tiles), _SILENT), np.full(len(tiles), np.nan)
    revealed, names_uncovered = np.zeros((2, len(tiles)), bool)
    paused_until: dict[int, float] = {}  # By person, after the server refused their report.

    for search in counted(len(tiles), progress):
        now, person, tile = times[search], people[search], tiles[search]
        server.run_until(now)
        state = replicas.sync(person, now, server.published(now))
        decision = decide(state, now, tile, uniform=uniform(), never_reveal=never_reveal)
        if (report := decision.report) is not None and now >= paused_until.get(person, now):
            reports[search], revealed[search] = report, decision.revealed
            names_uncovered[search] = tiling.inside[report] and now >= state.covered_until[report]
            eavesdropper.hear(search, report, state, now, reveals=not never_reveal)
            replied, paused_until[person] = server.take_report(report, now)
            if replied is not None:
                replicas.adopt(person, now, state := replied)
        patch = tiling.patches[:, tile]
        if now < state.live_until[patch].min():
            age_s[search] = now - state.fetched_at[patch].min()

    sent = _centres(tiling, reports)
    xy = np.column_stack(deployment.area.grid.projection.to_xy(lat=sent[:, 0], lon=sent[:, 1]))
    scatter_m = side_m(tiling.resolution)
    evidence = Evidence(
        crowd, xy, eavesdropper.near_chance, scatter_m, resends=False, history=eavesdropper.history
    )
    off_centre = names_uncovered & ~np.isin(reports, tiling.family_centres)
    call_times = np.array(server.call_times)
    return Playback(sent, revealed, age_s, call_times, evidence, names_uncovered, off_centre)


def _centres(tiling: Tiling, reports: Ints) -> Floats:
    distinct, which = np.unique(reports, return_inverse=True)
    centres = [
        (np.nan, np.nan) if each == _SILENT else centre_of(tiling.tiles[each]) for each in distinct
    ]
    return np.array(centres)[which]
