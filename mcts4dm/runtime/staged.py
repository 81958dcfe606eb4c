"""Searches made of stages, some of which are other searches."""

import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.budget import Budget
from mcts4dm.errors import InputError
from mcts4dm.pool import Pool
from mcts4dm.search import Search
from mcts4dm.task import Task

Inner = TypeVar("Inner", bound=Search)
Steps = Iterator[None]
_RECOUNTED_WORDS = 1_000_000  # words of bitsets that `absorb` counts between two pauses


class Staged(Search):
    """A search that is written as one generator, `steps`, which yields wherever it may pause."""

    ends_by_itself = True

    def steps(self) -> Steps:
        """In a subclass: do the whole search, and yield wherever the budget may be checked."""
        raise NotImplementedError

    def allocate(self) -> None:
        """Start the subclass's generator `steps`, which does the search and yields to pause.

        `Search` calls this once, before the first `advance`.
        """
        self._steps = self.steps()
        self._is_in_step = False  # stays True if a step raises, which ends a generator for good

    def advance(self) -> bool:
        """Run the search up to its next `yield`, and return whether it has ended."""
        if self._is_in_step:
            raise InputError("This search has run out of memory or been cut off, and cannot go on.")
        self._is_in_step = True
        is_over = next(self._steps, True)  # a pause yields None
        self._is_in_step = False
        return bool(is_over)

    def wrap_up(self) -> None:
        """In a subclass: add any partial result to the answer. It is called when a run stops."""

    def suite_checkpoint(self) -> None:
        """Record the search's progress. If it has stopped, first save any partial result."""
        if self.stopped:
            self.wrap_up()
        super().suite_checkpoint()

    def inner(self, kind: type[Inner], task: Task, settings: Any) -> Inner:
        """Return a new search of the class `kind`, as a stage that spends this search's budget.

        If it has the same task, both store the descriptions that they find in the same pool.
        """
        search = kind(task, settings, self.seed, DEFAULT_MEMORY_MB)
        search.suite_join(self)
        is_same = task is self.task
        search.suite_findings.pool = (
            self.pool if is_same else Pool(task, self.suite_pacer.allowance)
        )
        return search

    def drive(self, search: Search, is_due: Callable[[], bool] = lambda: False) -> Steps:
        """Run `search` as a stage of this one, until it ends or `is_due()` returns True.

        It is a generator that yields every few milliseconds, so that the budget can be checked.
        """
        search.allocate()
        search.suite_pacer.is_started = True
        while not search.advance() and not is_due():
            yield

    def absorb(self, pool: Pool) -> Steps:
        """Add the descriptions that a sub-search found (`pool`) to those of this search.

        They are counted again on this search's task, in batches between which this generator
        yields. `pool` then no longer counts against the memory limit.
        """
        if pool is self.pool:
            return
        step = max(_RECOUNTED_WORDS // (len(self.task.index.everything) + 30), 1)
        work = self.task.evaluation_work
        start = 0
        while start < len(pool):
            affordable = max(self.suite_pacer.last_work - self.work, 0) // work + 1
            packed = pool.store.descriptions[: len(pool)][start : start + min(step, affordable)]
            start += len(packed)
            self.pool.extend(packed, *self.task.count_packed(packed)[:2])
            self.suite_pacer.spend(0, 0, len(packed) * work)
            yield
        pool.allowance.used -= sum(array.nbytes for array in pool.store[:4])


def lend(
    lender: Search,
    other: Search,
    iterations: int,
    evaluations: int = 10**15,
    work: int = 10**17,
    seconds: float = 1e9,
) -> tuple[int, int, int]:
    """Run the search `other` for a while, within the given limits and the budget of `lender`.

    Returns the iterations, evaluations and work that it took, which the caller must charge to the
    lender. The default limits are too large to be reached.
    """
    pacer = lender.suite_pacer
    before = (other.iterations, other.evaluations, other.work)
    budget = Budget(
        iterations=int(min(iterations, pacer.meter["max_iterations"] - pacer.iterations)),
        evaluations=int(min(evaluations, pacer.meter["max_evaluations"] - pacer.evaluations)),
        seconds=max(min(seconds, pacer.allowance.deadline - time.perf_counter()), 1e-4),
        work=max(min(work, pacer.last_work - pacer.work, 10**17), 1),
    )
    other.run(budget)
    return other.iterations - before[0], other.evaluations - before[1], other.work - before[2]
