"""Spending a budget in short slices, between which the clock and Ctrl-C are checked.

Compiled code can see neither. So a kernel counts its *work*, a rough number of memory operations,
on a *meter*, and returns when that reaches a limit. The pacer times each such *slice*, and sets the
next limit so that a slice takes a few milliseconds.
"""

import math
import time
from collections.abc import Callable
from typing import Literal

import numpy as np

from mcts4dm.budget import UNITS, Budget
from mcts4dm.compiling.clock import refunding_compilation, searching
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.meter import METER, UNLIMITED

Stop = Literal["budget", "finished", "memory", "interrupted"]
SLICE_SECONDS = 0.006  # shorter slices keep a deadline better, and spend more time in Python
_FIRST_SLICE_WORK = 20_000.0  # small, since nothing is known yet of how fast the search is
_LEAST_SLICE_WORK = 1000  # so that a stall of the machine cannot shrink a slice to nothing
_MOST_GROWTH = 3  # from one slice to the next, in case one was quick by chance


class Pacer:
    """Keeps a search's budget, and cuts its work into slices of a few milliseconds.

    Attributes:
        allowance: The memory limit and the deadline.
        meters: The array of one `meter`, as kernels take it.
        meter: The counts of iterations, evaluations and work, and their limits for this slice.
        seconds: The seconds of search so far.
        setup_seconds: The seconds that were taken off the clock, as for compiling.
        budget: That of the latest run.
        spent_before: What earlier runs have spent, by unit.
        last_iteration: The count of iterations at which this run ends.
        last_work: The count of work at which it ends.
        stopped: Why the last run ended, or None before and during a run.
        is_started: Whether the search has made its state.
        is_interrupted: Set it to end the run after this slice.
    """

    def __init__(self, memory_mb: float, needs_even_slices: bool = False) -> None:
        self._needs_even_slices = needs_even_slices
        self.allowance = Allowance(memory_mb * 2**20)
        self.seconds = 0.0
        self.stopped: Stop | None = None
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self.last_iteration, self.last_work = 0, UNLIMITED
        self.budget = Budget()
        self.spent_before = dict.fromkeys(UNITS, 0)
        self.setup_seconds = 0.0
        self.is_started = self.is_interrupted = False
        self._slice_work = _FIRST_SLICE_WORK
        # The limits at which the last run ended, if it reached them.
        self._evaluations_granted: int | None = None
        self._work_granted: int | None = None

    @property
    def iterations(self) -> int:
        """The search's iterations so far, over all runs."""
        return int(self.meter["iterations"])

    @property
    def evaluations(self) -> int:
        """The descriptions that the search has scored so far, over all runs."""
        return int(self.meter["evaluations"])

    @property
    def work(self) -> int:
        """The search's work so far, over all runs, as a rough count of memory operations."""
        return int(self.meter["work"])

    @property
    def work_granted(self) -> int:
        """The work so far, without what the last run overshot. The next budget counts from it."""
        return self._work_granted or self.work

    def spend(self, iterations: int, evaluations: int, work: int) -> None:
        """Charge the budget for what was done outside the kernels, which charge for themselves."""
        self.meter["iterations"] += iterations
        self.meter["evaluations"] += evaluations
        self.meter["work"] += work

    def spent(self) -> dict[str, float]:
        """Return what the latest run has spent in each unit."""
        return {unit: getattr(self, unit) - before for unit, before in self.spent_before.items()}

    def share_meter(self, other: "Pacer") -> None:
        """Count on another pacer's meter from now on, within its memory and its deadline."""
        self.meters, self.meter, self.allowance = other.meters, other.meter, other.allowance

    def run(
        self,
        budget: Budget,
        advance: Callable[[], bool],
        checkpoint: Callable[[], None],
        progress: Callable[[], None] | None,
    ) -> None:
        """Run slices until the budget, the search or the memory ends.

        Args:
            budget: How much more to spend.
            advance: Works until the meter is spent, and returns whether the search has ended.
            checkpoint: Is called at 1, 2, 5, 10, ... iterations, and at the end.
            progress: Is called after each slice.
        """
        began = time.perf_counter()
        self._origin = began - self.seconds  # when a search without pauses would have begun
        self.budget = budget
        self.spent_before = {unit: getattr(self, unit) for unit in UNITS}
        self.allowance.deadline = began + (budget.seconds or math.inf)
        self.last_iteration = self.iterations + (budget.iterations or UNLIMITED)
        # A run may overshoot its limit. Counting on from that limit, and not from what was used,
        # makes two runs with half the budget each end where one run with all of it would.
        granted = self._evaluations_granted or self.evaluations
        self.meter["max_evaluations"] = granted + (budget.evaluations or UNLIMITED)
        self.last_work = self.work_granted + (budget.work or UNLIMITED)
        self.meter["unaffordable"] = False
        self.is_interrupted = False
        self.stopped = None
        try:
            with searching(lambda: self.seconds), refunding_compilation(self.refund):
                self._run_slices(advance, checkpoint, progress)
        finally:
            self.stopped = self.stopped or "interrupted"
        limit = int(self.meter["max_evaluations"])
        self._evaluations_granted = limit if self.is_out_of_evaluations() else None
        self._work_granted = self.last_work if self.work >= self.last_work else None

    def share_spent(self, iterations: int, evaluations: int, work: int) -> float:
        """Return the spent share of the latest budget's nearest limit, or 0 if it has none."""
        budget = self.budget
        share = 0.0
        if budget.seconds:
            share = 1 - (self.allowance.deadline - time.perf_counter()) / budget.seconds
        for unit, now in (("iterations", iterations), ("evaluations", evaluations), ("work", work)):
            if limit := getattr(budget, unit):
                share = max(share, (now - self.spent_before[unit]) / limit)
        return min(share, 1.0)

    def is_out_of_evaluations(self) -> bool:
        """Return whether the budget's evaluations are used up, or too few for the next step."""
        return self.meter["unaffordable"] or self.evaluations >= self.meter["max_evaluations"]

    def early_stop_note(self, should_finish: bool, counts_work: bool) -> str | None:
        """Return a sentence on why the last run stopped early, or None if it did not."""
        if self.stopped == "memory":
            limit = f"{self.allowance.limit / 2**20:,.0f} MB"
            return f"The search stopped early at its memory limit of {limit}."
        if self.stopped == "interrupted":
            return "Interrupted: these are the best subgroups so far."
        used, given = self.spent()["evaluations"], self.budget.evaluations
        if self.meter["unaffordable"] and given and used < 0.9 * given and counts_work:
            cause = "since its next step would have passed that budget"
            return f"It stopped after {used:,} of {given:,} evaluations, {cause}."
        if self.stopped == "budget" and should_finish:
            return "The budget ended before the search had finished."
        return None

    def refund(self, seconds: float) -> None:
        """Do not count these seconds as search, as for compiling, and move the deadline by them."""
        self._origin += seconds
        self.setup_seconds += seconds
        self.allowance.deadline += seconds

    def _run_slices(
        self,
        advance: Callable[[], bool],
        checkpoint: Callable[[], None],
        progress: Callable[[], None] | None,
    ) -> None:
        """Run slice after slice until one gives a reason to stop. `run` explains the arguments."""
        while self.stopped is None:
            milestone = _next_milestone(self.iterations)
            self.meter["max_iterations"] = min(self.last_iteration, milestone)
            self.stopped = self._run_slice(advance)
            self.seconds = time.perf_counter() - self._origin
            if self.iterations >= milestone or self.stopped:
                checkpoint()
            if progress:
                progress()

    def _run_slice(self, advance: Callable[[], bool]) -> Stop | None:
        """Let the search work for a few milliseconds. Return why it must stop, or else None."""
        began = time.perf_counter()
        self.meter["max_work"] = min(self.work + int(self._slice_work), self.last_work)
        try:
            if advance():
                return "finished"
        except (OutOfMemory, MemoryError):
            return "memory"
        now = time.perf_counter()
        keeps_size = self._needs_even_slices and math.isinf(self.allowance.deadline)
        if self.meter["work"] >= self.meter["max_work"] and not keeps_size:
            self._slice_work = resize_slice(self._slice_work, now - began)
        if self.is_interrupted:
            return "interrupted"
        is_over = self.iterations >= self.last_iteration or self.work >= self.last_work
        is_over |= now >= self.allowance.deadline
        return "budget" if is_over or self.is_out_of_evaluations() else None


def resize_slice(work: float, seconds: float) -> float:
    """Return how much work should take SLICE_SECONDS, given that `work` took `seconds`."""
    growth = min(SLICE_SECONDS / max(seconds, 1e-9), _MOST_GROWTH)
    return max(work * growth, _LEAST_SLICE_WORK)


def _next_milestone(iterations: int) -> int:
    """Return the next of 1, 2, 5, 10, 20, ... after `iterations`."""
    unit = 10 ** (len(str(iterations)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit > iterations)
