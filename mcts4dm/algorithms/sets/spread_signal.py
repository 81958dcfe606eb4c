"""A test for a signal that is spread thinly over many attributes."""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute
from mcts4dm.stats.sampling import sample_rows
from mcts4dm.task import Task

# The rows and cells that are shuffled, at most. More would see weaker signals, and take longer.
_MOST_ROWS, _MOST_CELLS = 4000, 400_000


def has_spread_signal(
    task: Task, among: Array, inside: Array, alpha: float, rng: np.random.Generator
) -> bool:
    """Return whether the attributes predict the target beyond what the mask `inside` does.

    `inside` marks the rows that the subgroups found so far cover. This is a permutation test at
    level `alpha`, in which the target is shuffled within those rows and within the rest. The
    statistic sums the attributes' squared correlations with the target, so it detects many weak
    effects where no single subgroup would stand out. Only the rows with the numbers `among` take
    part, which must be independent of each other.
    """
    most = min(_MOST_ROWS, max(_MOST_CELLS // len(task.dataset.attributes), 500))
    rows = among[sample_rows(task.target.leads[among], most, rng)]
    features = np.concatenate([_features(attribute, rows) for attribute in task.dataset.attributes])
    # Enough that about five shuffles lie beyond the level.
    shuffles = min(math.ceil(5 / alpha) - 1, 999)
    sums = np.zeros((len(features), shuffles + 1), np.float32)
    spreads = np.zeros(len(features))
    for part in (inside[rows], ~inside[rows]):
        if part.any():
            centred = features[:, part]
            target = task.target.leads[rows[part]] / task.target.leads.std()
            centred = centred - centred.mean(axis=1, keepdims=True)
            target = (target - target.mean()).astype(np.float32)
            shuffled = rng.permuted(np.tile(target, (shuffles, 1)), axis=1)
            sums += centred @ np.vstack([target, shuffled]).T
            spreads += (centred**2).sum(axis=1) * target.var()
    totals = (sums**2 / np.maximum(spreads, 1e-6)[:, None]).sum(axis=0)
    # The first total is the real target's. The factor keeps rounding from breaking a tie.
    return bool((totals >= totals[0] * (1 - 1e-5)).mean() <= alpha)


def _features(attribute: Attribute, rows: Array) -> Array:
    """Encode an attribute as numbers on the row numbers `rows`, with shape (features, rows).

    A numeric attribute gives one feature, its ranks scaled to between 0 and 1. A nominal one gives
    a 1/0 indicator for each common value.
    """
    codes = attribute.codes[rows].astype(np.int64)
    counts = np.bincount(codes + 1)
    if attribute.kind == "numeric":
        ranks = np.cumsum(counts) - counts / 2
        ranks[0] = (counts[0] + len(rows)) / 2  # a missing value goes to the middle
        return (ranks[codes + 1] / len(rows)).astype(np.float32)[None]
    common = np.flatnonzero(counts >= len(rows) / 20) - 1
    if len(common) == 2:  # one of two tells all
        common = common[:1]
    return (codes == common[:, None]).astype(np.float32)
