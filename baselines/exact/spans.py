"""The best that any value or interval of a counted attribute can reach, by any monotone measure."""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, routine
from mcts4dm.engine.histogram import Histogram, between
from mcts4dm.engine.quality import (
    WORST,
    WRACC,
    Goal,
    is_result,
    is_weighted,
    quality,
    result_quality,
)
from mcts4dm.engine.spans import densest_span
from mcts4dm.engine.sums import first_sum, second_sum


def new_spans() -> Array:
    """Return an empty stack for `best_possible`, the branch and bound for the best interval.

    Each row holds a range for the interval's lower end and a range for its upper end.
    """
    return np.zeros((64, 4), np.int64)  # each of two ranges is halved fewer than 32 times


@routine
def ceiling(goal: Goal, outer: Any, core: Any, core_rows: int) -> float:
    """Return an upper bound on the quality of frequent subgroups between two nested sets of rows.

    `core` and `outer` are the target statistics, such as the numbers of positives, of the smaller
    and the larger set. `core_rows` is the size of the smaller one.
    """
    if is_weighted(goal):
        total: Any = float(second_sum(outer) + first_sum(core) - second_sum(core))
        return quality(goal, total, max(core_rows, goal.min_support)) if total > 0 else WORST
    target_stat = int(first_sum(outer))
    support = max(target_stat + core_rows - int(first_sum(core)), goal.min_support)
    return quality(goal, target_stat, support) if is_result(goal, target_stat, support) else WORST


@inline
def _span_bound(histogram: Histogram, goal: Goal, first: int, last: int, uncertain: int) -> float:
    """Return the quality of the subgroup with a histogram's values `first` to `last`, inclusive.

    That is if `uncertain` is -1. Otherwise up to `uncertain` of the counted positive rows may turn
    out not to be covered, and an upper bound on the quality is returned.
    """
    target_stat, support = between(histogram, first, last)
    if uncertain < 0:
        return result_quality(goal, target_stat, support)
    return ceiling(
        goal, target_stat, target_stat, support - (uncertain if is_weighted(goal) else 0)
    )


@routine
def best_possible(
    histogram: Histogram,
    goal: Goal,
    spans: Array,
    found: int,
    numeric: bool,
    threshold: float,
    uncertain: int,
    meter: Any,
) -> tuple[float, int, int]:
    """Find the best nominal value or numeric interval of the attribute counted in `histogram`.

    `found` is the number of distinct values in the histogram, and `spans` is scratch. Returns the
    best quality, and the positions of the condition's first and last value. If no condition beats
    `threshold`, the quality returned is `threshold`.

    `uncertain` is -1 if the counts are exact. Otherwise up to that many counted positives may turn
    out not to be covered, and the answer only tells whether `threshold` might be beaten.
    """
    best, first, last = threshold, 0, 0
    if not numeric or not found:
        for position in range(found):
            if _span_bound(histogram, goal, position, position, uncertain) > best:
                best = _span_bound(histogram, goal, position, position, uncertain)
                first = position
                last = position
        return best, first, last
    low, high = densest_span(histogram, found, goal.per_stat, goal.per_row)
    if _span_bound(histogram, goal, low, high, uncertain) > best:
        best = _span_bound(histogram, goal, low, high, uncertain)
        first, last = low, high
    target_stat, support = between(histogram, low, high)
    if goal.measure == WRACC and quality(goal, target_stat, support) <= best:
        return best, first, last

    # Branch and bound. A row of `spans` is a range for the first position, and one for the last.
    spans[0, 0], spans[0, 1] = 0, found - 1
    spans[0, 2], spans[0, 3] = 0, found - 1
    size = 1
    while size and (uncertain < 0 or best == threshold):
        size -= 1
        span = spans[size]
        span[1], span[2] = min(span[1], span[3]), max(span[2], span[0])
        meter.work += 20
        if span[0] == span[1] and span[2] == span[3]:
            if _span_bound(histogram, goal, span[0], span[3], uncertain) > best:
                best = _span_bound(histogram, goal, span[0], span[3], uncertain)
                first, last = span[0], span[3]
            continue
        outer = between(histogram, span[0], span[3])[0]
        core, rows = between(histogram, span[1], max(span[2], span[1] - 1))
        if (
            ceiling(goal, outer, core, rows - (max(uncertain, 0) if is_weighted(goal) else 0))
            > best
        ):
            side = 0 if span[1] - span[0] >= span[3] - span[2] else 2
            for part in range(4):
                spans[size + 1, part] = span[part]
            span[side + 1] = (span[side] + span[side + 1]) // 2
            spans[size + 1, side] = span[side + 1] + 1
            size += 2
    return best, first, last
