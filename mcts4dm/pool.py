"""The distinct frequent descriptions that a search has found, in the order of their finding."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.description import Description
from mcts4dm.engine.conditions import NONE, blank
from mcts4dm.engine.filtering import Ranking
from mcts4dm.engine.growth import Allowance, mapped_zeros
from mcts4dm.engine.pool_arrays import PoolArrays, add_all, rehash
from mcts4dm.engine.quality import WORST, are_results, qualities
from mcts4dm.engine.sums import Sums
from mcts4dm.regions import Region
from mcts4dm.targets.base import Shift
from mcts4dm.task import Task

_LOAD, _LAST_LOAD = 0.625, 0.9  # of the hash table, when the pool is full
_SECONDS_A_SLOT = 3e-8  # to move the table into a larger one


@dataclass(frozen=True)
class Subgroup:
    """A description with its figures on the searched rows.

    Attributes:
        description: The conditions that select its rows. In a list that was handed in, it may
            also be a `Union`, or a classifier that has only a text and `covers`.
        quality: Its value under the task's measure.
        support: The number of rows that it covers.
        positives: How many of those are positive. For a numeric target, how many are beyond the
            mean. For several classes or columns it is 0.
        mean: For a numeric target, its mean. Under a question, the mean of its rows' scores.
        holdout_quality: With a hold-out, its quality on the unseen rows.
        p_value: With a hold-out, its one-sided p-value there, corrected for the answer's length.
        estimate: Under a question, its error, difference, hazard ratio or slope.
        estimate_low: The lower limit of that estimate's 95% interval, or None if the rows are too
            few.
        estimate_high: The upper limit of that interval, or None likewise.
        deviation: For a numeric target under a measure that takes both sides, its standard
            deviation.
        shifts: For several classes or columns, the five that differ most from the table, in order.
            Each has a `name`, its share or mean as `value`, and the table's as `table`. A number
            also has `deviation` and `table_deviation`.
    """

    description: Any
    quality: float
    support: int
    positives: int  # of a numeric target: its rows beyond the table's mean
    mean: float | None = None  # of a numeric target
    holdout_quality: float | None = None
    p_value: float | None = None
    estimate: float | None = None  # of what a question asks, with its 95% interval
    estimate_low: float | None = None
    estimate_high: float | None = None
    deviation: float | None = None
    shifts: tuple[Shift, ...] | None = None


def subgroup_of(task: Task, description: Region, quality: float | None = None) -> Subgroup:
    """Return a subgroup with its figures on a task's rows. Its quality may be known already."""
    rows, target, figures = task.extent(description), task.target, dict[str, Any]()
    if task.has_mean and rows.any():
        figures["mean"] = float(target.values[rows].mean())
        figures |= {"deviation": float(target.values[rows].std())} if task.scorer else {}
    limits = ("estimate", "estimate_low", "estimate_high")
    figures |= zip(limits, target.estimate(rows) or (), strict=False)
    quality = task.quality_of_rows(rows) if quality is None else quality
    counts = int(rows.sum()), int(task.labels[rows].sum())
    return Subgroup(description, quality, *counts, shifts=target.shifts(rows), **figures)


