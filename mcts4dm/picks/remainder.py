"""What pooled descriptions would add to a union of others."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.index import build_index, renumber, with_weights
from mcts4dm.pool import Pool
from mcts4dm.task import Task

_WORDS_A_CELL = 20  # that could be counted in the time that a cell takes to be indexed


class Remainder:
    """Some entries of a pool, by default its results, with their counts on the uncovered rows."""

    def __init__(self, pool: Pool, entries: Array | None = None) -> None:
        self.pool, store = pool, pool.store
        if entries is None:
            entries = np.flatnonzero(pool.are_results())
        self.entries, self.target_stat, self.support = (
            entries,
            store.target_stat[entries],
            store.support[entries],
        )
        self.is_left = np.ones(pool.scored_on.dataset.rows, bool)

    def keep(self, is_kept: Array) -> None:
        if not is_kept.all():
            arrays = self.entries, self.target_stat, self.support
            self.entries, self.target_stat, self.support = (array[is_kept] for array in arrays)

    def rows_of(self, place: int) -> Array:
        return self.pool.scored_on.rows_of(self.pool.store.descriptions[self.entries[place]])

    def remove(self, rows: Array) -> None:
        """Mark rows as covered, and update the counts.

        For each class it counts the rows that go or those that stay, whichever are fewer. A good
        subgroup takes most positives and few negatives, so that is a small part of the table.
        """
        task = self.pool.scored_on
        going, staying = self.is_left & rows, self.is_left & ~rows
        classes = (True, True) if task.is_weighted else (task.labels, ~task.labels)
        of_stat, of_fp = ((staying & each).sum() < (going & each).sum() for each in classes)
        counted = np.where(np.where(task.labels, of_stat, of_fp), staying, going)
        target_stat, support = _count_on(task, counted, self.pool.store.descriptions, self.entries)
        left_stat = target_stat if of_stat else self.target_stat - target_stat
        if task.is_weighted:
            self.support = support if of_stat else self.support - support
        else:
            self.support = left_stat + (
                support - target_stat
                if of_fp
                else self.support - self.target_stat - support + target_stat
            )
        self.target_stat, self.is_left = left_stat, staying


def _count_on(
    task: Task, is_counted: Array, descriptions: Array, entries: Array
) -> tuple[Array, Array]:
    rows, index = np.flatnonzero(is_counted), task.index
    words_saved = len(entries) * (len(is_counted) - len(rows)) / 64
    if not len(rows) or words_saved < _WORDS_A_CELL * len(rows) * len(index.attributes):
        part = task.without(~is_counted)
    else:
        labels, about = task.labels[rows], index.attributes
        columns = [each.codes[rows] for each in task.dataset.attributes]
        numbers, weights = renumber(labels), task.weights
        small = build_index(columns, list(about["size"]), list(about["numeric"]), labels, numbers)
        weights = None if weights is None else weights[rows]
        part = task.derive(index=with_weights(small, numbers, weights))
    return part.count_packed(descriptions.take(entries, axis=0))[:2]
