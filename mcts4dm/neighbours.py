"""A description's neighbours, one at random or all of them scored."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.codec import COUNTS
from mcts4dm.engine.neighbours import list_changes, step
from mcts4dm.engine.tally import Tally
from mcts4dm.errors import InputError
from mcts4dm.problems.problem import Problem
from mcts4dm.scores import Scores, join, refinement_parts, scored


class Walker:
    """Draws random neighbours for a heuristic in Python.

    It is called for every step, so it reuses one buffer and skips numba's type dispatch.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._size = problem, 8 * problem.width
        self._bytes = bytearray(2 * self._size + 8 + problem.index.everything.nbytes)
        self._arguments = problem.index, problem.goal, np.frombuffer(self._bytes, np.int64)
        self._step: Any = step

    def step(self, description: Description, seed: int) -> Description:
        problem, size = self._problem, self._size
        record = problem.codec.record_of(description)
        if record is None or len(record) != size + COUNTS.size:
            record = _packed(problem, description).tobytes()
        self._bytes[:size] = record[:size]
        counts = self._step(*self._arguments, problem.width, seed)
        if self._step is step:
            self._step = step.get_overload(tuple(map(step.typeof_pyval, (*self._arguments, 0, 0))))  # type: ignore[attr-defined]
        return problem.codec.defer_one(bytes(self._bytes[size : 2 * size]) + COUNTS.pack(*counts))


def neighbour_parts(
    problem: Problem, tally: Tally, description: Description, cuts: int
) -> Iterator[Scores]:
    """Score a description's neighbours: first its changed conditions, then its refinements."""
    changed = list_changes(problem.index, problem.goal, _packed(problem, description))
    refined = join(list(refinement_parts(problem, tally, description, cuts)))
    tp, support, _ = problem.count_packed(changed)
    known = {each.tobytes() for each in refined.packed[np.isin(refined.support, support)]}
    is_new = np.array([each.tobytes() not in known for each in changed], bool)
    scores = scored(problem, changed, tp, support)
    yield replace(scores[is_new & (support >= problem.min_support)], work=scores.work)
    yield refined


def _packed(problem: Problem, description: Description) -> Array:
    packed = problem.codec.encode(description, problem.width)
    if packed is None or len(packed) > problem.width:
        why = "has a condition that no row meets" if packed is None else "is past max_length"
        raise InputError(f"{description} {why}, and so has no neighbours.")
    return packed
