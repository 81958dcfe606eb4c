"""What every algorithm has in common: a pool, a budget, and a loop over short compiled slices."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from mcts4dm.budget import Budget
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.growth import Allowance, OutOfMemory, OutOfTime
from mcts4dm.engine.meter import METER, UNLIMITED
from mcts4dm.errors import check_real, check_whole
from mcts4dm.pool import Pool
from mcts4dm.result import Result
from mcts4dm.task import Task

Stop = Literal["budget", "finished", "memory", "interrupted"]
DEFAULT_MEMORY_MB = 2048
SLICE_SECONDS = 0.006
_warm: set[tuple[type, Any]] = set()


class Checkpoint(NamedTuple):
    """A search's state at some moment: its pool was then the first `pool_size` of `pool`."""

    seconds: float
    iterations: int
    evaluations: int
    pool_size: int
    pool: Pool


@dataclass(frozen=True)
class NoSettings:
    pass


class Search:
    """A search that can be run, looked at and continued. `mcts4dm.start` makes one.

    A subclass allocates in `_start` and works in `_advance`, until the meter says stop.
    """

    _summary: ClassVar[str] = ""
    _Settings: ClassVar[type] = NoSettings
    _is_exhaustive = False
    _survives_fork: ClassVar[bool] = True
    _ends_by_itself: ClassVar[bool] = False

    def __init__(self, task: Task, settings: Any, seed: int, memory_mb: float) -> None:
        check_whole("seed", seed, 0)
        check_real("memory_mb", memory_mb, 0, above=True)
        self.task, self._settings, self._seed = task, settings, int(seed)
        self._allowance = Allowance(memory_mb * 2**20)
        self.pool = Pool(task, self._allowance)
        self.seconds = 0.0
        self.stopped: Stop | None = None
        self._notes: list[str] = []
        self._checkpoints: list[Checkpoint] = []
        self._meter = np.zeros(1, METER)
        self._counts = self._meter[0]
        self._slice_work = 20_000.0
        self._last_iteration = 0
        self._evaluations_granted: int | None = None
        self._is_started = self._is_interrupted = False

    @property
    def iterations(self) -> int:
        return int(self._counts["iterations"])

    @property
    def evaluations(self) -> int:
        return int(self._counts["evaluations"])

    @property
    def exhausted(self) -> bool:
        """Whether the search has been through all that its pattern language can express."""
        return self._is_exhaustive and self.stopped == "finished"

    def run(
        self, budget: Budget | None = None, progress: Callable[[Self], Any] | None = None
    ) -> Self:
        """Search for `budget` more, or for the default. `progress` is called between slices."""
        budget = self._default_budget() if budget is None else budget
        if self.stopped == "finished":
            return self
        self._prepare()
        began = time.perf_counter()
        origin = began - self.seconds
        self._allowance.deadline = began + (budget.seconds or math.inf)
        self._last_iteration = self.iterations + (budget.iterations or UNLIMITED)
        # Counting from what was granted, not from what was used, makes two halves one whole.
        granted = self._evaluations_granted or self.evaluations
        self._counts["max_evaluations"] = granted + (budget.evaluations or UNLIMITED)
        self._counts["unaffordable"] = self._is_interrupted = False
        self.stopped = None
        try:
            while self.stopped is None:
                milestone = _next_milestone(self.iterations)
                self._counts["max_iterations"] = min(self._last_iteration, milestone)
                self.stopped = self._run_slice()
                self.seconds = time.perf_counter() - origin
                if self.iterations >= milestone or self.stopped:
                    self._checkpoint()
                if progress:
                    progress(self)
        finally:
            self.stopped = self.stopped or "interrupted"
        limit = int(self._counts["max_evaluations"])
        self._evaluations_granted = limit if self._is_out_of_evaluations() else None
        return self

    def result(self) -> Result:
        """The best non-redundant subgroups so far."""
        began = time.perf_counter()
        kept = Ranking(self.pool).top(self.task.theta, self.task.top)
        return Result(
            subgroups=tuple(self.pool[entry] for entry in kept),
            target=self.task.dataset.target,
            measure=self.task.measure,
            iterations=self.iterations,
            evaluations=self.evaluations,
            pool_size=len(self.pool),
            exhausted=self.exhausted,
            stopped=self.stopped,
            seconds={"load": 0.0, "search": self.seconds, "filter": time.perf_counter() - began},
            notes=self._all_notes(),
        )

    @classmethod
    def _language(cls, settings: Any) -> str:
        """How the algorithm restricts a numeric attribute. All take nominal values and items."""
        return "intervals"

    @classmethod
    def _check_available(cls) -> None:
        """Raise UnavailableError if something that the algorithm needs is not installed."""

    def _default_budget(self) -> Budget:
        return Budget() if self._ends_by_itself else Budget(seconds=2)

    def _start(self) -> None:
        """Allocate. This is on the clock."""

    def _advance(self) -> bool:
        """Work until the meter is spent or room runs out. Returns whether the search has ended."""
        raise NotImplementedError

    def _warm_up(self) -> None:
        """Compile or load the kernels, by searching a toy table."""
        kind, settings = type(self), self._warm_up_settings()
        if (kind, settings) not in _warm:
            _warm.add((kind, settings))
            kind(toy_task(), settings, 0, DEFAULT_MEMORY_MB).run(Budget(iterations=40)).result()

    def _warm_up_settings(self) -> Any:
        """Settings that call every kernel which this search will call."""
        return self._Settings()

    def _prepare(self) -> None:
        """All that comes before the clock starts."""
        self._warm_up()
        self.task._index  # noqa: B018 (builds it)

    def _is_out_of_evaluations(self) -> bool:
        return self._counts["unaffordable"] or self.evaluations >= self._counts["max_evaluations"]

    def _run_slice(self) -> Stop | None:
        began, work = time.perf_counter(), int(self._counts["work"])
        self._counts["max_work"] = work + int(self._slice_work)
        try:
            if not self._is_started:
                self._start()
                self._is_started = True
            if self._advance():
                return "finished"
        except (OutOfMemory, MemoryError):
            return "memory"
        except OutOfTime:
            return "budget"
        now = time.perf_counter()
        if self._counts["work"] >= self._counts["max_work"]:
            self._slice_work = resize_slice(self._slice_work, now - began)
        if self._is_interrupted:
            return "interrupted"
        is_over = self.iterations >= self._last_iteration or now >= self._allowance.deadline
        return "budget" if is_over or self._is_out_of_evaluations() else None

    def _checkpoint(self) -> None:
        counts = (self.iterations, self.evaluations, len(self.pool))
        if not self._checkpoints or self._checkpoints[-1][1:4] != counts:
            self._checkpoints.append(Checkpoint(self.seconds, *counts, self.pool))

    def _all_notes(self) -> tuple[str, ...]:
        if self.stopped == "memory":
            limit = f"{self._allowance.limit / 2**20:,.0f} MB"
            return (*self._notes, f"The search stopped early at its memory limit of {limit}.")
        if self.stopped == "interrupted":
            return (*self._notes, "Interrupted: these are the best subgroups so far.")
        if self.stopped == "budget" and self._ends_by_itself:
            return (*self._notes, "The budget ended before the search had finished.")
        return tuple(self._notes)


def resize_slice(work: float, seconds: float) -> float:
    """The work for the next slice, after one of `work` took `seconds`."""
    return max(work * min(SLICE_SECONDS / max(seconds, 1e-9), 3), 1000)


def _next_milestone(iterations: int) -> int:
    """The next of 1, 2, 5, 10, 20, ... Checkpoints at set counts are the same on any machine."""
    unit = 10 ** (len(str(iterations)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit > iterations)


def toy_task() -> Task:
    """A task with every kind of attribute, on which a search meets all of its kernels."""
    rows = np.arange(24)
    attributes = (
        Attribute("number", "numeric", np.arange(12), rows // 2),
        Attribute("word", "nominal", np.array(["a", "b", "c"], object), rows % 3),
        Attribute("item", "item", np.array([1]), rows % 2 - 1),
    )
    return Task(Dataset("toy", attributes, rows % 5 < 2, "label", (rows[:4],)), min_support=2)
