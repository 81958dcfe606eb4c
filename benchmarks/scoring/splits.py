"""Dividing a table into the rows to search and the rows to judge on."""

import numpy as np

from mcts4dm import Dataset, InputError


def split(dataset: Dataset, holdout: float, seed: int) -> tuple[Dataset, Dataset]:
    """The rows to search and the unseen ones, with both classes in proportion."""
    rng, is_unseen = np.random.default_rng([seed, 1]), np.zeros(dataset.rows, bool)
    for label in (True, False):
        rows = rng.permutation(np.flatnonzero(dataset.labels == label))
        if len(rows) < 2:
            raise InputError("A hold-out needs two rows of each class at least.")
        is_unseen[rows[: int(np.clip(round(holdout * len(rows)), 1, len(rows) - 1))]] = True
    return dataset.take(np.flatnonzero(~is_unseen)), dataset.take(np.flatnonzero(is_unseen))
