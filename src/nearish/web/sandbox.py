"""Simulated users. Nothing here knows of a provider, a real cache or the home folder."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from nearish.answers.figures import figures, plan_figures
from nearish.answers.results import Privacy
from nearish.blend.area_tiling import tiling_of
from nearish.blend.decision import decide
from nearish.blend.mechanism import blend_mechanism
from nearish.blend.tiles import DEFAULT_RESOLUTION, centre_of
from nearish.common.recent import Recent
from nearish.common.text import did_you_mean
from nearish.common.types import Progress
from nearish.errors import InputError, LimitError
from nearish.game.attacker.attack import ceiling
from nearish.game.sampling import secure_uniform
from nearish.game.schemes.catalogue import SCHEMES
from nearish.game.solver.plan import Plan
from nearish.geo.area import Area
from nearish.geo.board import Board
from nearish.geo.place import Position
from nearish.geo.units import format_distance
from nearish.optimal.baselines import baseline
from nearish.optimal.client.planning import Scored
from nearish.optimal.coverage import Coverage
from nearish.optimal.reuse import Planner
from nearish.optimal.strategy import Strategy, board_warnings
from nearish.study.audit.blend_candidates import BlendBuilder
from nearish.study.audit.result import TileCache
from nearish.study.audit.run import simulated_cache, simulated_users
from nearish.study.blend_cache import (
    BLEND,
    BLEND_SUMMARIES,
    BLEND_WARM,
    START,
    filled_cache,
    warm_cache,
)
from nearish.study.replay.story import tell_story
from nearish.web.belief import belief_against, belief_under_blend, kept_cell_tiles
from nearish.web.question import SandboxQuestion, StoryQuestion
from nearish.web.scenes.coverage_scene import cell_coverage, tile_coverage
from nearish.web.scenes.parts import Json
from nearish.web.scenes.search_scene import attacker_scene, report_scene, search_scene
from nearish.web.scenes.story_scene import story_scene

SEED = 0  # That of `nearish audit`, which so fills its cache with the same reports.
_KEPT_STRATEGIES = 4

_SUMMARIES = {
    BLEND: BLEND_SUMMARIES[BLEND],
    BLEND_WARM: "blend, with a server that keeps the whole area covered. Nobody sends anything.",
    **{name: scheme.summary for name, scheme in SCHEMES.items() if scheme.shapes != ("line",)},
}

_PLAN_REUSED = "The new reports could add little, so the last plan is used again, as on a device."


class _Setting(NamedTuple):
    board: Board
    within_m: float
    scheme: str
    users: int


class Sandbox:
    """Not for use by two threads at once."""

    def __init__(self, area: Area, spread: float) -> None:
        self._area = area
        self._spread = spread
        self._planner: Planner | None = None
        self._kept: Recent[_Setting, Scored] = Recent(_KEPT_STRATEGIES)

    def schemes(self) -> dict[str, str]:
        """A sentence for each scheme on offer: all that need no street, and fit the area."""
        try:
            tiling_of(self._area, DEFAULT_RESOLUTION)
        except LimitError:
            return {name: text for name, text in _SUMMARIES.items() if name not in BLEND_SUMMARIES}
        return _SUMMARIES

    def search(self, question: SandboxQuestion, progress: Progress) -> Json:
        """A fresh draw by the question's scheme, after its users have filled the cache."""
        scheme, fix, terms = question.scheme, question.fix(self._area), question.terms(self._area)
        if scheme not in _SUMMARIES and scheme not in SCHEMES:
            raise InputError(f"There is no scheme {scheme!r}. {did_you_mean(scheme, _SUMMARIES)}")
        setting = _Setting(terms.board, terms.within_m, scheme, question.users)
        draw = _draw_tile if scheme in BLEND_SUMMARIES else self._draw_decoy
        privacy, drawn = draw(setting, fix.position, progress)
        ceiling_m = _ceiling_m(terms.board)
        return {
            **search_scene(terms.board.grid, fix, terms.within_m, privacy),
            **drawn,
            "flexibility_m": terms.flexibility_m,
            "users": question.users,
            "ceiling_m": ceiling_m,
            "ceiling": format_distance(ceiling_m),
            "warnings": board_warnings(terms.board),
        }

    def story(self, question: StoryQuestion, progress: Progress) -> Json:
        """Some weeks of one made-up commuter among others, as the replay plays them."""
        story = tell_story(
            self._area,
            question.scheme,
            within_m=question.within_m,
            flexibility_m=question.flexibility_m,
            commuters=question.commuters,
            seed=question.seed,
            progress=lambda line: progress(f"Replaying {question.scheme}: {line}"),
        )
        return story_scene(self._area.grid, story)

    def _draw_decoy(
        self, setting: _Setting, you: Position, progress: Progress
    ) -> tuple[Privacy, Json]:
        board, grid = setting.board, setting.board.grid
        reports_xy, covered = simulated_cache(board, board.game(), setting.users, SEED)
        if (scored := self._kept.get(setting)) is None:
            coverage = Coverage.of_reports(board, reports_xy)
            scored = self._kept.put(setting, self._scored(setting, coverage, progress))
        strategy, privacy = scored
        cell = strategy.cell_at(you)
        sent = strategy.draw(cell, secure_uniform())
        return privacy, {
            "covered": bool(covered[cell]),
            "coverage": cell_coverage(board, covered),
            "sent": report_scene(grid, you, sent),
            "attacker": attacker_scene(grid, you, belief_against(strategy, sent)),
            "scheme_warnings": [line for line in strategy.warnings if line != board.warning],
        }

    def _scored(self, setting: _Setting, coverage: Coverage, progress: Progress) -> Scored:
        board, within_m, scheme, _ = setting
        if scheme == "optimal":
            if self._planner is None or self._planner.board is not board:
                self._planner = Planner(board, self._spread)
            strategy = self._planner.strategy(coverage, progress)
            if strategy.game.prior[coverage.covered & ~strategy.game.covered].any():
                strategy = replace(strategy, warnings=(*strategy.warnings, _PLAN_REUSED))
        else:
            progress(f"Building {scheme}")
            strategy = Strategy.of_baseline(
                baseline(scheme, board, coverage.covered, spread=self._spread, progress=progress)
            )
        progress(f"Attacking {scheme}")
        if isinstance(rows := strategy.rows, Plan):
            return Scored(strategy, plan_figures(board, within_m, rows))
        return Scored(strategy, figures(board, within_m, strategy.game, rows, _ceiling_m(board)))


