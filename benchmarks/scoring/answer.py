"""What a metric is computed from: one answer of a finished search."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from benchmarks.scoring.recovery import of_answer
from benchmarks.scoring.sets import times_covered
from mcts4dm import Pool, Subgroup
from mcts4dm.base.typing import Array
from mcts4dm.holdout import quality_on
from mcts4dm.problems.problem import Problem
from mcts4dm.runtime.searcher import Searcher


@dataclass
class Answer:
    """The subgroups that a pick chose from a search's pool, with what is known of them.

    Attributes:
        search: The finished search.
        unseen: The problem on the held-out rows, or None if there are none.
        subgroups: What the pick chose, or the top k if there is no pick.
        listed: The pool and the entries that are matched with planted patterns. They are those of
            `subgroups`, or the algorithm's own list if it has one and there is no pick.
        chosen: The few subgroups that are judged as a set, by their union.
        curve: The answer's figures at each checkpoint of the search.
        grids: The figures that are computed for several Θ, k or numbers of conditions, by column.
        pick_seconds: The time that the pick took, or None if there is none.
    """

    search: Searcher
    unseen: Problem | None
    subgroups: list[Subgroup]
    listed: tuple[Pool, Array]
    chosen: list[Subgroup]
    curve: list[dict[str, Any]]
    grids: dict[str, Any]
    pick_seconds: float | None

    @property
    def problem(self) -> Problem:
        """The problem on the searched rows."""
        return self.search.problem

    @cached_property
    def recovery(self) -> dict[str, float | None]:
        """The recall, the precision and the F1 of the answer against the planted patterns."""
        return of_answer(self.problem, *self.listed)

    @cached_property
    def holdout_qualities(self) -> list[float]:
        """The quality of each subgroup on the held-out rows."""
        assert self.unseen is not None
        return [quality_on(self.unseen, each.description) for each in self.subgroups]

    @cached_property
    def times_in_set(self) -> Array:
        """For each searched row, how many subgroups of the set cover it."""
        return times_covered(self.problem, self.chosen)

    def coverage(self) -> float:
        """Return the share of the positive rows that some subgroup covers."""
        covered = np.zeros(self.problem.dataset.rows, bool)
        for subgroup in self.subgroups:
            covered |= self.problem.extent(subgroup.description)
        return float(covered[self.problem.labels].mean())
