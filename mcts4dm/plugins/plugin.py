"""A user's heuristic, written as a generator, behind the interface of all algorithms."""

import contextlib
import dis
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import dropwhile
from types import GeneratorType
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.compiling.clock import refunding_compilation
from mcts4dm.description import Description
from mcts4dm.engine.conditions import NONE
from mcts4dm.errors import InputError
from mcts4dm.plugins.metered import Account, BudgetSpent, MeteredTask
from mcts4dm.runtime.problem import Problem
from mcts4dm.runtime.searcher import Searcher
from mcts4dm.runtime.toy import toy_problem
from mcts4dm.scores import Scores
from mcts4dm.task import Task, task_for

_BATCH = 256  # single descriptions that are pooled at a time
_OVERRUN = 0.1  # the share of a budget that a last word may add, before its run is marked


@dataclass(frozen=True)
class Heuristic:
    function: Callable[..., Iterator[Description]]
    parameters: Mapping[str, Any]


class PluginSearch(Searcher):
    """An iteration is a yield. An evaluation is a description that the task scores.

    A heuristic that yields more than it evaluates is charged for its yields instead.
    """

    takes_sets = takes_distributions = takes_functions = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._rejected: Counter[str] = Counter()
        self._examples: dict[str, Description] = {}
        self._is_warm, self._account = False, Account(self)

    @classmethod
    def enumerating(cls, problem: Problem) -> Searcher:
        """Return a small search that calls every kernel which a heuristic can call."""

        def search(task: Task, rng: Any) -> Iterator[Description]:
            yield from sorted(task.refinements(task.root), key=task.quality)
            yield task.neighbour(task.root, rng)

        plugin = cls(problem, Heuristic(search, {}), 0, 100)
        plugin._is_warm = True
        return plugin

    def warm_up(self) -> None:
        if not self._is_warm:
            self.enumerating(toy_problem(self.problem.layout)).run(Budget())
            self._is_warm = True

    def allocate(self) -> None:
        heuristic: Heuristic = self.settings
        self._task = task_for(self.problem)
        self._account.renew()
        self._waiting: Scores | None = None  # yielded, and not yet pooled
        self._answer: Array | None = None  # what the heuristic's `yield` returns
        task, rng = MeteredTask(self._account), np.random.default_rng(self.seed)
        try:
            found: Any = heuristic.function(task, rng, **heuristic.parameters)
        except BudgetSpent:
            found = ()
        if not hasattr(found, "__iter__") or isinstance(found, Description):
            raise InputError(f"search() must yield descriptions, but it returned {found!r:.80}.")
        self._found: Any = found if isinstance(found, GeneratorType) else (each for each in found)

    def advance(self) -> bool:
        account, is_over = self._account, False
        account.renew()
        if account.has_ended or account.is_cut_off:
            self.notes = ["An earlier budget has ended the heuristic, so it cannot go on."]
        elif self._waiting is None:
            self.pool.reserve(_BATCH)
            singles, is_over = self._pull()
            self._enter(self._task.score(singles))
        yielded, is_cut_off = self._waiting, account.has_ended or account.is_cut_off
        self._count()
        self.meter["unaffordable"] = is_cut_off
        if yielded is not None:
            self._answer, self._waiting = self._enter(yielded), None
        account.score_log.settle(yielded)
        return is_over and not is_cut_off

    def conclude(self, is_final: bool) -> None:
        """Close the generator, so that a `finally` can hand in its list. That is on the clock."""
        if not self.is_started or not (is_final or _hands_in_at_last(self._found)):
            return
        if self._found.gi_frame is not None:
            self._account.begin_wind_down()
            began, compiling = time.perf_counter(), list[float]()
            with refunding_compilation(compiling.append), contextlib.suppress(BudgetSpent):
                with contextlib.suppress(StopIteration, GeneratorExit):
                    self._found.throw(GeneratorExit())  # unlike close(), it minds no further yield
                self._account.score_log.settle()
            self.seconds += time.perf_counter() - began - sum(compiling)
            self._count()
            self.checkpoint()

    def handicap(self) -> str | None:
        budget = self.budget
        is_late = budget.seconds and self.seconds > (1 + _OVERRUN) * budget.seconds + 0.1
        is_dear = (
            budget.evaluations and self.evaluations > (1 + _OVERRUN) * budget.evaluations + 100
        )
        is_over = self._account.has_ended and self.own_list is not None and (is_late or is_dear)
        return "It went on well past its budget before it handed in its list." if is_over else None

    def diversity_if_pooled(self) -> float | None:
        return self._account.score_log.diversity_if_pooled()

    def _count(self) -> None:
        account = self._account
        self.meter["iterations"] = account.yields
        self.meter["evaluations"] = max(account.evaluations, account.yields)

    def _pull(self) -> tuple[list[Any], bool]:
        """Run the heuristic for a slice. Returns its single descriptions, and whether it ended."""
        account, singles, send = self._account, list[Any](), self._found.send
        pause = min(time.perf_counter() + 0.005, self.allowance.deadline)
        last = min(int(self.meter["max_iterations"]), account.yields + _BATCH)
        try:
            while account.yields < last:
                answer, self._answer = self._answer, None
                found = send(answer)
                if account.has_ended:  # it has caught the end of its budget
                    break
                account.yields += 1
                if isinstance(found, Scores):
                    is_own = found.codec is self.problem.codec
                    self._waiting = found if is_own else self._task.score(found)
                    break
                singles.append(found)
                is_spent = account.evaluations >= account.limit or account.yields >= account.limit
                if is_spent or time.perf_counter() >= pause:
                    break
        except (StopIteration, BudgetSpent):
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


def _hands_in_at_last(generator: Any) -> bool:
    """Return whether a generator names `hand_in` in a `finally` or an `except` block.

    Such a generator must be closed before its answer is read. Any other can be continued.
    """
    if not isinstance(generator, GeneratorType):
        return False
    code = dis.get_instructions(generator.gi_code)
    handlers = dropwhile(lambda each: each.opname != "PUSH_EXC_INFO", code)
    is_named = any(each.argval == "hand_in" for each in handlers)
    return is_named or _hands_in_at_last(generator.gi_yieldfrom)
