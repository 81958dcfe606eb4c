"""Randomisation tests: what chance gives if it is shuffled which rows are in a subgroup."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array

_FEWEST, _MOST, _WORK = 1999, 19_999, 50_000_000  # shuffles, and rows in all of them
_ENOUGH = 50  # shuffles that reach a statistic, after which more would tell little


Statistic = Callable[[Array, Array], Array]  # of the sums inside a subgroup and outside it


def least_p_value(rows: int) -> float:
    """Return the smallest p-value that `by_shuffles` can give on a table of so many rows."""
    return 1 / (_most_shuffles(rows) + 1)


def _most_shuffles(rows: int) -> int:
    return int(np.clip(_WORK // rows, _FEWEST, _MOST))


def by_shuffles(moments: Array, statistic: Statistic, extents: list[Array]) -> Array:
    """Return, for each extent, the chance that as many random rows reach its statistic.

    `moments` has a row for each row of the table. The statistic is a function of their sums, which
    lie along the last axis of its arguments. A test ends early once it is plainly not significant,
    as Besag and Clifford showed it may. The shuffles are the same at each call.
    """
    rows, total = len(moments), moments.sum(axis=0)
    sizes = np.array([np.count_nonzero(each) for each in extents])
    inside = np.array([moments[each].sum(axis=0) for each in extents])
    seen = statistic(inside, total - inside)
    seen -= 1e-6 * abs(seen) + 1e-9  # so that rounding breaks no tie
    most, found, reached = _most_shuffles(rows), np.ones(len(extents)), np.zeros(len(extents), int)
    undecided, done, rng = np.arange(len(extents)), 0, np.random.default_rng(0)
    while len(undecided) and done < most:
        block = min(max(200_000 // rows, 1), 500, most - done)
        ends, places = np.unique(sizes[undecided], return_inverse=True)
        orders = rng.permuted(np.tile(np.arange(rows), (block, 1)), axis=1)[:, : ends[-1]]
        parts = np.add.reduceat(moments.take(orders, axis=0), np.r_[0, ends[:-1]], axis=1)
        inside = parts.cumsum(axis=1)[:, places]
        is_reached = statistic(inside, total - inside) >= seen[undecided]
        counts = reached[undecided] + is_reached.cumsum(axis=0)
        is_plain = counts[-1] >= _ENOUGH
        found[undecided] = np.where(
            is_plain,
            _ENOUGH / (done + 1 + (counts >= _ENOUGH).argmax(axis=0)),
            (counts[-1] + 1) / (most + 1),
        )
        reached[undecided], undecided, done = counts[-1], undecided[~is_plain], done + block
    return found


def p_values(values: Array, extents: list[Array], surprise: Callable[[Array], float]) -> Array:
    """Test whether each extent's mean is above the other rows', by shuffling Welch's statistic.

    That is exact if the extent's values are distributed like the rest. If only their means are
    equal it holds on many rows, but not on few or very skewed ones. Below what the shuffles can
    show, the p-value is the larger of Welch's and of the bound `exp(-surprise(extent))`.
    """
    rows, scores = len(values), (values - values.mean()) / (values.std() or 1)
    moments = np.column_stack([np.ones(rows), scores, scores**2])
    found, doubtful = np.ones(len(extents)), []
    for place, extent in enumerate(extents):
        inside = moments[extent].sum(axis=0)
        freedom = min(inside[0], rows - inside[0]) - 1  # the least that Welch's can be
        if freedom >= 1 and scores.any():
            tail = scipy.special.stdtr(freedom, -_welch(inside, moments.sum(axis=0) - inside))
            found[place] = max(tail, math.exp(-surprise(extent)))
            if found[place] > least_p_value(rows):
                doubtful.append(place)
    if doubtful:
        found[doubtful] = by_shuffles(moments, _welch, [extents[place] for place in doubtful])
    return found


def _welch(inside: Array, outside: Array) -> Array:
    """Return Welch's t from each part's size, sum and sum of squares."""
    means, variance = [], 1e-9 / (inside[..., 0] + outside[..., 0])
    for sums in (inside, outside):
        size, total, squares = np.moveaxis(sums, -1, 0)
        means.append(total / size)
        variance = variance + np.maximum(squares - total**2 / size, 0) / (size * (size - 1))
    return (means[0] - means[1]) / np.sqrt(variance)


def histogram(values: Array) -> tuple[tuple[float, int], ...]:
    """Return the means and the sizes of up to 200 runs of the sorted values, finest at
    both ends.
    """
    steps = np.geomspace(1, len(values) / 2, 100).astype(int)
    starts = np.unique(np.r_[0, steps, len(values) - steps])
    sizes = np.diff(starts, append=len(values))
    means = np.add.reduceat(np.sort(values), starts) / sizes
    return tuple(zip(means.tolist(), sizes.tolist(), strict=True))


def chance_range(bins: tuple[tuple[float, int], ...], size: int) -> Array:
    """Return the range in which the means of 95% of all sets of `size` rows lie."""
    means, sizes = map(np.array, zip(*bins, strict=True))
    drawn = np.random.default_rng(0).multivariate_hypergeometric(sizes, size, 4000)
    ordered = np.sort(drawn @ means) / size
    return ordered[[99, -100]]
