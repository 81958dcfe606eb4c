"""A task as algorithms see it: a table's index, bound to a goal and to the limits on a result."""

import re
import shlex
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mcts4dm.base.defaults import TOP
from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute, Dataset, target_of, with_all_classes
from mcts4dm.description import Union
from mcts4dm.engine.codec import Codec
from mcts4dm.engine.index import (
    Index,
    build_index,
    counting_work,
    renumber,
    to_bits,
    tp_type,
    with_weights,
)
from mcts4dm.engine.judge import OF_ROWS, Judge, verdict
from mcts4dm.engine.meter import OFFER_WORK
from mcts4dm.engine.quality import Goal, qualities
from mcts4dm.engine.stems import cover_all, new_stem
from mcts4dm.engine.sums import first_sum
from mcts4dm.errors import InputError, UnavailableError
from mcts4dm.measures import (
    Measure,
    is_for_numbers,
    is_of_distributions,
    measure_name,
    resolve_measure,
)
from mcts4dm.problems.goals import goal_for, positive_rows
from mcts4dm.problems.judging import judging_for
from mcts4dm.problems.settings import TaskSettings
from mcts4dm.regions import Classifier, Region
from mcts4dm.targets.base import MEAN, SPREAD, Display, Target
from mcts4dm.targets.numbers import Numbers

Layout = Literal["counts", "weights", "judge"]


