"""How far the distribution of a target within a subgroup is from that in the whole table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.stats.means import ranks_of
from mcts4dm.stats.shuffles import by_shuffles, least_p_value, surprise


@dataclass(frozen=True, eq=False)
class Distribution:
    """A model of a target's columns as independent, and either all categorical or all Gaussian.

    Attributes:
        values: One row for each row of the table, and one column for each of the target.
        has_classes: Whether each distinct value of a column is a class.
    """

    values: Array
    has_classes: bool

    def weighted_kl(self, rows: Array) -> float:
        """Return a mask's share of the rows times its KL divergence from the table, in bits."""
        if self.has_classes or rows.sum() <= 2:
            return float(self._bits(self._moments[rows].sum(axis=0))) / len(rows)
        scores = np.split(self._moments[rows, 1:], 2, axis=1)[0]  # whose sums would lose digits
        square = (scores**2).mean(axis=0)
        nats = _gaussian_nats(square, (scores - scores[0]).var(axis=0)).sum()
        return float(nats * rows.mean() / math.log(2))

    def summed_weighted_kl(self, extents: Iterable[Array]) -> float:
        """Return the summed weighted KL of masks, each without the rows of the earlier ones."""
        total = 0.0
        is_left = np.ones(len(self.values), bool)
        for rows in extents:
            total += self.weighted_kl(rows & is_left)
            is_left &= ~rows
        return total

    def p_values(self, extents: list[Array], searched: Self, found_on: list[Array]) -> Array:
        """Return, for each extent, the chance that as many random rows reach its weighted KL.

        Below what shuffles can show, it is a bound on the chance that they fit the subgroup's own
        distribution so well. That is fitted to other rows: the mask in `found_on`, of `searched`.
        """
        both = replace(self, values=np.concatenate([self.values, searched.values]))
        size = len(self.values)
        found = np.ones(len(extents))
        to_shuffle = []  # the extents for which shuffles may give a lower p-value than the bound
        for place, (rows, fitted) in enumerate(zip(extents, found_on, strict=True)):
            if self.weighted_kl(rows) > 0:
                ranks = ranks_of(both.log_ratios(np.append(np.zeros(size, bool), fitted))[:size])
                found[place] = math.exp(-surprise(ranks - ranks.mean(), rows))
                if found[place] > least_p_value(self._moments):
                    to_shuffle.append(place)
        if to_shuffle:
            chosen = [extents[place] for place in to_shuffle]
            found[to_shuffle] = by_shuffles(
                self._moments, lambda inside, _: self._bits(inside), chosen
            )
        return found

    def statistics(self) -> Array:
        """Return the scores whose means make up the divergence: an array of the rows for each."""
        return self._moments[:, 1:].T.astype(float)

    def log_ratios(self, rows: Array) -> Array:
        """Return how much likelier each row is by the distribution of a mask's rows, in nats."""
        moments = self._moments[:, 1:]
        if self.has_classes:
            shares = (moments[rows].sum(axis=0) + self._shares) / (rows.sum() + 1)
            return moments @ np.log(shares / self._shares)
        scores = np.split(moments, 2, axis=1)[0]
        variance = np.maximum(scores[rows].var(axis=0), 1e-16)
        return (scores**2 - (scores - scores[rows].mean(axis=0)) ** 2 / variance).sum(axis=1) / 2

    @cached_property
    def _moments(self) -> Array:
        """For each row a 1, and then its classes as 1 and 0, or its z-scores and their squares."""
        ones = np.ones(len(self.values), np.int8)
        if self.has_classes:
            indicators = (cells[:, None] == np.unique(cells) for cells in self.values.T)
            return np.column_stack([ones, *indicators])
        deviations = self.values.std(axis=0)
        scores = (self.values - self.values.mean(axis=0)) / np.where(deviations, deviations, 1)
        return np.column_stack([ones, scores, scores**2])

    @cached_property
    def _shares(self) -> Array:
        """Each class's share of the whole table, for all columns in turn."""
        return self._moments[:, 1:].mean(axis=0)

    def _bits(self, sums: Array) -> Array:
        """Return a subgroup's size times its KL divergence, from its summed `_moments`, in bits."""
        size, rest = sums[..., :1], sums[..., 1:]
        if self.has_classes:
            nats = scipy.special.rel_entr(rest, size * self._shares)
        else:
            mean, square = np.split(rest / np.maximum(size, 1), 2, axis=-1)
            # The masks zero a variance that is only rounding, and subgroups of two rows or fewer.
            variance = (square - mean**2) * (square - mean**2 > 1e-12 * square)
            nats = (size > 2) * size * _gaussian_nats(square, variance)
        return nats.sum(axis=-1) / math.log(2)


def _gaussian_nats(square: Array, variance: Array) -> Array:
    """Return a Gaussian's KL divergence from the standard normal, by its mean square and variance.

    It is 0 where the variance is no more than rounding, since it would be infinite there.
    """
    is_spread = variance > 1e-14 * square
    return is_spread * (square - 1 - np.log(np.where(is_spread, variance, 1))) / 2
