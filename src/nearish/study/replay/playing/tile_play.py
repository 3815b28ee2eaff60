"""Playing `blend`. What each search sends is up to `decide`."""

import math
from collections.abc import Callable
from dataclasses import replace

import h3
import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.client.replica import RECENT_S
from nearish.blend.decision import decide, decoys
from nearish.blend.state import CacheState
from nearish.blend.tiles import centre_of, side_m
from nearish.blend.tiling import Tiling
from nearish.blend.warming import next_step, plan_warming
from nearish.common.types import Floats, Ints, Progress
from nearish.storage.budget import Calls
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.evidence import Evidence
from nearish.study.replay.attacks.zones import NO_ZONE, ZoneHistory, Zones
from nearish.study.replay.playing.record import Deployment, Playback, counted
from nearish.study.replay.searches import DAY_S, Searches

_SILENT = -1


class SimulatedServer:
    """With a budget, it has been warming for a day or an expiry when the first search comes.

    So a replay shows a server that is up and running, and not the minutes of its first fill.
    """

    def __init__(self, tiling: Tiling, expiry_s: float, budget: int | None, first: float) -> None:
        self.state = CacheState.empty(tiling, expiry_s)
        self.call_times: list[float] = []
        self._calls = Calls()
        self._plan = None if budget is None else plan_warming(tiling, expiry_s, budget)
        if self._plan is not None:
            self.state = replace(self.state, warm=self._plan.warm)
            self._look_ahead(first - max(DAY_S, expiry_s))

    def run_until(self, now: float) -> None:
        """Do the warming that falls due up to `now`."""
        while self._plan is not None and self._step.at <= now:
            if self._step.tile is not None:
                self._fetch(self._step.tile, self._step.at, warming=True)
            self._look_ahead(self._step.at)

    def take_report(self, tile: int, now: float) -> float | None:
        """Fetch the tile's patch if it is due. If the budget refuses that: until when it will."""
        if not self.state.passes_on(tile, now):
            return None
        budget = None if self._plan is None else self._plan.budget
        if budget is not None and (allowed_from := budget.report_from(self._calls)) > now:
            return allowed_from
        self._fetch(tile, now, warming=False)
        self._look_ahead(now)
        return None

    def _look_ahead(self, now: float) -> None:
        if self._plan is not None:
            self._step = next_step(self._plan, self.state, self._calls, now)

    def _fetch(self, tile: int, now: float, *, warming: bool) -> None:
        fetched_at = self.state.fetched_at.copy()
        fetched_at[self.state.tiling.patches[:, tile]] = math.floor(now)  # As a manifest has it.
        self.state = replace(self.state, fetched_at=fetched_at)
        self.call_times.append(now)
        self._calls.add(now, warming=warming)
        self._calls.forget(now)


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
    server = SimulatedServer(tiling, deployment.expiry_s, deployment.budget, times[0])
    replicas, eavesdropper = _Replicas(), Eavesdropper(tiling, crowd, np.array(tiles))
    reports, age_s = np.full(len(tiles), _SILENT), np.full(len(tiles), np.nan)
    revealed, names_uncovered = np.zeros((2, len(tiles)), bool)
    paused_until: dict[int, float] = {}  # By person, after a spent budget refused their report.

    for search in counted(len(tiles), progress):
        now, person, tile = times[search], people[search], tiles[search]
        server.run_until(now)
        state = replicas.sync(person, now, server.state)
        decision = decide(state, now, tile, uniform=uniform(), never_reveal=never_reveal)
        if (report := decision.report) is not None and now >= paused_until.get(person, now):
            reports[search], revealed[search] = report, decision.revealed
            names_uncovered[search] = tiling.inside[report] and now >= state.covered_until[report]
            eavesdropper.hear(search, report, state, now, reveals=not never_reveal)
            if (refused_until := server.take_report(report, now)) is None:
                state = server.state
                replicas.adopt(person, now, state)
            else:
                paused_until[person] = refused_until
        if (age := now - state.fetched_at[tiling.patches[:, tile]].min()) < state.expiry_s:
            age_s[search] = age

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
