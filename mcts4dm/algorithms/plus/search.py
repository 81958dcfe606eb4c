"""mcts-plus behind the interface that all algorithms share, on one thread or several.

Workers meet at *reviews*, where the real filter runs on all that they have found and its answer
becomes each one's elite. Reviews come at set amounts of work, not of time, so that a seed gives
the same answer on any machine.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mcts4dm.algorithms.mcts import policies
from mcts4dm.algorithms.plus.elite import LARGEST_ELITE
from mcts4dm.algorithms.plus.loop import Plan
from mcts4dm.algorithms.plus.opening import TALL, open_tall, single_conditions
from mcts4dm.algorithms.plus.worker import Worker
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.engine.quality import WORST
from mcts4dm.engine.rng import new_rng
from mcts4dm.errors import InputError, check_real, check_whole
from mcts4dm.pool import Pool
from mcts4dm.problems.problem import Problem
from mcts4dm.problems.toy import toy_problem
from mcts4dm.runtime.searcher import Searcher

_FIRST_REVIEW, _REVIEW_GROWTH = 1_000_000, 1.4
_ROUND_SECONDS = 0.05  # for which several threads run before Python looks at the budget


@dataclass(frozen=True)
class Settings:
    threads: int = 1
    polish: float = 0.5  # shares of the climbs' work
    scout: float = 0.15
    novelty: bool = True
    climb: bool = True
    prune: bool = True
    gather: bool | None = None  # None: with `novelty`

    def __post_init__(self) -> None:
        check_whole("threads", self.threads, 1, 256)
        for name in ("polish", "scout"):
            check_real(name, getattr(self, name), 0)
        if self.polish + self.scout >= 1:
            raise InputError(
                "polish + scout must be below 1, to leave the tree a share of the work."
            )


class MctsPlus(Searcher):
    summary = "tree search whose roll-outs climb to what the answer lacks (default)"
    settings_class = Settings
    takes_sets = takes_distributions = True
    # A climb makes thousands of evaluations, which a function in Python cannot afford.
    stand_in = "beam", {"width": "auto", "cuts": "bins"}
    is_exhaustive = True
    compile_helpers = 2
    has_opening = True  # on a tall table

    def default_budget(self) -> Budget:
        """Return counts that mostly end a search before the clock, so that answers repeat."""
        return Budget(iterations=100_000, evaluations=300_000_000, seconds=5)

    def warm_up_settings(self) -> Settings:
        return Settings(threads=min(self.settings.threads, 2))

    def allocate(self) -> None:
        settings, problem = self.settings, self.problem
        self._members = min(problem.top, LARGEST_ELITE)
        plan = Plan(
            policy=policies.Settings(select="uct", update="mean").policy(),
            polish=settings.polish,
            scout=settings.scout,
            # The floor can fall, when one pattern displaces two, so closing keeps a margin.
            margin=0.9 if settings.prune and problem.top <= LARGEST_ELITE else -math.inf,
            novelty=settings.novelty,
            climb=settings.climb,
            gather=settings.novelty if settings.gather is None else settings.gather,
        )
        pools = [self.pool, *(Pool(problem, self.allowance) for _ in range(settings.threads - 1))]
        self._workers = [
            Worker(pool, plan, self._members, new_rng(self.seed, stream))
            for stream, pool in enumerate(pools)
        ]
        self._next_review, self._review_seconds, self._work_outside = _FIRST_REVIEW, 0.0, 0
        self._opening = (
            open_tall(self, self._new_guide)
            if self.has_opening and problem.dataset.rows > TALL and problem.judge is None
            else None
        )
        self._reset_elites()

    def _new_guide(self, view: Problem) -> tuple[Searcher, Callable[[], Array]]:
        guide = MctsPlus(view, self.settings, self.seed, self.allowance.limit / 2**21)
        guide.has_opening = False
        return guide, guide.elite_descriptions

    def _reset_elites(self) -> None:
        kept = self.pool.ranking().top(self.problem.theta, self._members)
        for worker in self._workers:
            worker.reset_elite(self.pool, kept)

    def spend(self, iterations: int, evaluations: int, work: int) -> None:
        """Count what was spent outside the workers, as if they had shared it.

        Their own work sets the pace of the reviews, so that is left as it is.
        """
        super().spend(iterations, evaluations, work)
        self._work_outside += work
        for name in ("iterations", "evaluations"):
            for number, worker in enumerate(self._workers):
                worker.meter[name] = (self.meter[name] + number) // len(self._workers)

    def elite_descriptions(self) -> Array:
        return np.concatenate([worker.elite_descriptions() for worker in self._workers])

    def warm_up(self) -> None:
        super().warm_up()
        if self.problem.dataset.rows > TALL:
            toy = toy_problem(self.problem.layout)
            children = single_conditions(toy)
            Pool(toy).extend(children.packed, *toy.count_packed(children.packed)[:2])

    def advance(self) -> bool:
        if self._opening:
            if next(self._opening, True):
                self._opening = None
                self._reset_elites()
            return False
        workers, counts = self._workers, self.meter
        # Threads cannot stop on a common count, so they pass the checkpoints that one would meet.
        iterations = counts["max_iterations"] if len(workers) == 1 else self.last_iteration
        for number, worker in enumerate(workers):
            worker.meter["max_iterations"] = (iterations + number) // len(workers)
            worker.meter["max_evaluations"] = (counts["max_evaluations"] + number) // len(workers)
            worker.last_work = (self.last_work - self._work_outside + number) // len(workers)
            worker.meter["unaffordable"] = False
        try:
            self._run_workers()
            self._share_findings()
        finally:
            self._add_up()

        is_due = [worker.awaits(self._next_review) for worker in workers]
        is_idle = [due or worker.is_spent for due, worker in zip(is_due, workers, strict=True)]
        if any(is_due) and all(is_idle) and self._review():
            return True
        is_stuck = all(worker.is_spent for worker in workers)
        counts["unaffordable"] = is_stuck and self.iterations < iterations
        return False

    def _run_workers(self) -> None:
        first, *others = self._workers
        if not others:
            return first.work(self._next_review, 0)
        until = min(time.perf_counter() + _ROUND_SECONDS, self.allowance.deadline)
        with ThreadPoolExecutor(len(others)) as threads:
            running = [threads.submit(worker.work, self._next_review, until) for worker in others]
            first.work(self._next_review, until)
        for future in running:
            future.result()

    def _share_findings(self) -> None:
        for worker in self._workers[1:]:
            new = slice(worker.shared, len(worker.pool))
            self.pool.extend(*(array[new] for array in worker.pool.store[:3]))
            worker.shared = new.stop

    def _add_up(self) -> None:
        for name in ("iterations", "evaluations"):
            self.meter[name] = sum(worker.meter[name] for worker in self._workers)
        self.meter["work"] = self._work_outside + sum(each.work_done for each in self._workers)

    def _review(self) -> bool:
        """Reset each elite from the real filter.

        Returns whether the answer is proved exhaustive.
        """
        began = time.perf_counter()
        is_late = began + _REVIEW_GROWTH * self._review_seconds > self.allowance.deadline + 0.02
        if is_late and not any(worker.is_closed for worker in self._workers):
            self._next_review = int(self._next_review * _REVIEW_GROWTH)  # search on instead
            return False
        ranking = self.pool.ranking()
        kept = ranking.top(self.problem.theta, self._members)
        self._review_seconds = time.perf_counter() - began
        floor = ranking.qualities[kept[-1]] if len(kept) == self._members else WORST
        # Of intervals and of sets a tree tries few.
        has_numbers = self.problem.index.attributes["numeric"].any() or self.problem.value_sets
        for worker in self._workers:
            worker.reset_elite(self.pool, kept)
            if worker.is_closed:
                if not has_numbers and (
                    worker.highest_closed < floor or worker.highest_closed == WORST
                ):
                    return True
                if not worker.is_spent:
                    worker.restart_tree()
        self._add_up()
        work = max(int(worker.meter["work"]) for worker in self._workers)
        if work >= self._next_review:
            self._next_review = int(work * _REVIEW_GROWTH)
        return False
