"""Preconditioned L-BFGS on the smoothed dual."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from nearish.game.kernels.runtime import Array
from nearish.game.kernels.vectors import add_then_dot, dot, multiply_blocks
from nearish.game.solvers.dual import Dual, Heat, Point, lengths

import os
P = lambda k, v: float(os.environ.get(k, v))
_MEMORY = int(P("MEM", 8))
_REFRESH = int(P("REF", 4))


def descend(dual: Dual, guesses: Array, heat: Heat) -> Iterator[tuple[Point, Array]]:
    """Yield ever better points with a recent mass of each report, until rounding hides any further progress."""
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    point = dual.at(guesses, heat, curvature=True)
    noise = 4 * float(np.finfo(dual.dtype).eps)
    steps = 0
    while True:
        if len(point.sums) > 2:
            inverse, mass = None, point.sums[5]
        yield point, mass
        if inverse is None:
            inverse = _inverse_blocks(dual, point, heat)
        steps += 1
        direction = _direction(point.gradient, inverse, history)
        if P("CLIP", 2):
            size = lengths(direction)
            cap = max(P("CLIP", 2) * heat.temperature, P("CM", 3) * float((size * mass).sum()))
            direction *= cap / np.maximum(size, cap)
        slope, length = dot(direction, point.gradient), 1.0
        for _ in range(12 if slope < 0 else 0):
            trial = dual.at(point.guesses + length * direction, heat, steps % _REFRESH == 0)
            end_slope = dot(direction, trial.gradient)
            # The objective is convex, so a slope still downhill proves progress whatever the noise.
            fell = trial.value <= point.value + 1e-4 * length * slope + noise * abs(point.cost)
            if end_slope <= 0 or (fell and end_slope < -2 * slope):
                break
            length *= min(0.5, max(0.1, slope / (slope - end_slope)))
        else:
            if not history:
                return
            history.clear()
            continue
        step, change = trial.guesses - point.guesses, trial.gradient - point.gradient
        if (curvature := dot(step, change)) > 0:
            history.append((step, change, curvature))
        point = trial


def _direction(gradient: Array, inverse: Array, history: deque[tuple[Array, Array, float]]) -> Array:
    direction = -gradient
    if not history:
        multiply_blocks(inverse, P("A0", 0.7), direction, direction)
        return direction
    factors, product = [], dot(direction, history[-1][0])
    for i in reversed(range(len(history))):
        factors.append(product / history[i][2])
        product = add_then_dot(direction, -factors[-1], history[i][1], history[max(i - 1, 0)][0])
    _, change, curvature = history[-1]
    scaled = np.empty_like(change)
    multiply_blocks(inverse, 1.0, change, scaled)
    multiply_blocks(inverse, curvature / max(dot(change, scaled), 1e-300), direction, direction)
    product = dot(direction, history[0][1])
    for i, (step, _, curvature) in enumerate(history):
        following = history[min(i + 1, len(history) - 1)][1]
        product = add_then_dot(direction, factors.pop() - product / curvature, step, following)
    return direction


def _inverse_blocks(dual: Dual, point: Point, heat: Heat) -> Array:
    """The inverse of each report's own 2 × 2 Hessian, with a ridge that keeps steps modest."""
    xx, xy, yy, mass = point.sums[2:]
    usual = np.exp(dual.bias)
    usual *= 1 / usual.sum()
    pull = lengths(point.gradient)
    ridge = (P("R1", 0.1) * mass + P("R2", 0.03) * usual + P("R3", 0.3) * pull + 1e-25) / heat.temperature
    scale = 1 / (xx + yy + 2 * ridge)
    xx, xy, yy = (xx + ridge) * scale, xy * scale, (yy + ridge) * scale
    return np.array([yy, -xy, xx]) * (scale / (xx * yy - xy * xy))
