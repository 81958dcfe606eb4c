"""What is searched for, and how a heuristic asks about a description."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from mcts4dm.base.defaults import MAX_LENGTH, SET_SIZE, THETA
from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.dataset import Dataset, copy_of, has_same_cells, read_only
from mcts4dm.description import Description
from mcts4dm.engine.codec import COUNTS
from mcts4dm.engine.meter import OFFER_WORK
from mcts4dm.engine.quality import qualities
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.errors import InputError
from mcts4dm.measures import MeasureLike, resolve_measure
from mcts4dm.neighbours import Walker, neighbour_parts
from mcts4dm.problems.problem import Problem
from mcts4dm.problems.settings import TaskSettings
from mcts4dm.regions import as_region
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
    """A dataset, with the measure and the limits that define what is searched for.

    The answer to a task is its `top` best subgroups that overlap by less than `theta`. A heuristic
    uses the task's methods to refine and score descriptions, starting from `root`, which has no
    condition.

    Each argument is also an attribute, and assigning to one makes the task anew. A search that has
    begun keeps the old task, except for `top`, `theta` and `set_size`, which shape its next result.
    Changes that a heuristic or a pick makes to its task reach nobody else.

    Args:
        dataset: The table, from `mcts4dm.load`.
        measure: The quality measure: a name such as "wracc" or "f1", a function, a `Measure`, or
            the path of a file that defines `measure`. The default is "wracc", which on a numeric
            target means "impact". On several columns it is "weighted-kl".
        min_support: The fewest rows that a subgroup must cover, or a share of the rows if it is
            below 1. The default is the paper's for a named dataset, and otherwise 10 rows, or a
            tenth of a table with under 100.
        max_length: The most attributes that a description may restrict.
        top: The most subgroups in the answer. By default that is 50, and an algorithm's own list is
            not cut.
        theta: The Jaccard coefficient from which two subgroups count as redundant. The answer keeps
            only the better of them.
        direction: For a numeric target or a question, whether a "high" or a "low" value is wanted,
            or "both".
        set_size: How many subgroups the pick "cover" chooses, and a set is judged by.
        value_sets: Whether a condition may hold a set of nominal values.

    Raises:
        InputError: If a setting is invalid or does not fit the dataset.

    Example:
        >>> import mcts4dm
        >>> task = mcts4dm.Task(mcts4dm.load("tictactoe"), max_length=2)
        >>> task.support(mcts4dm.Description.parse("middle-middle-square = x"))
        458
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
        measure: MeasureLike | None = None,
        min_support: float | None = None,
        max_length: int = MAX_LENGTH,
        top: int | None = None,
        theta: float = THETA,
        direction: str = "high",
        set_size: int = SET_SIZE,
        value_sets: bool = False,
    ) -> None:
        self._rebuild(dataset, TaskSettings.among(locals()))

    @property
    def dataset(self) -> Dataset:
        """The table. A heuristic or pick gets it read-only, with no `hidden`, `kept`, `groups`."""
        return self._dataset

    @dataset.setter
    def dataset(self, dataset: Dataset) -> None:
        self._rebuild(dataset, self._settings)

    @property
    def kept(self) -> "pd.DataFrame":
        """The columns that `keep` named in loading, row for row. A search does not get them."""
        columns = {each.name: each.to_series() for each in self.dataset.kept}
        return pd.DataFrame(columns, index=range(self.dataset.rows))

    @property
    def width(self) -> int:
        """The most conditions in a description: `max_length`, or the attributes if fewer."""
        return self._problem.width

    @cached_property
    def _dataset(self) -> Dataset:
        """The dataset as it was given. A task for a search or a pick hides the planted patterns."""
        return read_only(replace(self._problem.dataset, hidden=(), kept=(), groups=None))

    @cached_property
    def _settings(self) -> TaskSettings:
        """The settings as they were given, in which a share of the rows is still a share."""
        return self._problem.settings

    def _rebuild(self, dataset: Dataset, settings: TaskSettings) -> None:
        """Replace the problem with one for these settings, on a new copy of the dataset."""
        if not isinstance(dataset, Dataset):
            raise InputError("A Task needs a Dataset: see mcts4dm.load.")
        settings = replace(settings, measure=settings.measure and resolve_measure(settings.measure))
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
        """Return a description's quality under the task's measure.

        Args:
            description: Any description of the dataset's attributes, frequent or not, or anything
                else that can be handed in.
        """
        return COUNTS.unpack_from(self._record(description), -COUNTS.size)[1]

    def support(self, description: Description) -> int:
        """Return the number of rows that a description covers.

        Args:
            description: Any description of the dataset's attributes.
        """
        return COUNTS.unpack_from(self._record(description), -COUNTS.size)[0]

    def extent(self, description: Description) -> Array:
        """Return a boolean array that says which rows a description covers.

        Args:
            description: Any description of the dataset's attributes.
        """
        return self._problem.extent(as_region(description, self._problem.dataset))

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        """Return the frequent descriptions one step more specific, within the length limit.

        A step adds a nominal value or an item, or moves one numeric bound: just far enough to shed
        a row, or to a quantile of the covered rows. Repeated steps reach every extent. With
        `value_sets`, a step may also leave out one value, or keep the few purest.

        Args:
            description: The description to refine.
            cuts: The number of quantiles at which a numeric attribute is cut.
        """
        [children] = refinement_parts(self._problem, self._tally, [description], cuts)
        self._pay(children.work - len(children) * OFFER_WORK)
        return self._problem.codec.defer(children.packed, *children.columns[1:])

    def score(self, descriptions: Iterable[Description]) -> Scores:
        """Return the quality, the support and the positives of many descriptions, as arrays.

        Args:
            descriptions: The descriptions. The `Scores` are in the same order.
        """
        return self._gather(scored_parts(self._problem, descriptions))

    def score_refinements(
        self, parents: Description | Iterable[Description], cuts: int = 8
    ) -> Scores:
        """Return the `refinements` of one description or of many, with their scores.

        Args:
            parents: The description, or the descriptions, to refine.
            cuts: The number of quantiles at which a numeric attribute is cut.
        """
        return self._gather(refinement_parts(self._problem, self._tally, parents, cuts))

    def neighbour(self, description: Description, rng: np.random.Generator) -> Description:
        """Return a random frequent description that differs in one condition.

        A condition is added or dropped, or its value or one of its bounds is moved. If some hundred
        attempts find none, the description itself is returned.

        Args:
            description: Where to start.
            rng: The source of randomness.

        Raises:
            InputError: If the description is too long, or has a condition that no row meets.
        """
        return self._walker.step(description, int(rng.random() * 2**53))

    def score_neighbours(self, description: Description, cuts: int = 8) -> Scores:
        """Return all frequent neighbours of a description, with their scores.

        They are its `refinements`, and each condition dropped, changed in value or moved.

        Args:
            description: Where to start.
            cuts: The number of quantiles at which a numeric attribute is cut.
        """
        return self._gather(neighbour_parts(self._problem, self._tally, description, cuts))

    @cached_property
    def _walker(self) -> Walker:
        return Walker(self._problem)

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self._problem.index)

    def _record(self, description: Description) -> bytes:
        """Return a description's packed conditions, if it has any, then its support and quality."""
        problem = self._problem
        if record := problem.codec.record_of(description):
            return record
        if not isinstance(description, Description):
            rows = problem.extent(as_region(description, problem.dataset))
            return COUNTS.pack(rows.sum(), problem.quality_of_rows(rows))
        packed = problem.codec.encode(description, problem.width)
        tp, support, *_ = (
            np.zeros((2, 1), np.int32) if packed is None else problem.count_packed(packed[None])
        )
        counts = COUNTS.pack(support[0], qualities(problem.goal, tp, support)[0])
        return counts if packed is None else packed.tobytes() + counts

    def _pay(self, work: int) -> None:
        """In a heuristic: charge the budget for work that makes no evaluation."""

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        return join(list(parts))


def problem_of(task: Task) -> Problem:
    """Return the Problem behind a Task."""
    return task._problem  # noqa: SLF001 (the one way in)


def task_for(problem: Problem, shows_hidden: bool = False) -> Task:
    """Return a new Task that presents a Problem to users' code, which cannot change it."""
    task = Task.__new__(Task)
    vars(task)["_problem"] = problem
    if shows_hidden:
        vars(task)["_dataset"] = read_only(problem.dataset)
    return task


def current_problem(task: Task) -> Problem:
    """Return the task's problem, made anew if its dataset has been written into since."""
    dataset = task.dataset
    if dataset.labels.flags.writeable and not has_same_cells(dataset, problem_of(task).dataset):
        task.dataset = dataset
    return problem_of(task)
