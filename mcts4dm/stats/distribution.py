"""How far the distribution of a target within a subgroup is from that in the whole table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.stats.shuffles import by_shuffles


@dataclass(frozen=True, eq=False)
class Distribution:
    """Independent columns, which are either all categorical or all Gaussian.

    Attributes:
        values: One row for each row of the table, and one column for each of the target.
        has_classes: Whether each distinct value of a column is a class.
    """

    values: Array
    has_classes: bool

    def weighted_kl(self, rows: Array) -> float:
        """Return the weighted KL of the rows that a mask marks, in bits per row of the table."""
        return float(self._bits(self._moments[rows].sum(axis=0))) / len(rows)

    def summed_weighted_kl(self, extents: Iterable[Array]) -> float:
        """Return the SWKL of an ordered list: each counts only the rows that no earlier one has."""
        total, is_left = 0.0, np.ones(len(self.values), bool)
        for rows in extents:
            total += self.weighted_kl(rows & is_left)
            is_left &= ~rows
        return total

    def p_values(self, extents: list[Array]) -> Array:
        """Return, for each extent, the chance that as many random rows reach its weighted KL."""
        found, tested = np.ones(len(extents)), [n for n, rows in enumerate(extents) if rows.any()]
        if tested:
            chosen = [extents[place] for place in tested]
            found[tested] = by_shuffles(self._moments, lambda inside, _: self._bits(inside), chosen)
        return found

    @cached_property
    def _moments(self) -> Array:
        """For each row a 1, and then its classes as 1 and 0, or its z-scores and their squares."""
        ones = np.ones(len(self.values), np.int8)
        if self.has_classes:
            marks = (cells[:, None] == np.unique(cells) for cells in self.values.T)
            return np.column_stack([ones, *marks])
        deviations = self.values.std(axis=0)
        scores = (self.values - self.values.mean(axis=0)) / np.where(deviations, deviations, 1)
        return np.column_stack([ones, scores, scores**2])

    @cached_property
    def _shares(self) -> Array:
        return self._moments[:, 1:].mean(axis=0)

    def _bits(self, sums: Array) -> Array:
        """Return the size times the divergence, from sums of the moments along the last axis."""
        size, rest = sums[..., :1], sums[..., 1:]
        if self.has_classes:
            nats = scipy.special.rel_entr(rest, size * self._shares)
        else:
            mean, square = np.split(rest / np.maximum(size, 1), 2, axis=-1)
            is_spread = (size > 2) & (square - mean**2 > 1e-12 * square)
            variance = np.where(is_spread, square - mean**2, 1)
            nats = is_spread * size * (square - 1 - np.log(variance)) / 2
        return nats.sum(axis=-1) / math.log(2)
