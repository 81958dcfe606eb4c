"""Finding the best value or interval of a tallied attribute.

A span is a run of the values that a tally found, given by its first and last position.
"""

from mcts4dm.compiling.jit import inline, routine
from mcts4dm.engine.conditions import NONE, low_of, pack
from mcts4dm.engine.index import Index, whole_range
from mcts4dm.engine.quality import WORST, WRACC, Goal, result_quality
from mcts4dm.engine.sums import first_sum
from mcts4dm.engine.tally import Tally, between, interval
from mcts4dm.engine.value_sets import set_of

MOST_SWEEPS = 4  # that `best_span` makes over the values
_TRIES = 24


@routine
def densest_span(tally: Tally, found: int, rows: int, positives: int) -> tuple[int, int]:
    """Return the span with the most positives in excess of the share `positives / rows`.

    It takes one pass. With the table's own share, it is the span of the highest WRAcc.
    """
    lowest, start, highest, first, last = 0, 0, -(1 << 62), 0, 0
    for position in range(found):
        tp, support = between(tally, 0, position)
        excess = first_sum(tp) * rows - support * positives
        if excess - lowest > highest:
            highest, first, last = excess - lowest, start, position
        start = position + 1 if excess < lowest else start
        lowest = min(lowest, excess)
    return first, last


@routine
def densest_span_around(
    tally: Tally, found: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Return the span with the most positives in excess of a share that holds position `held`."""
    lowest, highest, first, last = 0, -(1 << 62), 0, held
    for position in range(found):
        tp, support = between(tally, 0, position)
        excess = first_sum(tp) * rows - support * positives
        if position < held and excess < lowest:
            lowest, first = excess, position + 1
        if position >= held and excess > highest:
            highest, last = excess, position
    return first, last


@routine
def best_other_end(tally: Tally, goal: Goal, anchor: int, end: int, most: int) -> tuple[int, int]:
    """Return the position up to `end` that makes the best span with `anchor`, and the tries made.

    If there are over `most` positions, it tries that many evenly, and then those around the best.
    """
    best, highest, tries, step = end, WORST, 0, 1 if end >= anchor else -1
    outer, inner = end, anchor
    while True:
        stride = abs(outer - inner) // most + 1
        for position in range(outer, inner - step, -step * stride):  # so ties go to the wider
            tp, support = between(tally, min(anchor, position), max(anchor, position))
            value, tries = result_quality(goal, tp, support), tries + 1
            if value > highest:
                best, highest = position, value
        if stride == 1:
            return best, tries
        outer = best + step * min(stride - 1, abs(end - best))
        inner = best - step * min(stride - 1, abs(best - anchor))


@routine
def best_span(tally: Tally, goal: Goal, found: int, numeric: bool) -> tuple[int, int, int]:
    """Return the first and last position of the best condition, and the evaluations spent.

    It is exact for a nominal attribute, and for WRAcc where the minimum support does not bind.
    Otherwise it starts from WRAcc's best span and moves each end in turn.
    """
    if not numeric:
        best, highest = 0, WORST
        for position in range(found):
            tp, support = between(tally, position, position)
            value = result_quality(goal, tp, support)
            if value > highest:
                best, highest = position, value
        return best, best, found
    first, last = densest_span(tally, found, goal.per_tp, goal.per_row)
    if goal.measure == WRACC and between(tally, first, last)[1] >= goal.min_support:
        return first, last, found
    last, tries = best_other_end(tally, goal, first, found - 1, _TRIES)
    moved, more = best_other_end(tally, goal, last, 0, _TRIES)
    if moved != first:
        last, most = best_other_end(tally, goal, moved, found - 1, _TRIES)
        more += most
    return moved, last, min(found + tries + more, MOST_SWEEPS * found)


@inline
def span_condition(
    index: Index, tally: Tally, attribute: int, first: int, last: int, found: int
) -> int:
    """Return the condition for a span, or NONE if it would shed no row of the extent in focus."""
    if between(tally, first, last)[1] == tally.focus[0].support:
        return NONE
    if not index.attributes[attribute].numeric:
        return set_of(tally, attribute, first, last)
    condition = interval(tally, whole_range(index, attribute), first, last, found)
    if tally.focus[0].run > 1 and last < found - 1:  # it ends where the next run begins
        return pack(attribute, low_of(condition), tally.codes[last + 1] - 1)
    return condition


@inline
def most_values(index: Index, tally: Tally, attribute: int) -> int:
    """Return the most values that a tally of the attribute can find."""
    return min(tally.focus[0].support, index.attributes[attribute].size)
