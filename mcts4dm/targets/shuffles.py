"""What chance makes of a numeric target, whatever its distribution: by shuffling its values."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array

_FEWEST, _MOST, _WORK = 1999, 19_999, 50_000_000  # shuffles, and rows in all of them
_ENOUGH = 50  # shuffles that reach a statistic, after which more would tell little


def p_values(leads: Array, extents: list[Array], surprise: Callable[[Array], float]) -> Array:
    """One-sided, for each extent's mean against the other rows': Welch's statistic, shuffled.

    That is exact if the extent says nothing of the target, and holds on many rows also where only
    its spread differs. A test ends early once it is plain, as Besag and Clifford showed it may.
    Below what the shuffles can show, it is the larger of Welch's and of the bound `surprise`.
    """
    rows, scores = len(leads), (leads - leads.mean()) / (leads.std() or 1)
    sizes = np.array([each.sum() for each in extents], int)
    most, found = int(np.clip(_WORK // rows, _FEWEST, _MOST)), np.ones(len(extents))
    testable = np.flatnonzero((np.minimum(sizes, rows - sizes) > 1) & scores.any())
    totals = np.array([[scores[each].sum(), (scores[each] ** 2).sum()] for each in extents])
    seen = np.zeros(len(extents))
    total, squares = totals.reshape(-1, 2)[testable].T
    seen[testable] = _welch(total, squares, sizes[testable], rows)
    for place in testable:
        freedom = min(sizes[place], rows - sizes[place]) - 1  # the least that Welch's can be
        tail = scipy.stats.t.sf(seen[place], freedom)
        found[place] = max(tail, math.exp(-surprise(extents[place])))
    open_ = testable[found[testable] > 1 / (most + 1)]
    reached, done, rng = np.zeros(len(extents), int), 0, np.random.default_rng(0)
    while len(open_) and done < most:
        block = min(max(500_000 // rows, 1), 500, most - done)
        shuffled = rng.permuted(np.tile(scores, (block, 1)), axis=1)
        total, squares = (
            each.cumsum(axis=1)[:, sizes[open_] - 1] for each in (shuffled, shuffled**2)
        )
        is_reached = _welch(total, squares, sizes[open_], rows) >= seen[open_] - 1e-6 * abs(
            seen[open_]
        )
        counts = reached[open_] + is_reached.cumsum(axis=0)
        is_plain = counts[-1] >= _ENOUGH
        found[open_] = np.where(
            is_plain,
            _ENOUGH / (done + 1 + (counts >= _ENOUGH).argmax(axis=0)),
            (counts[-1] + 1) / (most + 1),
        )
        reached[open_], open_, done = counts[-1], open_[~is_plain], done + block
    return found


def _welch(total: Array, squares: Array, size: Array, rows: int) -> Array:
    """From a part's sums of scores, which over all rows have the mean 0 and the variance 1."""
    size = size.astype(float)  # whose products would overflow 32 bits
    rest = rows - size
    inside = (squares - total**2 / size).clip(0) / (size * (size - 1))
    outside = (rows - squares - total**2 / rest).clip(0) / (rest * (rest - 1))
    return total * (1 / size + 1 / rest) / np.sqrt(inside + outside + 1e-9 / rows)


def histogram(values: Array) -> tuple[tuple[float, int], ...]:
    """The means and the sizes of 200 runs of the sorted values at most, the finest at the ends."""
    steps = np.geomspace(1, len(values) / 2, 100).astype(int)
    starts = np.unique(np.r_[0, steps, len(values) - steps])
    sizes = np.diff(starts, append=len(values))
    means = np.add.reduceat(np.sort(values), starts) / sizes
    return tuple(zip(means.tolist(), sizes.tolist(), strict=True))


def chance_range(bins: tuple[tuple[float, int], ...], size: int) -> Array:
    """Where the means of 95% of all sets of `size` rows lie."""
    means, sizes = map(np.array, zip(*bins, strict=True))
    drawn = np.random.default_rng(0).multivariate_hypergeometric(sizes, size, 4000)
    ordered = np.sort(drawn @ means) / size
    return ordered[[99, -100]]
