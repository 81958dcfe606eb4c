"""The task that a heuristic's generator gets, which charges each evaluation to the budget."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.meter import ITERATION_WORK, METER
from mcts4dm.engine.scorer import extent_work
from mcts4dm.entries.score_log import ScoreLog
from mcts4dm.regions import Region
from mcts4dm.scores import Scores, join
from mcts4dm.search import Search
from mcts4dm.task import Task
from mcts4dm.tasks.derived import charged_to

_WIND_DOWN_SECONDS = 60


class BudgetSpent(BaseException):
    """Ends a heuristic that evaluates on and on without yielding. `except Exception` misses it."""


class Account:
    """A heuristic's counts, kept as Python integers because its steps take only microseconds."""

    def __init__(self, search: Search) -> None:
        self.pacer, self.findings = search.suite_pacer, search.suite_findings
        self.score_log, task = ScoreLog(search.pool), search.pool.scored_on
        self.yields = self.evaluations = self._scoring_work = 0
        meters, scorer = np.zeros(1, METER), task.scorer
        self.task, self._scorer_work = charged_to(task, meters), scorer and meters["work"]
        self._evaluation_work = self._yield_work = task.evaluation_work
        self._yield_work += extent_work(scorer, scorer.rows // 4) if scorer else 0
        self.is_cut_off = False
        self._wind_down_deadline = -math.inf  # its deadline, once it has begun
        self.renew()

    def renew(self) -> None:
        self.limit = int(self.pacer.meter["max_evaluations"])

    @property
    def work(self) -> int:
        """What a compiled search would be charged. A yield that nobody has scored is scored."""
        unscored = max(self.yields - self.evaluations, 0)
        work = self._scoring_work + unscored * self._yield_work + self.yields * ITERATION_WORK
        return work if self._scorer_work is None else work + int(self._scorer_work[0])

    @property
    def is_spent(self) -> bool:
        """Whether a budget of evaluations or of work has ended."""
        return max(self.evaluations, self.yields) >= self.limit or self.work >= self.pacer.last_work

    def charge(self, evaluations: int, work: int = 0) -> None:
        """Pay for some evaluations and any other work, or raise BudgetSpent."""
        if not self.is_cut_off:
            self.afford(evaluations, work + evaluations * self._evaluation_work)
        if self.is_cut_off:
            self.begin_wind_down()
            raise BudgetSpent

    def afford(self, evaluations: int, work: int) -> int:
        """Pay for as many of some evaluations as the budget allows, and return that number."""
        now, pacer, paid = time.perf_counter(), self.pacer, evaluations
        if self._wind_down_deadline > -math.inf:
            self.is_cut_off = now > self._wind_down_deadline
        else:
            paid = min(paid, self.limit + self.limit // 20 - self.evaluations)
            is_late = now > pacer.allowance.deadline + 0.015
            if pacer.budget.work:
                left = pacer.last_work + pacer.budget.work // 100 - self.work
                paid = min(paid, evaluations * max(left, 0) // max(work, 1))
                is_late |= left < 0
            self.is_cut_off = paid < evaluations or is_late or pacer.is_interrupted
        self.evaluations += paid
        self._scoring_work += work if paid == evaluations else work * paid // evaluations
        return paid

    def begin_wind_down(self) -> None:
        """End the search, but let a `finally` block evaluate. That is counted, and not refused."""
        if not self.has_ended:
            self._wind_down_deadline = time.perf_counter() + _WIND_DOWN_SECONDS
            self.is_cut_off = False

    def end_wind_down(self) -> None:
        """Let a new generator spend the budget again."""
        self._wind_down_deadline, self.is_cut_off = -math.inf, False

    @property
    def has_ended(self) -> bool:
        return self._wind_down_deadline > -math.inf


class MeteredTask(Task):
    """The Task that a generator gets. Scoring spends the budget, and may raise BudgetSpent."""

    def __init__(self, account: Account) -> None:
        vars(self).update(vars(account.task.read_only_copy()))
        self._account = account

    @property
    def _is_changed(self) -> bool:
        """Whether the heuristic has assigned to the task, which gave it a new codec."""
        return self.codec is not self._account.task.codec

    @property
    def progress(self) -> float:
        account = self._account
        evaluations = max(account.evaluations, account.yields)
        return account.pacer.share_spent(account.yields, evaluations, account.work)

    def pool_scored(self) -> None:
        self._account.score_log.are_pooled = True

    def extent(self, description: Region) -> Array:
        self._account.charge(1)
        return super().extent(description)

    def _pay(self, work: int) -> None:
        self._account.charge(0, work)

    def hand_in(self, descriptions: Iterable[Any]) -> None:
        """Make these the answer, in their order. A later call replaces them."""
        self._account.findings.hand_in(descriptions)

    def _record(self, description: Description) -> bytes:
        self._account.charge(1)
        record = super()._record(description)
        if self._is_changed:
            self._remember([description] * isinstance(description, Description))
        elif len(record) == 8 * self._width + 16:  # else it is too long, or covers no row
            self._account.score_log.add_record(record)
        return record

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        """Join scored parts. If the budget ends meanwhile, return those that were paid for."""
        account, paid = self._account, list[Scores]()
        account.charge(0)
        for part in parts:
            affordable = account.afford(len(part), part.work)
            paid.append(part if affordable == len(part) else part[:affordable])
            if account.is_cut_off:
                break
        scores = join(paid)
        if self._is_changed:
            self._remember(scores)
        else:
            account.score_log.add(scores)
        return scores

    def _remember(self, descriptions: Iterable[Description]) -> None:
        """Log descriptions that were scored on a changed task, with their true scores."""
        self._account.score_log.add(self._account.findings.pool.scored_on.score(descriptions))
