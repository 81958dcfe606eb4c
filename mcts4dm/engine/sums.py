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
    """Return the first number of a target statistic: positives, summed leads or a quality."""
    return target_stat.real


@inline
def second_sum(target_stat: Any) -> Any:
    """Return the second number of a target statistic that is a pair, or 0 for a plain count."""
    return target_stat.imag
