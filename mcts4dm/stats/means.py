"""Evidence that a subgroup's mean is above the other rows', whatever else they differ in.

Shuffling the rows tests whether the two are alike in every way, so a subgroup with another spread
or skew can pass it although its mean is the table's. Empirical likelihood (Owen 2001) judges each
group by its own values instead. Its weakness is a rare low value that a sample happens to lack, as
it will if a search has drawn its bounds around such values. So the likelihood may also put weight
on the lowest value of the similar rows around the subgroup.
"""

from collections.abc import Sequence

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.stats.shuffles import histogram

# The common means that are tried, as fractions of the way from one group's mean to the other's.
# They are dense at both ends, since the likeliest lies close to the mean of a much larger group.
_FRACTIONS = 1 / (1 + np.exp(np.linspace(-7, 7, 41)))
_BENEFIT_OF_DOUBT = 8  # rows beyond a bound that count as similar, whatever they hold


def ranks_of(values: Array) -> Array:
    """Return each value's rank, on a scale of 0 to 1."""
    # scipy.stats has this, but takes half a second to import, which would be on a search's clock.
    places, counts = np.unique(values, return_inverse=True, return_counts=True)[1:]
    return (counts.cumsum() - (counts - 1) / 2)[places] / len(values)


def surroundings(ranks: Array, distances: Sequence[Array]) -> Array:
    """Return the mask of a subgroup, widened to take in nearby rows with similar targets.

    Each bound moves outwards as long as the rows that it takes in have a mean rank nearer to the
    subgroup's than to that of the rest.

    Args:
        ranks: The rank of each row's value.
        distances: For each bound or condition, how far each row is from meeting it. That is 0 or
            less for a row that meets it.
    """
    misses = [distance > 0 for distance in distances]
    missed = np.sum(misses, axis=0, dtype=np.int16)
    own, rest = ranks[missed == 0].mean(), ranks[missed > 0].mean()
    if not own > rest:
        return missed == 0
    leads = ranks - (own + rest) / 2
    slack = _BENEFIT_OF_DOUBT * (own - rest) / 2
    # Two passes, since widening one bound brings new rows next to the others.
    for is_missed, distance in [*zip(misses, distances, strict=True)] * 2:
        beyond = np.flatnonzero(is_missed & (missed == 1))
        steps, places = np.unique(distance[beyond], return_inverse=True)
        gains = np.append(0, np.bincount(places, leads[beyond]).cumsum())
        taken = np.flatnonzero(gains >= gains.max() - slack)[-1]
        reach = steps[taken] if taken < len(steps) else np.inf
        if taken:
            missed -= is_missed & (distance < reach)
            is_missed &= distance >= reach
    return missed == 0


def evidence(higher: Array, lower: Array, lowest: float, highest: float) -> float:
    """Return the log-likelihood ratio, in nats, for the mean of `higher` being above `lower`'s.

    It is 0 if that mean is not above. Where the two means are equal, the root of twice the
    evidence is about as large as a standard normal number.

    Args:
        higher: The values of the group whose mean is claimed to be the higher.
        lower: The values of the other group.
        lowest: The lowest value that the first group might have held.
        highest: The highest value that the second group might have held.
    """
    if min(len(higher), len(lower)) < 2:
        return 0.0
    gap = higher.mean() - lower.mean()
    if gap <= 0:
        return 0.0
    common = lower.mean() + gap * _FRACTIONS
    nats = _against_means(higher, lowest, common) + _against_means(-lower, -highest, -common)
    return max(float(nats.min()), 0.0)


def as_surprise(nats: float) -> float:
    """Return -ln of the one-sided p-value for a log-likelihood ratio of so many nats."""
    return float(-scipy.special.log_ndtr(-np.sqrt(2 * nats)))


def as_evidence(surprise: float) -> float:
    """Convert a one-sided p-value, given as `surprise` = -ln p, to a log-likelihood ratio.

    The ratio is z squared over 2, in nats, for the normal z with that p-value. It is 0 from p = 0.5
    up.
    """
    return float(min(scipy.special.ndtri_exp(-surprise), 0) ** 2 / 2)


def _against_means(values: Array, lowest: float, means: Array) -> Array:
    """Return a log-likelihood ratio for the true mean of `values` being above each of `means`.

    It is the empirical likelihood ratio, in nats, allowing that a value as low as `lowest` could
    occur. That is the highest sum of log(1 + b * (value - mean)) over the b >= 0 that keep the
    logarithm defined at `lowest`.
    """
    levels, counts = np.array(histogram(values)).T
    leads = levels - means[:, None]
    leads /= np.maximum(means[:, None] - min(lowest, levels[0]), 1e-9 * np.abs(leads).max())
    bets = np.zeros((len(means), 1))
    for step in 0.5 ** np.arange(1, 21):  # bisect for the bet at which the slope is 0, to 1e-6
        bets += step * ((leads / (1 + (bets + step) * leads)) @ counts > 0)[:, None]
    return np.log1p(bets * leads) @ counts
