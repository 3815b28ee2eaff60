"""The privacy figures of a mechanism, whichever scheme it comes from."""

from typing import TYPE_CHECKING

from nearish.answers.results import Privacy
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.geo.board import Board

if TYPE_CHECKING:
    from nearish.game.attacker.metrics import Metrics
    from nearish.game.solver.plan import Plan


def figures(
    board: Board, hit_radius_m: float, game: Game, mechanism: Mechanism, upper_bound: float
) -> Privacy:
    """What the attacker achieves against `mechanism`, in metres on the ground."""
    from nearish.game.attacker.metrics import measure

    metrics = measure(game, mechanism, radius=board.on_map(hit_radius_m))
    return _on_ground(metrics, board, hit_radius_m, game, upper_bound)


def plan_figures(board: Board, hit_radius_m: float, plan: "Plan") -> Privacy:
    """The same for a plan, without the time and the memory that spelling out its rows takes."""
    from nearish.game.solver.scoring import score_plan

    metrics = score_plan(plan, radius=board.on_map(hit_radius_m))
    return _on_ground(metrics, board, hit_radius_m, plan.game, plan.upper_bound)


def _on_ground(
    metrics: "Metrics", board: Board, hit_radius_m: float, game: Game, upper_bound: float
) -> Privacy:
    return Privacy(
        expected_error_m=board.on_ground(metrics.expected_error),
        upper_bound_m=upper_bound,
        covered_error_m=board.on_ground(metrics.covered_error),
        uncovered_error_m=board.on_ground(metrics.uncovered_error),
        cell_hit_rate=metrics.cell_hit_rate,
        cell_m=board.grid.cell_m,
        hit_rate=metrics.hit_rate,
        hit_radius_m=hit_radius_m,
        entropy_bits=metrics.entropy_bits,
        covered_share=game.covered_share,
    )
