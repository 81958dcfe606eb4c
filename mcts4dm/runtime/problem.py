"""A task as algorithms see it: a table's index, bound to a goal and to the limits on a result."""

import math
import re
import shlex
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Description
from mcts4dm.engine.codec import Codec
from mcts4dm.engine.index import (
    Index,
    build_index,
    cover_all,
    renumber,
    to_bits,
    tp_type,
    with_weights,
)
from mcts4dm.engine.sums import first_sum
from mcts4dm.errors import InputError, UnavailableError, check_real, check_whole, unknown
from mcts4dm.measures import Measure, MeasureLike, is_for_numbers, measure_name, resolve_measure
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.numbers import Numbers


def check_settings(
    min_support: float | None = None,
    max_length: int = 5,
    top: int = 50,
    theta: float = 0.5,
    direction: str | None = None,
    set_size: int = 5,
    value_sets: bool = False,
) -> None:
    """Check what can be checked without the data."""
    if min_support is not None and not (isinstance(min_support, float) and 0 < min_support < 1):
        check_whole("min_support (rows, or a share between 0 and 1)", min_support, 1)
    check_whole("max_length", max_length, 1, 1000)
    check_whole("top", top, 1, 10_000_000)
    check_real("theta", theta, 0, 1, above=True)
    check_whole("set_size", set_size, 1, 10_000)
    if not isinstance(value_sets, bool):
        raise InputError(f"value_sets must be true or false, not {value_sets!r}.")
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
        median = float(np.median(dataset.values))
        sign = ">" if median == dataset.values.min() else ">="
        make_class = shlex.quote(f"{dataset.target}{sign}{median!r}")
        is_column = dataset.question is None and not re.search(
            r" \((days|h|min|s)\)$", dataset.target
        )
        raise UnavailableError(
            f"The measure {measure_name(measure)!r} needs classes. Use impact or z-score"
            + (f", or make a class, as in --target {make_class}." if is_column else ".")
        )
    return measure


class Problem:
    """It takes the arguments of `Task`, which is its public face."""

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
        check_settings(min_support, max_length, top, theta, direction, set_size, value_sets)
        self.dataset = dataset
        self.min_support = support_in_rows(min_support, dataset)
        self.max_length, self.top, self.theta = int(max_length), int(top), float(theta)
        self.direction, self.set_size = direction or "high", int(set_size)
        self._resolved = _fit_measure(resolve_measure(measure), dataset, self.direction)
        self.measure = measure_name(self._resolved)
        self.target = (
            Classes(dataset.labels, self.direction)
            if dataset.values is None
            else Numbers(dataset.values, self.direction)
        )
        self.labels = self.target.labels
        if not 0 < self.labels.sum() < dataset.rows:
            what = "class" if dataset.values is None else "value of the target"
            raise InputError(f"{dataset.name} has one {what} only.")
        self.goal, self.weights = self.target.aim(self._resolved, self.min_support)
        self.goal = self.goal._replace(value_sets=value_sets)
        self.width = min(self.max_length, len(dataset.attributes))
        self.codec = Codec(dataset, value_sets)

    @property
    def settings(self) -> dict[str, Any]:
        names = ("min_support", "max_length", "top", "theta", "direction", "set_size", "value_sets")
        return {"measure": self._resolved} | {name: getattr(self, name) for name in names}

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process compiles the measure and builds the index for itself."""
        return partial(Problem, **self.settings), (self.dataset,)

    @property
    def value_sets(self) -> bool:
        return self.goal.value_sets

    @property
    def is_numeric(self) -> bool:
        return self.weights is not None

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
        """Take the index of a problem with the same dataset, kind of target and direction."""
        self.index = with_weights(index, self.row_numbers, self.weights)

    @cached_property
    def row_numbers(self) -> Array:
        return renumber(self.labels, None if self.weights is None else first_sum(self.weights))

    def count_packed(self, descriptions: Array) -> tuple[Array, Array, Array]:
        """The tp and the support of each description, and the extent of the last."""
        tp: Array = np.zeros(len(descriptions), tp_type(self.index, np.int32))
        support = np.zeros(len(descriptions), np.int32)
        extent = np.zeros_like(self.index.everything)
        cover_all(self.index, descriptions, extent, tp, support)
        return tp, support, extent

    def have_estimates(self, descriptions: Array) -> Array:
        """Whether each holds two of the question's strata, which then differ in some bit."""
        if (strata := self._strata) is None:
            return np.ones(len(descriptions), bool)
        found = np.zeros(len(descriptions), bool)
        for bit in range(int(strata.max()).bit_length()):
            undecided, is_set = np.flatnonzero(~found), (strata >> bit & 1).astype(bool)
            sides = (self.without(rows) for rows in (is_set, ~is_set))
            supports = [side.count_packed(descriptions[undecided])[1] for side in sides]
            found[undecided] = np.all(supports, axis=0)
            if found.all():
                break
        return found

    @cached_property
    def _strata(self) -> Array | None:
        return self.dataset.question.strata() if self.dataset.question else None

    def rows_of(self, packed: Array) -> Array:
        bits = self.count_packed(packed[None])[2]
        return np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)[self.row_numbers]

    def extent(self, description: Description) -> Array:
        packed = self.codec.encode(description, self.width)
        return np.zeros(self.dataset.rows, bool) if packed is None else self.rows_of(packed)

    def varied(self, **changes: Any) -> "Problem":
        """The same problem with some attributes replaced. The index is shared."""
        shared = {"index": self.index, "row_numbers": self.row_numbers}
        other = Problem.__new__(Problem)
        vars(other).update(vars(self) | shared | changes)
        return other

    def without(self, rows: Array) -> "Problem":
        """The one in which the marked rows count for nothing. The goal stays the whole table's."""
        left = to_bits(self.row_numbers[~rows], len(self.index.everything))
        return self.varied(index=self.index._replace(everything=left))

    def weighted(self, values: Array) -> "Problem":
        """That of finding the highest impact on these values."""
        goal, weights = Numbers(values).aim("impact", self.min_support)
        index = with_weights(self.index, self.row_numbers, weights)
        return self.varied(goal=goal, weights=weights, index=index)

    def linear(self) -> "Problem":
        """The one under WRAcc or impact, which add up over rows, and with no minimum support."""
        if self.weights is not None:
            other = self.weighted(first_sum(self.weights))
            return other.varied(goal=other.goal._replace(min_support=0))
        return self.varied(goal=self.target.aim("wracc", 0)[0])

    def on_rows(
        self,
        rows: Array,
        min_support: int,
        measure: str | None = None,
        attributes: tuple[Attribute, ...] = (),
    ) -> "Problem":
        """The one on some rows, with the same codes, so that packed descriptions carry over.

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
            question=None,
        )
        changes: dict[str, Any] = {"min_support": min_support, "measure": measure or self._resolved}
        return Problem(dataset, **self.settings | changes)
