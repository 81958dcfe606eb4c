"""Sampling the rows of a tall table."""

import numpy as np

from mcts4dm.base.typing import Array

_RARE = 0.1  # the share of a sample that a rare class gets, if it has so many rows
# The rows with the highest targets are always kept, unless they tie with others, since a few large
# values can make a subgroup. They take a fortieth of the sample at most.
_HIGHEST = 100


def sample_rows(leads: Array, size: int, rng: np.random.Generator) -> Array:
    """Return the numbers of about `size` random rows, ascending, favouring rare target values.

    `leads` is each row's target less the mean. A row far from the mean is likelier to be drawn.

    The draw looks at the target alone. So attributes that say nothing of it on the whole table say
    nothing in the sample. But a region with another spread or skew has another mean there, unless
    each row's lead is divided by its chance.
    """
    if len(leads) <= size:
        return np.arange(len(leads))
    return np.flatnonzero(rng.random(len(leads)) < chances_of(leads, size))


def chances_of(leads: Array, size: int) -> Array:
    """Return each row's probability of being in a sample of about `size` rows.

    `leads` is each row's target less the mean, for more than `size` rows. Rows far from the mean
    get a higher probability, and the few highest get 1.
    """
    chances = size / len(leads) * np.maximum(1, _RARE * leads**2 / np.mean(leads**2))
    highest = min(_HIGHEST, size // 40) + 1
    chances[leads > np.partition(leads, -highest)[-highest]] = 1
    return chances.clip(max=1)
