"""The best that any set of a counted attribute's values can reach, by any monotone measure.

The values are in the order of their shares. No set of the undecided ones has more positives for its
negatives than a run of them has, which bounds a branch.
"""

from typing import Any

from baselines.exact.spans import ceiling
from mcts4dm.compiling.jit import routine
from mcts4dm.engine.histogram import Histogram, between
from mcts4dm.engine.quality import WORST, WRACC, Goal, is_weighted, quality, result_quality


@routine
def _bound(
    histogram: Histogram, goal: Goal, target_stat: Any, rows: int, first: int, found: int
) -> float:
    """Return an upper bound on the quality of a set of nominal values that may still grow.

    `target_stat` and `rows` are the target statistic (such as the positives) and the support of the
    set so far. Any of the histogram's values at positions `first` to `found - 1` may join it.
    """
    highest = WORST
    # WRAcc is linear in the counts, so the best run of values is also the best set.
    linear = quality(goal, target_stat, rows) if goal.measure == WRACC else 0.0
    for position in range(first, found):
        more, added = between(histogram, position, position)
        highest = max(highest, ceiling(goal, target_stat + more, target_stat, rows))
        target_stat, rows = target_stat + more, rows + added
        linear = max(linear, quality(goal, target_stat, rows)) if goal.measure == WRACC else highest
    return min(highest, linear) if goal.measure == WRACC else highest


@routine
def best_set(
    histogram: Histogram, goal: Goal, found: int, threshold: float, uncertain: int, meter: Any
) -> tuple[float, int]:
    """Find the best subset of the `found` values of a nominal attribute counted in `histogram`.

    Returns its quality, or `threshold` if none beats that, and a bit mask of its values. If
    `uncertain` is not -1, up to that many counted positives may turn out not to be covered, and the
    pair is (an upper bound on the quality, 0).
    """
    target_stat, rows = between(histogram, 0, -1)
    if uncertain >= 0:
        return _bound(
            histogram, goal, target_stat, -uncertain if is_weighted(goal) else 0, 0, found
        ), 0
    best, values = threshold, 0
    chosen = position = 0
    while True:  # depth first. `chosen` has a bit for each position
        meter.work += 20 + found
        if position < found and _bound(histogram, goal, target_stat, rows, position, found) > best:
            more, added = between(histogram, position, position)
            target_stat, rows = target_stat + more, rows + added
            chosen |= 1 << position
            if result_quality(goal, target_stat, rows) > best:
                best, values = result_quality(goal, target_stat, rows), 0
                for taken in range(position + 1):
                    values |= (chosen >> taken & 1) << histogram.codes[taken]
            position += 1
            continue
        if not chosen:
            return best, values
        while not chosen >> (position - 1) & 1:
            position -= 1
        more, added = between(histogram, position - 1, position - 1)
        target_stat, rows = target_stat - more, rows - added
        chosen ^= 1 << (position - 1)
