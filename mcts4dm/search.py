"""A search as its user sees it: it can be run, looked at and continued."""

import contextlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from mcts4dm.answer import answer_of
from mcts4dm.base.defaults import DEFAULT_MEMORY_MB
from mcts4dm.base.typing import Array
from mcts4dm.budget import Budget
from mcts4dm.engine.context import Context
from mcts4dm.marks import conduct_of, referee
from mcts4dm.picks.choice import PickLike, resolve_pick
from mcts4dm.pool import Pool, Subgroup
from mcts4dm.problems.problem import Layout, Problem
from mcts4dm.problems.toy import toy_problem
from mcts4dm.result import Result
from mcts4dm.runtime.audit import audit
from mcts4dm.runtime.searcher import NoSettings, Searcher
from mcts4dm.stats.shuffles import histogram
from mcts4dm.tables.applying import origin_for
from mcts4dm.targets.base import Curve
from mcts4dm.task import Task, problem_of, task_for
from mcts4dm.usercode.functions import name_of

_warm: set[tuple[type, str, Layout]] = set()
_CURVES = 6  # more could not be told apart


class Search:
    """A search that can be run, inspected and continued. `mcts4dm.start` makes one.

    To write a compiled heuristic, subclass it and define `allocate` and `advance`: see
    docs/heuristics.md. The arguments are then passed by `start`.

    Args:
        task: What to search for.
        settings: An instance of `settings_class`, made from the user's parameters.
        seed: The random seed.
        memory_mb: The most memory for the pool.

    Attributes:
        settings_class: A dataclass of the subclass's parameters.
        ends_by_itself: Whether the subclass needs no budget.
        needs_classes: Whether the subclass cannot take a numeric target.
    """

    settings_class: ClassVar[type] = NoSettings
    ends_by_itself: ClassVar[bool] = False
    needs_classes: ClassVar[bool] = False

    def __init__(self, task: Task, settings: Any, seed: int, memory_mb: float) -> None:
        self._searcher: Searcher = _Subclassed(self, task, settings, seed, memory_mb)
        self.task, self.settings, self.seed = task, settings, int(seed)
        self._callers_task = task

    @property
    def pool(self) -> Pool:
        """All the distinct frequent descriptions that have been found so far."""
        self._searcher.pool.task = self.task
        return self._searcher.pool

    @property
    def iterations(self) -> int:
        """The iterations so far, over all runs."""
        return self._searcher.iterations

    @property
    def evaluations(self) -> int:
        """The descriptions scored so far, over all runs."""
        return self._searcher.evaluations

    @property
    def work(self) -> int:
        """The work so far, over all runs, in the unit of `Budget.work`."""
        return self._searcher.work

    @property
    def seconds(self) -> float:
        """The seconds of search so far, over all runs. Compiling does not count."""
        return self._searcher.seconds

    @property
    def progress(self) -> float:
        """The share of the latest budget that is spent, from 0 to 1."""
        return self._searcher.share_spent(self.iterations, self.evaluations, self.work)

    @property
    def stopped(self) -> str | None:
        """Why the last run ended: "budget", "finished", "memory" or "interrupted"."""
        return self._searcher.stopped

    @property
    def exhausted(self) -> bool:
        """Whether the search has been through all that its pattern language can express."""
        return self._searcher.exhausted

    def run(
        self, budget: Budget | None = None, progress: Callable[[Self], Any] | None = None
    ) -> Self:
        """Search for a while longer.

        Args:
            budget: How much more to spend. By default, the algorithm's default budget.
            progress: A function that is called with this search every few milliseconds.

        Returns:
            This search.
        """
        self._searcher.run(budget, (lambda _: progress(self)) if progress else None)
        return self

    def result(self, pick: PickLike | None = None) -> Result:
        """Return the answer so far. The search can be continued afterwards.

        Args:
            pick: How to choose from the pool: "top-k", "cover", "evidence", a function `(task,
                candidates)`, or a file that defines `pick`. The default is the algorithm's own list
                if it makes one, and else "top-k".

        Raises:
            InputError: If the pick is unknown, or returns something that is no candidate.
        """
        self._searcher.conclude(is_final=False)
        searcher, pick = self._searcher, resolve_pick(pick)
        problem = searcher.pool.problem.answering_as(problem_of(self._callers_task).settings)
        answer = answer_of(searcher, pick, problem)
        subgroups, target, display = answer.subgroups, problem.target, problem.display
        [marks] = referee([conduct_of(searcher.spent(), vars(searcher.budget))])
        return Result(
            subgroups=subgroups,
            table_mean=float(target.values.mean()) if target.has_direction else None,
            deviation=float(target.values.std()) if problem.has_mean else None,
            upper_bound=searcher.upper_bound(),
            target=problem.dataset.target,
            measure=problem.measure,
            iterations=searcher.iterations,
            evaluations=searcher.evaluations,
            work=searcher.work if searcher.counts_work else None,
            pool_size=len(searcher.pool),
            exhausted=searcher.exhausted,
            stopped=searcher.stopped,
            seconds={"load": 0.0, "search": self.seconds, "filter": answer.seconds},
            notes=(*answer.notes, *(each.text for each in marks)),
            pick=name_of(pick) if pick else None,
            estimated=display.name if display.shows == "estimate" else None,
            table_estimate=target.table_estimate(),
            _histogram=histogram(target.values)
            if problem.has_mean and not target.has_classes
            else None,
            _origin=origin_for(problem.dataset, [each.description for each in subgroups]),
            _curves=_curves(problem, subgroups),
            _display=display,
        )

    def allocate(self) -> None:
        """In a subclass: make the search's state. It is called once, on the clock."""

    def advance(self) -> bool:
        """In a subclass: work until `engine.can_go_on` is false, and return whether all is done."""
        raise NotImplementedError

    def context(self, entries: int = 1) -> Context:
        """In a subclass: return the first argument of a kernel. Ask for it anew at each call.

        Args:
            entries: The most descriptions that the kernel pools between two calls of `can_go_on`.
        """
        return self._searcher.context(entries)

    def hand_in(self, descriptions: Iterable[Any] | Array) -> None:
        """In a subclass: make a list the answer, in place of the top k of the pool.

        Args:
            descriptions: The rows of an array from `engine.blank`, or else descriptions, unions,
                their texts, and objects with `covers(frame)`, in their order.
        """
        self._searcher.hand_in(descriptions)


