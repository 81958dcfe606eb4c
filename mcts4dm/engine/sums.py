"""What a description's `target_stat` is, and the only code that knows how it is held.

`target_stat` is the statistic of the target on a description's rows, from which the quality
follows. For a class, it is the number of positives, which reads as the pair (count, 0).

Where rows have weights, as for a numeric target, it is a pair of sums. The first sums the rows'
*leads*, which are their targets less the table's mean. The second sums the positive leads for
impact, their squares for the z-score, and the squares of all leads for a user's measure. Under a
scorer (see scorer.py), the pair is the quality itself and the support.

A pair is held as a complex number, so that one kernel adds and subtracts counts and pairs alike.
From Python, these functions take arrays too.
"""

from typing import Any

import numpy as np

from mcts4dm.compiling.jit import inline

Sums = np.complex128


@inline
def sums(first: Any, second: Any) -> Any:
    """Return two sums as one complex number, which is how kernels hold a pair."""
    return first + 1j * second


@inline
def first_sum(target_stat: Any) -> Any:
    """Return the first number of a subgroup's summary of the target, which is its real part.

    For a class it is the number of positives. For a numeric target it is the scaled sum of the
    targets less the table's mean. For a measure of whole distributions it is the quality itself.
    """
    return target_stat.real


@inline
def second_sum(target_stat: Any) -> Any:
    """Return the second number of a subgroup's summary of the target, its imaginary part.

    It is 0 for a plain count of positives, and the support for a measure of whole distributions.
    For a numeric target it sums the rows' scaled distances from the table's mean: those above it
    for impact, their squares for the z-score, and the squares of all for a user's measure.
    """
    return target_stat.imag
