"""What is searched for, and how a heuristic asks about a description."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, copy_of, has_same_cells, read_only
from mcts4dm.description import Description
from mcts4dm.engine.codec import COUNTS
from mcts4dm.engine.quality import qualities
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.errors import InputError
from mcts4dm.measures import MeasureLike, resolve_measure
from mcts4dm.neighbours import Walker, neighbour_parts
from mcts4dm.runtime.problem import Problem
from mcts4dm.runtime.settings import TaskSettings
from mcts4dm.scores import Scores, join, refinement_parts, scored_parts

T = TypeVar("T")


class _Setting(Generic[T]):
    """A setting of a task. It is read from the task's problem, which an assignment replaces."""

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, task: Any, _owner: type) -> T:
        return getattr(problem_of(task), self._name) if task else self  # type: ignore[return-value]

    def __set__(self, task: Any, value: T) -> None:
        task._rebuild(task.dataset, replace(task._settings, **{self._name: value}))  # noqa: SLF001


class Task:
    """A search problem. The answer is the `top` best subgroups that overlap by less than `theta`.

    `min_support` is a number of rows, or a share of them if it is below 1. It defaults to the
    paper's for a named dataset, and otherwise to 10 rows, or a tenth of a smaller table.
    `direction` is that of a numeric target. `set_size` is how many subgroups a set is judged by.
    With `value_sets`, a condition may hold a set of nominal values.
    """

    root = Description()
    measure = _Setting[str]()
    min_support = _Setting[int]()
    max_length = _Setting[int]()
    top = _Setting[int]()
    theta = _Setting[float]()
    direction = _Setting[str]()
    set_size = _Setting[int]()
    value_sets = _Setting[bool]()

    def __init__(
        self,
        dataset: Dataset,
        *,
        measure: MeasureLike = "wracc",
        min_support: float | None = None,
        max_length: int = 5,
        top: int = 50,
        theta: float = 0.5,
        direction: str = "high",
        set_size: int = 5,
        value_sets: bool = False,
    ) -> None:
        self._rebuild(dataset, TaskSettings.among(locals()))

    @property
    def dataset(self) -> Dataset:
        """The table. In a heuristic or a pick, its arrays are read-only."""
        return self._dataset

    @dataset.setter
    def dataset(self, dataset: Dataset) -> None:
        self._rebuild(dataset, self._settings)

    @property
    def width(self) -> int:
        """The most conditions in a description: `max_length`, or the attributes if fewer."""
        return self._problem.width

    @cached_property
    def _dataset(self) -> Dataset:
        """The dataset as it was given. A task that was made from a problem shows that one's."""
        return read_only(self._problem.dataset)

    @cached_property
    def _settings(self) -> TaskSettings:
        """The settings as they were given, in which a share of the rows is still a share."""
        return self._problem.settings

    def _rebuild(self, dataset: Dataset, settings: TaskSettings) -> None:
        """Replace the problem with one for these settings, on a new copy of the dataset."""
        if not isinstance(dataset, Dataset):
            raise InputError("A Task needs a Dataset: see mcts4dm.load.")
        settings = replace(settings, measure=resolve_measure(settings.measure))
        self._problem = Problem(copy_of(dataset), settings)
        self._dataset, self._settings = dataset, settings
        for cached in ("_walker", "_tally"):
            vars(self).pop(cached, None)

    def __repr__(self) -> str:
        return (
            f"Task({self.dataset.name!r}, measure={self.measure!r}, "
            f"min_support={self.min_support}, max_length={self.max_length})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process compiles the measure and builds the index for itself."""
        return partial(Task, **vars(self._settings)), (self.dataset,)

    @property
    def progress(self) -> float:
        """In a heuristic: the share of its budget that is spent, from 0 to 1."""
        return 0.0

    def pool_scored(self) -> None:
        """In a heuristic: from now on, pool all that it scores, as the built-in searches do."""

    def quality(self, description: Description) -> float:
        return COUNTS.unpack_from(self._record(description), -COUNTS.size)[1]

    def support(self, description: Description) -> int:
        return COUNTS.unpack_from(self._record(description), -COUNTS.size)[0]

    def extent(self, description: Description) -> Array:
        """One boolean a row of the dataset: whether the description covers it."""
        return self._problem.extent(description)

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        """The frequent descriptions, within the length limit, that are one step more specific.

        A step adds a nominal value or an item, or moves one numeric bound: just far enough to shed
        a row, or to one of `cuts` quantiles of the covered rows. Repeated steps reach every extent.
        With `value_sets` it may also leave out one value, or keep the few purest.
        """
        [children] = refinement_parts(self._problem, self._tally, [description], cuts)
        return self._problem.codec.defer(children.packed, *children.columns[1:])

    def score(self, descriptions: Iterable[Description]) -> Scores:
        """The quality, the support and the positives of many descriptions."""
        return self._gather(scored_parts(self._problem, descriptions))

    def score_refinements(
        self, parents: Description | Iterable[Description], cuts: int = 8
    ) -> Scores:
        """The `refinements` of a description, or those of each of many in turn, scored."""
        return self._gather(refinement_parts(self._problem, self._tally, parents, cuts))

    def neighbour(self, description: Description, rng: np.random.Generator) -> Description:
        """A random frequent one, with a condition added or dropped, or its value or a bound moved.

        It is the description itself if some hundred attempts find none.
        """
        return self._walker.step(description, int(rng.random() * 2**53))

    def score_neighbours(self, description: Description, cuts: int = 8) -> Scores:
        """Its frequent `refinements`, and each condition dropped, changed in value or moved."""
        return self._gather(neighbour_parts(self._problem, self._tally, description, cuts))

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._problem)

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self._problem.index)

    def _record(self, description: Description) -> bytes:
        """Its packed conditions, if it has any, and then its support and quality."""
        problem = self._problem
        if record := problem.codec.record_of(description):
            return record
        packed = problem.codec.encode(description, problem.width)
        tp, support, *_ = (
            np.zeros((2, 1), np.int32) if packed is None else problem.count_packed(packed[None])
        )
        counts = COUNTS.pack(support[0], qualities(problem.goal, tp, support)[0])
        return counts if packed is None else packed.tobytes() + counts

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        return join(list(parts))


def problem_of(task: Task) -> Problem:
    return task._problem  # noqa: SLF001 (the one way in)


def task_for(problem: Problem) -> Task:
    task = Task.__new__(Task)
    task._problem = problem  # noqa: SLF001 (and the one way back)
    return task


def current_problem(task: Task) -> Problem:
    """Return the task's problem, made anew if its dataset has been written into since."""
    dataset = task.dataset
    if dataset.labels.flags.writeable and not has_same_cells(dataset, problem_of(task).dataset):
        task.dataset = dataset
    return problem_of(task)
