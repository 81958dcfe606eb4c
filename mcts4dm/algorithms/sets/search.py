"""mcts-set: the list with the highest net gain among what mcts-plus finds. See docs/searches.md."""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from mcts4dm.algorithms.plus import search as plus
from mcts4dm.algorithms.plus.schedule import Settings as Climbing
from mcts4dm.algorithms.sets.lists import STARTS, Lists, Members
from mcts4dm.algorithms.sets.sample import sample_of
from mcts4dm.algorithms.sets.spread_signal import has_spread_signal
from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.engine.conditions import blank
from mcts4dm.errors import check_real, check_whole
from mcts4dm.picks.chance import dependence_notes
from mcts4dm.runtime.findings import Remarks
from mcts4dm.runtime.staged import Staged, Steps, lend
from mcts4dm.runtime.traits import Traits
from mcts4dm.task import whole_dataset

_ITERATIONS, _VARIED = 1500, 12  # of mcts-plus, in one round, and its top k
_SPREAD = 0.3  # the share of alpha that the test for a spread signal gets
_BROAD = (
    "The signal goes beyond a few sharp regions, so this list is fitted to tell the target from "
    "the rest. Its later subgroups and conditions are less certain: test them with --holdout."
)


@dataclass(frozen=True)
class Settings:
    alpha: float = 0.05  # the chance, at most, that a table with no pattern gets a subgroup
    k: int = 10

    def __post_init__(self) -> None:
        check_real("alpha", self.alpha, 0, 1, above=True)
        check_whole("k", self.k, 1, 1000)


class MctsSet(Staged):
    summary = "a few short subgroups that beat chance, or none"
    settings_class = Settings
    suite_traits = Traits(
        takes_distributions=False, may_pass_top=True, default_budget=lambda _: Budget(seconds=5)
    )
    _is_broad = False
    _is_waiting = False  # for more iterations or evaluations

    def allocate(self) -> None:
        super().allocate()
        self.hand_in([])

    def advance(self) -> bool:
        """Take a step. Fitting costs no iteration, so it goes on when the counts are spent."""
        while not (is_over := super().advance()) and not (self._is_waiting or self._counts_left()):
            if self._seconds_left() <= 0 or self.suite_pacer.is_interrupted:
                break
        return is_over

    def steps(self) -> Steps:
        task, test, independent = sample_of(self.task, self.seed)
        alpha = self.settings.alpha
        self._lists = lists = Lists(task, test, (1 - _SPREAD) * alpha)
        self._members, self._found = Members(), blank(0, task.width)
        yield from self._improve(min(self._seconds_left(), 1e9) / 2)
        for member in self._members:
            self._publish(lists.in_clumps(self._members, member))
            yield
        rng, inside = np.random.default_rng([self.seed, 4]), ~lists.uncovered(self._members)
        if has_spread_signal(task, independent, inside, _SPREAD * alpha, rng):
            self._is_broad = True
            lists.broaden()
            yield from self._revise(0)
            yield from self._improve(0)

    def _improve(self, kept: float) -> Steps:
        """Search, add members and revise the list, until that fails or `kept` seconds are left."""
        lists, before = self._lists, None
        while self._members is not before and self._seconds_left() > kept:
            before, starts = self._members, blank(0, lists.task.width)
            if len(before) < self.settings.k:
                starts = yield from self._find_starts((self._seconds_left() - kept) / 4)
            while self._take((yield from lists.extended(self._members, starts))):
                count = STARTS * (self._seconds_left() > kept)
                starts = lists.most_promising(self._members, self._found, count)
            if self._members is not before:
                yield from self._revise(kept)

    def _revise(self, kept: float) -> Steps:
        before = None
        while self._members is not before:
            before = self._members
            for revised in self._lists.revisions(before):
                if revised is not None and self._take(revised):
                    break
                if self._seconds_left() <= kept:
                    return
                yield

    def _take(self, members: Members) -> bool:
        is_taken = len(members) <= self.settings.k and self._lists.prefers(members, self._members)
        if is_taken:
            self._publish(members)
        return is_taken

    def _publish(self, members: Members) -> None:
        self._members = self._lists.in_order(members)[: self.settings.k]
        # A member that leads on the sample, or on the rows that others leave, may lag on the table.
        whole, found = self.task, [member.sharp for member in self._members]
        leading = [packed for packed in found if whole.target.leads @ whole.rows_of(packed) > 0]
        self.hand_in(np.array(leading, np.int64))

    def _seconds_left(self) -> float:
        return self.suite_pacer.allowance.deadline - time.perf_counter()

    def _counts_left(self) -> tuple[int, int, int] | None:
        """Return the iterations, evaluations and work that are left, or None if any is spent."""
        pacer = self.suite_pacer
        evaluations = int(pacer.meter["max_evaluations"]) - self.evaluations
        left = (pacer.last_iteration - self.iterations, evaluations, pacer.last_work - self.work)
        return left if min(left) > 0 else None

    def _find_starts(self, seconds: float) -> Generator[None, None, Array]:
        """Run mcts-plus on the uncovered rows, and return descriptions to start fitting from."""
        if (left := self._lists.rest(self._members)) is None:
            return blank(0, self.task.width)
        settings = Climbing(polish=0.5, scout=0.5, draw=False, gather=False)
        search = plus.MctsPlus(left.derive(top=_VARIED), settings, self.seed, DEFAULT_MEMORY_MB)
        search.has_opening = False  # whose samples would lose a small pattern
        while (counts := self._counts_left()) is None:
            self._is_waiting = True
            yield
        self._is_waiting = False
        # Like the seconds, a quarter of what is left, so that later rounds get their turn.
        iterations, evaluations, work = (math.ceil(each / 4) for each in counts)
        iterations, evaluations = min(iterations, _ITERATIONS), min(evaluations, 10**15)
        while search.seconds < seconds and search.iterations < iterations and self._counts_left():
            share = (
                iterations - search.iterations,
                evaluations - search.evaluations,
                work - search.work,
            )
            spent = lend(self, search, *share, seconds=min(seconds - search.seconds, 0.02))
            self.suite_pacer.spend(*spent)
            is_spent = search.suite_pacer.is_out_of_evaluations() or search.work >= work
            yield
            if is_spent or search.stopped == "finished":
                break
        best = search.pool.best_packed(_ITERATIONS // 4)
        self.pool.extend(best, *self.task.count_packed(best)[:2])
        varied = search.pool.store.descriptions[search.pool.ranking().top(0.5, _VARIED)]
        self._found = np.unique(np.concatenate([self._found, best, varied]), axis=0)
        promising = self._lists.most_promising(self._members, self._found, STARTS)
        return np.concatenate([promising, varied, blank(1, left.width)])

    def suite_remarks(self) -> Remarks:
        notes = [_BROAD] if self._is_broad else []
        if not self.suite_findings.own_list and self.stopped == "finished":
            notes.insert(0, "No subgroup beats chance.")
        notes += dependence_notes(whole_dataset(self.task))
        return replace(super().suite_remarks(), list_notes=tuple(notes))
