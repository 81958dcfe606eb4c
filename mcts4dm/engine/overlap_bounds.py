"""Proving that descriptions overlap a given extent, without computing their rows.

On a tall table, most of the redundancy filter's time goes into computing the rows of descriptions
that it then drops. Two lower bounds on the rows that a description shares with a kept extent need
only the description's conditions and counts:

- It excludes no more of the extent's rows than its conditions do one by one, and one histogram of
  the extent tells how many any condition excludes.
- Of its positives, no more lie outside the extent than the table has positives there.

The bounds pay only where one kept extent makes very many descriptions redundant. On the tall tables
of the suite `real` they gained nothing (filtering.py gives the method). They do lower the work that
the filter counts, so `mcts-plus` would give other answers without them.
"""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import NONE, attribute_of, high_of, is_set, low_of
from mcts4dm.engine.index import Index


class OverlapBounds:
    """A test that proves subgroups redundant with one set of rows, without computing their rows.

    It keeps a histogram of each attribute within that set. From those and a subgroup's conditions
    and counts follows a lower bound on the Jaccard coefficient of the two.

    Args:
        index: The table.
        extent: A set of its rows, as a bitset.
        theta: The Jaccard coefficient that a description must reach.
    """

    def __init__(self, index: Index, extent: Array, theta: float) -> None:
        rows = np.flatnonzero(np.unpackbits(extent.view(np.uint8), bitorder="little"))
        self._support = len(rows)
        self._theta = theta
        self._first_values = index.attributes["first_value"]
        self._value_counts = index.attributes["size"]
        self._positives_outside = None  # known only if the target is a class
        if index.weights is None:
            outside = (index.everything & ~extent)[: index.positive_words]
            self._positives_outside = int(np.unpackbits(outside.view(np.uint8)).sum())
        # For each attribute in turn: the rows where it is missing, then the rows of each value.
        counts = [
            np.bincount(codes[rows] + 1, minlength=values + 1)
            for codes, values in zip(index.codes, self._value_counts, strict=True)
        ]
        self._cumulative_rows = np.concatenate(counts).cumsum()

    def surely_overlap(self, descriptions: Array, target_stat: Array, support: Array) -> Array:
        """Return a mask of the descriptions that are provably redundant with this object's rows.

        Redundant means a Jaccard coefficient of `theta` or more. The proof is a lower bound, so
        descriptions outside the mask may be redundant too.

        Args:
            descriptions: Packed conditions, with shape (descriptions, maximum length).
            target_stat: Each one's count of positives. It is not read for other kinds of target.
            support: Each one's number of rows.
        """
        least_common = np.full(len(support), self._support)
        for conditions in descriptions.T:
            undecided = np.flatnonzero((conditions != NONE) & (least_common > 0))
            least_common[undecided] -= self._support - self._rows_meeting(conditions[undecided])
        if self._positives_outside is not None:
            least_common = np.maximum(least_common, target_stat - self._positives_outside)
        return least_common / (support + self._support - least_common) >= self._theta

    def _rows_meeting(self, conditions: Array) -> Array:
        """Return for each integer-coded condition how many of this object's rows meet it.

        A condition on a set of several nominal values gets 0, which is safe as a lower bound.
        """
        attributes = attribute_of(conditions)
        first = self._first_values[attributes]
        are_ranges = ~is_set(conditions, self._value_counts[attributes])
        # `first_value` is where an attribute's part of `Index.starts` begins. `_cumulative_rows`
        # has the same layout, one element more than the attribute has values. Its element at
        # `first` ends with the rows that lack a value, and that at `first + c` adds the rows whose
        # value has a rank below c. The difference below thus counts the ranks from low to high.
        start = first + np.where(are_ranges, low_of(conditions), 0)
        end = first + np.where(are_ranges, high_of(conditions) + 1, 0)
        return self._cumulative_rows[end] - self._cumulative_rows[start]
