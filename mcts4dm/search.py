"""What every algorithm has in common: a pool, a budget, and a loop over short compiled slices."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Description
from mcts4dm.engine.clock import refunding_compilation
from mcts4dm.engine.context import Context
from mcts4dm.engine.growth import Allowance, OutOfMemory
from mcts4dm.engine.jit import is_built_in
from mcts4dm.engine.meter import METER, UNLIMITED
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.errors import UnavailableError, check_real, check_whole
from mcts4dm.pool import Pool, Subgroup
from mcts4dm.result import Result
from mcts4dm.searching.audit import audit, check_packed
from mcts4dm.task import Task

Stop = Literal["budget", "finished", "memory", "interrupted"]
SLICE_SECONDS = 0.006
_warm: set[tuple[type, str, bool]] = set()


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

    An algorithm is a subclass that defines `allocate` and `advance`: see docs/engine.md.
    """

    summary: ClassVar[str] = ""
    settings_class: ClassVar[type] = NoSettings
    is_exhaustive = False
    survives_fork: ClassVar[bool] = True
    ends_by_itself: ClassVar[bool] = False
    needs_classes: ClassVar[bool] = False

    def __init__(self, task: Task, settings: Any, seed: int, memory_mb: float) -> None:
        check_whole("seed", seed, 0)
        check_real("memory_mb", memory_mb, 0, above=True)
        if self.needs_classes and task.is_numeric:
            raise UnavailableError(
                "This algorithm needs classes, not a numeric target. Make one, as in "
                "--target 'COLUMN>=NUMBER'."
            )
        self.task, self.settings, self.seed = task, settings, int(seed)
        self.allowance = Allowance(memory_mb * 2**20)
        self.pool = Pool(task, self.allowance)
        self.seconds = 0.0
        self.stopped: Stop | None = None
        self.notes: list[str] = []
        self.own_list: Pool | None = None
        self.checkpoints: list[Checkpoint] = []
        self.meters = np.zeros(1, METER)
        self.meter = self.meters[0]
        self._slice_work = 20_000.0
        self.last_iteration = 0
        self._evaluations_granted: int | None = None
        self.is_started = self.is_interrupted = False

    @property
    def iterations(self) -> int:
        return int(self.meter["iterations"])

    @property
    def evaluations(self) -> int:
        return int(self.meter["evaluations"])

    @property
    def exhausted(self) -> bool:
        """Whether the search has been through all that its pattern language can express."""
        return self.is_exhaustive and self.stopped == "finished"

    def run(
        self, budget: Budget | None = None, progress: Callable[[Self], Any] | None = None
    ) -> Self:
        """Search for `budget` more, or for the default. `progress` is called between slices."""
        budget = self.default_budget() if budget is None else budget
        if self.stopped == "finished":
            return self
        self.prepare()
        began, first_entry = time.perf_counter(), len(self.pool)
        self._origin = began - self.seconds
        self.allowance.deadline = began + (budget.seconds or math.inf)
        self.last_iteration = self.iterations + (budget.iterations or UNLIMITED)
        # Counting from what was granted, not from what was used, makes two halves one whole.
        granted = self._evaluations_granted or self.evaluations
        self.meter["max_evaluations"] = granted + (budget.evaluations or UNLIMITED)
        self.meter["unaffordable"] = self.is_interrupted = False
        self.stopped = None
        try:
            with refunding_compilation(self._refund):
                self._run_slices(progress)
        finally:
            self.stopped = self.stopped or "interrupted"
        limit = int(self.meter["max_evaluations"])
        self._evaluations_granted = limit if self.is_out_of_evaluations() else None
        if not is_built_in(type(self)):
            audit(self.pool, first_entry)
        return self

    def hand_in(self, descriptions: Iterable[Description] | Array) -> None:
        """Make these the answer, in their order. They may be the rows of an array from `blank`."""
        if isinstance(descriptions, np.ndarray) and descriptions.dtype != object:
            packed = np.ascontiguousarray(descriptions).reshape(-1, self.task.width)
            check_packed(self.task, packed)
            counts = self.task.count_packed(packed)[:2]
        else:
            scores = self.task.score(descriptions)
            packed, counts = scores.packed, scores.columns[:2]
        self.own_list = Pool(self.task)
        self.own_list.extend(packed, *counts)
        self.pool.extend(packed, *counts)

    def own_set(self) -> list[Subgroup] | None:
        """Of its own list, if it makes one: the subgroups that the set track takes the first of."""
        return None if self.own_list is None else list(self.own_list)

    def upper_bound(self) -> float | None:
        """A quality that no description within the task's limits can pass, if it knows one."""
        return None

    def result(self) -> Result:
        """Its own list if it makes one, and else the best non-redundant subgroups so far."""
        began = time.perf_counter()
        if self.own_list is None:
            kept = self.pool.ranking().top(self.task.theta, self.task.top)
            subgroups = tuple(self.pool[entry] for entry in kept)
        else:
            subgroups = tuple(self.own_list)[: self.task.top]
        return Result(
            subgroups=subgroups,
            table_mean=float(self.task.values.mean()),
            deviation=float(self.task.values.std()) if self.task.is_numeric else None,
            upper_bound=self.upper_bound(),
            target=self.task.dataset.target,
            measure=self.task.measure,
            iterations=self.iterations,
            evaluations=self.evaluations,
            pool_size=len(self.pool),
            exhausted=self.exhausted,
            stopped=self.stopped,
            seconds={"load": 0.0, "search": self.seconds, "filter": time.perf_counter() - began},
            notes=self.all_notes(),
        )

    @classmethod
    def language(cls, settings: Any) -> str:
        """How the algorithm restricts a numeric attribute. All take nominal values and items."""
        return "intervals"

    @classmethod
    def check_available(cls) -> None:
        """Raise UnavailableError if something that the algorithm needs is not installed."""

    @classmethod
    def needs_budget(cls, settings: Any) -> bool:
        return not cls.ends_by_itself

    def default_budget(self) -> Budget:
        return Budget(seconds=2) if self.needs_budget(self.settings) else Budget()

    def advice(self) -> str | None:
        """A setting under which a search that has finished would have found more."""
        return None

    def handicap(self) -> str | None:
        """Why its pool does not compare with those of other algorithms, if it does not."""
        return None

    def allocate(self) -> None:
        """Allocate. This is on the clock."""

    def advance(self) -> bool:
        """Work until the meter is spent or room runs out. Returns whether the search has ended."""
        raise NotImplementedError

    def needs_even_slices(self) -> bool:
        """Whether its answer depends on where it pauses, which the clock must then not decide."""
        return False

    def spend(self, iterations: int, evaluations: int) -> None:
        """Count work that no kernel has put on the meter."""
        self.meter["iterations"] += iterations
        self.meter["evaluations"] += evaluations

    def lend(
        self, other: "Search", iterations: int, evaluations: int = 10**15, seconds: float = 1e9
    ) -> None:
        """Run another search on this one's budget, for so much at most."""
        before, meter = (other.iterations, other.evaluations), self.meter
        budget = Budget(
            iterations=int(min(iterations, meter["max_iterations"] - self.iterations)),
            evaluations=int(min(evaluations, meter["max_evaluations"] - self.evaluations)),
            seconds=max(min(seconds, self.allowance.deadline - time.perf_counter()), 1e-4),
        )
        other.run(budget)
        self.spend(other.iterations - before[0], other.evaluations - before[1])

    def wrap_up(self) -> None:
        """Called when a run stops, to put what is under way into the answer."""

    def context(self, entries: int = 1) -> Context:
        """What a kernel on the engine takes. One step may pool `entries` descriptions."""
        task, store = self.task, self.pool.reserve(entries)
        return Context(task.index, task.goal, store, self.meters, self._tally, int(entries))

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self.task.index)

    def warm_up(self) -> None:
        """Compile or load the kernels, by searching a toy table."""
        kind, settings = type(self), self.warm_up_settings()
        if (key := (kind, repr(settings), self.task.is_numeric)) in _warm:
            return
        _warm.add(key)
        toy = kind(toy_task(self.task.is_numeric), settings, 0, DEFAULT_MEMORY_MB)
        if is_built_in(kind):
            toy.run(Budget(iterations=40 if kind.needs_budget(settings) else None)).result()
            return
        with contextlib.suppress(Exception):  # it may not suit the toy. A true fault shows later
            toy.run(Budget(iterations=40, seconds=0.1)).result()

    def warm_up_settings(self) -> Any:
        """Settings that call every kernel which this search will call."""
        return self.settings_class() if is_built_in(type(self)) else self.settings

    def prepare(self) -> None:
        """All that comes before the clock starts."""
        self.warm_up()
        self.task.index  # noqa: B018 (builds it)

    def is_out_of_evaluations(self) -> bool:
        return self.meter["unaffordable"] or self.evaluations >= self.meter["max_evaluations"]

    def _refund(self, seconds: float) -> None:
        self._origin += seconds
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
        began, work = time.perf_counter(), int(self.meter["work"])
        self.meter["max_work"] = work + int(self._slice_work)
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
        is_over = self.iterations >= self.last_iteration or now >= self.allowance.deadline
        return "budget" if is_over or self.is_out_of_evaluations() else None

    def checkpoint(self) -> None:
        counts = (self.iterations, self.evaluations, len(self.pool))
        if not self.checkpoints or self.checkpoints[-1][1:4] != counts:
            self.checkpoints.append(Checkpoint(self.seconds, *counts, self.pool))

    def all_notes(self) -> tuple[str, ...]:
        if self.stopped == "memory":
            limit = f"{self.allowance.limit / 2**20:,.0f} MB"
            return (*self.notes, f"The search stopped early at its memory limit of {limit}.")
        if self.stopped == "interrupted":
            return (*self.notes, "Interrupted: these are the best subgroups so far.")
        if self.stopped == "budget" and not self.needs_budget(self.settings):
            return (*self.notes, "The budget ended before the search had finished.")
        return tuple(self.notes)


def resize_slice(work: float, seconds: float) -> float:
    """The work for the next slice, after one of `work` took `seconds`."""
    return max(work * min(SLICE_SECONDS / max(seconds, 1e-9), 3), 1000)


def _next_milestone(iterations: int) -> int:
    """The next of 1, 2, 5, 10, 20, ... Checkpoints at set counts are the same on any machine."""
    unit = 10 ** (len(str(iterations)) - 1)
    return next(step * unit for step in (1, 2, 5, 10) if step * unit > iterations)


def toy_task(is_numeric: bool = False) -> Task:
    """A task with every kind of attribute, on which a search meets all of its kernels."""
    rows = np.arange(24)
    attributes = (
        Attribute("number", "numeric", np.arange(12), rows // 2),
        Attribute("word", "nominal", np.array(["a", "b", "c"], object), rows % 3),
        Attribute("item", "item", np.array([1]), rows % 2 - 1),
    )
    dataset = Dataset("toy", attributes, rows % 5 < 2, "label", (rows[:4],))
    return Task(dataset, measure="impact" if is_numeric else "wracc", min_support=2)
