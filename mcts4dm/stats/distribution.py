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
        """Return a subgroup's share of the rows times the KL divergence of its target, in bits.

        `rows` is the subgroup's mask. The divergence is from the target's distribution in the whole
        table.
        """
        if self.has_classes or rows.sum() <= 2:
            return float(self._bits(self._moments[rows].sum(axis=0))) / len(rows)
        scores = np.split(self._moments[rows, 1:], 2, axis=1)[0]  # whose sums would lose digits
        square = (scores**2).mean(axis=0)
        nats = _gaussian_nats(square, (scores - scores[0]).var(axis=0)).sum()
        return float(nats * rows.mean() / math.log(2))

    def summed_weighted_kl(self, extents: Iterable[Array]) -> float:
        """Return the sum, over a list of subgroups, of share of the rows times KL divergence.

        Each subgroup is a row mask, and counts only with the rows that no earlier one covers. The
        divergence is that of its target from the whole table's, in bits.
        """
        total = 0.0
        is_left = np.ones(len(self.values), bool)
        for rows in extents:
            total += self.weighted_kl(rows & is_left)
            is_left &= ~rows
        return total

    def p_values(self, extents: list[Array], searched: Self, found_on: list[Array]) -> Array:
        """Return a p-value for each subgroup's target being distributed unlike the table's.

        `extents` has the subgroups' masks on these held-out rows. The p-value is the chance that as
        many random rows have so high a KL divergence, by a permutation test.

        A p-value too small for permutations to show comes from a Chernoff bound instead. That
        bounds the chance that random rows fit the subgroup's distribution so well, as it was
        estimated in the search. `searched` is the target on the searched rows, and `found_on` has
        the masks there.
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
        """Return the per-row statistics from whose means a subgroup's KL divergence is computed.

        The shape is (statistics, rows). They are a 1/0 indicator for each class, or each numeric
        column's z-scores and their squares.
        """
        return self._moments[:, 1:].T.astype(float)

    def log_ratios(self, rows: Array) -> Array:
        """Return each row's log-likelihood ratio of a subgroup's distribution to the table's.

        The subgroup's is fitted to the target in the mask `rows`. The ratios are in nats. For a
        Gaussian target they leave out a term that is the same for all rows.
        """
        moments = self._moments[:, 1:]
        if self.has_classes:
            shares = (moments[rows].sum(axis=0) + self._shares) / (rows.sum() + 1)
            return moments @ np.log(shares / self._shares)
        scores = np.split(moments, 2, axis=1)[0]
        variance = np.maximum(scores[rows].var(axis=0), 1e-16)
        return (scores**2 - (scores - scores[rows].mean(axis=0)) ** 2 / variance).sum(axis=1) / 2

    @cached_property
    def _moments(self) -> Array:
        """A (rows, statistics) array whose sum over a subgroup determines its distribution.

        The first column is all 1. The rest are a 1/0 indicator for each class, or the numeric
        columns' z-scores and then their squares.
        """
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
        """Return a subgroup's size times the KL divergence of its target from the table's, in bits.

        The last axis of `sums` has the subgroup's size, and then its class counts, or its sums of
        z-scores and of their squares.
        """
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
