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
    """The parameters of FSSD.

    Attributes:
        k: The most subgroups in the set. None is the task's set size.
    """

    k: int | None = None

    def __post_init__(self) -> None:
        check_whole("k", 1 if self.k is None else self.k, 1, 10_000)


class Fssd(Covering):
    """FSSD of Belfodil et al.: each round adds the exact best subgroup of the uncovered rows."""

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
        """Return the most subgroups that the set may have."""
        return int(self.settings.k or self.task.set_size)

    def new_round(self) -> Search:
        """Return an exact search on the rows that no chosen subgroup covers."""
        left = linear(self.task).without(self.times_covered > 0)
        left = left.derive(goal=left.goal._replace(min_support=self.task.min_support))
        return self.inner(exact.Exact, left, exact.Settings(tighten=False))

    def run_round(self, search: Search) -> Steps:
        """Run `search` for the next subgroup, on an even share of the remaining budget.

        The budget is shared among the subgroups still to be found. A search that has found none
        when its share is spent goes on until it has one.
        """
        pacer = self.suite_pacer
        rounds = self.most_rounds() - len(self.chosen)
        spent = self._spent()
        counts = (pacer.last_iteration, pacer.meter["max_evaluations"], pacer.last_work)
        limits = pacer.allowance.deadline, *counts
        # A part of each share is kept for pooling what the round has found.
        round_limits = [
            now + 0.9 * (end - now) / rounds for now, end in zip(spent, limits, strict=True)
        ]

        def is_out_of_budget() -> bool:
            """Return whether the round has spent its share and has a subgroup to show."""
            is_late = any(
                now >= limit for now, limit in zip(self._spent(), round_limits, strict=True)
            )
            return is_late and search.pool.best_quality is not None

        yield from self.drive(search, is_out_of_budget)
        if is_out_of_budget():
            self.suite_findings.notes = [
                "The budget cut a round short, so its subgroup may not be the best."
            ]

    def _spent(self) -> tuple[float, int, int, int]:
        """Return (the clock in seconds, iterations, quality evaluations, units of work) so far.

        Work is the suite's machine-independent estimate of computing time.
        """
        return time.perf_counter(), self.iterations, self.evaluations, self.work
