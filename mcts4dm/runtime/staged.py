"""Searches made of stages, some of which are other searches."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.errors import InputError
from mcts4dm.pool import Pool
from mcts4dm.problems.problem import Problem
from mcts4dm.runtime.searcher import Searcher

Inner = TypeVar("Inner", bound=Searcher)
Steps = Iterator[None]
_RECOUNTED_WORDS = 1_000_000  # between two pauses


class Staged(Searcher):
    """A search that is written as one generator, `steps`, which yields wherever it may pause."""

    ends_by_itself = True

    def steps(self) -> Steps:
        raise NotImplementedError

    def allocate(self) -> None:
        self._steps, self._is_in_step = self.steps(), False

    def advance(self) -> bool:
        if self._is_in_step:
            raise InputError("This search has run out of memory or been cut off, and cannot go on.")
        self._is_in_step = True
        is_over = next(self._steps, True)
        self._is_in_step = False
        return bool(is_over)

    def inner(self, kind: type[Inner], problem: Problem, settings: Any) -> Inner:
        """Return a search that spends this one's budget. On the same problem it shares the pool."""
        search = kind(problem, settings, self.seed, DEFAULT_MEMORY_MB)
        search.meters, search.meter, search.allowance = self.meters, self.meter, self.allowance
        search.problem = search.problem.charged_to(self.meters)
        search.pool = self.pool if problem is self.problem else Pool(problem, self.allowance)
        return search

    def drive(self, search: Searcher, is_due: Callable[[], bool] = bool) -> Steps:
        """Run an inner search in slices, until it ends or `is_due` returns True."""
        search.allocate()
        search.is_started = True
        while not search.advance() and not is_due():
            yield

    def absorb(self, pool: Pool) -> Steps:
        """Add another problem's pool to this one's, counting each description on this problem."""
        if pool is self.pool:
            return
        step = max(_RECOUNTED_WORDS // (len(self.problem.index.everything) + 30), 1)
        start, work = 0, self.problem.evaluation_work
        while start < len(pool):
            affordable = max(self.last_work - self.work, 0) // work + 1
            packed = pool.store.descriptions[: len(pool)][start : start + min(step, affordable)]
            start += len(packed)
            self.pool.extend(packed, *self.problem.count_packed(packed)[:2])
            self.spend(0, 0, len(packed) * work)
            yield
        pool.allowance.used -= sum(array.nbytes for array in pool.store[:4])
