"""What every algorithm has in common: a pool, perhaps a list of its own, and a few traits."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.compiling.helpers import helped
from mcts4dm.compiling.together import in_any_order
from mcts4dm.description import Description
from mcts4dm.engine.conditions import NONE
from mcts4dm.engine.context import Context
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.errors import InputError, UnavailableError, check_real, check_whole
from mcts4dm.pool import Pool, Subgroup
from mcts4dm.problems.problem import Layout, Problem
from mcts4dm.problems.toy import toy_problem
from mcts4dm.regions import Region, as_region
from mcts4dm.runtime.audit import check_packed
from mcts4dm.runtime.paced import Paced
from mcts4dm.scores import join, scored_parts

_warm: set[tuple[type, str, Layout]] = set()
_NO_ALLOCATION = (
    "A kernel cannot allocate an array, as `a[:] = b`, `b.copy()`, `a == b` and `np.zeros` do. "
    "Make arrays in `allocate`, and use engine.copy(b, a) and engine.same(a, b). "
    "Or compile with @numba.njit in place of @kernel."
)


class Checkpoint(NamedTuple):
    """A search's counts at some moment, when its pool was the first `pool_size` entries."""

    seconds: float
    iterations: int
    evaluations: int
    pool_size: int
    pool: Pool


@dataclass(frozen=True)
class NoSettings:
    """The settings of an algorithm that has no parameters."""

    pass


