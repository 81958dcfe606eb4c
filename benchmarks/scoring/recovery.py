"""How well some descriptions match the hidden patterns."""

from collections.abc import Iterable

import numpy as np

from mcts4dm import Dataset, Pool
from mcts4dm.base.typing import Array
from mcts4dm.engine.index import to_bits
from mcts4dm.engine.recovery import match_hidden
from mcts4dm.task import Task, whole_dataset


class Recovery:
    """Tracks qual(H, F) while found descriptions are added to F.

    qual(H, F) is the mean, over the hidden patterns H, of the best Jaccard coefficient with any
    description in F. For each hidden pattern this keeps its rows as a bitset, their number, and the
    best coefficient so far.
    """

    def __init__(self, task: Task) -> None:
        self._task = task
        dataset = whole_dataset(task)
        words = len(task.index.everything)
        rows = [
            pattern[dataset.labels[pattern]] if dataset.positives_only else pattern
            for pattern in dataset.hidden
        ]
        self._hidden = np.array([to_bits(task.row_numbers[pattern], words) for pattern in rows])
        self._sizes = np.array([len(pattern) for pattern in rows], np.int64)
        self._best = np.zeros(len(rows))

    def add(self, pool: Pool, positions: Array) -> float | None:
        """Take in more found subgroups, and return how well the planted patterns are recovered.

        The subgroups are those at `positions` in `pool`. The value is the mean, over the planted
        patterns, of the best Jaccard coefficient with any subgroup added so far. It is None if the
        dataset has no planted patterns.
        """
        if not len(self._best):
            return None
        index = self._task.index
        positives_only = self._task.dataset.positives_only
        extent = index.everything.copy()
        match_hidden(
            index,
            pool.store,
            positions,
            self._hidden,
            self._sizes,
            extent,
            positives_only,
            self._best,
        )
        return float(self._best.mean())


def of_answer(dataset: Dataset, extents: Iterable[Array]) -> dict[str, float | None]:
    """Return how well some subgroups match the dataset's planted patterns, as a dict.

    `extents` has a Boolean row mask for each subgroup. The recall, `qual_top`, is the mean of each
    pattern's best Jaccard coefficient with a subgroup. `precision_top` is the mean of each
    subgroup's best with a pattern, and `f1_top` their harmonic mean. All are None without planted
    patterns.
    """
    recall = precision = None
    if dataset.hidden:
        counted = dataset.labels if dataset.positives_only else np.ones(dataset.rows, bool)
        hidden = [pattern[counted[pattern]] for pattern in dataset.hidden]
        jaccards = []  # for each subgroup, its Jaccard coefficient with each hidden pattern
        for rows in extents:
            common = np.array([np.count_nonzero(rows[pattern]) for pattern in hidden])
            either = np.count_nonzero(rows & counted) + np.array(list(map(len, hidden))) - common
            jaccards.append(common / np.maximum(either, 1))
        recall = float(np.max(jaccards, axis=0).mean()) if jaccards else 0.0
        precision = float(np.max(jaccards, axis=1).mean()) if jaccards else None
    f1 = 2 * recall * precision / (recall + precision) if recall and precision else recall
    return {"qual_top": recall, "precision_top": precision, "f1_top": f1}
