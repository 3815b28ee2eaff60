"""One scheme in one space: what a user gains from a cache, and what they add to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nearish.blend.area_tiling import tiling_of
from nearish.blend.tiles import DEFAULT_RESOLUTION
from nearish.common.types import Bools, Floats
from nearish.errors import InputError
from nearish.game.arguments import SPREAD, check_spread
from nearish.game.attacker.attack import Guess, attack
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.game.sampling import pick
from nearish.game.schemes.catalogue import SCHEMES, applicable, build_scheme
from nearish.game.schemes.continuous.binary import Binary
from nearish.game.schemes.continuous.line import Line
from nearish.game.solver.plan import Plan
from nearish.game.solver.solve import solve
from nearish.geo.board import Board
from nearish.optimal.coverage import Coverage
from nearish.optimal.reuse import GAP, Planner
from nearish.study.blend_cache import BLEND_SUMMARIES
from nearish.study.checks import check_attacker
from nearish.study.simulation.spaces import AreaSpace, Space, UnitSpace


class UserStrategy(NamedTuple):
    """One user's strategy, before their position is drawn."""

    gain: float  # The attacker's expected error, over the prior and the user's own randomness.
    covered_share: float
    # From two uniform numbers, for the position and the draw, to the report; None is silence.
    play: Callable[[float, float], Floats | None]


@dataclass(frozen=True)
class PlayedScheme:
    """A scheme with its settings, the space it is played in, and the attacker who scores it."""

    space: Space
    name: str
    attacker: Guess = "median"
    published_steps: bool = False
    asked_spread: float | None = None
    resolution: int = DEFAULT_RESOLUTION
    keep_s: float | None = None  # Of the tiles of `blend`. None: as in a cache that is told none.

    @property
    def spread(self) -> float:
        """By default the client's in an area, and none in the paper's spaces."""
        usual = SPREAD if isinstance(self.space, AreaSpace) else 0.0
        return usual if self.asked_spread is None else self.asked_spread

    def check(self, flexibility: float) -> None:
        """Refuse what cannot be played, before any work is done."""
        names = applicable(self.space.game(flexibility))
        if isinstance(self.space, AreaSpace):
            names += BLEND_SUMMARIES
            if self.name in BLEND_SUMMARIES:
                tiling_of(self.space.area, self.resolution)  # It refuses too many tiles.
        if self.name not in names:
            raise InputError(
                f"The scheme {self.name!r} cannot be played on {self.space.name!r}. "
                f"Choose from {', '.join(names)}."
            )
        check_attacker(self.attacker)
        check_spread(self.spread)


class _Built(NamedTuple):
    """A scheme's rows for one game, and the attacker's error against them."""

    game: Game
    rows: Plan | Mechanism
    gain: float


@dataclass
class Player:
    """Gives users their turns. It remembers plans as a client does, so use one for each run."""

    scheme: PlayedScheme
    _planners: dict[float, Planner] = field(default_factory=dict)
    _last: dict[float, _Built] = field(default_factory=dict)  # By flexibility.

    def turn(self, cache: Floats, flexibility: float, expiring: int = 0) -> UserStrategy:
        """`cache` holds (N, d) reports, oldest first; the first `expiring` are about to expire."""
        space, name = self.scheme.space, self.scheme.name
        if isinstance(space, AreaSpace) and name == "optimal":
            return self._as_a_client(space.board(flexibility), cache, expiring)
        if isinstance(space, UnitSpace) and space.name == "line" and name in ("binary", "hiding"):
            return self._continuous(Line.of(flexibility, cache, space.weights))
        return self._on_cells(space.coverage(cache, flexibility), flexibility)

    def _as_a_client(self, board: Board, cache: Floats, expiring: int) -> UserStrategy:
        """`optimal` in an area. The strategy and the draw are the client's own."""
        flexibility_m = board.flexibility_m
        coverage = Coverage.of_reports(board, cache, expiring)
        planner = self._planners.setdefault(flexibility_m, Planner(board, self.scheme.spread))
        strategy = planner.strategy(coverage)
        built = self._last.get(flexibility_m)
        if built is None or built.rows is not strategy.rows:
            built = self._last[flexibility_m] = self._scored(strategy.game, strategy.rows)
        return _turn(strategy.game, board.on_ground(built.gain), coverage.covered, strategy.pick)

    def _on_cells(self, covered: Bools, flexibility: float) -> UserStrategy:
        """Any other scheme of the catalogue, built again whenever its coverage changes."""
        space, built = self.scheme.space, self._last.get(flexibility)
        uses_cache = SCHEMES[self.scheme.name].uses_cache
        if built is None or (uses_cache and (built.game.covered != covered).any()):
            built = self._built(space.game(flexibility, covered))
        if isinstance(space, UnitSpace):
            self._last.clear()  # Here flexibilities need never repeat.
        game, rows, gain = self._last[flexibility] = built

        def pick_report(cell: int, uniform: float) -> int | None:
            report = pick(*rows.support(cell), uniform)
            return None if report == game.size else report

        return _turn(game, space.on_ground(gain, flexibility), covered, pick_report)

    def _continuous(self, line: Line) -> UserStrategy:
        mean = self.scheme.attacker == "mean"
        if self.scheme.name == "hiding":
            binary = Binary(line, None)
        elif self.scheme.published_steps and len(line.reports) == 1:
            binary = Binary.closed_form(line)
        else:
            binary = Binary.best(line, mean=mean)

        def play(position_draw: float, report_draw: float) -> Floats | None:
            report = binary.report(line.position(position_draw), report_draw)
            return None if report is None else np.array([report])

        return UserStrategy(binary.error(mean=mean), line.covered_share, play)

    def _built(self, game: Game) -> _Built:
        name, spread = self.scheme.name, self.scheme.spread
        if name == "optimal":
            return self._scored(game, solve(game, GAP, spread=spread))
        if self.scheme.published_steps and name in ("four-point", "hiding"):
            # A step of Q along each axis. Coverage still goes by Q itself.
            far = math.sqrt(2) * game.flexibility
            game = Game(points=game.points, prior=game.prior, covered=game.covered, flexibility=far)
        rows = build_scheme(name, game, guess=self.scheme.attacker, gap=GAP, spread=spread)
        return self._scored(game, rows)

    def _scored(self, game: Game, rows: Plan | Mechanism) -> _Built:
        guess = self.scheme.attacker
        if isinstance(rows, Plan) and guess == "median":
            return _Built(game, rows, rows.gain)
        mechanism = rows.mechanism if isinstance(rows, Plan) else rows
        return _Built(game, rows, attack(game, mechanism, guess=guess).expected_error)


def _turn(
    game: Game, gain: float, covered: Bools, pick_report: Callable[[int, float], int | None]
) -> UserStrategy:
    def play(position_draw: float, report_draw: float) -> Floats | None:
        report = pick_report(pick(np.arange(game.size), game.prior, position_draw), report_draw)
        return None if report is None else game.points[report]

    return UserStrategy(gain, min(1.0, float(game.prior[covered].sum())), play)