class Searcher(Paced):
    """The base class of every built-in algorithm. `Search` is its public face.

    A searcher fills `pool` with the frequent descriptions that it scores on `problem`. The harness
    picks and scores the answer from that pool, in the same way for all.

    A subclass must define two methods:

    - `allocate()` makes the search's state. It is called once, on the clock.
    - `advance()` works until `engine.meter.is_spent` or an array is full, and returns whether the
      search has ended. It is called again and again, for a few milliseconds each time. It counts
      its iterations, evaluations and work on `meter`.

    A subclass must keep three promises:

    - All state, the random one too, outlives a call of `advance`, so a pause changes no answer.
    - Pooled counts are exact, and pooled descriptions are frequent and within the length limit.
    - Arrays that grow with the budget grow through `allowance`, which enforces the memory limit.

    It may call `hand_in` to answer with a list of its own, and may override `default_budget`,
    `language`, `check_available`, `upper_bound`, `advice`, `list_notes` and `wrap_up`. It
    calls `add_handicap` if its run does not compare with those of others.
    If its default settings do not call all its kernels, it overrides `warm_up_settings`, so that
    none is compiled on the clock.

    Attributes:
        summary: One line for `mcts4dm list algorithms`.
        settings_class: A dataclass of its parameters, against which users' values are checked.
        is_exhaustive: Whether finishing means that it went through its whole pattern language.
        ends_by_itself: Whether it needs no budget.
        may_pass_top: Whether its own list may be longer than the default `top`.
        needs_classes: Whether it cannot take a numeric target.
        takes_sets: Whether it searches sets of nominal values where the task allows them.
        takes_distributions: Whether it takes the measures that a judge computes: weighted KL, and
            any measure of a number in both directions. It may then assume nothing of `tp`.
        takes_functions: Whether it also takes a user's function of the rows.
        counts_work: Whether it keeps the meter's work, and so can take a budget of work.
        is_timed: Whether its time and its memory mean anything.
        survives_fork: Whether it still works in a forked process, as one that uses Java does not.
        compile_helpers: How many other processes can usefully compile its kernels beside this one.
    """

    summary: ClassVar[str] = ""
    settings_class: ClassVar[type] = NoSettings
    is_exhaustive = False
    survives_fork: ClassVar[bool] = True
    counts_work: ClassVar[bool] = True
    is_timed: ClassVar[bool] = True
    compile_helpers: ClassVar[int] = 1
    ends_by_itself: ClassVar[bool] = False
    may_pass_top: ClassVar[bool] = False
    needs_classes = False
    takes_sets: ClassVar[bool] = False  # of values, where the task allows them
    takes_distributions = takes_functions = False

    def __init__(self, problem: Problem, settings: Any, seed: int, memory_mb: float) -> None:
        check_whole("seed", seed, 0)
        check_real("memory_mb", memory_mb, 0, above=True)
        is_taken = self.takes_functions if problem.calls_python else self.takes_distributions
        if problem.judge and (self.needs_classes or not is_taken):
            raise UnavailableError(
                f"This algorithm cannot take {problem.measure_in_words}. "
                "Use mcts-plus, mcts, misere, beam, best-interval or dssd."
            )
        if self.needs_classes and problem.is_weighted:
            advice = "Make one, as in --target 'COLUMN>=NUMBER'."
            if problem.target.option:
                advice = "Choose another for this question."
            raise UnavailableError(f"This algorithm needs classes, not a numeric target. {advice}")
        super().__init__(memory_mb)
        is_narrower = problem.value_sets and not self.takes_sets
        if is_narrower:
            problem = problem.varied(goal=problem.goal._replace(value_sets=False))
        self.settings, self.seed = settings, int(seed)
        # What is counted on the pool's problem, as for the answer, is not the search's work.
        self.problem, self.pool = problem.charged_to(self.meters), Pool(problem, self.allowance)
        self.notes = ["This algorithm searches no sets of values."] if is_narrower else []
        self.handicap: str | None = None  # why this run does not compare with others
        self.own_list: Pool | None = None
        self.own_regions: list[Region] | None = None  # the whole list, if no pool can hold it
        self._as_written: list[Description] = []  # the own list, unless it was handed in packed
        self.checkpoints: list[Checkpoint] = []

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
        self.check_budget(budget)
        self.prepare()
        try:
            return super().run(budget, progress)
        except Exception as error:
            if "NRT required" not in str(error):
                raise
            raise InputError(_NO_ALLOCATION) from error

    def check_budget(self, budget: Budget) -> None:
        """Raise UnavailableError if the search could not tell when this budget ends."""
        if budget.work and not budget.seconds and not self.counts_work:
            raise UnavailableError("This algorithm's work cannot be counted. Give it seconds.")

    def spent(self) -> dict[str, float]:
        """Return what the latest run has spent in each unit, or nothing if it has no clock."""
        before = self.spent_before if self.is_timed else {}
        return {unit: getattr(self, unit) - before[unit] for unit in before}

    def own_usage(self) -> dict[str, float]:
        """Return the metrics of time and memory that belong to another process than this one."""
        return {}

    def conclude(self, is_final: bool) -> None:
        """Get ready for the answer to be read. Unless `is_final`, the search may be continued."""

    def diversity_if_pooled(self) -> float | None:
        """Return the diversity if all that was scored had been pooled, or None if it was."""
        return None

    def hand_in(self, descriptions: Iterable[Any] | Array) -> None:
        """Make these the answer, in their order.

        They are the rows of an array from `blank`, or each is something that `as_region` takes.
        """
        problem, self.own_regions, self._as_written = self.pool.problem, None, []
        if isinstance(descriptions, np.ndarray) and descriptions.dtype != object:
            packed = np.ascontiguousarray(descriptions).reshape(-1, problem.width)
            check_packed(problem, packed)
            counts = problem.count_packed(packed)[:2]
        else:
            is_one = isinstance(descriptions, str) or hasattr(descriptions, "covers")
            given = [descriptions] if is_one else descriptions
            regions = [as_region(each, problem.dataset) for each in given]
            boxes = [each for each in regions if isinstance(each, Description)]
            self.own_regions = regions if len(boxes) < len(regions) else None
            scores, self._as_written = join(list(scored_parts(problem, boxes))), boxes
            packed, counts = scores.packed, scores.columns[:2]
        self.own_list = Pool(problem)
        kept = problem.have_estimates(packed)
        self.own_list.extend(packed[kept], *(each[kept] for each in counts))
        self.pool.extend(packed, *counts)

    def own_subgroups(self) -> list[Subgroup] | None:
        """Return the conjunctions of its own list that keep the limits, or None if it has no list.

        They have the bounds that they were handed in with. Two that are alike on the searched rows
        are one entry of `own_list`, but may differ on other rows, so both are returned.
        """
        own = self.own_list
        if own is None or not self._as_written:
            return None if own is None else list(own)
        codec, held = own.problem.codec, own.store.descriptions[: len(own)]
        entries = {packed.tobytes(): entry for entry, packed in enumerate(held)}
        subgroups = []
        for description in dict.fromkeys(map(codec.respelled, self._as_written)):
            packed = codec.encode(description, own.problem.width)
            if packed is not None and packed.tobytes() in entries:
                subgroups.append(replace(own[entries[packed.tobytes()]], description=description))
        return subgroups

    def own_set(self) -> list[Subgroup] | None:
        """Return the subgroups of its own list that may form its set, or None if it has no list."""
        return self.own_subgroups()

    def upper_bound(self) -> float | None:
        """Return a quality that no description of the task can pass, if one is known."""
        return None

    @classmethod
    def language(cls, settings: Any) -> str:
        """Return a few words on how the algorithm restricts a numeric attribute."""
        return "intervals"

    @classmethod
    def check_available(cls) -> None:
        """Raise UnavailableError if something that the algorithm needs is not installed."""

    @classmethod
    def needs_budget(cls, settings: Any) -> bool:
        """Return whether the search would never end by itself with these settings."""
        return not cls.ends_by_itself

    def default_budget(self) -> Budget:
        """Return the budget that applies when the user gives none."""
        return Budget(seconds=2) if self.needs_budget(self.settings) else Budget()

    def advice(self) -> str | None:
        """Return a setting under which a finished search would have found more, if any."""
        return None

    def add_note(self, note: str) -> None:
        """Say something about this run, unless it has been said."""
        if note not in self.notes:
            self.notes.append(note)

    def add_handicap(self, reason: str) -> None:
        """Say why this run does not compare with those of other algorithms."""
        self.handicap = reason
        self.add_note(reason)

    def context(self, entries: int = 1) -> Context:
        """Return the first argument of a kernel whose steps each pool `entries` descriptions."""
        problem, store = self.problem, self.pool.reserve(entries)
        return Context(problem.index, problem.goal, store, self.meters, self._tally, int(entries))

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self.problem.index)

    def warm_up(self) -> None:
        """Compile or load the kernels, by searching a toy table."""
        kind, settings = type(self), self.warm_up_settings()
        if (key := (kind, repr(settings), self.problem.layout)) not in _warm:
            _warm.add(key)
            work = partial(_search_a_toy, kind, settings, self.problem.layout)
            try:
                with helped(work, kind.compile_helpers):
                    work()
            except BaseException:
                _warm.remove(key)
                raise

    def warm_up_settings(self) -> Any:
        """Return settings under which a toy search calls every kernel that this one will."""
        return self.settings_class()

    def prepare(self) -> None:
        """Compile the kernels and build the index. This happens before the clock starts."""
        self.warm_up()
        self.problem.index  # noqa: B018 (builds it)

    def checkpoint(self) -> None:
        counts = (self.iterations, self.evaluations, len(self.pool))
        if not self.checkpoints or self.checkpoints[-1][1:4] != counts:
            self.checkpoints.append(Checkpoint(self.seconds, *counts, self.pool))

    def list_notes(self) -> tuple[str, ...]:
        """Return the notes on its own list, which do not apply to a pick from its pool."""
        return ()

    def all_notes(self) -> tuple[str, ...]:
        """Return the notes on the search, including why it stopped early if it did."""
        if self.stopped == "memory":
            limit = f"{self.allowance.limit / 2**20:,.0f} MB"
            return (*self.notes, f"The search stopped early at its memory limit of {limit}.")
        if self.stopped == "interrupted":
            return (*self.notes, "Interrupted: these are the best subgroups so far.")
        used, given = self.spent().get("evaluations", 0), self.budget.evaluations
        if self.meter["unaffordable"] and given and used < 0.9 * given and self.counts_work:
            cause = "since its next step would have passed that budget"
            return (*self.notes, f"It stopped after {used:,} of {given:,} evaluations, {cause}.")
        if self.stopped == "budget" and not self.needs_budget(self.settings):
            return (*self.notes, "The budget ended before the search had finished.")
        return tuple(self.notes)


def _search_a_toy(kind: type[Searcher], settings: Any, layout: Layout) -> None:
    """Compile or load the kernels of a search and of the filter, by calling them."""
    toy = toy_problem(layout)
    toy.index  # noqa: B018 (both stages need its kernel)

    def search() -> None:
        budget = Budget(iterations=40 if kind.needs_budget(settings) else None)
        kind(toy, settings, 0, DEFAULT_MEMORY_MB).run(budget)

    def rank() -> None:
        store = Pool(toy).reserve(1)
        store.descriptions[0], store.tp[0], store.support[0] = NONE, 0, 0
        Ranking(toy.index, store, np.ones(1)).top(0.5, 1)

    # A search of one large kernel must begin at once. Several share out best after the filter.
    in_any_order(*((search, rank) if kind.compile_helpers == 1 else (rank, search)))
