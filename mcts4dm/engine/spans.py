"""Finding the best value or interval of a counted attribute.

A span is a run of the values that a histogram found, given by its first and last position.
"""

from mcts4dm.compiling.jit import by_layout, inline, routine
from mcts4dm.engine.conditions import NONE, low_of, pack
from mcts4dm.engine.histogram import Histogram, between, interval, rows_between
from mcts4dm.engine.index import Index, whole_range
from mcts4dm.engine.quality import WORST, WRACC, Goal, result_quality
from mcts4dm.engine.sums import first_sum
from mcts4dm.engine.value_sets import set_of

MOST_SWEEPS = 4  # that `best_span` makes over the values
FEW_TRIES = 24  # evenly spaced ends, before a search for an end looks more closely
_GRID = 6


@routine
def _densest_on_grid(
    histogram: Histogram, found: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Do the work of the two functions below for a scorer, whose quality is no sum over rows.

    It tries the frequent spans whose ends lie on a coarse grid. `held` may be -1, for no position.
    """
    cells, highest, best = min(found, _GRID), WORST, (0, found - 1)
    for low in range(cells):
        for high in range(low + 1, cells + 1):
            first, last = low * found // cells, high * found // cells - 1
            is_frequent = rows_between(histogram, first, last) >= histogram.sums.scorer.min_support
            if is_frequent and (held < 0 or first <= held <= last):
                target_stat, support = between(histogram, first, last)
                excess = first_sum(target_stat) * rows - support * positives
                if excess > highest:
                    highest, best = excess, (first, last)
    return best


@by_layout(
    with_scorer=lambda histogram, found, rows, positives: _densest_on_grid(
        histogram, found, rows, positives, -1
    )
)
def densest_span(histogram: Histogram, found: int, rows: int, positives: int) -> tuple[int, int]:
    """Return the span with the most positives in excess of the share `positives / rows`.

    It takes one pass. With the table's own share, it is the span of the highest WRAcc.
    """
    return _densest(histogram, found, rows, positives)


@by_layout(
    with_scorer=lambda histogram, found, rows, positives, held: _densest_on_grid(
        histogram, found, rows, positives, held
    )
)
def densest_span_around(
    histogram: Histogram, found: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Return the span with the most positives in excess of a share that holds position `held`."""
    return _densest_around(histogram, found, rows, positives, held)


@routine
def _densest(histogram: Histogram, found: int, rows: int, positives: int) -> tuple[int, int]:
    lowest, start, highest, first, last = 0, 0, -(1 << 62), 0, 0
    for position in range(found):
        target_stat, support = between(histogram, 0, position)
        excess = first_sum(target_stat) * rows - support * positives
        if excess - lowest > highest:
            highest, first, last = excess - lowest, start, position
        start = position + 1 if excess < lowest else start
        lowest = min(lowest, excess)
    return first, last


@routine
def _densest_around(
    histogram: Histogram, found: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    lowest, highest, first, last = 0, -(1 << 62), 0, held
    for position in range(found):
        target_stat, support = between(histogram, 0, position)
        excess = first_sum(target_stat) * rows - support * positives
        if position < held and excess < lowest:
            lowest, first = excess, position + 1
        if position >= held and excess > highest:
            highest, last = excess, position
    return first, last


@routine
def best_other_end(
    histogram: Histogram, goal: Goal, anchor: int, end: int, most: int
) -> tuple[int, int]:
    """Return the position up to `end` that makes the best span with `anchor`, and the tries made.

    If there are over `most` positions, it tries that many evenly, and then those around the best.
    """
    best, highest, tries, step = end, WORST, 0, 1 if end >= anchor else -1
    outer, inner = end, anchor
    while True:
        stride = abs(outer - inner) // most + 1
        for position in range(outer, inner - step, -step * stride):  # so ties go to the wider
            target_stat, support = between(histogram, min(anchor, position), max(anchor, position))
            value, tries = result_quality(goal, target_stat, support), tries + 1
            if value > highest:
                best, highest = position, value
        if stride == 1:
            return best, tries
        outer = best + step * min(stride - 1, abs(end - best))
        inner = best - step * min(stride - 1, abs(best - anchor))


@by_layout(with_scorer=lambda histogram: _GRID + 4)
def _tries(histogram: Histogram) -> int:
    """Return how many ends are tried at a time. A scorer, which costs more, gets fewer."""
    return FEW_TRIES


@routine
def best_span(histogram: Histogram, goal: Goal, found: int, numeric: bool) -> tuple[int, int, int]:
    """Return the first and last position of the best condition, and the evaluations spent.

    It is exact for a nominal attribute, and for WRAcc where the minimum support does not bind.
    Otherwise it starts from WRAcc's best span and moves each end in turn.
    """
    if not numeric:
        best, highest = 0, WORST
        for position in range(found):
            target_stat, support = between(histogram, position, position)
            value = result_quality(goal, target_stat, support)
            if value > highest:
                best, highest = position, value
        return best, best, found
    first, last = densest_span(histogram, found, goal.per_stat, goal.per_row)
    if goal.measure == WRACC and rows_between(histogram, first, last) >= goal.min_support:
        return first, last, found
    last, tries = best_other_end(histogram, goal, first, found - 1, _tries(histogram))
    moved, more = best_other_end(histogram, goal, last, 0, _tries(histogram))
    if moved != first:
        last, most = best_other_end(histogram, goal, moved, found - 1, _tries(histogram))
        more += most
    return moved, last, min(found + tries + more, MOST_SWEEPS * found)


@inline
def span_condition(
    index: Index, histogram: Histogram, attribute: int, first: int, last: int, found: int
) -> int:
    """Return the condition for a span, or NONE if it would shed no row of the extent in focus."""
    if rows_between(histogram, first, last) == histogram.focus[0].support:
        return NONE
    if not index.attributes[attribute].numeric:
        return set_of(histogram, attribute, first, last)
    condition = interval(histogram, whole_range(index, attribute), first, last, found)
    if histogram.focus[0].run > 1 and last < found - 1:  # it ends where the next run begins
        return pack(attribute, low_of(condition), histogram.codes[last + 1] - 1)
    return condition


@inline
def most_values(index: Index, histogram: Histogram, attribute: int) -> int:
    """Return the most values that a histogram of the attribute can find."""
    return min(histogram.focus[0].support, index.attributes[attribute].size)
