"""The pick `evidence`: greedily, the results whose gain in likelihood pays for their description.

Each must also have a p-value below ALPHA times its prior. The prior sums to 1 at most, so the
chance that any description at all passes on a table of noise is ALPHA at most, whatever the pool.
"""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.picks.chance import ChanceTest
from mcts4dm.picks.likelihood import Likelihood, gains, new_likelihood, on_rows
from mcts4dm.picks.prices import new_prices, price_all
from mcts4dm.picks.remainder import Remainder
from mcts4dm.pool import Pool

ALPHA = 0.05  # the customary significance level
_TESTED = 8  # of a round's best, since the test and the likelihood may order them differently


def pick(pool: Pool) -> Array:
    """Greedily choose significant subgroups, each the best on the rows not yet covered.

    Best means the highest gain in log-likelihood less a complexity penalty. Returns their positions
    in `pool`, the subgroups that a search found, in the order chosen.
    """
    task = pool.scored_on
    left = Remainder(pool)
    picks: list[int] = []
    prices = np.empty(len(pool))
    price_all(
        task.index,
        new_prices(task.index, task.value_sets),
        pool.store.descriptions,
        prices,
    )
    likelihood = new_likelihood(task)
    test = ChanceTest(task)
    if not test.is_original.all():
        left.remove(~test.is_original)
        left.keep(left.support > 0)
    while len(picks) < task.top:
        best = _best_significant(left, test, likelihood, prices[left.entries])
        if best is None:
            break
        picks.append(int(left.entries[best]))
        left.remove(left.rows_of(best))
        left.keep(left.support > 0)
    return np.array(picks, np.int64)


def _best_significant(
    left: Remainder, test: ChanceTest, likelihood: Likelihood, prices: Array
) -> int | None:
    """Return the index in `left` of the best significant candidate, or None if none passes.

    Candidates are ranked by their gain in log-likelihood on the uncovered rows, less their
    complexity penalty in `prices`. Only the best few are tested.
    """
    task = left.pool.scored_on
    if not len(prices) or np.ptp(task.target.values[left.is_left]) == 0:
        return None
    likelihood = on_rows(likelihood, task.target.leads[left.is_left])
    gain = gains(task.goal, likelihood, left.target_stat, left.support)
    # Groups inflate the gain of a subgroup that takes them whole, and not of one that cuts them.
    for inflation in sorted({test.inflation, 1.0}, reverse=True):
        for place in _shortlist(gain / inflation - prices):
            packed = left.pool.store.descriptions[left.entries[place]]
            if test.passes(packed, left.is_left, prices[place], -math.log(ALPHA)):
                return int(place)
    return None


def _shortlist(net_gain: Array) -> Array:
    """Return the indices of the few highest values in `net_gain`, highest first.

    Negative values are left out.
    """
    least = np.partition(net_gain, max(len(net_gain) - _TESTED, 0))[-_TESTED:][0]
    places = np.flatnonzero(net_gain >= max(least, 0))
    return places[np.argsort(-net_gain[places], kind="stable")[:_TESTED]]
