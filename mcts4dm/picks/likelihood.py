"""The likelihood of a table whose parts each have a mean of their own, in nats.

A class is binomial. A number has the table's own distribution, tilted exponentially to each mean,
so a few outliers gain little, where a normal likelihood would chase them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.quality import Goal, excess
from mcts4dm.task import Task

_TILTS = np.sinh(np.linspace(-8, 8, 129)) / 30  # dense near 0, and up to 50 either way


@by_pointer
class Likelihood(NamedTuple):
    """What is needed to compute the log-likelihood gained by giving rows their own mean.

    A *lead* is a row's target, or a mean of targets, less the table's mean. A numeric target is
    modelled by the table's own distribution, reweighted by exp(tilt * value) to shift its mean.
    That is tabulated for a fixed grid of *tilts*.

    Attributes:
        share: The table's share of positives, or 0 for a numeric target.
        leads: (tilts,) For a number, the lead of the mean at each tilt, ascending.
        roots: (tilts,) The signed root of the KL divergence from the table at each tilt. It is
            nearly linear in the lead, and so interpolates well.
        unit: The engine's excess for a lead of 1.
        total: The summed leads of the rows that are to be split.
        rows: The number of those rows.
        slope: If not 0, covered rows have fixed odds, and gain so much for each unit of lead.
    """

    share: float
    leads: Array
    roots: Array
    unit: float
    total: float
    rows: float
    slope: float = 0.0


def new_likelihood(task: Task) -> Likelihood:
    """Return the model by which a subgroup's gain in log-likelihood is computed.

    For a class target it is binomial. For a numeric one it is the table's own distribution,
    exponentially tilted to each of a grid of means.
    """
    goal = task.goal
    rows = float(task.dataset.rows)
    unit = float(abs(goal.scale) or goal.per_stat)
    if task.target.has_classes:
        return Likelihood(
            share=float(task.labels.mean()),
            leads=np.empty(0),
            roots=np.empty(0),
            unit=unit,
            total=0.0,
            rows=rows,
        )
    deviation = task.target.leads.std()
    values, counts = np.unique((task.target.leads / deviation).round(3), return_counts=True)
    values -= np.average(values, weights=counts)
    tilted = _TILTS[:, None] * values
    highest = tilted.max(axis=1)  # taken out, so that the exponentials do not overflow
    weights = counts / rows * np.exp(tilted - highest[:, None])
    means = weights @ values / weights.sum(axis=1)
    divergences = (_TILTS * means - highest - np.log(weights.sum(axis=1))).clip(0)
    leads = np.maximum.accumulate(means) * deviation
    roots = np.copysign(np.sqrt(divergences), _TILTS)
    return Likelihood(share=0.0, leads=leads, roots=roots, unit=unit, total=0.0, rows=rows)


def on_rows(likelihood: Likelihood, leads: Array) -> Likelihood:
    """Return a copy of the model that compares a subgroup with the rest of only some rows.

    `leads` has the target of each of those rows, less the whole table's mean.
    """
    return likelihood._replace(total=float(leads.sum()), rows=float(len(leads)))


@routine
def of_part(likelihood: Likelihood, total: float, rows: float) -> float:
    """Return the log-likelihood, in nats, that rows gain by their own mean over the table's.

    `rows` is their number, and `total` is the sum of their targets' differences from the table's
    mean.
    """
    if rows < 1:
        return 0.0
    lead = total / rows
    share, leads, roots = likelihood.share, likelihood.leads, likelihood.roots
    if share:
        own_share = min(max(share + lead, 1e-15), 1 - 1e-15)
        return rows * (
            own_share * math.log(own_share / share)
            + (1 - own_share) * math.log((1 - own_share) / (1 - share))
        )
    # A number: find the two tabulated leads around this one, and interpolate between them.
    low, high = 0, len(leads) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if leads[middle] <= lead else (low, middle)
    fraction = min(max((lead - leads[low]) / max(leads[high] - leads[low], 1e-300), 0.0), 1.0)
    root = roots[low] + fraction * (roots[high] - roots[low])
    return rows * root * root


@inline
def gain_of(goal: Goal, likelihood: Likelihood, target_stat: Any, support: int) -> float:
    """Return the log-likelihood gained by giving a subgroup and the rest separate means.

    It is in nats, and is 0 if the subgroup's mean is not the higher. `target_stat` is the
    subgroup's count of positives, or its sums of a numeric target. If `likelihood.slope` is set,
    the gain is instead proportional to the subgroup's excess over the table's mean, and may be
    negative.
    """
    total = excess(goal, target_stat, support) / likelihood.unit
    rows = likelihood.rows
    if likelihood.slope:
        return likelihood.slope * total
    if total * rows <= likelihood.total * support:
        return 0.0
    rest = of_part(likelihood, likelihood.total - total, rows - support)
    inside = of_part(likelihood, total, float(support))
    return inside + rest - of_part(likelihood, likelihood.total, rows)


@kernel
def _gain_all(
    goal: Goal, likelihood: Likelihood, target_stat: Array, support: Array, found: Array
) -> None:
    """Fill `found` with the log-likelihood that each subgroup gains by having its own mean.

    `target_stat` has each one's count of positives, or sums of the target, and `support` its size.
    """
    for position in range(len(found)):  # adding 0 widens the pool's integers to 64 bits
        found[position] = gain_of(
            goal, likelihood, target_stat[position] + 0, support[position] + 0
        )


def gains(goal: Goal, likelihood: Likelihood, target_stat: Array, support: Array) -> Array:
    """Return the log-likelihood, in nats, that each subgroup gains by having its own mean.

    `target_stat` has each one's count of positives, or sums of the target, and `support` its size.
    """
    found = np.empty(len(target_stat))
    _gain_all(goal, likelihood, target_stat, support, found)
    return found


def of_parts(likelihood: Likelihood, leads: Array, parts: Array) -> float:
    """Return the total log-likelihood gained by giving each part of the rows its own mean.

    `leads` has each row's target less the table's mean. `parts` has the number of each row's
    subgroup, or 0 if it is in none.
    """
    if likelihood.slope:
        return likelihood.slope * float(leads[parts > 0].sum())
    totals, sizes = np.bincount(parts, leads), np.bincount(parts)
    return sum(of_part(likelihood, total, size) for total, size in zip(totals, sizes, strict=True))