def _draw_tile(setting: _Setting, you: Position, progress: Progress) -> tuple[Privacy, Json]:
    """One search under `blend`, on the cache that the audit would build."""
    board, grid = setting.board, setting.board.grid
    users = simulated_users(board.game(), setting.users, SEED)
    tiling = tiling_of(board.area, DEFAULT_RESOLUTION)
    tile_of_cell = kept_cell_tiles(tiling, grid)
    if setting.scheme == BLEND_WARM:
        state = warm_cache(tiling)
    else:
        state = filled_cache(tiling, tile_of_cell[users], SEED, progress)
    cache = TileCache(state, START, tile_of_cell)
    warning = BlendBuilder(board, cache, setting.users).warning
    progress(f"Attacking {setting.scheme}")
    mechanism, hidden = blend_mechanism(*cache)
    privacy = figures(board, setting.within_m, board.game(hidden), mechanism, _ceiling_m(board))

    decision = decide(state, START, tiling.number_at(you), uniform=secure_uniform())
    tile = None if decision.report is None else tiling.tiles[decision.report]
    belief = belief_under_blend(board, cache, decision.report, revealed=decision.revealed)
    return privacy, {
        "covered": decision.covered,
        "revealed": decision.revealed,
        "coverage": tile_coverage(board.area.grid, state, START),
        "sent": report_scene(grid, you, None if tile is None else centre_of(tile), tile),
        "attacker": attacker_scene(grid, you, belief),
        "scheme_warnings": [] if warning is None else [warning],
    }


@lru_cache(maxsize=_KEPT_STRATEGIES)
def _ceiling_m(board: Board) -> float:
    return ceiling(board.game())
