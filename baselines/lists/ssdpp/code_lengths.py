"""The code lengths of SSD++, in bits, and the fixed cuts that they are for."""

import functools
import math
from collections import Counter

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline
from mcts4dm.dataset import Attribute
from mcts4dm.stats.distribution import Distribution

_EXACT_ROWS = 1000  # the regret is summed exactly up to here, and beyond by an expansion in 1 / n


def universal(number: float) -> float:
    """Return the bits of a whole number in Rissanen's universal code, and 0 for 0."""
    bits = math.log2(2.865064) if number else 0.0  # the constant makes the probabilities sum to 1
    while number > 1:
        number = math.log2(number)
        bits += number
    return bits


def operator_bits(operators: int) -> float:
    """Return the bits that say whether a numeric condition has one bound or two.

    This is the universal code, with the probability of larger numbers shared by both.
    """
    one, two = (2 ** -universal(number) for number in (1, 2))
    return -math.log2((one if operators == 1 else two) + (1 - one - two) / 2)


def length_bits(attributes: int, width: int) -> Array:
    """Return, for each length of a rule, the bits that code the length and its attributes."""
    return np.array([universal(n) + math.log2(math.comb(attributes, n)) for n in range(width + 1)])


def regret_bits(rows: int, classes: int = 2) -> Array:
    """Return, for each size of a rule, the NML regret for so many classes.

    For two, large sizes use Szpankowski's expansion. More follow by the recurrence of Kontkanen and
    Myllymäki, here for the ratio of one normalising sum to the one before.
    """
    sizes = np.maximum(np.arange(rows + 1), 1)
    terms = np.sqrt(sizes * np.pi / 2) + 2 / 3 + np.sqrt(2 * np.pi / sizes) / 24 - 4 / (135 * sizes)
    terms[1 : _EXACT_ROWS + 1] = _exact_terms()[:rows]
    bits = np.log2(terms) if classes > 1 else np.zeros_like(terms)
    for count in range(3, classes + 1):
        terms = 1 + sizes / ((count - 2) * terms)
        bits += np.log2(terms)
    return bits


def gaussian_regret_bits(rows: int) -> Array:
    """Return, for each size of a rule, what a number's Bayesian code costs beyond the best fit.

    The code is improper, and needs two values to start from: see `starting_gain`. A rule of two
    rows or fewer has no code.
    """
    sizes = np.maximum(np.arange(rows + 1), 1)
    nats = sizes / 2 * np.log(sizes / (2 * math.e)) - scipy.special.gammaln(sizes / 2)
    return np.where(sizes > 2, 1 + np.log2(sizes + 1) / 2 + nats / math.log(2), np.inf)


@inline
def starting_gain(first: float, second: float) -> float:
    """Return the bits gained by coding two z-scores with the table's model, not the Bayesian code.

    It is highest for -1 and 1.
    """
    squares = first * first + second * second
    return math.log2(math.sqrt(3) * (first - second) ** 2 / 2) - squares / (2 * math.log(2))


def target_bits(distribution: Distribution) -> tuple[float, Array]:
    """Return the bits of a target under the table's own model, and its columns' summed regrets."""
    values, rows = distribution.values, len(distribution.values)
    if not distribution.has_classes:
        variances = values.var(axis=0)[np.ptp(values, axis=0) > 0]
        bits = rows / 2 * np.log2(2 * np.pi * math.e * variances).sum()
        return float(bits), max(len(variances), 1) * gaussian_regret_bits(rows)
    counts = [np.unique(cells, return_counts=True)[1] for cells in values.T]
    bits = -sum(by_class @ np.log2(by_class / rows) for by_class in counts)
    sizes = Counter(map(len, counts))
    return float(bits), np.sum([n * regret_bits(rows, size) for size, n in sizes.items()], axis=0)


@functools.cache
def _exact_terms() -> Array:
    """Return the exact NML normalising sum for two classes, for 1 to _EXACT_ROWS rows.

    The series is cut after 300 terms, by when they are below the precision of a float.
    """
    sizes = np.arange(1, _EXACT_ROWS + 1)[:, None]
    return 1 + np.cumprod(np.maximum(1 - np.arange(300) / sizes, 0), axis=1).sum(axis=1)


def quantile_cuts(attribute: Attribute, cuts: int) -> tuple[Array, int]:
    """Bin a numeric attribute at `cuts` quantiles, each taken as the midpoint of two values.

    Returns the code of each bin's first value, and the number of distinct quantiles.
    """
    ends = np.cumsum(np.bincount(attribute.codes[attribute.codes >= 0]))
    ranks = (ends[-1] - 1) * (np.arange(1, cuts + 1) * (1 / (cuts + 1)))
    below, above = (np.searchsorted(ends, side(ranks), "right") for side in (np.floor, np.ceil))
    return np.unique(np.append(0, above)), len(np.unique(below + above))
