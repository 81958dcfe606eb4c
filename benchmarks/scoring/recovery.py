"""How well some descriptions match the hidden patterns."""

from collections.abc import Iterable

import numpy as np

from mcts4dm import Dataset, Pool
from mcts4dm.base.typing import Array
from mcts4dm.engine.filter_kernel import match_hidden
from mcts4dm.engine.index import to_bits
from mcts4dm.task import Task, whole_dataset


class Recovery:
    """qual(H, F): the mean, over the hidden patterns, of the best Jaccard with any in F."""

    def __init__(self, task: Task) -> None:
        self._task, dataset, words = task, whole_dataset(task), len(task.index.everything)
        rows = [
            each[dataset.labels[each]] if dataset.positives_only else each
            for each in dataset.hidden
        ]
        self._hidden = np.array([to_bits(task.row_numbers[each], words) for each in rows])
        self._sizes = np.array([len(each) for each in rows], np.int64)
        self._best = np.zeros(len(rows))

    def add(self, pool: Pool, entries: Array) -> float | None:
        """Add entries to F, and return qual(H, F), or None without a ground truth."""
        if not len(self._best):
            return None
        index, only = self._task.index, self._task.dataset.positives_only
        extent = index.everything.copy()
        match_hidden(
            index, pool.store, entries, self._hidden, self._sizes, extent, only, self._best
        )
        return float(self._best.mean())


def of_answer(dataset: Dataset, extents: Iterable[Array]) -> dict[str, float | None]:
    """Return an answer's recall and precision of the hidden patterns, and their harmonic mean.

    `extents` has the mask of each of its subgroups.
    """
    recall = precision = None
    if dataset.hidden:
        counted = dataset.labels if dataset.positives_only else np.ones(dataset.rows, bool)
        hidden, lines = [each[counted[each]] for each in dataset.hidden], []
        for rows in extents:
            common = np.array([np.count_nonzero(rows[each]) for each in hidden])
            either = np.count_nonzero(rows & counted) + np.array(list(map(len, hidden))) - common
            lines.append(common / np.maximum(either, 1))
        recall = float(np.max(lines, axis=0).mean()) if lines else 0.0
        precision = float(np.max(lines, axis=1).mean()) if lines else None
    both = 2 * recall * precision / (recall + precision) if recall and precision else recall
    return {"qual_top": recall, "precision_top": precision, "f1_top": both}
