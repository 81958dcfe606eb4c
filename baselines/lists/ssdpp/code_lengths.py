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
    """Return the code length, in bits, of saying that a condition has `operators` (1 or 2) bounds.

    This is Rissanen's universal code for integers, with the probability of larger numbers shared
    equally by 1 and 2.
    """
    one, two = (2 ** -universal(number) for number in (1, 2))
    return -math.log2((one if operators == 1 else two) + (1 - one - two) / 2)


def length_bits(attributes: int, width: int) -> Array:
    """Return, for each length of a rule, the bits that code the length and its attributes."""
    return np.array([universal(n) + math.log2(math.comb(attributes, n)) for n in range(width + 1)])


def regret_bits(rows: int, classes: int = 2) -> Array:
    """Return an array of the multinomial NML regret in bits, by rule support from 0 to `rows`.

    The regret is what the normalised maximum likelihood (NML) code for `classes` classes costs
    beyond the best fit. For two classes, large supports use Szpankowski's expansion. More classes
    follow by the recurrence of Kontkanen and Myllymäki, applied to the ratio of successive
    normalising sums.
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
    """Return an array of the regret in bits for a numeric target, by support from 0 to `rows`.

    The regret is what SSD++'s Bayesian code for Gaussian values costs beyond the maximum-likelihood
    fit. Its prior is improper and uses up two values (see `starting_gain`), so the entries for two
    rows or fewer are infinite.
    """
    sizes = np.maximum(np.arange(rows + 1), 1)
    nats = sizes / 2 * np.log(sizes / (2 * math.e)) - scipy.special.gammaln(sizes / 2)
    return np.where(sizes > 2, 1 + np.log2(sizes + 1) / 2 + nats / math.log(2), np.inf)


@inline
def starting_gain(first: float, second: float) -> float:
    """Return the correction, in bits saved, for the two values that start SSD++'s Gaussian code.

    The Bayesian code of a rule's numeric target has an improper prior, so two of its values are
    coded with the whole table's distribution instead. `first` and `second` are their z-scores. The
    gain is highest for -1 and 1.
    """
    squares = first * first + second * second
    return math.log2(math.sqrt(3) * (first - second) ** 2 / 2) - squares / (2 * math.log(2))


def target_bits(distribution: Distribution) -> tuple[float, Array]:
    """Return the target's code length in bits without any rule, and an array of regrets.

    The regret at index n is what fitting a distribution to a rule of n rows costs beyond the best
    fit, in bits, summed over the target's columns.
    """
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

    Returns an array with the rank of each bin's lowest value among the attribute's distinct values,
    and the number of distinct quantiles.
    """
    ends = np.cumsum(np.bincount(attribute.codes[attribute.codes >= 0]))
    ranks = (ends[-1] - 1) * (np.arange(1, cuts + 1) * (1 / (cuts + 1)))
    below, above = (np.searchsorted(ends, side(ranks), "right") for side in (np.floor, np.ceil))
    return np.unique(np.append(0, above)), len(np.unique(below + above))
