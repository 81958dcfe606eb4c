"""Randomisation tests: what chance gives if it is shuffled which rows are in a subgroup."""

import math
from collections.abc import Callable

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array

# The fewest and the most shuffles, for p-values down to 1 in 2,000 and 1 in 20,000. Between the
# two, there are as many as move _WORK rows in all, which bounds the time on a tall table.
_FEWEST, _MOST, _WORK = 1999, 19_999, 50_000_000
_ENOUGH = 50  # shuffles that reach a statistic, after which more would tell little


Statistic = Callable[[Array, Array], Array]  # of the sums inside a subgroup and outside it


def least_p_value(moments: Array) -> float:
    """Return the smallest p-value that the permutation test can give on a table of this size.

    Only the shape of `moments` matters: (rows, statistics that are summed for each row).
    """
    return 1 / (_most_shuffles(moments) + 1)


def _most_shuffles(moments: Array) -> int:
    """Return how many permutations a test may make, which is fewer on a large table.

    Only the shape of `moments` matters: (rows, statistics that are summed for each row).
    """
    return int(np.clip(_WORK // _shuffle_cost(moments), _FEWEST, _MOST))


def _shuffle_cost(moments: Array) -> int:
    """Return the rough cost of one permutation of the (rows, statistics) array `moments`.

    It is the number of rows, multiplied by one for every 16 columns, and by 1 at least.
    """
    return len(moments) * max(moments.shape[1] // 16, 1)


def surprise(leads: Array, rows: Array) -> float:
    """Return a lower bound on -ln p, for a subgroup's sum of `leads` being high by chance.

    `leads` are values less their mean, and `rows` is the subgroup's mask. p is the chance that as
    many random rows have so high a sum. The bound is Chernoff's. It uses the table's own values, so
    heavy tails do not mislead it. Hoeffding showed that it holds for draws without replacement too.
    """
    leads = leads / (leads.std() or 1)
    best = 0.0
    total = float(leads[rows].sum())
    # The subgroup's sum is high exactly if the other rows' is low, so either side gives a bound.
    for values, size in ((leads, int(rows.sum())), (-leads, int((~rows).sum()))):
        highest = values.max()
        if not (total > 0 and size > 0):
            continue
        # Every tilt gives a valid bound. These lie around the best one for normal values.
        for tilt in total / size * 2.0 ** np.arange(-7, 5, 0.5):
            cumulant = tilt * highest + math.log(np.exp(tilt * (values - highest)).mean())
            best = max(best, tilt * total - size * cumulant)
    return best


def by_shuffles(moments: Array, statistic: Statistic, extents: list[Array]) -> Array:
    """Return a permutation p-value for each subgroup, given as a row mask in `extents`.

    That is the chance that as many random rows have so high a statistic. `moments` has some numbers
    for each row of the table. `statistic(inside, outside)` takes their sums inside and outside a
    subgroup, along the last axis. A test ends early once it is plainly not significant, as Besag
    and Clifford showed it may. The permutations are the same at each call.
    """
    rows = len(moments)
    total = moments.sum(axis=0)
    sizes = np.array([np.count_nonzero(extent) for extent in extents])
    inside = np.array([moments[extent].sum(axis=0) for extent in extents])
    seen = statistic(inside, total - inside)
    seen -= 1e-6 * abs(seen) + 1e-9  # so that rounding breaks no tie
    most = _most_shuffles(moments)
    found = np.ones(len(extents))
    reached = np.zeros(len(extents), int)
    undecided = np.arange(len(extents))
    done = 0
    rng = np.random.default_rng(0)
    while len(undecided) and done < most:
        # A block of shuffles at a time, to bound the memory. The first n rows of a shuffle stand
        # for an extent of size n, so one shuffle serves all extents.
        block = min(max(200_000 // _shuffle_cost(moments), 1), 500, most - done)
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
        reached[undecided] = counts[-1]
        undecided = undecided[~is_plain]
        done += block
    return found


def p_values(values: Array, extents: list[Array], surprise: Callable[[Array], float]) -> Array:
    """Return a p-value for each subgroup's mean of `values` being above the other rows'.

    `extents` has the subgroups' row masks. It is a permutation test of Welch's t, which is exact if
    a subgroup's values are distributed like the rest. If only their means are equal it holds on
    many rows, but not on few or very skewed ones.

    `surprise(mask)` must return a lower bound on -ln p. A p-value too small for permutations to
    show is the larger of that bound's and of Welch's t-test's.
    """
    rows = len(values)
    scores = (values - values.mean()) / (values.std() or 1)
    moments = np.column_stack([np.ones(rows), scores, scores**2])
    found = np.ones(len(extents))
    to_shuffle = []
    for place, extent in enumerate(extents):
        inside = moments[extent].sum(axis=0)
        freedom = min(inside[0], rows - inside[0]) - 1  # the least that Welch's can be
        if freedom >= 1 and scores.any():
            tail = scipy.special.stdtr(freedom, -_welch(inside, moments.sum(axis=0) - inside))
            found[place] = max(tail, math.exp(-surprise(extent)))
            if found[place] > least_p_value(moments):
                to_shuffle.append(place)
    if to_shuffle:
        found[to_shuffle] = by_shuffles(moments, _welch, [extents[place] for place in to_shuffle])
    return found


def _welch(inside: Array, outside: Array) -> Array:
    """Return Welch's t from each part's size, sum and sum of squares."""
    means = []
    variance = 1e-9 / (inside[..., 0] + outside[..., 0])  # so that constant parts have a finite t
    for sums in (inside, outside):
        size, total, squares = np.moveaxis(sums, -1, 0)
        means.append(total / size)
        variance = variance + np.maximum(squares - total**2 / size, 0) / (size * (size - 1))
    return (means[0] - means[1]) / np.sqrt(variance)


def histogram(values: Array) -> tuple[tuple[float, int], ...]:
    """Summarise values as up to 200 bins in ascending order, each a (mean, count) pair.

    The bins are smallest at both extremes, so that the tails stay accurate.
    """
    steps = np.geomspace(1, len(values) / 2, 100).astype(int)
    starts = np.unique(np.r_[0, steps, len(values) - steps])
    sizes = np.diff(starts, append=len(values))
    means = np.add.reduceat(np.sort(values), starts) / sizes
    return tuple(zip(means.tolist(), sizes.tolist(), strict=True))


def chance_range(bins: tuple[tuple[float, int], ...], size: int) -> Array:
    """Return the range that holds the mean of `size` random rows with a chance of 95%.

    `bins` sums up the table's values as (mean, count) pairs, as `histogram` gives them.
    """
    means, sizes = map(np.array, zip(*bins, strict=True))
    drawn = np.random.default_rng(0).multivariate_hypergeometric(sizes, size, 4000)
    ordered = np.sort(drawn @ means) / size
    return ordered[[99, -100]]  # 2.5% of the 4,000 draws from each end