class Problem:
    """What every built-in algorithm searches. `Task` is its public face. It is never changed.

    Attributes:
        dataset: The table.
        settings: The task's settings, with the measure resolved and the minimum support in rows.
        top: The k of the top k. An own list is cut at `settings.top`, which is None unless given.
        target: The dataset's target, in the task's direction.
        labels: Which rows are positive. For a numeric target, those beyond the mean.
        goal: The measure and the minimum support, in the form that kernels take.
        weights: Each row's sums (see `engine/sums.py`), or None if the measure needs only counts.
        judge: What computes a measure of whole distributions (see `engine/judge.py`), or None.
        width: The most conditions in a description, and so the length of a packed one.
        codec: Translates between descriptions and their packed form.
    """

    def __init__(self, dataset: Dataset, settings: TaskSettings) -> None:
        measure = resolve_measure(settings.measure)
        if measure == "weighted-kl":
            dataset = with_all_classes(dataset)
        self.dataset, self.min_support = dataset, settings.support_in_rows(dataset)
        self.target = replace(target_of(dataset), direction=settings.direction or "high")
        if settings.measure is None and not self.target.has_direction:
            measure = "weighted-kl"
        measure = fit_measure(measure, self.target, dataset.target)
        self._settle(
            settings, measure=measure, min_support=self.min_support, direction=self.target.direction
        )
        self.measure, self.labels = measure_name(measure), positive_rows(self.target)
        self.judge: Judge | None = None
        self.weights: Array | None = None
        if is_of_distributions(measure) or self.direction == "both":
            self._judging = judging_for(self.target, measure, self.min_support, dataset.attributes)
            goal, self.judge = self._judging[:2]
        elif dataset.is_held_out or 0 < self.labels.sum() < dataset.rows:
            goal, self.weights = goal_for(self.target, measure, self.min_support)
        else:
            what = "class" if self.target.has_classes else "value of the target"
            raise InputError(f"{dataset.name} has one {what} only.")
        self.goal = goal._replace(value_sets=settings.value_sets)
        self.width = min(self.max_length, len(dataset.attributes))
        self.codec = Codec(dataset, settings.value_sets)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the arguments. Another process compiles the measure and builds the index anew."""
        return Problem, (self.dataset, self.settings)

    def _settle(self, settings: TaskSettings, **changes: Any) -> None:
        """Keep the settings with some changes, and each that algorithms read as an attribute."""
        self.settings = own = replace(settings, **changes)
        self.max_length, self.set_size = int(own.max_length), int(own.set_size)
        self.top = int(own.top or TOP)
        self.theta, self.direction = float(own.theta), own.direction
        self.value_sets = own.value_sets

    @property
    def is_weighted(self) -> bool:
        """Whether a description's `tp` is a pair of sums, and not a count of positives.

        That is so for any target without classes, and for classes under a measure of numbers or of
        distributions.
        """
        return self.layout != "counts"

    @property
    def layout(self) -> Layout:
        """How a quality is computed. Each kernel is compiled once for each layout."""
        return "judge" if self.judge else "counts" if self.weights is None else "weights"

    @property
    def calls_python(self) -> bool:
        """Whether the measure is a user's function of the rows."""
        return self.judge is not None and self.judge.kind == OF_ROWS

    @property
    def has_mean(self) -> bool:
        """Whether the target is taken as one number."""
        is_class = self.target.has_classes and not is_for_numbers(self._measure)
        return self.target.has_direction and not is_class

    @property
    def measure_in_words(self) -> str:
        """The measure, as a message names it."""
        is_two_sided = self.direction == "both" and not is_of_distributions(self._measure)
        return f"the measure {self.measure!r}" + " in both directions" * is_two_sided

    @property
    def display(self) -> Display:
        """What an answer shows for each subgroup. Classes that are taken as numbers show a mean."""
        shown = MEAN if self.target.has_classes and self.has_mean else self.target.display
        is_spread_out = self.judge and shown is MEAN and not isinstance(self._measure, str)
        return (
            SPREAD if is_spread_out or (shown is MEAN and self.measure == "weighted-kl") else shown
        )

    @property
    def _measure(self) -> str | Measure:
        return resolve_measure(self.settings.measure)

    @property
    def first_rows(self) -> Array:
        """The rows that the index puts first. Under a judge, those are all."""
        return np.ones(self.dataset.rows, bool) if self.judge else self.labels

    @cached_property
    def index(self) -> Index:
        """The table laid out for counting. It is built on first use."""
        attributes = self.dataset.attributes
        index = build_index(
            [attribute.codes for attribute in attributes],
            [len(attribute.values) for attribute in attributes],
            [attribute.kind == "numeric" for attribute in attributes],
            self.first_rows,
            self.row_numbers,
        )
        return with_weights(index, self.row_numbers, self.judge or self.weights)

    @cached_property
    def evaluation_work(self) -> int:
        """The work of counting and pooling one description, as `engine.evaluate` charges it."""
        return counting_work(self.index, self.width) + OFFER_WORK

    def adopt(self, index: Index) -> None:
        """Reuse the index of a problem with the same dataset, direction and `layout`."""
        self.index = with_weights(index, self.row_numbers, self.judge or self.weights)

    @cached_property
    def row_numbers(self) -> Array:
        """The index's number for each row of the dataset."""
        return renumber(self.first_rows, None if self.weights is None else first_sum(self.weights))

    def count_packed(self, descriptions: Array) -> tuple[Array, Array, Array]:
        """Return the tp and the support of each packed description, and the last one's extent."""
        tp: Array = np.zeros(len(descriptions), tp_type(self.index, np.int32))
        support = np.zeros(len(descriptions), np.int32)
        extent = np.zeros_like(self.index.everything)
        stem = new_stem(self.index, descriptions.shape[1])
        cover_all(self.index, stem, descriptions, extent, tp, support)
        return tp, support, extent

    @cached_property
    def strata(self) -> Array | None:
        """The target's strata, computed once."""
        return self.target.strata()

    def have_estimates(self, descriptions: Array) -> Array:
        """Return whether each packed description covers rows of two of the target's strata."""
        if (strata := self.strata) is None:
            return np.ones(len(descriptions), bool)
        found = np.zeros(len(descriptions), bool)
        for bit in range(int(strata.max()).bit_length()):  # two strata differ in some bit
            undecided, is_set = np.flatnonzero(~found), (strata >> bit & 1).astype(bool)
            sides = (self.without(rows) for rows in (is_set, ~is_set))
            supports = [side.count_packed(descriptions[undecided])[1] for side in sides]
            found[undecided] = np.all(supports, axis=0)
            if found.all():
                break
        return found

    def rows_of(self, packed: Array) -> Array:
        """Return the mask of the dataset's rows that a packed description covers."""
        bits = self.count_packed(packed[None])[2]
        return np.unpackbits(bits.view(np.uint8), bitorder="little").view(bool)[self.row_numbers]

    def quality_of_rows(self, rows: Array) -> float:
        """Return the quality of the rows that a mask marks."""
        if self.judge:
            return verdict(self.judge, rows)
        tp = (self.labels if self.weights is None else self.weights)[rows].sum(keepdims=True)
        return float(qualities(self.goal, tp, rows.sum(keepdims=True))[0])

    def extent(self, description: Region) -> Array:
        """Return the mask of the dataset's rows that a subgroup covers."""
        if isinstance(description, Union):
            return np.logical_or.reduce(list(map(self.extent, description.parts)))
        if isinstance(description, Classifier):
            return description.extent(self.dataset)
        packed = self.codec.encode(description, self.width)
        return np.zeros(self.dataset.rows, bool) if packed is None else self.rows_of(packed)

    def varied(
        self,
        *,
        goal: Goal | None = None,
        index: Index | None = None,
        top: int | None = None,
        theta: float | None = None,
    ) -> "Problem":
        """Return a copy with the given parts replaced. All else is shared, the index included."""
        other = Problem.__new__(Problem)
        vars(other).update(vars(self))
        other.row_numbers = self.row_numbers
        other.index = index or self.index
        other.goal = goal or self.goal
        other._settle(  # noqa: SLF001
            self.settings,
            top=top or self.settings.top,
            theta=theta or self.theta,
            value_sets=other.goal.value_sets,
        )
        return other

    def answering_as(self, asked: TaskSettings) -> "Problem":
        """Return a copy with those of the asked settings that only shape the answer."""
        other = self.varied()
        other._settle(  # noqa: SLF001
            self.settings, top=asked.top, theta=asked.theta, set_size=asked.set_size
        )
        return other

    def charged_to(self, meters: Array) -> "Problem":
        """Return the problem with a judge that adds its work to this meter.

        That work depends on the measure and on the number of targets, which no search knows of.
        """
        if self.judge is None:
            return self
        return self.varied(index=self.index._replace(weights=self.judge._replace(meters=meters)))

    def without(self, rows: Array) -> "Problem":
        """Return a copy in which no description covers the marked rows. The goal is unchanged."""
        left = to_bits(self.row_numbers[~rows], len(self.index.everything))
        return self.varied(index=self.index._replace(everything=left))

    def weighted(self, values: Array) -> "Problem":
        """Return a copy whose goal is the impact measure on `values`, one for each row."""
        goal, weights = goal_for(Numbers(values), "impact", self.min_support)
        other = self.varied(goal=goal, index=with_weights(self.index, self.row_numbers, weights))
        other.weights = weights
        return other

    def linear(self) -> "Problem":
        """Return a copy under WRAcc or impact, which add up over rows, with no minimum support."""
        if self.weights is None:
            return self.varied(goal=goal_for(self.target, "wracc", 0)[0])
        other = self.weighted(first_sum(self.weights))
        return other.varied(goal=other.goal._replace(min_support=0))

    def on_rows(
        self,
        rows: Array,
        min_support: int,
        measure: str | None = None,
        attributes: tuple[Attribute, ...] = (),
    ) -> "Problem":
        """Return the problem restricted to the row numbers `rows`, which keep their scores.

        Value codes are kept, so packed descriptions stay valid. A caller that has already taken
        and recoded the columns passes them as `attributes`.
        """
        whole = self.dataset
        dataset = replace(
            whole,
            attributes=attributes
            or tuple(replace(each, codes=each.codes[rows]) for each in whole.attributes),
            labels=whole.labels[rows],
            values=None if self.target.has_classes else self.target.values[rows],
            hidden=(),
            question=None,
        )
        measure_used = measure or self.settings.measure
        return Problem(
            dataset, replace(self.settings, min_support=min_support, measure=measure_used)
        )


