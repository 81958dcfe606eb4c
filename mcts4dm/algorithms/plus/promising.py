"""The attributes that are worth trying on a wide, sparse table.

In a table of words, most attributes hold too few positives to be in the answer at all. A local
search that samples attributes evenly would spend most of its steps on those.
"""

from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.quality import is_weighted, qualities
from mcts4dm.task import Task

_FEWEST_ATTRIBUTES = 64  # below this, a step tries a good share of them anyway


class PromisingAttributes:
    """Finds the attributes whose optimistic estimate does not rule them out of the top k."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def attributes(self, floor: float, margin: float) -> Array | None:
        """Return the numbers of the attributes that could still give a subgroup of the top k.

        An attribute is kept if its optimistic estimate reaches `margin` (such as 0.9) times
        `floor`, the lowest quality in the top k. Returns None, meaning all attributes, if there are
        only few, if the measure has no such estimate, or if none or more than half would be kept.
        """
        task, goal = self._task, self._task.goal
        if (
            len(task.index.attributes) < _FEWEST_ATTRIBUTES
            or is_weighted(goal)
            or not goal.monotone
            or not margin
        ):
            return None
        kept = np.flatnonzero(self._estimates - goal.low >= margin * (floor - goal.low))
        return kept if 0 < len(kept) <= len(self._estimates) / 2 else None

    @cached_property
    def _estimates(self) -> Array:
        """For each attribute, a quality that no description with a condition on it can pass."""
        task = self._task
        most_positives = []  # that one condition on each attribute can cover
        positives = np.flatnonzero(task.labels)
        for attribute in task.dataset.attributes:
            if attribute.kind == "numeric" or (task.value_sets and len(attribute.values) > 2):
                most_positives.append(len(positives))
            else:
                most_positives.append(
                    np.bincount(attribute.codes[positives] + 1)[1:].max(initial=0)
                )
        return qualities(
            task.goal, np.array(most_positives), np.maximum(most_positives, task.min_support)
        )
