"""Dividing a table into the rows to search and the rows to judge on, and sampling it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, target_of
from mcts4dm.errors import InputError
from mcts4dm.tables.repeats import originals
from mcts4dm.validation.grouped_splits import group_folds, group_holdout


class Fold(NamedTuple):
    """One fold of a cross-validation.

    Attributes:
        number: The fold that is held out, from 0.
        of: How many folds there are.
    """

    number: int
    of: int


def divide(
    dataset: Dataset, holdout: float, fold: Fold | None, seed: int
) -> tuple[Dataset, Dataset | None]:
    """Split a table into a pair: the rows to search, and the rows held out to test on.

    The second is the cross-validation fold `fold` if one is given, or else a random share `holdout`
    of the rows. It is None if there is no fold and `holdout` is 0.
    """
    if fold is None:
        return split(dataset, holdout, seed) if holdout else (dataset, None)
    return _seen_and_unseen(dataset, deal_folds(dataset, fold.of, seed) == fold.number)


def split(dataset: Dataset, holdout: float, seed: int) -> tuple[Dataset, Dataset]:
    """Return the rows to search and the rows to hold out, with both classes in proportion.

    `holdout` is the share to hold out. Duplicates of a row go to the same side. If rows are
    grouped, as by patient, groups stay whole, and a held-out row that duplicates a searched one is
    dropped.
    """
    original = originals(dataset)
    if dataset.groups is not None:
        is_unseen = group_holdout(dataset, holdout, seed)
        seen, unseen = _seen_and_unseen(dataset, is_unseen)
        is_new = ~np.isin(original[is_unseen], original[~is_unseen])
        if not is_new.any():
            raise InputError("Every held-out row is a copy of a searched one. Drop the copies.")
        return seen, unseen.take(np.flatnonzero(is_new))
    is_original = original == np.arange(dataset.rows)
    rng = np.random.default_rng([seed, 1])
    is_unseen = np.zeros(dataset.rows, bool)
    for label in (True, False):
        rows = rng.permutation(np.flatnonzero(is_original & (dataset.labels == label)))
        if len(rows) < 2 and not target_of(dataset).has_classes and dataset.rows > 3:
            continue  # a number's one large value is searched
        if len(rows) < 2:
            raise InputError("A hold-out needs two rows of each class at least.")
        is_unseen[rows[: int(np.clip(round(holdout * len(rows)), 1, len(rows) - 1))]] = True
    return _seen_and_unseen(dataset, is_unseen[original])


def _seen_and_unseen(dataset: Dataset, is_unseen: Array) -> tuple[Dataset, Dataset]:
    """Split a table into (searched rows, held-out rows), the latter by the mask `is_unseen`.

    Raises InputError if the searched rows have only one value of the target.
    """
    seen, unseen = (dataset.take(np.flatnonzero(rows)) for rows in (~is_unseen, is_unseen))
    if target_of(seen).has_direction and np.ptp(seen.labels.astype(int)) == 0:
        raise InputError(
            f"Without its held-out rows, {dataset.name} has one value of the target only, so "
            "there is nothing to search for."
        )
    return seen, replace(unseen, is_held_out=True)


def deal_folds(dataset: Dataset, folds: int, seed: int) -> Array:
    """Return the number of each row's fold, from 0, for a stratified cross-validation.

    If rows are grouped, as by patient, each group stays in one fold. Otherwise the folds' sizes
    differ by one row at most, and so do their counts of each class.
    """
    if dataset.groups is not None:
        return group_folds(dataset, folds, seed)
    if not target_of(dataset).has_classes:
        if dataset.rows < 2 * folds:
            raise InputError(f"{folds} folds need {2 * folds} rows, but there are {dataset.rows}.")
    elif (fewest := min(dataset.positives, dataset.rows - dataset.positives)) < folds:
        raise InputError(f"{folds} folds need as many rows of each class, but one has {fewest}.")
    order = np.random.default_rng([seed, 2]).permutation(dataset.rows)
    by_class = order[np.argsort(dataset.labels[order], kind="stable")]
    return np.argsort(by_class) % folds


def sample(dataset: Dataset, rows: int | None, columns: int | None, seed: int) -> Dataset:
    """Return a table with so many random rows and columns, and both classes in proportion.

    None keeps all. With the same seed, a larger sample holds a smaller one.
    """
    for name, wanted, held in (
        ("rows", rows, dataset.rows),
        ("columns", columns, len(dataset.attributes)),
    ):
        if wanted and wanted > held:
            raise InputError(f"{name} = {wanted:,}, but {dataset.name} has only {held:,}.")
    rng = np.random.default_rng([seed, 4])
    chosen = np.sort(rng.permutation(len(dataset.attributes))[:columns])
    dataset = replace(dataset, attributes=tuple(dataset.attributes[column] for column in chosen))
    if rows in (None, dataset.rows):
        return dataset
    # Each class is spread evenly over 0 to 1, so any first rows have the classes in proportion.
    places = np.empty(dataset.rows)
    for members in (dataset.labels, ~dataset.labels):
        places[members] = rng.permutation(members.sum()) / max(members.sum(), 1)
    taken = np.sort(np.argsort(places, kind="stable")[:rows])
    return replace(dataset.take(taken), min_support=None)  # the paper's is for all rows
