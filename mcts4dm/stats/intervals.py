"""95% confidence intervals for shares, means and differences."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array

Z_95 = 1.959963984540054  # the normal quantile for a two-sided 95% interval
FEWEST_ROWS = 3  # for the interval of a mean: two values say nothing of their skew
_FEW_EVENTS = 3  # up to which Wilson's nearer limit is too near


class Estimate(NamedTuple):
    """A value with its 95% interval. The limits are None where the rows are too few for one."""

    value: float
    low: float | None = None
    high: float | None = None


class Shape(NamedTuple):
    """The number, the variance, the skewness and the kurtosis (3 if normal) of some values."""

    size: int
    variance: float
    skewness: float
    kurtosis: float

    @classmethod
    def of(cls, values: Array) -> "Shape":
        """Return the shape of `values`. Constant ones count as normal, with no variance."""
        if len(values) < 2 or not np.ptp(values):
            return cls(size=len(values), variance=0.0, skewness=0.0, kurtosis=3.0)
        deviation = float(values.std())
        scores = (values - values.mean()) / deviation
        squares = scores * scores
        return cls(
            size=len(values),
            variance=float(values.var(ddof=1)),
            skewness=float(squares @ scores) / len(values),
            kurtosis=float(squares @ squares) / len(values),
        )


def wilson(share: Any, size: Any) -> tuple[Any, Any]:
    """Return Wilson's lower and upper limits for a share, or for arrays of shares."""
    centre = share + Z_95**2 / (2 * size)
    half = Z_95 * np.sqrt(share * (1 - share) / size + (Z_95 / (2 * size)) ** 2)
    return (centre - half) / (1 + Z_95**2 / size), (centre + half) / (1 + Z_95**2 / size)


def share_interval(events: int, size: int) -> Estimate:
    """Return the share `events / size` with Wilson's interval, widened for very few events.

    With one to three events, Wilson's lower limit is so high that coverage can fall to 84%. There
    we take the one-sided Poisson limit, as Brown, Cai and DasGupta advise, and likewise near 1.
    """

    def lower_limit(count: int) -> float:
        """Return the lower 95% limit for the share of an outcome that `count` rows have."""
        limit = max(float(wilson(count / size, size)[0]), 0.0) if count else 0.0
        if 0 < count <= _FEW_EVENTS:
            return min(limit, float(scipy.special.gammaincinv(count, 0.05)) / size)
        return limit

    return Estimate(events / size, lower_limit(events), 1 - lower_limit(size - events))


def student(value: float, variance: float, freedom: float) -> tuple[float, float, float]:
    """Return `value` and the limits of Student's interval. `variance` is that of the estimate."""
    half = scipy.special.stdtrit(max(freedom, 1), 0.975) * np.sqrt(variance)
    return float(value), float(value - half), float(value + half)


def mean_interval(values: Array, table: Shape) -> Estimate:
    """Return the mean of a subgroup's `values` as an `Estimate`, with its 95% interval.

    There is no interval for too few values. `table` has the variance and the skew of the same
    quantity over all rows, which stand in for those of a small subgroup.
    """
    if len(values) < FEWEST_ROWS:
        return Estimate(float(values.mean()))
    return robust_interval(values.mean(), len(values) - 1, Shape.of(values), table)


def robust_interval(mean: float, freedom: float, own: Shape, table: Shape) -> Estimate:
    """Return Student's interval for the mean of some values, widened where they may mislead.

    A few skewed or mostly zero values seldom hold the rare large one, so their mean and their
    variance are both too low. Each limit is therefore the furthest of three:

    1. Student's, from the values' `own` variance, with the Cornish-Fisher correction for their
       skewness or the table's.
    2. The limit for a mean of random rows of the `table`. Its variance is capped at the highest
       that the subgroup's own leaves plausible, so this matters only where the rows are few.
    3. If the values are all equal, the limit that a few of the table's rare values would give.

    For normal values this is close to Student's interval.
    """
    size = own.size
    quantile = float(scipy.special.stdtrit(max(freedom, 1), 0.975))
    # A sample's variance has a relative standard error of sqrt((kurtosis - 1) / size).
    least_share = 1 - 2 * math.sqrt(max(table.kurtosis - 1, 0) / size)
    is_plausible = own.variance >= least_share * table.variance
    borrowed = table.variance if is_plausible else own.variance / least_share

    def reach(side: int) -> float:
        """Return how far the limit lies from the mean: the upper for `side` 1, the lower for -1."""
        own_shift = _skew_shift(max(side * own.skewness, side * table.skewness), size)
        # The table has its own mean and variance too low if it lacks the rarest values.
        table_shift = 3 * _skew_shift(side * table.skewness, table.size)
        # By the rule of three, up to 3 rows in `size` may have a value that none of these shows.
        unseen = 0 if own.variance else 3 * side * table.skewness * table.variance**0.5 / size
        return max(
            (quantile + own_shift) * math.sqrt(own.variance / size),
            (Z_95 + table_shift) * math.sqrt(borrowed / size),
            unseen,
        )

    return Estimate(float(mean), float(mean - reach(-1)), float(mean + reach(1)))


def _skew_shift(skewness: float, size: int) -> float:
    """Return by how many standard errors to raise the upper confidence limit of a mean.

    This corrects for the positive `skewness` of the `size` values that were averaged.
    """
    return min(max(skewness / math.sqrt(size), 0), 2) * (2 * Z_95**2 + 1) / 6


def difference_interval(first: Estimate, second: Estimate) -> Estimate:
    """Return the difference of two independent estimates, with limits combined from theirs.

    This is the method of variance estimates recovery. For two shares it is Newcombe's interval.
    """
    difference = first.value - second.value
    if first.low is None or first.high is None or second.low is None or second.high is None:
        return Estimate(difference)
    below = math.hypot(first.value - first.low, second.high - second.value)
    above = math.hypot(first.high - first.value, second.value - second.low)
    return Estimate(difference, difference - below, difference + above)
