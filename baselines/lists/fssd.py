"""FSSD: greedily, the subgroup that adds most to the WRAcc of the union, each found exactly."""

import time
from dataclasses import dataclass

from baselines.exact import search as exact
from baselines.lists.covering import Covering
from mcts4dm.budget import Budget
from mcts4dm.errors import check_whole
from mcts4dm.runtime.staged import Steps
from mcts4dm.runtime.traits import Traits
from mcts4dm.search import Search
from mcts4dm.tasks.derived import linear


@dataclass(frozen=True)
class Settings:
    k: int | None = None  # None: the task's set size

    def __post_init__(self) -> None:
        check_whole("k", 1 if self.k is None else self.k, 1, 10_000)


class Fssd(Covering):
    summary = "a set with the best joint WRAcc, greedily by exact searches"
    settings_class = Settings
    suite_traits = Traits(
        takes_sets=False,
        takes_distributions=False,
        may_pass_top=True,
        needs_even_slices=True,
        default_budget=lambda _: Budget(seconds=10),
    )

    def most_rounds(self) -> int:
        return int(self.settings.k or self.task.set_size)

    def new_round(self) -> Search:
        left = linear(self.task).without(self.times_covered > 0)
        left = left.derive(goal=left.goal._replace(min_support=self.task.min_support))
        return self.inner(exact.Exact, left, exact.Settings(tighten=False))

    def run_round(self, search: Search) -> Steps:
        """A round gets its share of each budget's rest, and more until it has a subgroup."""
        pacer = self.suite_pacer
        rounds, spent = self.most_rounds() - len(self.chosen), self._spent()
        counts = (pacer.last_iteration, pacer.meter["max_evaluations"], pacer.last_work)
        limits = pacer.allowance.deadline, *counts
        # A part of each share is kept for pooling what the round has found.
        dues = [now + 0.9 * (end - now) / rounds for now, end in zip(spent, limits, strict=True)]

        def is_due() -> bool:
            is_late = any(now >= due for now, due in zip(self._spent(), dues, strict=True))
            return is_late and search.pool.best_quality is not None

        yield from self.drive(search, is_due)
        if is_due():
            self.suite_findings.notes = [
                "The budget cut a round short, so its subgroup may not be the best."
            ]

    def _spent(self) -> tuple[float, int, int, int]:
        return time.perf_counter(), self.iterations, self.evaluations, self.work
