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
    """Independent columns, which are either all categorical or all Gaussian.

    Attributes:
        values: One row for each row of the table, and one column for each of the target.
        has_classes: Whether each distinct value of a column is a class.
    """

    values: Array
    has_classes: bool

    def weighted_kl(self, rows: Array) -> float:
        """Return the weighted KL of the rows that a mask marks, in bits per row of the table."""
        if self.has_classes or rows.sum() <= 2:
            return float(self._bits(self._moments[rows].sum(axis=0))) / len(rows)
        scores = np.split(self._moments[rows, 1:], 2, axis=1)[0]  # whose sums would lose digits
        square = (scores**2).mean(axis=0)
        nats = _gaussian_nats(square, (scores - scores[0]).var(axis=0)).sum()
        return float(nats * rows.mean() / math.log(2))

    def summed_weighted_kl(self, extents: Iterable[Array]) -> float:
        """Return the SWKL of an ordered list: each counts only the rows that no earlier one has."""
        total, is_left = 0.0, np.ones(len(self.values), bool)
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
        size, found, doubtful = len(self.values), np.ones(len(extents)), []
        for place, (rows, fitted) in enumerate(zip(extents, found_on, strict=True)):
            if self.weighted_kl(rows) > 0:
                ranks = ranks_of(both.log_ratios(np.append(np.zeros(size, bool), fitted))[:size])
                found[place] = math.exp(-surprise(ranks - ranks.mean(), rows))
                doubtful += [place] * bool(found[place] > least_p_value(self._moments))
        if doubtful:
            chosen = [extents[place] for place in doubtful]
            found[doubtful] = by_shuffles(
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
            variance = (square - mean**2) * (square - mean**2 > 1e-12 * square)
            nats = (size > 2) * size * _gaussian_nats(square, variance)
        return nats.sum(axis=-1) / math.log(2)


def _gaussian_nats(square: Array, variance: Array) -> Array:
    """Return the divergence of z-scores from their mean square and variance, or 0 if they tie."""
    is_spread = variance > 1e-14 * square
    return is_spread * (square - 1 - np.log(np.where(is_spread, variance, 1))) / 2
