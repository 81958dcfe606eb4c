"""What is searched for: a dataset, a measure and the constraints on a result."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Description
from mcts4dm.engine.codec import COUNTS, Codec
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.index import (
    Index,
    build_index,
    cover_all,
    renumber,
    to_bits,
    tp_type,
    with_weights,
)
from mcts4dm.engine.moves import list_cuts, new_children
from mcts4dm.engine.tally import Tally, new_tally
from mcts4dm.engine.weights import to_leads
from mcts4dm.errors import InputError, UnavailableError, check_real, check_whole, unknown
from mcts4dm.measures import Measure, MeasureLike, is_for_numbers, measure_name, resolve_measure
from mcts4dm.scores import Scores, join
from mcts4dm.targets.goals import make_goal, make_weighted_goal, qualities

_SLICE_WORDS = 4_000_000  # of extents, counted between two looks at the budget


def check_settings(
    min_support: float | None = None,
    max_length: int = 5,
    top: int = 50,
    theta: float = 0.5,
    direction: str | None = None,
    set_size: int = 5,
) -> None:
    """Check what can be checked without the data."""
    if min_support is not None and not (isinstance(min_support, float) and 0 < min_support < 1):
        check_whole("min_support (rows, or a share between 0 and 1)", min_support, 1)
    check_whole("max_length", max_length, 1, 1000)
    check_whole("top", top, 1, 10_000_000)
    check_real("theta", theta, 0, 1, above=True)
    check_whole("set_size", set_size, 1, 10_000)
    if direction not in (None, "high", "low"):
        raise unknown("direction", direction, ["high", "low"])


def support_in_rows(min_support: float | None, dataset: Dataset) -> int:
    if min_support is None:
        return dataset.min_support or max(1, min(10, dataset.rows // 10))
    if min_support > dataset.rows:
        raise InputError(
            f"The minimum support, {min_support}, is above the {dataset.rows:,} rows "
            f"of {dataset.name}."
        )
    return (
        max(1, math.ceil(round(min_support * dataset.rows, 6)))
        if min_support < 1
        else int(min_support)
    )


def _fit_measure(measure: str | Measure, dataset: Dataset, direction: str) -> str | Measure:
    if dataset.values is not None and measure == "wracc":
        return "impact"  # which is WRAcc where the values are 0 and 1
    if not is_for_numbers(measure) and (dataset.values is not None or direction == "low"):
        if dataset.values is None:
            raise InputError("Only a numeric target has a direction. Name the other class instead.")
        raise UnavailableError(
            f"The measure {measure_name(measure)!r} needs classes. Use impact or z-score, "
            f"or make a class, as in --target '{dataset.target}>={np.median(dataset.values):g}'."
        )
    return measure


class Task:
    """A search problem. The answer is the `top` best subgroups that overlap by less than `theta`.

    `min_support` is a number of rows, or a share of them if it is below 1. It defaults to the
    paper's for a named dataset, and otherwise to 10 rows, or a tenth of a smaller table.
    `direction` is that of a numeric target. `set_size` is how many subgroups a set is judged by.
    """

    root = Description()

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
    ) -> None:
        if not isinstance(dataset, Dataset):
            raise InputError("A Task needs a Dataset: see mcts4dm.load.")
        check_settings(min_support, max_length, top, theta, direction, set_size)
        self.dataset = dataset
        self.min_support = support_in_rows(min_support, dataset)
        self.max_length, self.top, self.theta = int(max_length), int(top), float(theta)
        self.direction, self.set_size = direction or "high", int(set_size)
        self._resolved = _fit_measure(resolve_measure(measure), dataset, self.direction)
        self.measure = measure_name(self._resolved)
        self._aim()
        self.width = min(self.max_length, len(dataset.attributes))
        self.codec = Codec(dataset)

    def _aim(self) -> None:
        """Set the goal, and what follows from the target."""
        dataset, measure = self.dataset, self._resolved
        self.labels, self.weights = dataset.labels, None
        if is_for_numbers(measure):
            sign = -1 if self.direction == "low" else 1
            leads = to_leads(sign * self.values)
            leads = leads._replace(mean=sign * leads.mean, scale=sign * leads.scale)
            self.labels = leads.whole > 0
        if not 0 < self.labels.sum() < dataset.rows:
            what = "class" if dataset.values is None else "value of the target"
            raise InputError(f"{dataset.name} has one {what} only.")
        if is_for_numbers(measure):
            self.goal, self.weights = make_weighted_goal(measure, leads, self.min_support)
        else:
            self.goal = make_goal(measure, dataset.rows, dataset.positives, self.min_support)

    @property
    def is_numeric(self) -> bool:
        return self.weights is not None

    @property
    def values(self) -> Array:
        """The target by row. Classes are 1 and 0."""
        return (
            self.dataset.labels.astype(float)
            if self.dataset.values is None
            else self.dataset.values
        )

    @cached_property
    def leads(self) -> Array:
        """By how much each row is beyond the mean, in the task's direction."""
        return (self.values - self.values.mean()) * (-1 if self.direction == "low" else 1)

    def varied(self, **changes: Any) -> "Task":
        """The same task with some attributes replaced. The index is shared."""
        other = vars(self) | {"index": self.index, "row_numbers": self.row_numbers}
        other.pop("_tally", None)
        task = Task.__new__(Task)
        vars(task).update(other, **changes)
        return task

    def without(self, rows: Array) -> "Task":
        """The task in which the marked rows count for nothing. The goal stays the whole table's."""
        left = to_bits(self.row_numbers[~rows], len(self.index.everything))
        return self.varied(index=self.index._replace(everything=left))

    def weighted(self, values: Array) -> "Task":
        """The task of finding the highest impact on these values."""
        goal, weights = make_weighted_goal("impact", to_leads(values), self.min_support)
        index = with_weights(self.index, self.row_numbers, weights)
        return self.varied(goal=goal, weights=weights, index=index)

    def linear(self) -> "Task":
        """The task under WRAcc or impact, which add up over rows, and with no minimum support."""
        if self.weights is not None:
            task = self.weighted(self.weights.real)
            return task.varied(goal=task.goal._replace(min_support=0))
        return self.varied(goal=make_goal("wracc", self.dataset.rows, self.dataset.positives, 0))

    def on_rows(
        self,
        rows: Array,
        min_support: int,
        measure: str | None = None,
        attributes: tuple[Attribute, ...] = (),
    ) -> "Task":
        """The task on some rows, with the same codes, so that packed descriptions carry over.

        `attributes` are those of the rows, if they have been taken and recoded already.
        """
        whole = self.dataset
        dataset = replace(
            whole,
            attributes=attributes
            or tuple(replace(each, codes=each.codes[rows]) for each in whole.attributes),
            labels=whole.labels[rows],
            values=None if whole.values is None else whole.values[rows],
            hidden=(),
        )
        settings = self._settings
        settings.update(min_support=min_support, measure=measure or self._resolved)
        return Task(dataset, **settings)

    @property
    def _settings(self) -> dict[str, Any]:
        names = ("min_support", "max_length", "top", "theta", "direction", "set_size")
        return {"measure": self._resolved} | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return (
            f"Task({self.dataset.name!r}, measure={self.measure!r}, "
            f"min_support={self.min_support}, max_length={self.max_length})"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process compiles the measure and builds the index for itself."""
        return partial(Task, **self._settings), (self.dataset,)

    def quality(self, description: Description) -> float:
        return self._counts(description)[1]

    def support(self, description: Description) -> int:
        return self._counts(description)[0]

    def extent(self, description: Description) -> Array:
        """One boolean a row of the dataset: whether the description covers it."""
        packed = self.codec.encode(description, self.width)
        return np.zeros(self.dataset.rows, bool) if packed is None else self.rows_of(packed)

    def rows_of(self, packed: Array) -> Array:
        bits = self.count_packed(packed[None])[2]
        return np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)[self.row_numbers]

    def refinements(self, description: Description, cuts: int = 8) -> list[Description]:
        """The frequent descriptions, within the length limit, that are one step more specific.

        A step adds a nominal value or an item, or moves one numeric bound: just far enough to shed
        a row, or to one of `cuts` quantiles of the covered rows. Repeated steps reach every extent.
        """
        [children] = self._refine([description], cuts)
        return self.codec.defer(children.packed, *children.columns[1:])

    def score(self, descriptions: Iterable[Description]) -> Scores:
        """The quality, the support and the positives of many descriptions."""
        listed = [descriptions] if isinstance(descriptions, Description) else list(descriptions)
        rows = [self.codec.encode(description, self.width) for description in listed]
        packed = blank(len(rows), max([self.width, *(len(row) for row in rows if row is not None)]))
        for target, row in zip(packed, rows, strict=True):
            if row is not None:
                target[: len(row)] = row
        given = np.fromiter(listed, object, len(listed))
        is_empty = np.array([row is None for row in rows], bool)
        step = max(_SLICE_WORDS // len(self.index.everything), 1)

        def part(chosen: slice) -> Scores:
            tp, support, _ = self.count_packed(packed[chosen])
            tp[is_empty[chosen]] = support[is_empty[chosen]] = 0
            return self._scored(packed[chosen], tp, support, given[chosen])

        return self._gather(part(slice(at, at + step)) for at in range(0, max(len(rows), 1), step))

    def score_refinements(
        self, parents: Description | Iterable[Description], cuts: int = 8
    ) -> Scores:
        """The `refinements` of a description, or those of each of many in turn, scored."""
        return self._gather(
            self._refine([parents] if isinstance(parents, Description) else parents, cuts)
        )

    @cached_property
    def index(self) -> Index:
        attributes = self.dataset.attributes
        index = build_index(
            [attribute.codes for attribute in attributes],
            [len(attribute.values) for attribute in attributes],
            [attribute.kind == "numeric" for attribute in attributes],
            self.labels,
            self.row_numbers,
        )
        return with_weights(index, self.row_numbers, self.weights)

    def adopt(self, index: Index) -> None:
        """Take the index of a task with the same dataset, kind of target and direction."""
        self.index = with_weights(index, self.row_numbers, self.weights)

    @cached_property
    def row_numbers(self) -> Array:
        return renumber(self.labels, None if self.weights is None else self.weights.real)

    @cached_property
    def _tally(self) -> Tally:
        return new_tally(self.index)

    def count_packed(self, descriptions: Array) -> tuple[Array, Array, Array]:
        """The tp and the support of each description, and the extent of the last."""
        tp: Array = np.zeros(len(descriptions), tp_type(self.index, np.int32))
        support = np.zeros(len(descriptions), np.int32)
        extent = np.zeros_like(self.index.everything)
        cover_all(self.index, descriptions, extent, tp, support)
        return tp, support, extent

    def _counts(self, description: Description) -> tuple[int, float]:
        if record := self.codec.record_of(description):
            return COUNTS.unpack_from(record, -COUNTS.size)
        packed = self.codec.encode(description, self.width)
        tp, support, *_ = (
            np.zeros((2, 1), np.int32) if packed is None else self.count_packed(packed[None])
        )
        return int(support[0]), float(qualities(self.goal, tp, support)[0])

    def _scored(
        self, packed: Array, tp: Array, support: Array, given: Array | None = None
    ) -> Scores:
        return Scores(
            self.codec, self.goal, packed, (tp, support, qualities(self.goal, tp, support)), given
        )

    def _refine(self, parents: Iterable[Description], cuts: int) -> Iterator[Scores]:
        """The refinements in parts of a few milliseconds each. There is one part at least."""
        check_whole("cuts", cuts, 0, 10**6)
        if isinstance(parents, Scores) and parents.codec is self.codec and parents.given is None:
            packed = parents.packed
        else:
            rows = (self.codec.encode(parent, self.width) for parent in parents)
            fit = [row for row in rows if row is not None and len(row) == self.width]
            packed = np.array(fit, np.int64).reshape(-1, self.width)
        while True:
            children = new_children(self.index, packed, self.min_support, cuts)
            packed = packed[list_cuts(self.index, self._tally, packed, children) :]
            size = children.size[0]
            yield self._scored(
                children.descriptions[:size], children.tp[:size], children.support[:size]
            )
            if not len(packed):
                return

    def _gather(self, parts: Iterator[Scores]) -> Scores:
        return join(list(parts))
