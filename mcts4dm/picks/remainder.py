"""What pooled descriptions would add to a union of others.

A greedy pick needs every candidate's counts on the rows that are still uncovered, after each of its
choices. Counting a large pool anew would be slow, so the counts are updated from a few rows.
"""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.index import build_index, renumber, with_weights
from mcts4dm.pool import Pool
from mcts4dm.task import Task

_WORDS_A_CELL = 20  # about so many words of a bitset are counted in the time to index one cell


class Remainder:
    """The candidates of a greedy selection, with their counts on the rows not yet covered.

    Attributes:
        pool: The subgroups that a search has found.
        entries: The candidates' positions in the pool. By default, all that may be in an answer.
        target_stat: Each one's positives, or sums of the target, on the uncovered rows.
        support: Each one's number of uncovered rows.
        is_left: The mask of the uncovered rows.
    """

    def __init__(self, pool: Pool, entries: Array | None = None) -> None:
        self.pool = pool
        if entries is None:
            entries = np.flatnonzero(pool.are_results())
        self.entries = entries
        self.target_stat = pool.store.target_stat[entries]
        self.support = pool.store.support[entries]
        self.is_left = np.ones(pool.scored_on.dataset.rows, bool)

    def keep(self, is_kept: Array) -> None:
        """Drop the candidates that are False in `is_kept`."""
        if not is_kept.all():
            arrays = self.entries, self.target_stat, self.support
            self.entries, self.target_stat, self.support = (array[is_kept] for array in arrays)

    def rows_of(self, place: int) -> Array:
        """Return the mask of all the table's rows that the candidate `entries[place]` covers."""
        return self.pool.scored_on.rows_of(self.pool.store.descriptions[self.entries[place]])

    def remove(self, rows: Array) -> None:
        """Mark the rows in a mask as covered, and take them out of every candidate's counts.

        For each class it counts the rows that go or those that stay, whichever are fewer. A good
        subgroup takes most positives and few negatives, so that is a small part of the table.
        """
        task = self.pool.scored_on
        going, staying = self.is_left & rows, self.is_left & ~rows
        classes = (True, True) if task.is_weighted else (task.labels, ~task.labels)
        counts_staying_positives, counts_staying_negatives = (
            (staying & in_class).sum() < (going & in_class).sum() for in_class in classes
        )
        counted = np.where(
            np.where(task.labels, counts_staying_positives, counts_staying_negatives),
            staying,
            going,
        )
        target_stat, support = _count_on(task, counted, self.pool.store.descriptions, self.entries)
        left_stat = target_stat if counts_staying_positives else self.target_stat - target_stat
        if task.is_weighted:
            self.support = support if counts_staying_positives else self.support - support
        else:
            self.support = left_stat + (
                support - target_stat
                if counts_staying_negatives
                else self.support - self.target_stat - support + target_stat
            )
        self.target_stat = left_stat
        self.is_left = staying


def _count_on(
    task: Task, is_counted: Array, descriptions: Array, positions: Array
) -> tuple[Array, Array]:
    """Count each of `descriptions[positions]` on only the rows in the mask `is_counted`.

    Returns two arrays: each one's positives (or sums of a numeric target), and its support. If the
    rows are few and the descriptions many, it pays to build a small index of those rows.
    """
    index = task.index
    rows = np.flatnonzero(is_counted)
    words_saved = len(positions) * (len(is_counted) - len(rows)) / 64
    if not len(rows) or words_saved < _WORDS_A_CELL * len(rows) * len(index.attributes):
        part = task.without(~is_counted)
    else:
        labels = task.labels[rows]
        about = index.attributes
        columns = [attribute.codes[rows] for attribute in task.dataset.attributes]
        numbers = renumber(labels)
        small = build_index(columns, list(about["size"]), list(about["numeric"]), labels, numbers)
        weights = None if task.weights is None else task.weights[rows]
        part = task.derive(index=with_weights(small, numbers, weights))
    return part.count_packed(descriptions.take(positions, axis=0))[:2]
