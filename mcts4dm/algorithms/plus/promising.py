"""On a wide, sparse table most attributes hold too few positives to be in the answer at all."""

from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import is_weighted, qualities
from mcts4dm.task import Task

_FEWEST_ATTRIBUTES = 64  # below this, a step tries a good share of them anyway


class PromisingAttributes:
    """Finds the attributes whose optimistic estimate could still reach the answer."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def attributes(self, target_stat: Array, support: Array, margin: float) -> Array | None:
        """Return those whose estimate reaches `margin` of the lowest quality among these counts.

        Returns None if that is more than half of them, since skipping the rest would gain little.
        """
        task, goal = self._task, self._task.goal
        if (
            len(task.index.attributes) < _FEWEST_ATTRIBUTES
            or is_weighted(goal)
            or not goal.monotone
        ):
            return None
        floor = qualities(goal, target_stat, support).min()
        kept = np.flatnonzero(self._estimates - goal.low >= margin * (floor - goal.low))
        return kept if 0 < len(kept) <= len(self._estimates) / 2 else None

    @cached_property
    def _estimates(self) -> Array:
        """For each attribute, a quality that no description with a condition on it can pass."""
        task, most = self._task, []
        positives = np.flatnonzero(task.labels)
        for each in task.dataset.attributes:
            if each.kind == "numeric" or (task.value_sets and len(each.values) > 2):
                most.append(len(positives))
            else:
                most.append(np.bincount(each.codes[positives] + 1)[1:].max(initial=0))
        return qualities(task.goal, np.array(most), np.maximum(most, task.min_support))