class _Subclassed(Searcher):
    """Runs a user's subclass, and takes none of its counts on trust."""

    takes_sets = takes_distributions = takes_functions = True

    def __init__(self, search: Search, task: Task, *rest: Any) -> None:
        self._search, self.needs_classes = search, search.needs_classes
        super().__init__(problem_of(task), *rest)

    def needs_budget(self, settings: Any) -> bool:  # type: ignore[override]
        return not self._search.ends_by_itself

    def allocate(self) -> None:
        self._search.allocate()

    def advance(self) -> bool:
        return self._search.advance()

    def run(self, *arguments: Any, **options: Any) -> Self:
        first_entry = len(self.pool)
        super().run(*arguments, **options)
        audit(self.pool, first_entry)
        return self

    def warm_up(self) -> None:
        kind, layout = type(self._search), self.problem.layout
        if (key := (kind, repr(self.settings), layout)) in _warm:
            return
        _warm.add(key)
        with contextlib.suppress(Exception):  # it may not suit the toy. A true fault shows later
            toy = kind(task_for(toy_problem(layout)), self.settings, 0, DEFAULT_MEMORY_MB)
            toy.run(Budget(iterations=40, seconds=0.1)).result()


def _curves(problem: Problem, subgroups: Sequence[Subgroup]) -> tuple[Curve, ...]:
    """Return the curves of the table and of the first subgroups, if the target has any."""
    if (of_table := problem.target.curve(np.ones(problem.dataset.rows, bool))) is None:
        return ()
    extents = (problem.extent(each.description) for each in subgroups[:_CURVES])
    return of_table, *filter(None, map(problem.target.curve, extents))


def searcher_of(search: Search) -> Searcher:
    """Return the Searcher behind a Search."""
    return search._searcher  # noqa: SLF001 (the one way in)


def search_for(searcher: Searcher, task: Task) -> Search:
    """Return the Search that presents a Searcher to the owner of `task`."""
    search = Search.__new__(Search)
    search.task, search.settings, search.seed = task, searcher.settings, searcher.seed
    search._searcher = searcher  # noqa: SLF001 (and the one way back)
    return with_task(search, task)


def with_task(search: Search, task: Task) -> Search:
    """Let the caller's `task` shape the search's answers, and return the search."""
    search._callers_task = task  # noqa: SLF001
    return search
