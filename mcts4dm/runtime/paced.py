"""Spending a budget in short compiled slices, between which the clock and Ctrl-C are checked."""

import math
import time
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np

from mcts4dm.budget import UNITS, Budget
from mcts4dm.compiling.clock import refunding_compilation, searching
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.meter import METER, UNLIMITED

Stop = Literal["budget", "finished", "memory", "interrupted"]
SLICE_SECONDS = 0.006


class Paced:
    """Work that can be paused. A subclass defines `allocate` and `advance`."""

    def __init__(self, memory_mb: float) -> None:
        self.allowance = Allowance(memory_mb * 2**20)
        self.seconds = 0.0
        self.stopped: Stop | None = None
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self.last_iteration, self.last_work = 0, UNLIMITED
        self.budget, self.spent_before = Budget(), dict.fromkeys(UNITS, 0)  # by earlier runs
        self.excused = 0.0  # seconds that were taken off the clock, as for compiling
        self.is_started = self.is_interrupted = False
        self._slice_work = 20_000.0
        self._evaluations_granted: int | None = None
        self._work_granted: int | None = None

    @property
    def iterations(self) -> int:
        return int(self.meter["iterations"])

    @property
    def evaluations(self) -> int:
        return int(self.meter["evaluations"])

    @property
    def work(self) -> int:
        return int(self.meter["work"])

    @property
    def work_granted(self) -> int:
        """The work from which a further budget counts. It leaves out the last step's excess."""
        return self._work_granted or self.work

    def allocate(self) -> None:
        """Make the search's state. This is on the clock."""

    def advance(self) -> bool:
        """Work until the meter is spent or room runs out. Returns whether the search has ended."""
        raise NotImplementedError

    def needs_even_slices(self) -> bool:
        """Return whether the answer depends on where the search pauses.

        If so, slices keep one size, and are not fitted to the clock.
        """
        return False

    def spend(self, iterations: int, evaluations: int, work: int) -> None:
        """Count what no kernel has put on the meter."""
        self.meter["iterations"] += iterations
        self.meter["evaluations"] += evaluations
        self.meter["work"] += work

    def lend(
        self,
        other: "Paced",
        iterations: int,
        evaluations: int = 10**15,
        work: int = 10**17,
        seconds: float = 1e9,
    ) -> None:
        """Run another search on this one's budget, within the given limits."""
        before, meter = (other.iterations, other.evaluations, other.work), self.meter
        budget = Budget(
            iterations=int(min(iterations, meter["max_iterations"] - self.iterations)),
            evaluations=int(min(evaluations, meter["max_evaluations"] - self.evaluations)),
            seconds=max(min(seconds, self.allowance.deadline - time.perf_counter()), 1e-4),
            work=max(min(work, self.last_work - self.work, 10**17), 1),
        )
        other.run(budget)
        after = other.iterations, other.evaluations, other.work
        self.spend(*(now - then for now, then in zip(after, before, strict=True)))

    def wrap_up(self) -> None:
        """Put any work that is under way into the answer. Called when a run stops."""

    def checkpoint(self) -> None:
        """Record the state of the search. Called at 1, 2, 5, 10, ... iterations, and at the end."""

    def run(self, budget: Budget, progress: Callable[[Self], Any] | None = None) -> Self:
        """Run slices until the budget, the search or the memory ends."""
        began = time.perf_counter()
        self._origin = began - self.seconds
        self.budget, self.spent_before = budget, {unit: getattr(self, unit) for unit in UNITS}
        self.allowance.deadline = began + (budget.seconds or math.inf)
        self.last_iteration = self.iterations + (budget.iterations or UNLIMITED)
        # Counting from what was granted, not from what was used, makes two halves one whole.
        granted = self._evaluations_granted or self.evaluations
        self.meter["max_evaluations"] = granted + (budget.evaluations or UNLIMITED)
        self.last_work = self.work_granted + (budget.work or UNLIMITED)
        self.meter["unaffordable"] = self.is_interrupted = False
        self.stopped = None
        try:
            with searching(lambda: self.seconds), refunding_compilation(self._refund):
                self._run_slices(progress)
        finally:
            self.stopped = self.stopped or "interrupted"
        limit = int(self.meter["max_evaluations"])
        self._evaluations_granted = limit if self.is_out_of_evaluations() else None
        self._work_granted = self.last_work if self.work >= self.last_work else None
        return self

    def share_spent(self, iterations: int, evaluations: int, work: int) -> float:
        """Return the spent share of the latest budget's nearest limit, or 0 if it has none."""
        budget, share = self.budget, 0.0
        if budget.seconds:
            share = 1 - (self.allowance.deadline - time.perf_counter()) / budget.seconds
        for unit, now in (("iterations", iterations), ("evaluations", evaluations), ("work", work)):
            if limit := getattr(budget, unit):
                share = max(share, (now - self.spent_before[unit]) / limit)
        return min(share, 1.0)

    def is_out_of_evaluations(self) -> bool:
        return self.meter["unaffordable"] or self.evaluations >= self.meter["max_evaluations"]

    def _refund(self, seconds: float) -> None:
        self._origin += seconds
        self.excused += seconds
        self.allowance.deadline += seconds

    def _run_slices(self, progress: Callable[[Self], Any] | None) -> None:
        while self.stopped is None:
            milestone = _next_milestone(self.iterations)
            self.meter["max_iterations"] = min(self.last_iteration, milestone)
            self.stopped = self._run_slice()
            self.seconds = time.perf_counter() - self._origin
            if self.stopped:
                self.wrap_up()
            if self.iterations >= milestone or self.stopped:
                self.checkpoint()
            if progress:
                progress(self)

    def _run_slice(self) -> Stop | None:
        began = time.perf_counter()
        self.meter["max_work"] = min(self.work + int(self._slice_work), self.last_work)
        try:
            if not self.is_started:
                self.allocate()
                self.is_started = True
            if self.advance():
                return "finished"
        except (OutOfMemory, MemoryError):
            return "memory"
        now = time.perf_counter()
        if self.meter["work"] >= self.meter["max_work"] and not self.needs_even_slices():
            self._slice_work = resize_slice(self._slice_work, now - began)
        if self.is_interrupted:
            return "interrupted"
        is_over = self.iterations >= self.last_iteration or self.work >= self.last_work
        is_over |= now >= self.allowance.deadline
        return "budget" if is_over or self.is_out_of_evaluations() else None


def resize_slice(work: float, seconds: float) -> float:
    """Return the work for the next slice, given that one of `work` took `seconds`."""
    return max(work * min(SLICE_SECONDS / max(seconds, 1e-9), 3), 1000)


def _next_milestone(iterations: int) -> int:
    """Return the next of 1, 2, 5, 10, 20, ... after `iterations`."""
    unit = 10 ** (len(str(iterations)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit > iterations)