def fit_measure(measure: str | Measure, target: Target, name: str) -> str | Measure:
    """Return the measure to use on a target called `name`, or raise if it cannot be used there."""
    if not target.has_direction and not is_of_distributions(measure):
        raise UnavailableError(
            f"The measure {measure_name(measure)!r} needs one class or one number, as in "
            f"--target COLUMN=VALUE. For {name}, use weighted-kl or a measure(inside, target)."
        )
    if is_of_distributions(measure) and target.direction == "low":
        raise InputError(
            f"The measure {measure_name(measure)!r} takes both sides, and no direction."
        )
    if is_for_numbers(measure) or is_of_distributions(measure):
        return measure
    if target.has_classes:
        if target.direction != "high":
            raise InputError("Only a numeric target has a direction. Name the other class instead.")
        return measure
    if measure == "wracc":
        return "impact"  # which is WRAcc where the values are 0 and 1
    median = float(np.median(target.values))
    make_class = shlex.quote(f"{name}{'>' if median == target.values.min() else '>='}{median!r}")
    is_column = target.option is None and not re.search(r" \((days|h|min|s)\)$", name)
    raise UnavailableError(
        f"The measure {measure_name(measure)!r} needs classes. Use impact or z-score"
        + (f", or make a class, as in --target {make_class}." if is_column else ".")
    )
