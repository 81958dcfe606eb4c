"""Optimistic estimates that look at a description's rows."""

import math

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import routine
from mcts4dm.engine.bits import lowest_bit
from mcts4dm.engine.index import Index, weight_of
from mcts4dm.engine.quality import Z_SCORE, Goal, optimistic_estimate
from mcts4dm.engine.sums import first_sum


@routine
def tight_estimate(index: Index, goal: Goal, extent: Array, target_stat: int) -> float:
    """Return an upper bound on the quality of any frequent subset of the rows in a bitset.

    Under the z-score it is the best quality of the j highest target values in `extent`, over all j.
    The index numbers rows by falling value, so one pass finds it. Other measures get
    `optimistic_estimate`, which needs only `target_stat`: the number of positives in `extent`, or
    its sums for a numeric target.
    """
    if goal.measure != Z_SCORE:
        return optimistic_estimate(goal, target_stat)
    best, total, rows = 0.0, 0.0, 0
    for word in range(index.positive_words):
        rest = extent[word]
        while rest:
            total += first_sum(weight_of(index, (word << 6) + lowest_bit(rest)))
            rows += 1
            best = max(best, total / (goal.unit * math.sqrt(max(rows, goal.min_support))))
            rest &= rest - 1
    return best
