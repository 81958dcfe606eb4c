"""The correction for testing several hypotheses."""

import numpy as np

from mcts4dm.base.typing import Array


def holm(p: Array, weights: Array | None = None) -> Array:
    """Return p-values with Holm's correction. Each test gets a share of the level by its weight."""
    weights = np.ones(len(p)) if weights is None else weights
    order, adjusted = np.argsort(p / weights), np.empty(len(p))
    left = weights[order][::-1].cumsum()[::-1]
    adjusted[order] = np.maximum.accumulate((p / weights)[order] * left).clip(max=1)
    return adjusted
