"""A user's heuristic, written as a generator, behind the interface of all algorithms."""

import ast
import contextlib
import functools
import linecache
import re
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import GeneratorType
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.clock import refunding_compilation
from mcts4dm.description import Description
from mcts4dm.entries.gate import Gate
from mcts4dm.entries.metered import Account, BudgetSpent, MeteredTask
from mcts4dm.errors import InputError
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.traits import Traits
from mcts4dm.scores import Scores
from mcts4dm.search import Search
from mcts4dm.task import Task

_BATCH = 256  # single descriptions that are pooled at a time


@dataclass(frozen=True)
class Heuristic:
    function: Callable[..., Iterator[Description]]
    parameters: Mapping[str, Any]


def call_every_kernel(task: Task, rng: np.random.Generator) -> Iterator[Description]:
    """A short heuristic that calls every kernel which a heuristic can call."""
    yield from sorted(task.refinements(task.root), key=task.quality)
    yield task.neighbour(task.root, rng)


class GeneratorSearch(Search):
    """An iteration is a yield. An evaluation is a description that the task scores.

    A heuristic that yields more than it evaluates is charged for its yields instead.
    """

    suite_traits = Traits(warm_up_settings=lambda _: Heuristic(call_every_kernel, {}))

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._gate = Gate(self.pool, "yielded descriptions")
        self._account, self._may_begin_again = Account(self), False

    def allocate(self) -> None:
        self._rng = np.random.default_rng(self.seed)
        self._waiting: Scores | None = None  # yielded, and not yet pooled
        self._begin()

    def _begin(self) -> None:
        """Call the heuristic's function, and keep its generator."""
        heuristic: Heuristic = self.settings
        self._account.renew()
        self._answer: Array | None = None  # what the heuristic's `yield` returns
        task, rng = MeteredTask(self._account), self._rng
        try:
            found: Any = heuristic.function(task, rng, **heuristic.parameters)
        except BudgetSpent:
            found = ()
        if not hasattr(found, "__iter__") or isinstance(found, Description):
            raise InputError(f"search() must yield descriptions, but it returned {found!r:.80}.")
        self._found: Any = found if isinstance(found, GeneratorType) else (each for each in found)

    def advance(self) -> bool:
        account, is_over = self._account, False
        if self._may_begin_again:
            self._may_begin_again = False
            self.suite_findings.notes = [
                "Reading the answer closed the heuristic, so it was started again."
            ]
            account.end_wind_down()
            self._begin()
        account.renew()
        if account.has_ended or account.is_cut_off:
            self.suite_findings.notes = [
                "An earlier budget has ended the heuristic, so it cannot go on."
            ]
        elif self._waiting is None:
            self.pool.reserve(_BATCH)
            singles, is_over = self._pull()
            self._gate.enter(self.pool.scored_on.score(singles))
        yielded, is_cut_off = self._waiting, account.has_ended or account.is_cut_off
        self._count()
        self.suite_pacer.meter["unaffordable"] = is_cut_off
        if yielded is not None:
            self._answer, self._waiting = self._gate.enter(yielded), None
        account.score_log.settle(yielded)
        return is_over and not is_cut_off

    def suite_conclude(self, is_final: bool) -> None:
        """Close the generator, so that a `finally` can hand in its list. That is on the clock."""
        pacer = self.suite_pacer
        if not pacer.is_started or not (is_final or _has_last_word(self._found)):
            return
        if self._found.gi_frame is not None:
            self._account.begin_wind_down()
            self._may_begin_again = not is_final
            began, compiling = time.perf_counter(), list[float]()
            with refunding_compilation(compiling.append), contextlib.suppress(BudgetSpent):
                with contextlib.suppress(StopIteration, GeneratorExit):
                    self._found.throw(GeneratorExit())  # unlike close(), it minds no further yield
                self._account.score_log.settle()
            pacer.seconds += time.perf_counter() - began - sum(compiling)
            pacer.setup_seconds += sum(compiling)
            self._count()
            self.suite_checkpoint()

    def diversity_if_pooled(self) -> float | None:
        """Return the diversity if all that was scored had been pooled, or None if it was."""
        return self._account.score_log.diversity_if_pooled()

    def _count(self) -> None:
        pacer = self.suite_pacer
        account = self._account
        pacer.meter["iterations"] = account.yields
        pacer.meter["evaluations"] = max(account.evaluations, account.yields)
        pacer.meter["work"] = account.work

    def _pull(self) -> tuple[list[Any], bool]:
        """Run the heuristic for a slice. Returns its single descriptions, and whether it ended."""
        account, singles, send = self._account, list[Any](), self._found.send
        pause = min(time.perf_counter() + 0.005, self.suite_pacer.allowance.deadline)
        last = min(int(self.suite_pacer.meter["max_iterations"]), account.yields + _BATCH)
        try:
            while account.yields < last:
                answer, self._answer = self._answer, None
                found = send(answer)
                if account.has_ended:  # it has caught the end of its budget
                    break
                account.yields += 1
                if isinstance(found, Scores):
                    is_own = found.codec is self.task.codec
                    self._waiting = found if is_own else self.pool.scored_on.score(found)
                    break
                singles.append(found)
                if account.is_spent or time.perf_counter() >= pause:
                    break
        except (StopIteration, BudgetSpent):
            return singles, True
        return singles, False

    def suite_remarks(self) -> Remarks:
        remarks = super().suite_remarks()
        return replace(remarks, notes=(*self._gate.notes(), *remarks.notes))


def _has_last_word(generator: Any) -> bool:
    """Return whether a generator has paused within a `try` that would act if it were closed.

    Such a generator must be closed before its answer is read. Any other can be continued.
    """
    if not isinstance(generator, GeneratorType) or generator.gi_frame is None:
        return False
    frame = generator.gi_frame
    source = "".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals))
    return frame.f_lineno in _guarded_lines(source) or _has_last_word(generator.gi_yieldfrom)


@functools.lru_cache(maxsize=8)
def _guarded_lines(source: str) -> set[int]:
    """Return the lines within a `try` that has a `finally`, or that catches GeneratorExit."""
    lines: set[int] = set()
    with contextlib.suppress(SyntaxError):  # as in a notebook's cell with magics
        for node in (each for each in ast.walk(ast.parse(source)) if isinstance(each, ast.Try)):
            caught = (
                ast.unparse(each.type) if each.type else "BaseException" for each in node.handlers
            )
            if node.finalbody or re.search("GeneratorExit|BaseException", " ".join(caught)):
                lines.update(range(node.lineno, node.end_lineno or node.lineno))
    return lines
