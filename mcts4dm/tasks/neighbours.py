"""A description's neighbours, one at random or all of them scored."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.codec import COUNTS
from mcts4dm.engine.histogram import Histogram
from mcts4dm.engine.neighbours import list_changes, step
from mcts4dm.errors import InputError
from mcts4dm.scores import Countable, Scores, join, refinement_parts, scored


class Walker:
    """Draws random neighbours of descriptions, on one task, for a heuristic in Python.

    It is called for every step, so it reuses one buffer and skips numba's type dispatch.
    """

    def __init__(self, task: Countable) -> None:
        self._task = task
        self._size = 8 * task.width  # of a packed description, in bytes
        # The description, its neighbour, a random state and a bitset, as the kernel expects them.
        self._bytes = bytearray(2 * self._size + 8 + task.index.everything.nbytes)
        self._arguments = task.index, task.goal, np.frombuffer(self._bytes, np.int64)
        self._step: Any = step

    def step(self, description: Description, seed: int) -> Description:
        """Return a random frequent description that differs from this one in one condition."""
        task, size = self._task, self._size
        record = task.codec.record_of(description)
        if record is None or len(record) != size + COUNTS.size:
            record = _packed(task, description).tobytes()
        self._bytes[:size] = record[:size]
        counts = self._step(*self._arguments, task.width, seed)
        if self._step is step:  # the first call has compiled it, so keep that very version
            self._step = step.get_overload(tuple(map(step.typeof_pyval, (*self._arguments, 0, 0))))  # type: ignore[attr-defined]
        return task.codec.defer_one(bytes(self._bytes[size : 2 * size]) + COUNTS.pack(*counts))


def neighbour_parts(
    task: Countable, histogram: Histogram, description: Description, cuts: int
) -> Iterator[Scores]:
    """Yield the `Scores` of a description's frequent neighbours, in two batches.

    The first has those with one condition dropped or changed, and the second its refinements.
    `histogram` is scratch space, and `cuts` the number of quantiles at which numbers are cut.
    """
    changed = list_changes(task.index, task.goal, _packed(task, description))
    refined = join(list(refinement_parts(task, histogram, description, cuts)))
    target_stat, support, _ = task.count_packed(changed)
    known = {packed.tobytes() for packed in refined.packed[np.isin(refined.support, support)]}
    is_new = np.array([packed.tobytes() not in known for packed in changed], bool)
    scores = scored(task, changed, target_stat, support)
    yield replace(scores[is_new & (support >= task.min_support)], work=scores.work)
    yield refined


def _packed(task: Countable, description: Description) -> Array:
    """Encode a description as an array with one integer for each condition.

    Raises InputError if it is too long, or has a condition that no row meets.
    """
    packed = task.codec.encode(description, task.width)
    if packed is None or len(packed) > task.width:
        why = "has a condition that no row meets" if packed is None else "is past max_length"
        raise InputError(f"{description} {why}, and so has no neighbours.")
    return packed
