"""The attacker's side of a real search: what it knows beforehand, and believes afterwards."""

import math
from dataclasses import replace
from typing import Protocol, TypeAlias

from nearish.answers.results import Privacy, SearchResult
from nearish.blend.tiles import side_m, tile_at
from nearish.client.client import Client
from nearish.common.recent import Recent
from nearish.common.types import Progress
from nearish.geo.board import Board
from nearish.geo.grid import Grid
from nearish.geo.place import Position
from nearish.optimal.client.planning import Scored
from nearish.optimal.coverage import covered_cells
from nearish.study.audit.result import TileCache
from nearish.web.belief import Belief, belief_against, belief_under_blend, kept_cell_tiles
from nearish.web.question import Distances
from nearish.web.scenes.coverage_scene import cell_coverage, tile_coverage
from nearish.web.scenes.parts import Json
from nearish.web.scenes.search_scene import attacker_scene, report_scene

Knowledge: TypeAlias = Scored | TileCache | None
"""All that the attacker knows before a report, by scheme. None if it could not be had."""

_KEPT_BELIEFS = 32
_MOST_CELLS = 250_000  # Of a heat map under `blend`.

_EARLIER_PLAN = (
    "This decoy was drawn under an earlier plan, which is not kept. Today's plan could make it "
    "look safer than it was, so there is no heat map. Each figure is the worst that it has been."
)
_CACHE_CHANGED = "The cache changed its scheme during this search, so there is no heat map."


class Watcher(Protocol):
    """Watches the searches of one client under one scheme. It sends no report."""

    def coverage(self, distances: Distances) -> Json:
        """The ground that the cache covers now."""

    def before_search(self, distances: Distances, progress: Progress) -> Knowledge:
        """Ask just before a search, since its own report changes the cache."""

    def after_search(self, known: Knowledge, you: Position, result: SearchResult) -> Json:
        """The scenes `sent` and `attacker`."""


class OptimalWatcher:
    """A `Watcher` that remembers its belief about each recent decoy, which may be sent again."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._beliefs: Recent[tuple[Board, Position | None], Belief] = Recent(_KEPT_BELIEFS)

    def coverage(self, distances: Distances) -> Json:
        """The cells that some entry serves."""
        terms = distances.terms(self._client.area)
        summaries = self._client.schemes.optimal.summaries()
        covered = covered_cells(terms.board, summaries, terms.planned_within_m)
        return cell_coverage(terms.board, covered)

    def before_search(self, distances: Distances, progress: Progress) -> Knowledge:
        """The strategy. The client keeps its plan, so the search does not solve again."""
        _, scored = self._client.schemes.optimal.plan(distances.terms(self._client.area), progress)
        return scored

    def after_search(self, known: Knowledge, you: Position, result: SearchResult) -> Json:
        """The decoy, and the belief under the plan that it was drawn from."""
        attacker: Json = {"warning": _CACHE_CHANGED}
        if isinstance(known, Scored):
            attacker = self._attacker(known, you, result)
        sent = report_scene(self._client.area.grid, you, result.sent)
        return {"sent": sent, "attacker": attacker}

    def _attacker(self, scored: Scored, you: Position, result: SearchResult) -> Json:
        strategy, today = scored
        key = (strategy.board, result.sent)
        first = self._beliefs.get(key)
        if result.resent and first is not None:
            return attacker_scene(strategy.board.grid, you, first)
        if not _same_figures(result.privacy, today):
            return {"warning": _EARLIER_PLAN}
        belief = belief_against(strategy, result.sent)
        if belief is None and result.resent and strategy.refresh is not None:
            return {"warning": _EARLIER_PLAN}  # The same figures, but other entries were oldest.
        if belief is not None and first is None:
            self._beliefs.put(key, belief)
        return attacker_scene(strategy.board.grid, you, belief)


class BlendWatcher:
    """A `Watcher` that needs no memory, since a device under `blend` has none."""

    def __init__(self, client: Client, never_reveal: bool) -> None:
        self._client = client
        self._never_reveal = never_reveal
        fine = client.area.grid
        self._grid: Grid = fine.coarsened(math.ceil(math.sqrt(fine.size / _MOST_CELLS)))

    def coverage(self, distances: Distances) -> Json:
        """The covered tiles, which are the same for any distances."""
        blend = self._client.schemes.blend
        return tile_coverage(self._client.area.grid, blend.snapshot().state, blend.now())

    def before_search(self, distances: Distances, progress: Progress) -> Knowledge:
        """The replica, which is then recent, so that the search decides on the same one."""
        progress("Syncing the cache")
        blend = self._client.schemes.blend
        # This can be slow the first time, so the state is read again after it.
        tile_of_cell = kept_cell_tiles(blend.snapshot().state.tiling, self._grid)
        return TileCache(blend.snapshot().state, blend.now(), tile_of_cell)

    def after_search(self, known: Knowledge, you: Position, result: SearchResult) -> Json:
        """The tile that was sent, if any, and the belief."""
        grid, sent = self._grid, result.sent
        if not isinstance(known, TileCache):
            return {"sent": report_scene(grid, you, sent), "attacker": {"warning": _CACHE_CHANGED}}
        tiling = known.state.tiling
        tile = None if sent is None else tile_at(sent, tiling.resolution)
        belief = belief_under_blend(
            Board(self._client.area, grid, side_m(tiling.resolution)),
            known,
            None if tile is None else tiling.numbers[tile],
            revealed=result.revealed,
            never_reveal=self._never_reveal,
        )
        return {
            "sent": report_scene(grid, you, sent, tile),
            "attacker": attacker_scene(grid, you, belief),
        }


def _same_figures(report: Privacy, today: Privacy) -> bool:
    """Whether today's plan is as bad as any that the report was sent under, so cannot flatter it.

    The upper bound says nothing of a plan: it moves with the cache.
    """
    return replace(report, upper_bound_m=0) == replace(today, upper_bound_m=0)
