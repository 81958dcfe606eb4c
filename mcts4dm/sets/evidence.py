"""How surprising a subgroup would be if the target had been shuffled: -ln p, or less."""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.dataset import Attribute
from mcts4dm.targets.problem import Problem

_MOST_ROWS, _MOST_CELLS = 4000, 400_000  # that are shuffled


def surprise(problem: Problem, rows: Array) -> float:
    size = int(rows.sum())
    if problem.dataset.values is None:
        return _fisher(int(problem.labels[rows].sum()), size, int(problem.labels.sum()), len(rows))
    leads = problem.target.leads / problem.target.leads.std()
    total = float(leads[rows].sum())
    return max(_chernoff(leads, total, size), _chernoff(-leads, total, len(rows) - size))


def _fisher(tp: int, size: int, positives: int, rows: int) -> float:
    """The upper tail of the hypergeometric distribution, summed in logarithms."""

    def ways(whole: int, part: int) -> float:
        return math.lgamma(whole + 1) - math.lgamma(part + 1) - math.lgamma(whole - part + 1)

    first = ways(positives, tp) + ways(rows - positives, size - tp) - ways(rows, size)
    more = np.arange(tp, min(size, positives), dtype=float)
    ratios = (
        (positives - more) * (size - more) / ((more + 1) * (rows - positives - size + more + 1))
    )
    return -first - float(np.logaddexp.reduce(np.append(0, np.cumsum(np.log(ratios)))))


def _chernoff(leads: Array, total: float, size: int) -> float:
    """For a sum of draws from the table's own values, so heavy tails do not mislead it.

    Hoeffding showed that the bound holds for draws without replacement too.
    """
    highest, best = leads.max(), 0.0
    for tilt in total / size * 2.0 ** np.arange(-7, 5, 0.5) if total > 0 < size else ():
        cumulant = tilt * highest + math.log(np.exp(tilt * (leads - highest)).mean())
        best = max(best, tilt * total - size * cumulant)
    return best


def has_spread_signal(
    problem: Problem, inside: Array, alpha: float, rng: np.random.Generator
) -> bool:
    """Whether the attributes together say more of the target than `inside` does, by shuffles.

    The statistic sums their squared correlations, so it sees many weak ones where no single
    subgroup would stand out. Rows are shuffled within `inside` and within the rest.
    """
    most = min(_MOST_ROWS, max(_MOST_CELLS // len(problem.dataset.attributes), 500))
    rows = rng.permutation(len(inside))[:most]
    features = np.concatenate([_features(each, rows) for each in problem.dataset.attributes])
    shuffles = min(math.ceil(5 / alpha) - 1, 999)
    sums = np.zeros((len(features), shuffles + 1), np.float32)
    spreads = np.zeros(len(features))
    for part in (inside[rows], ~inside[rows]):
        if part.any():
            own, target = (
                features[:, part],
                problem.target.leads[rows[part]] / problem.target.leads.std(),
            )
            own, target = (
                own - own.mean(axis=1, keepdims=True),
                (target - target.mean()).astype(np.float32),
            )
            shuffled = rng.permuted(np.tile(target, (shuffles, 1)), axis=1)
            sums += own @ np.vstack([target, shuffled]).T
            spreads += (own**2).sum(axis=1) * target.var()
    totals = (sums**2 / np.maximum(spreads, 1e-6)[:, None]).sum(axis=0)
    return bool((totals >= totals[0] * (1 - 1e-5)).mean() <= alpha)


def _features(attribute: Attribute, rows: Array) -> Array:
    """A number's ranks, or whether a row has each common value."""
    codes = attribute.codes[rows].astype(np.int64)
    counts = np.bincount(codes + 1)
    if attribute.kind == "numeric":
        ranks = np.cumsum(counts) - counts / 2
        ranks[0] = (counts[0] + len(rows)) / 2  # a missing value goes to the middle
        return (ranks[codes + 1] / len(rows)).astype(np.float32)[None]
    common = np.flatnonzero(counts >= len(rows) / 20) - 1
    common = common[: len(common) - (len(common) == 2)]  # one of two tells all
    return (codes == common[:, None]).astype(np.float32)
