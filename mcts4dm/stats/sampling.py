"""Sampling the rows of a tall table."""

import numpy as np

from mcts4dm.base.typing import Array

_RARE = 0.1  # the share of a sample that a rare class gets, if it has so many rows
_HIGHEST = 100  # rows that are always kept, unless they tie with others


def sample_rows(leads: Array, size: int, rng: np.random.Generator) -> Array:
    """About `size` rows, ascending. One far from the mean is likelier, so rare ones are kept.

    The draw looks at the target alone. So attributes that say nothing of it on the whole table say
    nothing in the sample. But a region with another spread or skew has another mean there, unless
    each row's lead is divided by its chance.
    """
    if len(leads) <= size:
        return np.arange(len(leads))
    return np.flatnonzero(rng.random(len(leads)) < chances_of(leads, size))


def chances_of(leads: Array, size: int) -> Array:
    """Return each row's chance to be drawn by `sample_rows`, from a table of more than `size`."""
    chances = size / len(leads) * np.maximum(1, _RARE * leads**2 / np.mean(leads**2))
    highest = min(_HIGHEST, size // 40) + 1
    chances[leads > np.partition(leads, -highest)[-highest]] = 1
    return chances.clip(max=1)
