"""Sampling the rows of a tall table."""

import numpy as np

from mcts4dm.base.typing import Array

_RARE = 0.1  # the share of a sample that a rare class gets, if it has so many rows
_HIGHEST = 100  # rows that are always kept, unless they tie with others


def sample_rows(leads: Array, size: int, rng: np.random.Generator) -> Array:
    """About `size` rows, ascending. One far from the mean is likelier, so rare ones are kept.

    The draw looks at the target alone. So attributes that say nothing of it on the whole table say
    nothing in the sample, and a test there stays valid.
    """
    if len(leads) <= size:
        return np.arange(len(leads))
    chances = size / len(leads) * np.maximum(1, _RARE * leads**2 / np.mean(leads**2))
    highest = min(_HIGHEST, size // 40) + 1
    chances[leads > np.partition(leads, -highest)[-highest]] = 1
    return np.flatnonzero(rng.random(len(leads)) < chances)
