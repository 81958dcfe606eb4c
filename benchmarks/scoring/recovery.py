"""How well some descriptions match the hidden patterns."""

import numpy as np

from mcts4dm import Pool
from mcts4dm.base.typing import Array
from mcts4dm.engine.index import to_bits
from mcts4dm.engine.similar import match_hidden
from mcts4dm.problems.problem import Problem


class Recovery:
    """qual(H, F): the mean, over the hidden patterns, of the best Jaccard with any in F."""

    def __init__(self, problem: Problem) -> None:
        self._problem, dataset, words = problem, problem.dataset, len(problem.index.everything)
        rows = [
            each[dataset.labels[each]] if dataset.positives_only else each
            for each in dataset.hidden
        ]
        self._hidden = np.array([to_bits(problem.row_numbers[each], words) for each in rows])
        self._sizes = np.array([len(each) for each in rows], np.int64)
        self._best = np.zeros(len(rows))

    def add(self, pool: Pool, entries: Array) -> float | None:
        """Add entries to F, and return qual(H, F), or None without a ground truth."""
        if not len(self._best):
            return None
        index, only = self._problem.index, self._problem.dataset.positives_only
        extent = index.everything.copy()
        match_hidden(
            index, pool.store, entries, self._hidden, self._sizes, extent, only, self._best
        )
        return float(self._best.mean())

    def precision(self, pool: Pool, entries: Array) -> float | None:
        """The mean, over the entries, of the best Jaccard with a hidden pattern."""
        best = []
        for place in range(len(entries) if len(self._best) else 0):
            self._best[:] = 0
            self.add(pool, entries[place : place + 1])
            best.append(self._best.max())
        return float(np.mean(best)) if best else None


def of_answer(problem: Problem, pool: Pool, entries: Array) -> dict[str, float | None]:
    """Return an answer's recall and precision of the hidden patterns, and their harmonic mean."""
    recall = Recovery(problem).add(pool, entries)
    precision = Recovery(problem).precision(pool, entries)
    both = 2 * recall * precision / (recall + precision) if recall and precision else recall
    return {"qual_top": recall, "precision_top": precision, "f1_top": both}
