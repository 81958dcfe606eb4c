"""The code lengths of SSD++, in bits, and the fixed cuts that they are for."""

import functools
import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute

_EXACT_ROWS = 1000


def universal(number: float) -> float:
    """Rissanen's code for a positive whole number."""
    bits = math.log2(2.865064) if number else 0.0
    while number > 1:
        number = math.log2(number)
        bits += number
    return bits


def operator_bits(operators: int) -> float:
    """The universal code for one or two, with the probability of larger numbers shared by both."""
    one, two = (2 ** -universal(each) for each in (1, 2))
    return -math.log2((one if operators == 1 else two) + (1 - one - two) / 2)


def length_bits(attributes: int, width: int) -> Array:
    """Return, for each length of a rule, the bits that code the length and its attributes."""
    return np.array([universal(n) + math.log2(math.comb(attributes, n)) for n in range(width + 1)])


def regret_bits(rows: int) -> Array:
    """Return, for each size of a rule, the NML regret for two classes.

    Large sizes use Szpankowski's expansion.
    """
    sizes = np.maximum(np.arange(rows + 1), 1)
    terms = np.sqrt(sizes * np.pi / 2) + 2 / 3 + np.sqrt(2 * np.pi / sizes) / 24 - 4 / (135 * sizes)
    terms[1 : _EXACT_ROWS + 1] = _exact_terms()[:rows]
    return np.log2(terms)


@functools.cache
def _exact_terms() -> Array:
    sizes = np.arange(1, _EXACT_ROWS + 1)[:, None]
    return 1 + np.cumprod(np.maximum(1 - np.arange(300) / sizes, 0), axis=1).sum(axis=1)


def quantile_cuts(attribute: Attribute, cuts: int) -> tuple[Array, int]:
    """The first code of each bin, and the number of distinct quantiles, taken as midpoints."""
    ends = np.cumsum(np.bincount(attribute.codes[attribute.codes >= 0]))
    ranks = (ends[-1] - 1) * (np.arange(1, cuts + 1) * (1 / (cuts + 1)))
    below, above = (np.searchsorted(ends, side(ranks), "right") for side in (np.floor, np.ceil))
    return np.unique(np.append(0, above)), len(np.unique(below + above))
