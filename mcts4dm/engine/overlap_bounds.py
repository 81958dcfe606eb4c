"""Showing that descriptions resemble an extent, without finding their rows.

A description sheds no more of the extent than its conditions do between them, and one histogram of the
extent tells what any condition sheds. Nor has it more positives outside the extent than there are.
On a tall table these two bounds spare the filter most of its work.
"""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, high_of, is_set, low_of
from mcts4dm.engine.index import Index


class Lookalikes:
    """Recognises descriptions that surely overlap one extent by `theta` or more."""

    def __init__(self, index: Index, extent: Array, theta: float) -> None:
        rows = np.flatnonzero(np.unpackbits(extent.view(np.uint8), bitorder="little"))
        self._size, self._theta, self._first = len(rows), theta, index.attributes["first_value"]
        self._sizes = index.attributes["size"]
        self._missed = None  # the positives outside it, where tp counts such
        if index.weights is None:
            outside = (index.everything & ~extent)[: index.positive_words]
            self._missed = int(np.unpackbits(outside.view(np.uint8)).sum())
        counts = [  # laid out like the index's `starts`, with the missing rows in the spare place
            np.bincount(codes[rows] + 1, minlength=size + 1)
            for codes, size in zip(index.codes, index.attributes["size"], strict=True)
        ]
        self._below = np.concatenate(counts).cumsum()

    def among(self, descriptions: Array, target_stat: Array, support: Array) -> Array:
        """Return a mask of the descriptions that surely do. Others may overlap as much too."""
        common = np.full(len(support), self._size)
        for conditions in descriptions.T:
            used = np.flatnonzero((conditions != NONE) & (common > 0))
            each = conditions[used]
            first = self._first[attribute_of(each)]
            is_range = ~is_set(each, self._sizes[attribute_of(each)])  # a set may shed all
            ends = first + (high_of(each) + 1) * is_range, first + low_of(each) * is_range
            held = self._below[ends[0]] - self._below[ends[1]]
            common[used] -= self._size - held
        if self._missed is not None:
            common = np.maximum(common, target_stat - self._missed)
        return common / (support + self._size - common) >= self._theta
