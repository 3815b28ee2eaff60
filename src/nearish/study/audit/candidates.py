"""The schemes that play on cells, each built for the audited cache and for an empty one."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from nearish.common.types import Bools, Progress
from nearish.game.attacker.attack import Guess
from nearish.game.game import Game
from nearish.game.mechanism import Mechanism
from nearish.game.schemes.catalogue import SCHEMES
from nearish.game.solver.solve import solve
from nearish.geo.board import Board
from nearish.optimal.baselines import baseline, street_game
from nearish.optimal.reuse import GAP
from nearish.optimal.street import Street
from nearish.study.audit.own_mechanism import OwnRule, own_mechanism
from nearish.study.audit.scoring import Candidate, with_coverage


@dataclass(eq=False)
class CandidateBuilder:
    """Schemes are built for the area's prior, and scored under that of `game`."""

    board: Board
    game: Game
    street: Street | None
    epsilon_per_m: float | None
    guess: Guess
    spread: float
    progress: Progress
    upper_bound_m: float | None = None  # Under the area's prior, once `optimal` is built.
    warnings: list[str] = field(default_factory=list)
    _optimal_when_empty: Mechanism | None = None

    def built_in(self, name: str) -> Candidate:
        """The scheme of the catalogue with this name."""
        covered = self.game.covered
        if name == "optimal":
            game = street_game(self.board, covered, self.street)
            plan = solve(game, GAP, spread=self.spread, progress=self.progress)
            mechanism, self.upper_bound_m = plan.mechanism, plan.upper_bound
            if not plan.converged:
                self.warnings.append("The solver missed its gap for optimal.")
        else:
            mechanism = self._baseline(name, covered)
        changes = SCHEMES[name].uses_cache and covered.any()
        after_lapse = self._for_empty_cache(name) if changes else mechanism
        return Candidate(self.game, mechanism, after_lapse, SCHEMES[name].dropped)

    def own(self, name: str, given: OwnRule | Mechanism | ArrayLike) -> Candidate:
        """A caller's mechanism. Only a function can tell that the cache has lapsed."""
        mechanism, warnings = own_mechanism(name, given, self.board.grid, self.game)
        after_lapse = mechanism
        if callable(given) and self.game.covered.any():
            empty = with_coverage(self.game, None)
            after_lapse, _ = own_mechanism(name, given, self.board.grid, empty)
        self.warnings += warnings
        return Candidate(self.game, mechanism, after_lapse)

    def _for_empty_cache(self, name: str) -> Mechanism:
        nobody = np.zeros(self.game.size, bool)
        if name not in ("optimal", "optimal-hiding"):
            return self._baseline(name, nobody)
        # With nobody covered nobody hides, so one solve does for both.
        if self._optimal_when_empty is None:
            self._optimal_when_empty = self._baseline("optimal", nobody)
        return self._optimal_when_empty

    def _baseline(self, name: str, covered: Bools) -> Mechanism:
        return baseline(
            name,
            self.board,
            covered,
            street=self.street,
            epsilon_per_m=self.epsilon_per_m if name == "laplace" else None,
            guess=self.guess,
            spread=self.spread,
            progress=self.progress,
        ).mechanism
