"""How often the attacker names the right point, or one near it.

For each report the attacker takes the guess that holds the most of the joint probability. Pooled
rows make that a maximum over a members × reports table. Past `_EXACT_ENTRIES`, similar rows of the
table are merged into their entry-wise maximum, which can only raise the result.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from nearish.common.types import Floats, Ints
from nearish.game.game import Game
from nearish.game.kernels.runtime import blocks, each, kernel
from nearish.game.lattice import Lattice
from nearish.game.mechanism import Mechanism

_EXACT_ENTRIES = 20_000_000
_BLOCK_ENTRIES = 1_000_000
_GROWTH = 1.6  # Of the merged groups, from a pool's heaviest row down.


def exact_hits(game: Game, mechanism: Mechanism) -> float:
    """The chance that the attacker names the user's point."""
    best = np.zeros(game.size + 1)
    joint = np.repeat(game.prior, np.diff(mechanism.starts)) * mechanism.shares
    np.maximum.at(best, mechanism.reports, joint)
    if (pools := mechanism.pools) is not None:
        pooled = _column_maxima(game.prior[pools.members, None] * pools.choice, pools.shares)
        best[pools.reports] = np.maximum(best[pools.reports], pooled)
    return float(best.sum())


def near_hits(game: Game, mechanism: Mechanism, radius: float) -> float:
    """The chance that the attacker names a point within `radius` of the user's."""
    radius *= 1 + 1e-9
    joint = mechanism_columns(mechanism)
    joint.data *= game.prior[joint.indices]
    if (lattice := Lattice.of(game.points)) is None:
        return _scattered_hits(game, mechanism, joint, radius)
    widths = lattice.half_widths(radius)
    best, slots = np.zeros(game.size + 1), np.full(game.size + 1, -1)
    near, shares = np.zeros((*lattice.shape, 0)), np.zeros((0, 0))
    if (pools := mechanism.pools) is not None:
        weights = game.prior[pools.members, None] * pools.choice
        row, column = lattice.row[pools.members], lattice.column[pools.members]
        near = _disc_sums(row, column, weights, widths, *lattice.shape)
        best[pools.reports] = _column_maxima(near.reshape(game.size, -1), pools.shares)
        slots[pools.reports] = np.arange(len(pools.reports))
        shares = np.ascontiguousarray(pools.shares.T)
    starts, points = joint.indptr.astype(np.int64), joint.indices.astype(np.int32, copy=False)
    arrays = (starts, points, joint.data, lattice.row, lattice.column, widths, near, shares, slots)
    each(
        lambda first, stop: _best_discs(first, stop, *arrays, best),
        blocks(len(best), len(points) * len(widths)),
    )
    return float(best.sum())


def mechanism_columns(mechanism: Mechanism) -> sparse.csc_array:
    """A copy of the rows that are not pooled, (M, M + 1), stored report by report."""
    size = mechanism.size
    # SciPy would widen the many reports to match the few starts.
    starts: NDArray[Any] = mechanism.starts.astype(
        np.int32 if mechanism.starts[-1] < 2**31 else np.int64
    )
    return sparse.csr_array((mechanism.shares, mechanism.reports, starts), (size, size + 1)).tocsc()


