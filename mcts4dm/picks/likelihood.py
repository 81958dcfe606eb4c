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
    share: float  # of the positives, or 0 for a number
    leads: Array  # of a number's mean over the table's, ascending, at some tilts
    roots: Array  # of the divergences there, which are nearly linear
    unit: float  # the excess of a lead of 1
    total: float  # the summed leads of the rows that are to be split
    rows: float
    slope: float = 0.0  # if set, a subgroup's rows have fixed odds, and gain so much for each lead


def new_likelihood(task: Task) -> Likelihood:
    goal, rows = task.goal, float(task.dataset.rows)
    unit = float(abs(goal.scale) or goal.per_stat)
    if task.target.has_classes:
        return Likelihood(float(task.labels.mean()), np.empty(0), np.empty(0), unit, 0.0, rows)
    deviation = task.target.leads.std()
    values, counts = np.unique((task.target.leads / deviation).round(3), return_counts=True)
    values -= np.average(values, weights=counts)
    tilted = _TILTS[:, None] * values
    highest = tilted.max(axis=1)
    weights = counts / rows * np.exp(tilted - highest[:, None])
    means = weights @ values / weights.sum(axis=1)
    divergences = (_TILTS * means - highest - np.log(weights.sum(axis=1))).clip(0)
    leads = np.maximum.accumulate(means) * deviation
    return Likelihood(0.0, leads, np.copysign(np.sqrt(divergences), _TILTS), unit, 0.0, rows)


def on_rows(likelihood: Likelihood, leads: Array) -> Likelihood:
    """Return the likelihood in which only the rows with these leads are split."""
    return likelihood._replace(total=float(leads.sum()), rows=float(len(leads)))


@routine
def of_part(likelihood: Likelihood, total: float, rows: float) -> float:
    """Return the log-likelihood that rows whose leads sum to `total` gain by their own mean."""
    if rows < 1:
        return 0.0
    lead, share, leads, roots = total / rows, likelihood.share, likelihood.leads, likelihood.roots
    if share:
        own = min(max(share + lead, 1e-15), 1 - 1e-15)
        return rows * (own * math.log(own / share) + (1 - own) * math.log((1 - own) / (1 - share)))
    low, high = 0, len(leads) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if leads[middle] <= lead else (low, middle)
    way = min(max((lead - leads[low]) / max(leads[high] - leads[low], 1e-300), 0.0), 1.0)
    root = roots[low] + way * (roots[high] - roots[low])
    return rows * root * root


@inline
def gain_of(goal: Goal, likelihood: Likelihood, target_stat: Any, support: int) -> float:
    """Return the log-likelihood gained by splitting a subgroup off, or 0 if its mean is lower."""
    total, rows = excess(goal, target_stat, support) / likelihood.unit, likelihood.rows
    if likelihood.slope:
        return likelihood.slope * total
    if total * rows <= likelihood.total * support:
        return 0.0
    rest = of_part(likelihood, likelihood.total - total, rows - support)
    own = of_part(likelihood, total, float(support))
    return own + rest - of_part(likelihood, likelihood.total, rows)


@kernel
def _gain_all(
    goal: Goal, likelihood: Likelihood, target_stat: Array, support: Array, found: Array
) -> None:
    for entry in range(len(found)):
        found[entry] = gain_of(goal, likelihood, target_stat[entry] + 0, support[entry] + 0)


def gains(goal: Goal, likelihood: Likelihood, target_stat: Array, support: Array) -> Array:
    _gain_all(goal, likelihood, target_stat, support, found := np.empty(len(target_stat)))
    return found


def of_parts(likelihood: Likelihood, leads: Array, parts: Array) -> float:
    """Return the log-likelihood gained by a partition. `parts` is 0 for the rows in no subgroup."""
    if likelihood.slope:
        return likelihood.slope * float(leads[parts > 0].sum())
    totals, sizes = np.bincount(parts, leads), np.bincount(parts)
    return sum(of_part(likelihood, *each) for each in zip(totals, sizes, strict=True))
