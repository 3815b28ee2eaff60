"""What several searches from one spot reveal when each draws afresh and the attacker links them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearish.common.types import Floats, Ints
from nearish.game.attack import Guess, attack_sets, completed
from nearish.game.game import Game
from nearish.game.hits import mechanism_columns
from nearish.game.mechanism import Mechanism
from nearish.game.sampling import pick

_CONFIDENCE = 1.96  # Standard errors in a 95% interval.
_NEGLIGIBLE = 1e-7  # Of the likeliest point. Leaving such points out only lowers the error.


@dataclass(frozen=True)
class Estimate:
    """A sampled mean, and half the width of its 95% confidence interval."""

    value: float
    margin: float


def linked_searches(
    game: Game,
    mechanism: Mechanism,
    counts: Sequence[int],
    *,
    trials: int,
    rng: np.random.Generator,
    guess: Guess = "median",
) -> list[tuple[Estimate, Estimate]]:
    """The expected error and the cell hit rate after each of the ascending `counts` of searches.

    A trial scores the whole posterior rather than the one user who was drawn. That has the same
    mean and less variance.
    """
    mechanism = completed(game, mechanism)
    evidence = _Evidence(game, mechanism)
    figures = np.zeros((2, len(counts), trials))
    for trial, user in enumerate(rng.choice(game.size, trials, p=game.prior).tolist()):
        support = mechanism.support(user)
        reports = [pick(*support, uniform) for uniform in rng.random(counts[-1]).tolist()]
        points, weights = zip(*evidence.posteriors(reports, counts), strict=True)
        starts = np.cumsum([0, *map(len, points)])
        where, mass = game.points[np.concatenate(points)], np.concatenate(weights)
        figures[0, :, trial] = attack_sets(where, mass, starts, guess=guess).errors
        figures[1, :, trial] = [each.max() for each in weights]
    means = figures.mean(axis=2)
    margins = _CONFIDENCE * figures.std(axis=2, ddof=1) / np.sqrt(trials)
    return [
        (
            Estimate(float(means[0, i]), float(margins[0, i])),
            Estimate(float(means[1, i]), float(margins[1, i])),
        )
        for i in range(len(counts))
    ]


class _Evidence:
    """A mechanism arranged so that the likelihood of a report is quick to find."""

    def __init__(self, game: Game, mechanism: Mechanism) -> None:
        self._prior, self._pools = game.prior, mechanism.pools
        self._columns = mechanism_columns(mechanism)
        self._slots = np.full(game.size + 1, -1)
        if self._pools is not None:
            self._slots[self._pools.reports] = np.arange(len(self._pools.reports))

    def posteriors(self, reports: list[int], counts: Sequence[int]) -> list[tuple[Ints, Floats]]:
        """The possible points and their chances, after each of `counts` of the reports."""
        points, likelihoods = self._unpooled(reports)
        if (pools := self._pools) is not None and (slots := self._slots[reports])[0] >= 0:
            pooled = (pools.shares[:, slots] * (slots >= 0)).T @ pools.choice.T
            points = np.concatenate([points, pools.members])
            likelihoods = np.hstack([likelihoods, pooled])
        weights, found = self._prior[points], []
        for seen, likelihood in enumerate(likelihoods, 1):
            weights = weights * likelihood
            weights /= weights.sum()
            if seen in counts:
                kept = weights > _NEGLIGIBLE * weights.max()
                found.append((points[kept], weights[kept]))
        return found

    def _unpooled(self, reports: list[int]) -> tuple[Ints, Floats]:
        """The senders of the first report, and the (reports, senders) chance of each report."""
        columns = self._columns
        spans = [slice(*columns.indptr[report : report + 2]) for report in reports]
        points = columns.indices[spans[0]]
        likelihoods = np.zeros((len(reports), len(points)))
        for row, span in zip(likelihoods, spans, strict=True):
            if len(senders := columns.indices[span]):
                at = np.minimum(np.searchsorted(senders, points), len(senders) - 1)
                row[:] = columns.data[span][at] * (senders[at] == points)
        return points.astype(np.int64), likelihoods
