"""Allowing for groups of rows that are not independent, such as the visits of one patient.

A test that takes the rows for independent understates the variance of a subgroup's lead by a
factor, the design effect. It is about the size of a group where the subgroup takes whole groups of
like rows, and about 1 where it cuts through every group. We estimate it in two ways, and the larger
p-value counts:

- From one correlation within all groups. That holds even for a subgroup of few groups. Where
  conditions cut through groups, it is also measured on the rows that meet those conditions.
- From each group's summed residuals (the cluster-robust variance). That allows any dependence
  within a group, such as a trend of its own, but needs several groups inside the subgroup.
"""

import math
from collections.abc import Iterable

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array

FEWEST_GROUPS = 5  # with fewer, not even a perfect split of the groups is rarer than 1 in 20


def design_effect(scores: Array, groups: Array, weights: Array) -> float:
    """Return by what factor correlation within groups raises the variance of `weights @ scores`.

    `groups` numbers each row's group from 0. One correlation is estimated for all groups.
    """
    leads = scores - scores.mean()
    sizes = np.bincount(groups)
    pairs = float(sizes @ (sizes - 1))  # of rows that share a group
    squares = float(leads @ leads)
    if not pairs or not squares:
        return 1.0
    covariance = (_squared_group_sums(leads, groups) - squares) / pairs
    # Groups are compared with a mean that they have shaped, which hides a part of their spread.
    hidden = float(sizes @ sizes) / len(leads) ** 2
    correlation = max(covariance, 0) / (squares / len(leads)) / max(1 - hidden, 1 / len(leads))
    overlap = _squared_group_sums(weights, groups) / float(weights @ weights) - 1
    return max(1 + correlation * overlap, 1.0)


def allow_for_groups(
    surprise: float, scores: Array, rows: Array, groups: Array, gaps: Iterable[Array]
) -> float:
    """Correct a subgroup's p-value for correlation within groups, such as a patient's visits.

    The test is of whether the subgroup's mean is above the other rows'. The p-value is given and
    returned as -ln p. Returns 0, which is p = 1, if there are too few groups.

    Args:
        surprise: -ln p by a one-sided test that takes the rows for independent.
        scores: Each row's score, whose mean is compared between the subgroup and the rest.
        rows: The subgroup's mask.
        groups: Each row's group, as a number from 0.
        gaps: For each of the subgroup's conditions, a number that is above 0 where a row misses it.
    """
    if (
        _count_groups(groups) < FEWEST_GROUPS
        or min(_count_groups(groups[rows]), _count_groups(groups[~rows])) < 2
    ):
        return 0.0
    if surprise <= math.log(2):  # a p-value of a half or more shows no lead to correct
        return surprise
    z = -scipy.special.ndtri_exp(-surprise)
    weights = rows - rows.mean()  # of each score in the contrast between the subgroup and the rest
    part = _within_groups(groups, gaps)
    effect = design_effect(scores, groups, weights)
    if not part.all():
        # A group's own level is in `effect` already, and cancels where the subgroup cuts the group.
        levels = np.bincount(groups, scores) / np.bincount(groups).clip(1)
        beyond = (scores - levels[groups])[part]
        effect = max(effect, design_effect(beyond, groups[part], weights[part].clip(0)))
    by_correlation = -scipy.special.log_ndtr(-z / effect**0.5)

    # The second way: the cluster-robust variance, as a multiple of that for independent rows.
    terms = weights * (scores - np.where(rows, scores[rows].mean(), scores[~rows].mean()))
    # Each side's own mean takes up a part of its groups' spread: all of it, if it has one group.
    for side in (rows, ~rows):
        shares = np.bincount(groups[side]) / side.sum()
        effective = 1 / float(shares @ shares)
        terms[side] *= (effective / max(effective - 1, 0.5)) ** 0.5
    robust = _squared_group_sums(terms, groups) / (float(terms @ terms) or 1)
    if robust <= 1:
        return float(by_correlation)
    # Only the part of the variance that is due to the groups is uncertain (Satterthwaite).
    loads = np.bincount(groups, weights**2)
    freedom = max(loads.sum() ** 2 / (loads @ loads) - 1, 1) / (1 - 1 / robust) ** 2
    tail = scipy.special.stdtr(freedom, -z / robust**0.5)
    return float(min(by_correlation, -math.log(tail) if tail else math.inf))


def _within_groups(groups: Array, gaps: Iterable[Array]) -> Array:
    """Return the mask of the rows that meet all those conditions that cut through a group.

    A condition cuts through a group, such as a patient's visits, if only some of its rows meet it.
    `groups` has each row's group number. `gaps` has an array for each condition, which is above 0
    where a row misses it.
    """
    part = np.ones(len(groups), bool)
    for gap in gaps:
        is_met = gap <= 0
        if _count_groups(groups[is_met]) + _count_groups(groups[~is_met]) > _count_groups(groups):
            part &= is_met
    return part


def _count_groups(groups: Array) -> int:
    """Return how many distinct groups occur among some rows' group numbers."""
    return int(np.count_nonzero(np.bincount(groups)))


def _squared_group_sums(values: Array, groups: Array) -> float:
    """Sum the values within each group, and return the sum of the squares of those sums."""
    sums = np.bincount(groups, values)
    return float(sums @ sums)
