"""A user's heuristic, written as a generator, behind the interface of all algorithms."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcts4dm.budget import Budget
from mcts4dm.description import Description
from mcts4dm.errors import InputError
from mcts4dm.search import Search, toy_task
from mcts4dm.task import Task
from mcts4dm.typing import Array


class _BudgetSpent(BaseException):
    """Ends a heuristic that evaluates on and on without yielding. `except Exception` misses it."""


@dataclass(frozen=True)
class Heuristic:
    function: Callable[..., Iterator[Description]]
    parameters: Mapping[str, Any]


class _MeteredTask(Task):
    """The same task, which reports each look at the data."""

    def __init__(self, task: Task, charge: Callable[[int], None]) -> None:
        vars(self).update(vars(task))
        self._charge = charge

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        self._charge(0)
        return super().refinements(description, cuts)

    def _count(self, description: Description) -> tuple[Array, Array, Array]:
        self._charge(1)
        return super()._count(description)


class PluginSearch(Search):
    """An iteration is a yield. An evaluation is a call of `quality`, `support` or `extent`.

    A heuristic that yields more than it evaluates is charged for its yields instead.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rejected: Counter[str] = Counter()
        self._examples: dict[str, Description] = {}
        self._is_warm = False

    @classmethod
    def enumerating(cls, task: Task) -> Search:
        """A small search that calls every kernel which a heuristic can."""

        def search(task: Task, _rng: Any) -> Iterator[Description]:
            yield from sorted(task.refinements(task.root), key=task.quality)

        plugin = cls(task, Heuristic(search, {}), 0, 100)
        plugin._is_warm = True
        return plugin

    def warm_up(self) -> None:
        if not self._is_warm:
            self.enumerating(toy_task()).run(Budget()).result()
            self._is_warm = True

    def allocate(self) -> None:
        heuristic: Heuristic = self.settings
        self._looks = 0
        self._is_cut_off = False
        task, rng = _MeteredTask(self.task, self._charge), np.random.default_rng(self.seed)
        try:
            found: Any = heuristic.function(task, rng, **heuristic.parameters)
        except _BudgetSpent:
            found = ()
        if not hasattr(found, "__iter__") or isinstance(found, Description):
            raise InputError(f"search() must yield descriptions, but it returned {found!r:.80}.")
        self._found = iter(found)

    def advance(self) -> bool:
        if self._is_cut_off:
            self.notes = ["An earlier budget ended between two yields, so it cannot go on."]
        counts, is_over = self.meter, False
        batch: list[Any] = []
        pause = min(time.perf_counter() + 0.005, self.allowance.deadline)
        self.pool.reserve(256)
        try:
            while len(batch) < 256 and self.iterations < counts["max_iterations"]:
                batch.append(next(self._found))
                counts["iterations"] += 1
                counts["evaluations"] = max(self._looks, self.iterations)
                if self.is_out_of_evaluations() or time.perf_counter() >= pause:
                    break
        except (StopIteration, _BudgetSpent):
            is_over = True
        counts["evaluations"] = max(self._looks, self.iterations)
        self._enter(batch)
        counts["unaffordable"] = self._is_cut_off
        return is_over and not self._is_cut_off

    def _charge(self, evaluations: int) -> None:
        limit, deadline = int(self.meter["max_evaluations"]), self.allowance.deadline
        is_late = time.perf_counter() > deadline + 0.03
        if self._looks + evaluations > limit + limit // 20 or is_late or self.is_interrupted:
            self._is_cut_off = True
            raise _BudgetSpent
        self._looks += evaluations

    def _enter(self, batch: list[Any]) -> None:
        """Score yielded descriptions from the data, and pool those that keep the task's rules."""
        task, fit = self.task, []
        for description in batch:
            packed = task.codec.encode(description, task.width)
            if packed is None:
                self._reject("infrequent", description)
            elif len(packed) > task.width:
                self._reject("too long", description)
            else:
                fit.append((description, packed))
        if fit:
            descriptions = np.array([packed for _, packed in fit])
            tp, support, _ = task.count_packed(descriptions)
            for position in np.flatnonzero(support < task.min_support):
                self._reject("infrequent", fit[position][0])
            self.pool.extend(descriptions, tp, support)

    def _reject(self, reason: str, description: Description) -> None:
        self._rejected[reason] += 1
        self._examples.setdefault(reason, description)

    def all_notes(self) -> tuple[str, ...]:
        rules = {
            "infrequent": f"cover fewer than min_support = {self.task.min_support} rows",
            "too long": f"restrict more than max_length = {self.task.max_length} attributes",
        }
        notes = (
            f"{count:,} yielded descriptions were left out as {reason}: they {rules[reason]}. "
            f"The first was: {self._examples[reason]}"
            for reason, count in self._rejected.items()
        )
        return (*notes, *super().all_notes())
