"""A class as the target. A row scores 1 if it is positive, and else 0."""

import math
from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.stats.distribution import Distribution
from mcts4dm.targets.base import SHARE, Target


class Classes(Target):
    """A binary target. `y` is True for the positive rows."""

    display = SHARE
    has_classes = True

    @cached_property
    def distribution(self) -> Distribution:
        """The target as one categorical column, for the weighted Kullback-Leibler measure."""
        return Distribution(self.y[:, None], has_classes=True)

    def scores(self) -> Array:
        """Return 1.0 for each positive row, and 0.0 for each negative one."""
        return self.y.astype(float)

    def p_values(self, extents: list[Array]) -> Array:
        """Test each subgroup against the other rows by Fisher's exact test."""
        return np.exp([-self.surprise(rows) for rows in extents]).clip(max=1)

    def surprise(self, rows: Array, among: Array | None = None) -> float:
        """Return -ln p of a one-sided Fisher's exact test of the mask `rows` against the rest.

        With the mask `among`, only those rows take part.
        """
        wanted = self.y if self.sign > 0 else ~self.y
        if among is not None:
            wanted, rows = wanted[among], rows[among]
        return _fisher(int(wanted[rows].sum()), int(rows.sum()), int(wanted.sum()), len(rows))

    def summary(self) -> str:
        """Return the number and the share of the positive rows, in words."""
        return f"in {int(self.y.sum()):,} rows ({self.y.mean():.1%})"


def _fisher(inside: int, size: int, positives: int, rows: int) -> float:
    """Return -ln of the chance that `size` random rows hold `inside` of the positives, or more."""

    def log_binomial(whole: int, part: int) -> float:
        """Return the logarithm of the number of ways to choose `part` out of `whole`."""
        return math.lgamma(whole + 1) - math.lgamma(part + 1) - math.lgamma(whole - part + 1)

    first = (
        log_binomial(positives, inside)
        + log_binomial(rows - positives, size - inside)
        - log_binomial(rows, size)
    )
    # Each further term of the hypergeometric tail follows from the one before by a ratio.
    more = np.arange(inside, min(size, positives), dtype=float)
    ratios = (
        (positives - more) * (size - more) / ((more + 1) * (rows - positives - size + more + 1))
    )
    return -first - float(np.logaddexp.reduce(np.append(0, np.cumsum(np.log(ratios)))))
