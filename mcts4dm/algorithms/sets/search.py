"""mcts-set: rounds of searching and fitting, for the list with the highest net gain.

The net gain is the list's log-likelihood less a price for each description. The package's docstring
describes the method.
"""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from mcts4dm.algorithms.plus import search as plus
from mcts4dm.algorithms.plus.schedule import Settings as PlusSettings
from mcts4dm.algorithms.sets.lists import STARTS, ListModel, Members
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

# The iterations of mcts-plus in one round, and its top k. It need only come near a pattern, since
# its findings are then fitted, and each start costs a fit.
_ITERATIONS, _VARIED = 1500, 12
_SPREAD_SHARE = 0.3  # the share of alpha that the test for a spread signal gets; the list has more
_BROAD_NOTE = (
    "The signal goes beyond a few sharp regions, so this list is fitted to tell the target from "
    "the rest. Its later subgroups and conditions are less certain: test them with --holdout."
)


@dataclass(frozen=True)
class Settings:
    """The parameters of mcts-set.

    Attributes:
        alpha: The chance, at most, that a table with no pattern gets a subgroup.
        k: The most subgroups in the list.
    """

    alpha: float = 0.05
    k: int = 10

    def __post_init__(self) -> None:
        check_real("alpha", self.alpha, 0, 1, above=True)
        check_whole("k", self.k, 1, 1000)


