"""Cheaper views of a tall task, and the translation of descriptions to and from them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import MOST_IN_SET, NONE, attribute_of, high_of, low_of, pack
from mcts4dm.engine.index import build_index
from mcts4dm.stats.sampling import sample_rows
from mcts4dm.task import Task
from mcts4dm.tasks.derived import restricted_to


class View:
    """A smaller task. Its code c stands for the whole one's codes `firsts[c]` to `lasts[c]`."""

    task: Task
    firsts: list[Array]
    lasts: list[Array]

    def to_whole(self, descriptions: Array) -> Array:
        """Return packed descriptions of the view in the whole task's codes."""
        return self._translate(
            descriptions, lambda firsts, lasts, low, high: (firsts[low], lasts[high])
        )

    def from_whole(self, descriptions: Array) -> Array:
        """Return packed descriptions in the view's codes, without those that match no value."""
        found = self._translate(
            descriptions,
            lambda firsts, lasts, low, high: (
                np.searchsorted(lasts, low),
                np.searchsorted(firsts, high, "right") - 1,
            ),
        )
        return found[((low_of(found) <= high_of(found)) | (found == descriptions)).all(axis=1)]

    def _is_unchanged(self, attribute: int) -> bool:
        """Return whether an attribute keeps its codes in the view. One with sets does."""
        return bool(len(self.firsts[attribute]) == self.lasts[attribute][-1] + 1)

    def _translate(self, descriptions: Array, convert: Callable[..., Any]) -> Array:
        translated, attributes = descriptions.copy(), attribute_of(descriptions)
        for attribute in np.unique(attributes[descriptions != NONE]):
            if self._is_unchanged(attribute):
                continue
            own = descriptions[attributes == attribute]
            translated[attributes == attribute] = pack(
                attribute,
                *convert(self.firsts[attribute], self.lasts[attribute], low_of(own), high_of(own)),
            )
        return translated


class Sample(View):
    """A view of some rows, with more than their share of the rare ones."""

    def __init__(self, task: Task, size: int, rng: np.random.Generator) -> None:
        share = size / task.dataset.rows
        rows, attributes = sample_rows(task.target.leads, size, rng), []
        self.firsts = self.lasts = []
        for each in task.dataset.attributes:
            ends = [-1, 0, len(each.values) - 1]  # they stay, so that an open side is open in both
            ends = [*range(-1, len(each.values))] if len(each.values) <= MOST_IN_SET else ends
            used, codes = np.unique(np.append(ends, each.codes[rows]), return_inverse=True)
            self.firsts.append(used[1:])
            attributes.append(
                replace(each, values=each.values[used[1:]], codes=codes[len(ends) :] - 1)
            )
        support = math.ceil(task.min_support * share)
        self.task = restricted_to(task, rows, support, attributes=tuple(attributes))


class Bins(View):
    """A view of all rows with each number in a few bins, which are far faster to histogram."""

    def __init__(self, task: Task, bins: int) -> None:
        index, columns, self.firsts, self.lasts = task.index, [], [], []
        for each, about in zip(task.dataset.attributes, index.attributes, strict=True):
            starts = index.starts[about["first_value"] :][: about["size"] + 1]
            firsts, codes = np.arange(about["size"]), each.codes
            if about["numeric"] and about["size"] > bins:
                firsts = np.unique(
                    np.searchsorted(
                        starts, np.linspace(starts[0], starts[-1], bins, endpoint=False), "right"
                    )
                    - 1
                )
                bin_of = (
                    np.searchsorted(firsts, np.append(np.arange(about["size"]), -1), "right") - 1
                )
                codes = bin_of.astype(np.int8)[codes]
            self.firsts.append(firsts)
            self.lasts.append(np.append(firsts[1:], about["size"]) - 1)
            columns.append(codes)
        numeric, sizes = list(index.attributes["numeric"]), list(map(len, self.firsts))
        binned = build_index(columns, sizes, numeric, task.labels, task.row_numbers)
        self.task = task.derive(index=binned._replace(weights=index.weights))
