"""Greedily, the results whose gain in likelihood pays for their description.

Each must also have a p-value below ALPHA times its prior. The prior sums to 1 at most, so the
chance that any description at all passes on a table of noise is ALPHA at most, whatever the pool.
"""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.codec import distances
from mcts4dm.picks.likelihood import Likelihood, gains, new_likelihood, on_rows
from mcts4dm.picks.prices import new_prices, price_all
from mcts4dm.picks.remainder import Remainder
from mcts4dm.pool import Pool
from mcts4dm.problems.problem import Problem
from mcts4dm.stats import means

ALPHA = 0.05
# Only descriptions within a region of another spread or skew can pass the first test falsely, and
# those are far fewer than all. So the test of the means pays only a part of the price.
_SHARE_OF_PRICE = 0.5
_TESTED = 8  # of a round's best, since the test and the likelihood may order them differently


def pick(pool: Pool) -> Array:
    problem, left, picks = pool.problem, Remainder(pool), list[int]()
    prices = np.empty(len(pool))
    price_all(
        problem.index,
        new_prices(problem.index, problem.value_sets),
        pool.store.descriptions,
        prices,
    )
    likelihood = new_likelihood(problem)
    while len(picks) < problem.top:
        if (best := _best(left, likelihood, prices[left.entries])) is None:
            break
        picks.append(int(left.entries[best]))
        left.remove(left.rows_of(best))
        left.keep(left.support > 0)
    return np.array(picks, np.int64)


def _best(left: Remainder, likelihood: Likelihood, prices: Array) -> int | None:
    """Return the position of the candidate with the highest net gain that beats chance, or None."""
    problem = left.pool.problem
    if not len(prices) or np.ptp(problem.target.values[left.is_left]) == 0:
        return None
    likelihood = on_rows(likelihood, problem.target.leads[left.is_left])
    net_gain = gains(problem.goal, likelihood, left.tp, left.support) - prices
    least = np.partition(net_gain, max(len(net_gain) - _TESTED, 0))[-_TESTED:][0]
    places = np.flatnonzero(net_gain >= max(least, 0))
    for place in places[np.argsort(-net_gain[places], kind="stable")[:_TESTED]]:
        packed = left.pool.store.descriptions[left.entries[place]]
        if beats_chance(problem, packed, left.is_left, prices[place], -math.log(ALPHA)):
            return int(place)
    return None


def beats_chance(
    problem: Problem, packed: Array, among: Array, price: float, level: float, discount: float = 1
) -> bool:
    """Return whether a packed description's mean score is significantly beyond the other rows'.

    Args:
        problem: The problem whose target is tested.
        packed: The description.
        among: A mask of the rows that take part.
        price: Minus the logarithm of the description's prior.
        level: Minus the logarithm of the significance level.
        discount: The factor by which the caller has lowered those two. It does not apply to the
            test of the means on the whole table, which decides whether there is an answer at all.
    """
    target, rows = problem.target, problem.rows_of(packed)
    if target.surprise(rows, among) < price + level:
        return False
    if target.mean_fixes_spread:
        return True
    gaps = [each[among] for each in distances(problem.dataset, problem.codec.decode(packed))]
    leads, rows = target.leads[among], rows[among]
    lowest = leads[means.surroundings(means.ranks_of(leads), gaps)].min()
    nats = means.evidence(leads[rows], leads[~rows], lowest, leads[~rows].max())
    return nats * (discount if among.all() else 1) >= _SHARE_OF_PRICE * price + level