def _column_maxima(rows: Floats, shares: Floats) -> Floats:
    """No less than `(rows @ shares).max(axis=0)`, for non-negative factors."""
    if len(rows) * shares.shape[1] > _EXACT_ENTRIES:
        rows = _merged(rows)
    step = max(1, _BLOCK_ENTRIES // max(1, len(rows)))
    maxima = np.zeros(shares.shape[1])
    for first in range(0, len(maxima), step):
        block = rows @ shares[:, first : first + step]
        maxima[first : first + step] = block.max(axis=0, initial=0)
    return maxima


def _merged(rows: Floats) -> Floats:
    """Rows grouped by their main pool and their rank in it: the heaviest stay as they are."""
    pool = rows.argmax(axis=1)
    peak = rows[np.arange(len(rows)), pool]
    order = np.flatnonzero(peak)
    order = order[np.lexsort((-peak[order], pool[order]))]
    rank = np.arange(len(order)) - np.searchsorted(pool[order], pool[order])
    level = (np.log1p(rank) / np.log(_GROWTH)).astype(np.int64)
    firsts = np.flatnonzero((np.diff(level, prepend=-1) != 0) | (rank == 0))
    return np.maximum.reduceat(rows[order], firsts)


def _scattered_hits(
    game: Game, mechanism: Mechanism, joint: sparse.csc_array, radius: float
) -> float:
    tree = KDTree(game.points)
    pairs = tree.sparse_distance_matrix(tree, radius, output_type="ndarray")
    near = sparse.csc_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])), (game.size,) * 2)
    pools = mechanism.pools
    pooled = np.zeros(game.size + 1, bool)
    total = 0.0
    if pools is not None:
        pooled[pools.reports] = True
        weights = near[:, pools.members] @ (game.prior[pools.members, None] * pools.choice)
        step = max(1, _BLOCK_ENTRIES // game.size)
        for first in range(0, len(pools.reports), step):
            part = slice(first, first + step)
            block = weights @ pools.shares[:, part] + near @ joint[:, pools.reports[part]]
            total += block.max(axis=0).sum()
    if not pooled.all():
        total += (near @ joint[:, np.flatnonzero(~pooled)]).max(axis=0).sum()
    return float(total)


@kernel
def _disc_sums(
    row: Ints, column: Ints, weights: Floats, widths: Ints, rows: int, columns: int
) -> Floats:
    """(rows, columns, K) sums of the members' `weights` over the disc around each node."""
    pools, span = weights.shape[1], len(widths) - 1
    sums = np.zeros((rows, columns, pools))
    for i in range(len(row)):
        for y in range(max(0, row[i] - span), min(rows, row[i] + span + 1)):
            half = widths[abs(y - row[i])]
            first, stop = max(0, column[i] - half), column[i] + half + 1
            for k in range(pools):
                sums[y, first, k] += weights[i, k]
            if stop < columns:
                for k in range(pools):
                    sums[y, stop, k] -= weights[i, k]
    for y in range(rows):
        for x in range(1, columns):
            for k in range(pools):
                sums[y, x, k] = max(0.0, sums[y, x, k] + sums[y, x - 1, k])
    return sums


@kernel
def _best_discs(
    first_report: int,
    stop_report: int,
    starts: Ints,
    points: NDArray[np.int32],
    weights: Floats,
    row: Ints,
    column: Ints,
    widths: Ints,
    near: Floats,
    shares: Floats,
    slots: Ints,
    best: Floats,
) -> None:
    """Raise each report's `best` to the heaviest disc that holds one of its unpooled senders.

    A sender adds its weight to one run of guesses in each row: mark the ends, then sum along.
    """
    rows, columns, pools = near.shape
    span = len(widths) - 1
    ends = np.zeros((rows, columns + 1))
    first, stop = np.full(rows, columns), np.zeros(rows, np.int64)
    senders = np.zeros(pools, np.int64)
    for report in range(first_report, stop_report):
        low, high = rows, 0
        for entry in range(starts[report], starts[report + 1]):
            at_y, at_x = row[points[entry]], column[points[entry]]
            bottom, top = max(0, at_y - span), min(rows, at_y + span + 1)
            low, high = min(low, bottom), max(high, top)
            for y in range(bottom, top):
                half = widths[abs(y - at_y)]
                left, right = max(0, at_x - half), min(columns, at_x + half + 1)
                ends[y, left] += weights[entry]
                ends[y, right] -= weights[entry]
                first[y], stop[y] = min(first[y], left), max(stop[y], right)
        most = pooled = best[report]
        slot, used = slots[report], 0
        for k in range(pools if slot >= 0 else 0):
            if shares[slot, k] > 0:
                senders[used] = k
                used += 1
        for y in range(low, high):
            held = 0.0
            for x in range(first[y], stop[y]):
                held += ends[y, x]
                ends[y, x] = 0.0
                total = held
                if held + pooled > most:
                    for k in range(used):
                        total += near[y, x, senders[k]] * shares[slot, senders[k]]
                most = max(most, total)
            ends[y, stop[y]] = 0.0
            first[y], stop[y] = columns, 0
        best[report] = most
