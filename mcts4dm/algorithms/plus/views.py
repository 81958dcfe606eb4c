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
    """A sampled or binned copy of a task, which is cheaper to search.

    A *code* is the position of a value among its attribute's values, so the copy has codes of its
    own. Code c of attribute a stands for the whole table's codes from `firsts[a][c]` to
    `lasts[a][c]`.

    Attributes:
        task: The task on the cheaper table.
        firsts: For each attribute, the lowest code of the whole table behind each of the view's.
        lasts: Likewise the highest.
    """

    task: Task
    firsts: list[Array]
    lasts: list[Array]

    def to_whole(self, descriptions: Array) -> Array:
        """Translate descriptions found on this sampled or binned copy to the original table.

        Each row of the array is a description, with an integer for each condition. Bounds are
        stored as positions among an attribute's values, and those differ between the two tables.
        """
        return self._translate(
            descriptions, lambda firsts, lasts, low, high: (firsts[low], lasts[high])
        )

    def from_whole(self, descriptions: Array) -> Array:
        """Translate descriptions of the original table to this sampled or binned copy.

        Each row of the array is a description, with an integer for each condition. A description is
        left out if one of its conditions matches no value in the copy.
        """
        found = self._translate(
            descriptions,
            lambda firsts, lasts, low, high: (
                np.searchsorted(lasts, low),
                np.searchsorted(firsts, high, "right") - 1,
            ),
        )
        return found[((low_of(found) <= high_of(found)) | (found == descriptions)).all(axis=1)]

    def _is_unchanged(self, attribute: int) -> bool:
        """Return whether an attribute's values are numbered alike in the copy and the original.

        That always holds for an attribute whose conditions may be sets of values.
        """
        return bool(len(self.firsts[attribute]) == self.lasts[attribute][-1] + 1)

    def _translate(self, descriptions: Array, convert: Callable[..., Any]) -> Array:
        """Return a copy of an array of descriptions, with each condition's bounds renumbered.

        `convert(firsts, lasts, low, high)` returns the new (low, high) for the conditions on one
        attribute. Bounds are positions among the attribute's values. `firsts` and `lasts` give the
        range of original values behind each value of the sampled or binned table.
        """
        translated, attributes = descriptions.copy(), attribute_of(descriptions)
        for attribute in np.unique(attributes[descriptions != NONE]):
            if self._is_unchanged(attribute):
                continue
            conditions = descriptions[attributes == attribute]
            translated[attributes == attribute] = pack(
                attribute,
                *convert(
                    self.firsts[attribute],
                    self.lasts[attribute],
                    low_of(conditions),
                    high_of(conditions),
                ),
            )
        return translated


class SampledView(View):
    """A task on a sample of about `size` rows, in which rare target values are favoured."""

    def __init__(self, task: Task, size: int, rng: np.random.Generator) -> None:
        share = size / task.dataset.rows
        rows = sample_rows(task.target.leads, size, rng)
        attributes = []
        self.firsts = self.lasts = []  # one list, since each code stands for a single one
        for attribute in task.dataset.attributes:
            if len(attribute.values) <= MOST_IN_SET:  # all codes stay, so that a set means the same
                ends = [*range(-1, len(attribute.values))]
            else:  # the extremes stay, so that an open side is open in both tables
                ends = [-1, 0, len(attribute.values) - 1]
            used, codes = np.unique(np.append(ends, attribute.codes[rows]), return_inverse=True)
            self.firsts.append(used[1:])
            attributes.append(
                replace(attribute, values=attribute.values[used[1:]], codes=codes[len(ends) :] - 1)
            )
        support = math.ceil(task.min_support * share)
        self.task = restricted_to(task, rows, support, attributes=tuple(attributes))


class BinnedView(View):
    """A copy of a task whose numeric attributes are cut into a few equal-frequency bins.

    It keeps all rows, and is faster to search.
    """

    def __init__(self, task: Task, bins: int) -> None:
        index = task.index
        columns = []
        self.firsts, self.lasts = [], []
        for attribute, about in zip(task.dataset.attributes, index.attributes, strict=True):
            starts = index.starts[about["first_value"] :][: about["size"] + 1]
            firsts, codes = np.arange(about["size"]), attribute.codes
            if about["numeric"] and about["size"] > bins:
                quantiles = np.linspace(starts[0], starts[-1], bins, endpoint=False)
                firsts = np.unique(np.searchsorted(starts, quantiles, "right") - 1)
                # The last element maps the code of a missing value, -1, to itself.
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
