"""Playing `optimal` and its baselines. What each search sends is up to `decide`."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nearish.common.types import Bools, Floats, Progress
from nearish.game.schemes.catalogue import SCHEMES
from nearish.geo.board import Board
from nearish.geo.place import Position
from nearish.optimal.baselines import baseline
from nearish.optimal.decision import decide
from nearish.optimal.query import Query, Terms
from nearish.optimal.reuse import Planner
from nearish.optimal.strategy import Strategy
from nearish.study.replay.attacks.crowd_map import CrowdMap
from nearish.study.replay.attacks.evidence import Evidence
from nearish.study.replay.attacks.zones import ZoneHistory, Zones
from nearish.study.replay.playing.entry_cache import SimulatedEntries, SimulatedMemories
from nearish.study.replay.playing.record import Deployment, Playback, counted
from nearish.study.replay.searches import SPOT_M, Searches

# A client asks at each search whether its plan has been outgrown. In a large cache, which one
# search hardly changes, a replay skips one such review for every so many entries.
_ENTRIES_PER_SKIP = 100
_EXPOSURE_CLASSES = 8


def terms_of(deployment: Deployment) -> Terms:
    """The terms of every search. They may name `none`, which a real client refuses."""
    terms = Terms.checked(
        deployment.area, within_m=deployment.within_m, flexibility_m=deployment.flexibility_m
    )
    return replace(terms, scheme=deployment.scheme)


class _Strategies:
    """All devices share one plan, which is solved again by the client's own rule."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._planner = Planner(terms.board)
        self._last: Strategy | None = None
        self._good_until = -math.inf
        self._skips_left = math.inf

    def current(self, entries: SimulatedEntries, now: float) -> Strategy:
        """The strategy of a search at `now`."""
        self._skips_left -= 1
        if self._last is None or now >= self._good_until or self._skips_left < 0:
            renew = self._optimal if self._terms.scheme == "optimal" else self._baseline
            self._last = renew(entries, now)
        return self._last

    def _optimal(self, entries: SimulatedEntries, now: float) -> Strategy:
        coverage = entries.coverage(now)
        strategy = self._planner.strategy(coverage)
        self._good_until = entries.first_lapse(strategy.game.covered)
        # A strategy that refreshes follows the oldest entries, search by search.
        is_steady = strategy.refresh is None
        self._skips_left = len(coverage.report_cells) // _ENTRIES_PER_SKIP if is_steady else 0
        return strategy

    def _baseline(self, entries: SimulatedEntries, now: float) -> Strategy:
        scheme, covered = self._terms.scheme, entries.coverage(now).covered
        if not SCHEMES[scheme].uses_cache:
            self._good_until = math.inf
        if self._last is not None and np.array_equal(self._last.game.covered, covered):
            return self._last
        return Strategy.of_baseline(baseline(scheme, self._terms.board, covered))


class _Exposure:
    """The share of the crowd whose searches a report would serve, and who are not covered."""

    def __init__(self, board: Board, crowd: CrowdMap) -> None:
        self._crowd, self._radius_m = crowd, board.flexibility_m
        self._cells = board.grid.cells_at(*crowd.xy.T)

    def of(self, report_xy: Floats, covered: Bools) -> float:
        """For a report drawn while the strategy had these cells as `covered`."""
        sites = self._crowd.sites_around(report_xy, self._radius_m)
        return float(self._crowd.shares[sites][~covered[self._cells[sites]]].sum())


def play_entries(
    searches: Searches,
    deployment: Deployment,
    crowd: CrowdMap,
    uniform: Callable[[], float],
    progress: Progress,
) -> Playback:
    """Every search in turn, each with one draw of `uniform`."""
    terms = terms_of(deployment)
    entries = SimulatedEntries(terms, deployment.expiry_s)
    memories = SimulatedMemories(terms.board.grid.projection)
    strategies, exposure_of = _Strategies(terms), _Exposure(terms.board, crowd).of
    sent, sent_xy = np.full((2, len(searches), 2), np.nan)
    age_s, exposure = np.full((2, len(searches)), np.nan)
    first_sending = np.arange(len(searches))
    firsts: dict[tuple[int, Position], int] = {}

    for search in counted(len(searches), progress):
        now, person = float(searches.time[search]), int(searches.person[search])
        position, xy = searches.position(search), searches.xy[search]
        entries.expire(now)
        strategy = strategies.current(entries, now)
        choice = decide(
            strategy,
            Query(terms, position),
            entries.around(xy),
            memories.around(person, xy),
            uniform=uniform(),
            even_pace=False,
        )
        if choice.remember is not None:
            memories.add(person, choice.remember)
        if choice.report is not None:
            sent[search] = choice.report
            if deployment.is_down(now - searches.time[0]):
                sent_xy[search] = terms.board.grid.projection.to_xy(**choice.report._asdict())
            else:
                sent_xy[search] = entries.add(choice.report, choice.reach_m, now)
            first_sending[search] = firsts.setdefault((person, choice.report), search)
            if first_sending[search] == search:
                exposure[search] = exposure_of(sent_xy[search], strategy.game.covered)
        age_s[search] = now - entries.answered_as_of(position, xy)

    near = np.hypot(*(sent_xy - searches.xy).T) <= crowd.hit_radius_m
    near_chance = _near_chances(exposure, near)[first_sending]
    evidence = Evidence(crowd, sent_xy, near_chance, crowd.hit_radius_m, resends=True)
    if terms.scheme == "none":
        history = _cells_named(terms.board, crowd, searches.xy, sent_xy)
        evidence = replace(evidence, scatter_m=SPOT_M, history=history)
    return Playback(sent, near, age_s, searches.time[~np.isnan(sent[:, 0])], evidence)


def _near_chances(exposure: Floats, near: Bools) -> Floats:
    """How often new reports with about the same exposure were near. The rest get zero.

    An attacker can learn this much by playing the scheme on the crowd's map.
    """
    chances, new = np.zeros(len(near)), ~np.isnan(exposure)
    positive = exposure[exposure > 0]
    steps = np.linspace(0, 1, _EXPOSURE_CLASSES, endpoint=False)
    edges = np.quantile(positive, steps) if len(positive) else np.zeros(0)
    classes = np.searchsorted(edges, exposure[new], side="right")
    chances[new] = np.bincount(classes, near[new])[classes] / np.bincount(classes)[classes]
    return chances


def _cells_named(board: Board, crowd: CrowdMap, xy: Floats, sent_xy: Floats) -> ZoneHistory:
    """The evidence of `none`: every cell is always exposed, and each report names one."""
    cells, zone_of_search = np.unique(board.grid.cells_at(*xy.T), return_inverse=True)
    history = ZoneHistory(Zones.of(crowd, zone_of_search), len(xy))
    history.note_exposed(slice(None), np.ones(len(cells), bool))
    history.named[:] = np.searchsorted(cells, board.grid.cells_at(*sent_xy.T))
    return history
