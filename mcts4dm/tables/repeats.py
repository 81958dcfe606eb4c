"""Detecting rows that are copies of others, which every test would take for fresh evidence."""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of

_FEWEST = 30  # distinct rows. Fewer say nothing: columns that depend on each other allow no more
_LEAST = 0.1  # the share of distinct rows that copies must have displaced


def repeated_rows(dataset: Dataset) -> int:
    """The rows that equal an earlier one, target and all, or 0 if chance may account for them.

    Chance is the same table with each column shuffled. Where even that repeats nearly every row,
    copies still show in that each row comes a multiple of the same number of times.
    """
    target = target_of(dataset).values
    columns = [np.unique(target, return_inverse=True)[1], *(a.codes for a in dataset.attributes)]
    counts, rng = _counts(columns), np.random.default_rng(0)
    if not _FEWEST <= len(counts) <= (1 - _LEAST) * dataset.rows:
        return 0
    order = rng.permutation(dataset.rows)
    by_chance = len(_counts([each[np.roll(order, rng.integers(len(order)))] for each in columns]))
    is_short = len(counts) < min((1 - _LEAST) * by_chance, by_chance - 3 * math.sqrt(by_chance))
    return dataset.rows - len(counts) if is_short or np.gcd.reduce(counts) > 1 else 0


def repeats_notes(dataset: Dataset) -> tuple[str, ...]:
    if not (repeated := repeated_rows(dataset)):
        return ()
    return (
        f"{repeated:,} of the {dataset.rows:,} rows repeat another, far more than chance allows. "
        "If they are copies, tests and unseen rows flatter the subgroups: drop the copies first.",
    )


def _counts(columns: list[Array]) -> Array:
    """Return how often each distinct row occurs."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys ^= keys >> np.uint64(29)
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + column.astype(np.uint64)
    return np.unique(keys, return_counts=True)[1]
