"""Dividing a table into the rows to search and the rows to judge on."""

from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of
from mcts4dm.errors import InputError
from mcts4dm.holdout import split


class Fold(NamedTuple):
    number: int
    of: int


def check_folds(dataset: Dataset, folds: int) -> None:
    if not target_of(dataset).has_classes:
        if dataset.rows < 2 * folds:
            raise InputError(f"{folds} folds need {2 * folds} rows, but there are {dataset.rows}.")
    elif (fewest := min(dataset.positives, dataset.rows - dataset.positives)) < folds:
        raise InputError(f"{folds} folds need as many rows of each class, but one has {fewest}.")


def deal_folds(dataset: Dataset, folds: int, seed: int) -> Array:
    """Each row's fold. The folds differ by one row at most, in each class and in all."""
    check_folds(dataset, folds)
    order = np.random.default_rng([seed, 2]).permutation(dataset.rows)
    by_class = order[np.argsort(dataset.labels[order], kind="stable")]
    return np.argsort(by_class) % folds


def divide(
    dataset: Dataset, holdout: float, fold: Fold | None, seed: int
) -> tuple[Dataset, Dataset | None]:
    if fold is None:
        return split(dataset, holdout, seed) if holdout else (dataset, None)
    is_unseen = deal_folds(dataset, fold.of, seed) == fold.number
    return dataset.take(np.flatnonzero(~is_unseen)), dataset.take(np.flatnonzero(is_unseen))
