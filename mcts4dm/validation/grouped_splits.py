"""Folds and hold-outs that keep the rows of a group together, with the classes in proportion.

The folds are those of scikit-learn's StratifiedGroupKFold. It makes only parts of one size, so a
hold-out is the best of many random ones. A target without classes is stratified by `labels`: the
rows above its mean, and the others.
"""

import warnings
from functools import cache

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of
from mcts4dm.errors import InputError

# scikit-learn deals one group at a time in Python, which is slow for more than so many.
_MOST_GROUPS = 1000
# Enough random hold-outs to find a well stratified one, and few enough that seeds differ.
_DRAWS = 200


@cache
def method() -> str:
    """Return a name for the procedure that splits grouped rows, with scikit-learn's version.

    Any change that makes a seed give other folds or held-out rows must change this name too.
    """
    from importlib.metadata import version

    return f"stratified groups, scikit-learn {version('scikit-learn')}"


def group_folds(dataset: Dataset, folds: int, seed: int) -> Array:
    """Return each row's cross-validation fold, keeping each group of rows in one fold.

    A group is, for example, one patient's visits. With as many folds as groups, each is a fold.
    """
    assert dataset.groups is not None
    name = dataset.groups.name
    groups = np.unique(dataset.groups.codes, return_inverse=True)[1]
    count = groups.max() + 1
    if count < folds:
        raise InputError(f"{folds} folds need as many groups, but {name} has {count:,}.")
    dealt = groups if count == folds else _stratified_folds(dataset, folds, seed)
    if target_of(dataset).has_classes:
        for label in (True, False):
            if np.ptp(dealt[dataset.labels == label]) == 0:
                raise InputError(
                    f"The groups of {name} put all rows of one class into one fold, so the search "
                    "for that fold would see none. Each class must occur in two groups at least."
                )
    return dealt


def _stratified_folds(dataset: Dataset, folds: int, seed: int) -> Array:
    """Return each row's fold, with groups kept whole, classes in proportion and no fold empty."""
    from sklearn.model_selection import StratifiedGroupKFold  # which takes a second to import

    if np.bincount(dataset.labels).max() < folds:
        raise InputError(f"{dataset.rows} rows are too few for {folds} stratified folds.")
    groups = _merged_groups(
        dataset, np.random.default_rng([seed, 3]), max(_MOST_GROUPS, 10 * folds)
    )
    splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=seed % 2**32)
    dealt = np.empty(dataset.rows, int)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of a rare label
        for fold, (_, rows) in enumerate(splitter.split(groups, dataset.labels, groups)):
            dealt[rows.astype(int)] = fold
    # Its rounding can leave a fold empty. That fold gets a group of the fold that has the most.
    for empty in np.setdiff1d(np.arange(folds), dealt):
        first_rows = np.unique(groups, return_index=True)[1]
        fullest = np.bincount(dealt[first_rows]).argmax()
        dealt[groups == groups[np.argmax(dealt == fullest)]] = empty
    return dealt


def group_holdout(dataset: Dataset, holdout: float, seed: int) -> Array:
    """Return which rows to hold out: whole groups, with about this share of each class."""
    assert dataset.groups is not None
    rng = np.random.default_rng([seed, 3])
    groups = _merged_groups(dataset, rng, _MOST_GROUPS)
    name = dataset.groups.name
    counts = _class_counts(groups, dataset.labels)
    if len(counts) < 2:
        raise InputError(f"A hold-out needs two groups at least, but {name} has one.")
    # Each candidate holds out the first groups of a random order.
    orders = rng.permuted(np.tile(np.arange(len(counts)), (_DRAWS, 1)), axis=1)
    shares = counts[orders[:, :-1]].cumsum(axis=1) / counts.sum(axis=0).clip(min=1)
    errors = ((shares - holdout) ** 2).sum(axis=2)
    # An error is below 2. A class that is not held out is worse, and one not searched worst.
    errors += 2 * (shares == 0).any(axis=2) + 4 * (shares == 1).any(axis=2)
    if errors.min() >= 2 and target_of(dataset).has_classes:
        raise InputError(
            f"The {len(counts):,} groups of {name} leave one side of the hold-out without a class. "
            "Each class must occur in two groups at least."
        )
    draw, last = np.unravel_index(errors.argmin(), errors.shape)
    return np.isin(groups, orders[draw, : last + 1])


def _class_counts(groups: Array, labels: Array) -> Array:
    """Return the negatives and the positives of each group, as two columns."""
    return np.column_stack([np.bincount(groups, ~labels), np.bincount(groups, labels)])


def _merged_groups(dataset: Dataset, rng: np.random.Generator, most: int) -> Array:
    """Return each row's group as a number, after merging small groups if there are over `most`.

    Groups with a like share of positives are merged, until together they hold about 1 / `most` of
    the table. Both classes weigh the same in that, so the groups of a rare class stay apart.
    """
    assert dataset.groups is not None
    groups = np.unique(dataset.groups.codes, return_inverse=True)[1]
    counts = _class_counts(groups, dataset.labels)
    if len(counts) <= most:
        return groups
    order = np.lexsort((rng.random(len(counts)), counts[:, 1] / counts.sum(axis=1)))
    weights = (counts / counts.sum(axis=0).clip(min=1)).mean(axis=1)[order]
    weights = weights.clip(
        max=1 / most
    )  # so that a huge group takes up one merged group, and no more
    starts = (weights.cumsum() - weights) / weights.sum()
    merged = np.unique(np.floor(starts * most + 1e-6), return_inverse=True)[1]
    return merged[np.argsort(order)][groups]
