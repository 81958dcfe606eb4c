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
    """Return an empty stack of ranges for a span's first and last position."""
    return np.zeros((64, 4), np.int64)


@routine
def ceiling(goal: Goal, outer: Any, core: Any, core_rows: int) -> float:
    """Return a bound on the quality of frequent results between `core` and `outer`."""
    if is_weighted(goal):
        total: Any = float(second_sum(outer) + first_sum(core) - second_sum(core))
        return quality(goal, total, max(core_rows, goal.min_support)) if total > 0 else WORST
    target_stat = int(first_sum(outer))
    support = max(target_stat + core_rows - int(first_sum(core)), goal.min_support)
    return quality(goal, target_stat, support) if is_result(goal, target_stat, support) else WORST


@inline
def _value(histogram: Histogram, goal: Goal, first: int, last: int, doubt: int) -> float:
    target_stat, support = between(histogram, first, last)
    if doubt < 0:
        return result_quality(goal, target_stat, support)
    return ceiling(goal, target_stat, target_stat, support - (doubt if is_weighted(goal) else 0))


@routine
def best_possible(
    histogram: Histogram,
    goal: Goal,
    spans: Array,
    found: int,
    numeric: bool,
    threshold: float,
    doubt: int,
    meter: Any,
) -> tuple[float, int, int]:
    """Return the best quality of a span, with its positions, if that is above `threshold`.

    `doubt` is -1 if the counted rows are those of a description. Otherwise that many of their
    positives may be absent, and the answer only tells whether the threshold may be beaten.
    """
    best, first, last = threshold, 0, 0
    if not numeric or not found:
        for position in range(found):
            if _value(histogram, goal, position, position, doubt) > best:
                best = _value(histogram, goal, position, position, doubt)
                first = position
                last = position
        return best, first, last
    low, high = densest_span(histogram, found, goal.per_stat, goal.per_row)
    if _value(histogram, goal, low, high, doubt) > best:
        best, first, last = _value(histogram, goal, low, high, doubt), low, high
    target_stat, support = between(histogram, low, high)
    if goal.measure == WRACC and quality(goal, target_stat, support) <= best:
        return best, first, last

    spans[0, 0], spans[0, 1], spans[0, 2], spans[0, 3], size = 0, found - 1, 0, found - 1, 1
    while size and (doubt < 0 or best == threshold):
        size -= 1
        span = spans[size]
        span[1], span[2] = min(span[1], span[3]), max(span[2], span[0])
        meter.work += 20
        if span[0] == span[1] and span[2] == span[3]:
            if _value(histogram, goal, span[0], span[3], doubt) > best:
                best, first, last = (
                    _value(histogram, goal, span[0], span[3], doubt),
                    span[0],
                    span[3],
                )
            continue
        outer = between(histogram, span[0], span[3])[0]
        core, rows = between(histogram, span[1], max(span[2], span[1] - 1))
        if ceiling(goal, outer, core, rows - (max(doubt, 0) if is_weighted(goal) else 0)) > best:
            side = 0 if span[1] - span[0] >= span[3] - span[2] else 2
            for part in range(4):
                spans[size + 1, part] = span[part]
            span[side + 1] = (span[side] + span[side + 1]) // 2
            spans[size + 1, side] = span[side + 1] + 1
            size += 2
    return best, first, last