class Pool:
    """All the distinct frequent descriptions that a search has found, in the order of finding.

    It is a sequence of `Subgroup` that only grows. `Search.pool` is one, and `Search.result` picks
    the answer from it.

    Args:
        task: The task that the subgroups are scored on.
        allowance: For internal use: the memory limit that the pool shares with its search.

    Attributes:
        task: The task that was given.
        scored_on: For internal use: a copy of it, which later assignments to it do not reach.
    """

    def __init__(self, task: Task, allowance: Allowance | None = None) -> None:
        self.task = task
        self.scored_on = task = task.derive()
        self.allowance = allowance or Allowance()
        # The entries of an outside author are shown with that author's bounds.
        self.describe: Callable[[Array], Description] = task.codec.decode
        target_stat = np.empty(0, Sums if task.is_weighted else np.int32)
        support = np.empty(0, np.int32)
        size = np.zeros(1, np.int64)
        self.store = PoolArrays(
            blank(0, task.width), target_stat, support, np.zeros(0, np.int64), size
        )
        self._best, self._scored = WORST, 0
        self._have_estimates = np.empty(0, bool)

    def __len__(self) -> int:
        return int(self.store.size[0])

    def __getitem__(self, entry: int) -> Subgroup:
        entry, store = range(len(self))[entry], self.store
        target_stat, support = (
            store.target_stat[entry : entry + 1],
            store.support[entry : entry + 1],
        )
        quality = float(qualities(self.scored_on.goal, target_stat, support)[0])
        description = self.describe(store.descriptions[entry])
        if not self.scored_on.is_weighted:
            return Subgroup(description, quality, int(support[0]), int(target_stat[0]))
        return subgroup_of(self.scored_on, description, quality)

    def __iter__(self) -> Iterator[Subgroup]:
        return map(self.__getitem__, range(len(self)))

    @property
    def best_quality(self) -> float | None:
        """The highest quality of any result so far, or None if there is no result."""
        self._best = float(self._result_qualities(self._scored).max(initial=self._best))
        self._scored = len(self)
        return None if self._best == WORST else self._best

    def lengths(self, entries: Array) -> Array:
        """Return the number of conditions of each entry."""
        return (self.store.descriptions[entries] != NONE).sum(axis=1)

    def find(self, description: Description) -> int | None:
        """Return the description's entry, or None if it is not in the pool."""
        packed = self.scored_on.codec.encode(description, self.scored_on.width)
        if packed is None or len(packed) > self.scored_on.width:
            return None
        held = self.store.descriptions[: len(self)]
        alike = np.flatnonzero(held[:, 0] == packed[0])
        return next(map(int, alike[(held[alike] == packed).all(axis=1)]), None)

    def until(self, size: int) -> "Pool":
        """Return a read-only view of the pool as it was with `size` entries."""
        earlier = Pool(self.scored_on)
        earlier.store = self.store._replace(size=np.array([size]))
        return earlier

    def best_packed(self, count: int = 1) -> Array:
        """Return the best `count` results as packed descriptions, best first."""
        best = islice(chain.from_iterable(self.ranking().chunks()), count)
        return self.store.descriptions[np.fromiter(best, np.int64)]

    def ranking(self) -> Ranking:
        """Return the results in the order in which the redundancy filter takes them."""
        return Ranking(self.scored_on.index, self.store, self._result_qualities(0))

    def are_results(self, start: int = 0) -> Array:
        """Return whether each entry from `start` on is a result.

        A result has a mean score above the table's, unless the measure takes both sides, and an
        estimate if the target needs one.
        """
        task, store, size = self.scored_on, self.store, len(self)
        are_ahead = are_results(task.goal, store.target_stat[start:size], store.support[start:size])
        if task.strata is None:
            return are_ahead
        new = store.descriptions[len(self._have_estimates) : size]
        self._have_estimates = np.append(self._have_estimates, task.have_estimates(new))
        return are_ahead & self._have_estimates[start:size]

    def _result_qualities(self, start: int) -> Array:
        """Return the quality of each entry from `start` on, or WORST if it is no result."""
        goal, store = self.scored_on.goal, self.store
        target_stat, support = (
            counts[start : len(self)] for counts in (store.target_stat, store.support)
        )
        values = qualities(goal, target_stat, support, of_results=True)
        if self.scored_on.strata is not None:
            values[~self.are_results(start)] = WORST
        return values

    def reserve(self, entries: int) -> PoolArrays:
        """Return the store, grown so that `entries` more fit. May raise OutOfMemory."""
        old, allowance = self.store, self.allowance
        if len(self) + entries <= len(old.target_stat):
            return old
        needed, table = len(self) + entries, old.slots
        slots = 1 << int(needed / _LOAD + 64).bit_length()
        capacity, pause = int(slots * _LOAD), len(table) * _SECONDS_A_SLOT
        # Near the deadline, a fuller table is better than a pause to grow it.
        is_late = pause > 0.01 and time.perf_counter() + pause > allowance.deadline
        if is_late and needed <= len(table) * _LAST_LOAD:
            slots, capacity = 0, int(len(table) * _LAST_LOAD)
        allowance.check(
            (capacity - len(old.target_stat))
            * (8 * self.scored_on.width + 4 + old.target_stat.itemsize)
            + 8 * slots
        )
        if slots:
            table = mapped_zeros((slots,), np.int64)
            rehash(old.slots, table)
        descriptions, target_stat, support = (
            allowance.resize(array, capacity) for array in old[:3]
        )
        allowance.used += table.nbytes - old.slots.nbytes
        self.store = PoolArrays(descriptions, target_stat, support, table, old.size)
        return self.store

    def extend(self, descriptions: Array, target_stat: Array, support: Array) -> Array:
        """Add the packed descriptions that are frequent, short enough and not empty.

        Returns a mask of those that were new.
        """
        width = self.scored_on.width
        chosen = (support >= self.scored_on.min_support) & (descriptions[:, 0] != NONE)
        chosen &= (descriptions[:, width:] == NONE).all(axis=1)
        target_stat = np.ascontiguousarray(target_stat, self.store.target_stat.dtype)
        support = np.ascontiguousarray(support, np.int32)
        descriptions = np.ascontiguousarray(descriptions[:, :width])
        add_all(self.reserve(int(chosen.sum())), descriptions, target_stat, support, chosen)
        return chosen
