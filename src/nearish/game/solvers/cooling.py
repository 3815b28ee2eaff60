"""Finding a temperature, and guesses for it, at which the certificate closes.

A plan falls short of the upper bound in two ways. *Smoothing* is what soft rows give up even when
the attacker keeps to the plan's guesses, and it falls with the temperature. *Loss* is what the
attacker wins by better guesses, and it falls as the optimiser converges.
"""

import math
import time
from dataclasses import dataclass

import numpy as np

from nearish.common.types import Floats, Progress
from nearish.game.kernels.runtime import Array, padded
from nearish.game.plan import Plan
from nearish.game.solvers.certificate import Bound, certify_gain, estimate_loss
from nearish.game.solvers.descent import P, descend
from nearish.game.solvers.dual import Dual, Heat, Point, lengths
from nearish.game.solvers.hull import fit_hull, hull_around, nearest_in
from nearish.game.solvers.problem import Problem
from nearish.game.strategy import Strategy

_COLDEST = 1e-12
_MOST_STAGES = 40
_MOST_STEPS = 400  # In one stage.
_MOST_RAISES = 4
_CHECK_EVERY = 4


@dataclass(frozen=True)
class _Shortfall:
    """Shares of the upper bound."""

    smoothing: float
    loss: float

    @property
    def total(self) -> float:
        return self.smoothing + self.loss


