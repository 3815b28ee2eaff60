"""Small games, and what a mechanism leaks on them by the definitions, in dense NumPy."""

import numpy as np
from scipy.spatial.distance import cdist

from nearish import Game


def cells(*shape):
    """The centres of the cells of the unit line or square."""
    return (np.indices(shape).reshape(len(shape), -1).T + 0.5) / max(shape)


def lumpy_game(shape, flexibility, *, cached=2, seed=0):
    """A random prior with empty cells, covered by some random reports."""
    rng, points = np.random.default_rng(seed), cells(*shape)
    prior = rng.gamma(1, size=len(points)) * (rng.random(len(points)) > 0.2)
    prior[rng.integers(len(points))] += 1
    reports = points[rng.integers(len(points), size=cached)]
    covered = (cdist(points, reports) <= flexibility).any(axis=1)
    return Game(points=points, prior=prior, covered=covered, flexibility=flexibility)


def table(mechanism, points=None):
    """(M, M + 1) chances of each report, silence last. Rows not in `points` are zero."""
    rows = np.zeros((mechanism.size, mechanism.size + 1))
    for point in range(mechanism.size) if points is None else points:
        reports, shares = mechanism.support(int(point))
        np.add.at(rows[point], reports, shares)
    return rows


def joint(game, mechanism):
    """(M, M + 1) chances of each point and report together."""
    return game.prior[:, None] * table(mechanism, np.flatnonzero(game.prior))


def medians(points, weights):
    """The geometric median of `points` under each column of `weights`."""
    weights = weights + 1e-300
    guesses = weights.T @ points / weights.sum(axis=0)[:, None]
    for _ in range(150):
        pull = weights.T / np.maximum(cdist(guesses, points), 1e-12)
        guesses = pull @ points / pull.sum(axis=1, keepdims=True)
    # Weiszfeld's iteration crawls where the median is one of the points.
    costs = cdist(points, points) @ weights
    on_point = costs.min(axis=0) < (cdist(points, guesses) * weights).sum(axis=0)
    return np.where(on_point[:, None], points[costs.argmin(axis=0)], guesses)


def error(points, weights):
    """The expected error of the best guess for each column of `weights`, summed."""
    points, weights = points[weights.any(axis=1)], weights[weights.any(axis=1)]
    weights = weights[:, weights.any(axis=0)]
    return (cdist(points, medians(points, weights)) * weights).sum()


def hit_rate(points, weights, radius):
    """The chance that the best guess among the points lands within `radius`."""
    return ((cdist(points, points) <= radius + 1e-12) @ weights).max(axis=0).sum()


def entropy(weights):
    """H(point | report) in bits."""
    points, reports = np.nonzero(weights)
    held = weights[points, reports]
    return -(held * np.log2(held / weights.sum(axis=0)[reports])).sum()
