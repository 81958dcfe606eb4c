"""A user's heuristic, written as a generator, behind the interface of all algorithms."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.description import Description
from mcts4dm.engine.conditions import NONE
from mcts4dm.errors import InputError
from mcts4dm.scores import Scores, join
from mcts4dm.searching.searcher import Searcher
from mcts4dm.searching.toy import toy_problem
from mcts4dm.targets.problem import Problem
from mcts4dm.task import Task, task_for

_BATCH = 256  # single descriptions that are pooled at a time


class _BudgetSpent(BaseException):
    """Ends a heuristic that evaluates on and on without yielding. `except Exception` misses it."""


@dataclass(frozen=True)
class Heuristic:
    function: Callable[..., Iterator[Description]]
    parameters: Mapping[str, Any]


class _MeteredTask(Task):
    """The same task, which reports each look at the data."""

    def __init__(self, search: "PluginSearch") -> None:
        self._problem, self._search = search.problem, search

    def extent(self, description: Description) -> Array:
        self._search.charge(1)
        return super().extent(description)

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        self._search.charge(0)
        return super().refinements(description, cuts)

    def hand_in(self, descriptions: Iterable[Description]) -> None:
        """Make these the answer, in their order. A later call replaces them."""
        self._search.hand_in(descriptions)

    def _counts(self, description: Description) -> tuple[int, float]:
        self._search.charge(1)
        return super()._counts(description)

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        """A call in which the budget ends returns what it has scored by then."""
        self._search.charge(0)
        paid: list[Scores] = []
        for part in parts:
            affordable = self._search.afford(len(part))
            paid.append(part if affordable == len(part) else part[:affordable])
            if self._search.is_cut_off:
                break
        return join(paid)


class PluginSearch(Searcher):
    """An iteration is a yield. An evaluation is a description that the task scores.

    A heuristic that yields more than it evaluates is charged for its yields instead.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rejected: Counter[str] = Counter()
        self._examples: dict[str, Description] = {}
        self._is_warm = self.is_cut_off = False

    @classmethod
    def enumerating(cls, problem: Problem) -> Searcher:
        """A small search that calls every kernel which a heuristic can."""

        def search(task: Task, _rng: Any) -> Iterator[Description]:
            yield from sorted(task.refinements(task.root), key=task.quality)

        plugin = cls(problem, Heuristic(search, {}), 0, 100)
        plugin._is_warm = True
        return plugin

    def warm_up(self) -> None:
        if not self._is_warm:
            self.enumerating(toy_problem(self.problem.is_numeric)).run(Budget())
            self._is_warm = True

    def allocate(self) -> None:
        heuristic: Heuristic = self.settings
        self._task, self._looks = task_for(self.problem), 0
        self._waiting: Scores | None = None  # yielded, and not yet pooled
        self._answer: Array | None = None  # what the heuristic's `yield` returns
        task, rng = _MeteredTask(self), np.random.default_rng(self.seed)
        try:
            found: Any = heuristic.function(task, rng, **heuristic.parameters)
        except _BudgetSpent:
            found = ()
        if not hasattr(found, "__iter__") or isinstance(found, Description):
            raise InputError(f"search() must yield descriptions, but it returned {found!r:.80}.")
        self._found: Any = found if isinstance(found, Generator) else (each for each in found)

    def advance(self) -> bool:
        meter, is_over = self.meter, False
        if self.is_cut_off:
            self.notes = ["An earlier budget ended between two yields, so it cannot go on."]
        elif self._waiting is None:
            self.pool.reserve(_BATCH)
            singles, is_over = self._pull()
            self._enter(self._task.score(singles))
        meter["evaluations"] = max(self._looks, self.iterations)
        meter["unaffordable"] = self.is_cut_off
        if self._waiting is not None:
            self._answer, self._waiting = self._enter(self._waiting), None
        return is_over and not self.is_cut_off

    def charge(self, evaluations: int) -> None:
        if not self.is_cut_off:
            self.afford(evaluations)
        if self.is_cut_off:
            raise _BudgetSpent

    def afford(self, evaluations: int) -> int:
        """Pay for as many of some evaluations as the budget allows, and return that number."""
        limit = int(self.meter["max_evaluations"])
        paid = min(evaluations, limit + limit // 20 - self._looks)
        is_late = time.perf_counter() > self.allowance.deadline + 0.03
        self.is_cut_off = paid < evaluations or is_late or self.is_interrupted
        self._looks += paid
        return paid

    def _pull(self) -> tuple[list[Any], bool]:
        """Run the heuristic for a slice. Returns its single descriptions, and whether it ended."""
        meter, singles = self.meter, list[Any]()
        pause = min(time.perf_counter() + 0.005, self.allowance.deadline)
        try:
            while len(singles) < _BATCH and self.iterations < meter["max_iterations"]:
                answer, self._answer = self._answer, None
                found = self._found.send(answer)
                meter["iterations"] += 1
                meter["evaluations"] = max(self._looks, self.iterations)
                if isinstance(found, Scores):
                    is_own = found.codec is self.problem.codec
                    self._waiting = found if is_own else self._task.score(found)
                    break
                singles.append(found)
                if self.is_out_of_evaluations() or time.perf_counter() >= pause:
                    break
        except (StopIteration, _BudgetSpent):
            return singles, True
        return singles, False

    def _enter(self, scores: Scores) -> Array:
        """Pool the descriptions that keep the task's rules. Returns which were new."""
        is_new = self.pool.extend(scores.packed, *scores.columns[:2])
        is_long = (scores.packed[:, self.problem.width :] != NONE).any(axis=1)
        is_rare = scores.support < self.problem.min_support
        for reason, left_out in (("infrequent", is_rare & ~is_long), ("too long", is_long)):
            if left_out.any():
                self._rejected[reason] += int(left_out.sum())
                self._examples.setdefault(reason, scores[int(left_out.argmax())])
        return is_new

    def all_notes(self) -> tuple[str, ...]:
        rules = {
            "infrequent": f"cover fewer than min_support = {self.problem.min_support} rows",
            "too long": f"restrict more than max_length = {self.problem.max_length} attributes",
        }
        notes = (
            f"{count:,} yielded descriptions were left out as {reason}: they {rules[reason]}. "
            f"The first was: {self._examples[reason]}"
            for reason, count in self._rejected.items()
        )
        return (*notes, *super().all_notes())