class Cooling:
    """One solve. It holds the best bound and the best point found so far."""

    def __init__(self, problem: Problem, deadline: float, progress: Progress) -> None:
        self.problem, self.deadline, self.progress = problem, deadline, progress
        self.hull = fit_hull(problem)
        self.projected = self._project(self.hull)
        self.bound = Bound.of(problem, self.projected)
        self.dual = Dual(problem, np.float32)

    @property
    def upper(self) -> float:
        """The best upper bound so far."""
        return min(self.bound.value, self.problem.ceiling)

    def run(self, spread: float, start: Plan | None) -> Plan:
        """The first plan that meets the gap, or else the best one found."""
        problem, gap = self.problem, self.problem.gap
        if spread > 2 * gap and problem.layout.limit > 0.1 * problem.ceiling:
            # The hull's bound is loose here, and the slack would come out of the spread.
            self._search(max(gap, spread / 2), 0.0, None, certify=False)
        plan = self._search(1 - (1 - gap) * (1 - spread), spread, start, certify=True)
        assert plan is not None
        return plan

    def _search(self, allowed: float, spread: float, start: Plan | None, certify: bool) -> Plan | None:
        problem, gap = self.problem, self.problem.gap
        aim = min(allowed - 0.3 * gap, max(0.7 * allowed, spread + 0.2 * gap)) if spread else 0.7 * allowed
        temperature, guesses = self._first(aim, spread, start)
        raises, margin = (_MOST_RAISES if spread > gap / 2 else 0), 0.08 * gap
        best, previous, last = None, None, None
        for _ in range(_MOST_STAGES):
            if temperature * gap < 3e-8 and self.dual.dtype is np.float32:
                self.dual = Dual(problem, np.float64)
            heat = Heat(temperature, temperature * P("PT", 1), P("SOFT", 0.3) * min(temperature, gap * self.upper + _COLDEST))
            ratio, now = 0.0, None
            for step, (point, mass) in enumerate(descend(self.dual, guesses.astype(self.dual.dtype), heat)):
                late = time.monotonic() > self.deadline
                if not self.upper:
                    return self._certify(point, allowed, spread)
                smoothing = 1 - point.cost / self.upper
                if step % _CHECK_EVERY and not late and smoothing + ratio * point.imbalance > allowed - margin:
                    continue
                if step and smoothing > allowed - 0.2 * gap:
                    self._tighten(point)
                now = _Shortfall(1 - point.cost / self.upper, estimate_loss(problem, point, mass) / self.upper)
                ratio = now.loss / max(point.imbalance, 1e-30)
                if P("V", 0): print(f"{step:3} tau/Q {temperature/problem.layout.limit:.4f} {now.smoothing:.4f} {now.loss:.4f} imb {point.imbalance:.4f} ub {self.upper*problem.game.frame.unit:.5g} {self.dual.dtype.__name__}")
                if best is None or now.total < best[0]:
                    best = now.total, point
                if late:
                    return self._certify(best[1], allowed, spread) if certify else None
                unsettled = min(now.loss, point.imbalance)
                if raises and now.smoothing < aim - 0.15 * spread and temperature < problem.ceiling:
                    if unsettled < 0.5 * spread or (step and unsettled < 2 * spread):
                        raises -= 1
                        break
                elif now.total <= allowed - margin:
                    if not certify:
                        return None
                    if (plan := self._certify(point, allowed, spread)).converged:
                        return plan
                    if P("V", 0): print("failed", plan.gap)
                    margin = min(0.4 * gap, margin + max(0.1 * gap, plan.gap - now.total))
                elif now.smoothing > allowed - 0.1 * gap - margin and unsettled < P("LOSS", 0.3) * now.smoothing:
                    break
                elif point.imbalance < 0.02 * gap:
                    break
                if step >= _MOST_STEPS:
                    break
            else:
                if self.dual.dtype is np.float32:
                    self.dual = Dual(problem, np.float64)
            self.progress(f"Solving: within {max(now.total, 0):.1%} of the best possible")
            if temperature <= _COLDEST:
                break
            smoothing = max(now.smoothing, 1e-9)
            power = 0.6 if spread else 1.0
            if last is not None and spread:
                power = min(1.5, max(0.3, math.log(smoothing / last[1]) / math.log(temperature / last[0])))
            factor = min(6.0, max(P("FM", 0.3), (aim / smoothing) ** (1 / power)))
            if not (spread and now.smoothing < aim - 0.15 * spread and raises >= 0 and now.smoothing + min(now.loss, 0) < aim and factor > 1.1):
                factor = min(factor, 0.9 if spread else 0.7)
            following = max(_COLDEST, temperature * factor)
            guesses = point.guesses
            if previous is not None and factor < 1 and last[0] > 1.4 * temperature:
                guesses = guesses + (guesses - previous) * ((following - temperature) / (temperature - last[0]))
            elif factor > 1:
                guesses = self.projected + (guesses - self.projected) * factor ** P("UP", 1)
            previous, last, temperature = point.guesses, (temperature, smoothing), following
        return self._certify(best[1], allowed, spread) if certify else None

    def _first(self, aim: float, spread: float, start: Plan | None) -> tuple[float, Floats]:
        problem, layout = self.problem, self.problem.layout
        temperature = max(aim * self.upper * (P("TS", 2) if spread else 1), P("TQ", 0.03) * min(layout.limit, self.upper), _COLDEST)
        if start is None or not start.upper_bound or not start._strategy.hull.any():
            return temperature, self.projected
        old, frame = start._strategy, start.game.frame
        scale = frame.unit / problem.game.frame.unit
        if spread and old.spread == spread:
            growth = self.upper * problem.game.frame.unit / start.upper_bound
            temperature = max(_COLDEST, old.temperature * scale * growth)
        xy = padded(frame.inward(start.game.points.take(old.reports, axis=0)))
        projected = nearest_in(old.hull, xy)[:, : len(old.reports)]
        column = np.full(problem.game.size, -1)
        column[old.reports] = np.arange(len(old.reports))
        column = column[layout.report_points]
        count = len(column)
        moved = lengths((projected - xy[:, : len(old.reports)]).take(column, axis=1) * scale - (self.projected - layout.reports)[:, :count])
        keep = (column >= 0) & (moved < P("MV", 10) * temperature)
        guesses = self.projected.copy()
        guesses[:, :count] += (old.guesses - projected).take(column, axis=1) * (keep * min(scale * P("GR", 1), temperature / old.temperature))
        return temperature, guesses

    def _project(self, hull: Floats) -> Floats:
        guesses = nearest_in(hull, self.problem.layout.reports)
        guesses[self.problem.game.points.shape[1] :] = 0
        return guesses

    def _tighten(self, point: Point) -> None:
        """Try for a lower bound: the point's guesses, less the strays that every covered user sees."""
        guesses = point.guesses.astype(np.float64)
        candidates = [guesses]
        if point.corners.size:
            hull = hull_around(point.corners)
            candidates += [nearest_in(hull, guesses), self._project(hull)]
        for candidate in candidates:
            if (bound := Bound.of(self.problem, candidate)).value < self.bound.value:
                self.bound = bound

    def _certify(self, point: Point, allowed: float, spread: float) -> Plan:
        problem, heat, count = self.problem, point.heat, self.problem.report_count
        game, guesses = problem.game, point.guesses.astype(np.float64)
        gain, pools = certify_gain(problem, guesses, heat)
        if not pools.size:
            pools = np.zeros((6, 1))  # For covered points where the prior has nobody.
        strategy = Strategy(
            reports=problem.layout.report_points,
            guesses=guesses[:, :count].copy(),
            bias=problem.layout.bias[:count],
            temperature=heat.temperature,
            softening=heat.softening,
            members=problem.members,
            anchor_of=problem.anchor_of,
            anchors=problem.anchors[:2],
            directions=pools[:2],
            reach=pools[2] * heat.pool_temperature,
            pool_temperature=heat.pool_temperature,
            hull=self.hull,
            spread=spread,
        )
        outlook, gain = self.bound.outlook(problem), gain * game.frame.unit
        upper = outlook.bound(game.free)
        return Plan(game, gain, upper, gain >= (1 - allowed) * upper, strategy, outlook)
