"""The task that a heuristic's generator gets, which charges each evaluation to the budget."""

import math
import time
from collections.abc import Iterable, Iterator

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.plugins.score_log import ScoreLog
from mcts4dm.runtime.searcher import Searcher
from mcts4dm.scores import Scores, join
from mcts4dm.task import Task, task_for

_WIND_DOWN_SECONDS = 60


class BudgetSpent(BaseException):
    """Ends a heuristic that evaluates on and on without yielding. `except Exception` misses it."""


class Account:
    """A heuristic's counts, kept as Python integers because its steps take only microseconds."""

    def __init__(self, search: Searcher) -> None:
        self.search, self.score_log = search, ScoreLog(search.pool)
        self.yields = self.evaluations = 0
        self.is_cut_off = False
        self._wind_down_deadline = -math.inf  # its deadline, once it has begun
        self.renew()

    def renew(self) -> None:
        self.limit = int(self.search.meter["max_evaluations"])

    def charge(self, evaluations: int) -> None:
        if not self.is_cut_off:
            self.afford(evaluations)
        if self.is_cut_off:
            self.begin_wind_down()
            raise BudgetSpent

    def afford(self, evaluations: int) -> int:
        """Pay for as many of some evaluations as the budget allows, and return that number."""
        now, search = time.perf_counter(), self.search
        if self._wind_down_deadline > -math.inf:
            paid, self.is_cut_off = evaluations, now > self._wind_down_deadline
        else:
            paid = min(evaluations, self.limit + self.limit // 20 - self.evaluations)
            is_late = now > search.allowance.deadline + 0.03
            self.is_cut_off = paid < evaluations or is_late or search.is_interrupted
        self.evaluations += paid
        return paid

    def begin_wind_down(self) -> None:
        """End the search, but let a `finally` block evaluate. That is counted, and not refused."""
        if not self.has_ended:
            self._wind_down_deadline, self.is_cut_off = (
                time.perf_counter() + _WIND_DOWN_SECONDS,
                False,
            )

    @property
    def has_ended(self) -> bool:
        return self._wind_down_deadline > -math.inf


class MeteredTask(Task):
    """The Task that a generator gets. Scoring spends the budget, and may raise BudgetSpent."""

    def __init__(self, account: Account) -> None:
        self._problem, self._account = account.search.problem, account

    @property
    def progress(self) -> float:
        account = self._account
        return account.search.share_spent(account.yields, max(account.evaluations, account.yields))

    def pool_scored(self) -> None:
        self._account.score_log.are_pooled = True

    def extent(self, description: Description) -> Array:
        self._account.charge(1)
        return super().extent(description)

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        self._account.charge(0)
        return super().refinements(description, cuts)

    def hand_in(self, descriptions: Iterable[Description]) -> None:
        """Make these the answer, in their order. A later call replaces them."""
        self._account.search.hand_in(descriptions)

    def _record(self, description: Description) -> bytes:
        self._account.charge(1)
        record = super()._record(description)
        if self._problem is not self._account.search.problem:
            self._remember([description])
        elif len(record) == 8 * self._problem.width + 16:  # else it is too long, or covers no row
            self._account.score_log.add_record(record)
        return record

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        """Join scored parts. If the budget ends meanwhile, return those that were paid for."""
        account, paid = self._account, list[Scores]()
        account.charge(0)
        for part in parts:
            affordable = account.afford(len(part))
            paid.append(part if affordable == len(part) else part[:affordable])
            if account.is_cut_off:
                break
        scores = join(paid)
        if self._problem is account.search.problem:
            account.score_log.add(scores)
        else:
            self._remember(scores)
        return scores

    def _remember(self, descriptions: Iterable[Description]) -> None:
        """Log descriptions that were scored on a changed task, by scoring them on the
        search's own.
        """
        self._account.score_log.add(task_for(self._account.search.problem).score(descriptions))