class MctsSet(Staged):
    """The search for a short list of significant subgroups, by a penalised likelihood."""

    summary = "a few short subgroups that beat chance, or none"
    settings_class = Settings
    suite_traits = Traits(
        takes_distributions=False, may_pass_top=True, default_budget=lambda _: Budget(seconds=5)
    )
    _is_broad = False  # whether the list is fitted to a signal spread over many attributes
    _is_waiting = False  # for more iterations or evaluations

    def allocate(self) -> None:
        """Begin with the empty list as the answer, which stands if nothing is significant."""
        super().allocate()
        self.hand_in([])

    def advance(self) -> bool:
        """Continue the search for a short while, and return whether it has finished.

        Fitting descriptions counts as no iteration or evaluation. So once those budgets are spent,
        this goes on fitting until it needs more of them, time is up, or it is interrupted.
        """
        while not super().advance():
            if self._is_waiting or self._counts_left():
                return False
            if self._seconds_left() <= 0 or self.suite_pacer.is_interrupted:
                return False
        return True

    def steps(self) -> Steps:
        """Run the whole of mcts-set, as a generator that yields wherever it can be paused.

        It builds a list of significant subgroups, and then splits those whose rows form tight
        clusters. If a permutation test shows that the attributes still predict the target beyond
        that list, it goes on with a model that accepts weaker subgroups.
        """
        task, test, independent = sample_of(self.task, self.seed)
        alpha = self.settings.alpha
        self._model = model = ListModel(task, test, (1 - _SPREAD_SHARE) * alpha)
        self._members = Members()
        self._found = blank(0, task.width)  # the good descriptions of all rounds, packed
        # Half of the time is kept for the later stages. Without a deadline, that half is finite.
        yield from self._improve(min(self._seconds_left(), 1e9) / 2)
        for member in self._members:
            self._publish(model.in_clumps(self._members, member))
            yield
        rng = np.random.default_rng([self.seed, 4])
        inside = ~model.uncovered(self._members)
        if has_spread_signal(task, independent, inside, _SPREAD_SHARE * alpha, rng):
            self._is_broad = True
            model.broaden()
            yield from self._revise(0)
            yield from self._improve(0)

    def _improve(self, reserve: float) -> Steps:
        """Search for subgroups, add them to the list and revise it, until it no longer changes.

        It stops earlier if only `reserve` seconds of the budget remain. It yields to allow a pause.
        """
        model = self._model
        before = None
        while self._members is not before and self._seconds_left() > reserve:
            before = self._members
            starts = blank(0, model.task.width)
            if len(before) < self.settings.k:
                starts = yield from self._find_starts((self._seconds_left() - reserve) / 4)
            while self._accept_if_better((yield from model.extended(self._members, starts))):
                count = STARTS if self._seconds_left() > reserve else 0
                starts = model.most_promising(self._members, self._found, count)
            if self._members is not before:
                yield from self._revise(reserve)

    def _revise(self, reserve: float) -> Steps:
        """Drop, refit, split or merge the list's subgroups while its penalised likelihood rises.

        It stops earlier if only `reserve` seconds of the budget remain. It yields to allow a pause.
        """
        before = None
        while self._members is not before:
            before = self._members
            for revised in self._model.revisions(before):
                if revised is not None and self._accept_if_better(revised):
                    break
                if self._seconds_left() <= reserve:
                    return
                yield

    def _accept_if_better(self, members: Members) -> bool:
        """Adopt a list of at most k subgroups if it raises the penalised likelihood.

        Returns whether it has become the current answer.
        """
        is_taken = len(members) <= self.settings.k and self._model.prefers(members, self._members)
        if is_taken:
            self._publish(members)
        return is_taken

    def _publish(self, members: Members) -> None:
        """Make these subgroups the current list, sorted and cut to k, and report it as the answer.

        A subgroup whose target mean is not above the average on the whole table is not reported.
        """
        self._members = self._model.in_order(members)[: self.settings.k]
        # A member that leads on the sample, or on the rows that others leave, may lag on the table.
        whole = self.task
        found = [member.sharp for member in self._members]
        leading = [packed for packed in found if whole.target.leads @ whole.rows_of(packed) > 0]
        self.hand_in(np.array(leading, np.int64))

    def _seconds_left(self) -> float:
        """Return the seconds until the budget's deadline."""
        return self.suite_pacer.allowance.deadline - time.perf_counter()

    def _counts_left(self) -> tuple[int, int, int] | None:
        """Return the iterations, evaluations and work that are left, or None if any is spent."""
        pacer = self.suite_pacer
        evaluations = int(pacer.meter["max_evaluations"]) - self.evaluations
        left = (pacer.last_iteration - self.iterations, evaluations, pacer.last_work - self.work)
        return left if min(left) > 0 else None

    def _find_starts(self, seconds: float) -> Generator[None, None, Array]:
        """Return candidate descriptions from which to fit the list's next subgroup.

        They come from running mcts-plus, for about `seconds` at most, on the rows that the list
        does not cover. This is a generator, which yields wherever it can be paused. Its return
        value has a row for each description.
        """
        left = self._model.rest(self._members)
        if left is None:
            return blank(0, self.task.width)
        settings = PlusSettings(polish=0.5, scout=0.5, draw=False, gather=False)
        search = plus.MctsPlus(left.derive(top=_VARIED), settings, self.seed, DEFAULT_MEMORY_MB)
        search.has_opening = False  # whose samples would lose a small pattern
        while (counts := self._counts_left()) is None:
            self._is_waiting = True
            yield
        self._is_waiting = False
        # Like the seconds, a quarter of what is left, so that later rounds get their turn.
        iterations, evaluations, work = (math.ceil(count / 4) for count in counts)
        iterations = min(iterations, _ITERATIONS)
        evaluations = min(evaluations, 10**15)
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
        promising = self._model.most_promising(self._members, self._found, STARTS)
        return np.concatenate([promising, varied, blank(1, left.width)])

    def suite_remarks(self) -> Remarks:
        """Return the messages to show to the user with the answer.

        They say if no subgroup was significant, if the list includes weaker and less certain
        subgroups, and how duplicated or grouped rows were treated.
        """
        notes = [_BROAD_NOTE] if self._is_broad else []
        if not self.suite_findings.own_list and self.stopped == "finished":
            notes.insert(0, "No subgroup beats chance.")
        notes += dependence_notes(whole_dataset(self.task))
        return replace(super().suite_remarks(), list_notes=tuple(notes))
