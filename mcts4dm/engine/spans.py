"""Finding the best value or interval of an attribute in its histogram.

A *span* is a range of the histogram's positions, given by the first and the last, and stands for an
interval. Trying all spans takes quadratic time. But WRAcc adds up over rows, so its best span is a
maximum subarray, which one pass finds. Other measures start from that span, and improve one end at
a time.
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
_GRID = 6  # cells, which give 21 spans. A finer grid finds a better start, at a quadratic cost


@routine
def _densest_on_grid(
    histogram: Histogram, n_positions: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Return the first and last bin of a histogram's best frequent interval on a coarse grid.

    This replaces the one-pass search for a measure such as KL, whose quality is no sum over rows.
    The best has the highest `quality * rows - support * positives`. It must include the bin `held`,
    unless that is -1. The histogram has `n_positions` bins.
    """
    cells = min(n_positions, _GRID)
    best, highest = (0, n_positions - 1), WORST
    for low in range(cells):
        for high in range(low + 1, cells + 1):
            first, last = low * n_positions // cells, high * n_positions // cells - 1
            is_frequent = rows_between(histogram, first, last) >= histogram.sums.scorer.min_support
            if is_frequent and (held < 0 or first <= held <= last):
                target_stat, support = between(histogram, first, last)
                excess = first_sum(target_stat) * rows - support * positives
                if excess > highest:
                    highest, best = excess, (first, last)
    return best


@by_layout(
    with_scorer=lambda histogram, n_positions, rows, positives: _densest_on_grid(
        histogram, n_positions, rows, positives, -1
    )
)
def densest_span(
    histogram: Histogram, n_positions: int, rows: int, positives: int
) -> tuple[int, int]:
    """Return the first and last position of the histogram's range with the largest surplus.

    The surplus is the positives beyond the share `positives / rows`. With the table's own share,
    this is the interval of the highest WRAcc. It takes one pass.
    """
    return _densest(histogram, n_positions, rows, positives)


@by_layout(
    with_scorer=lambda histogram, n_positions, rows, positives, held: _densest_on_grid(
        histogram, n_positions, rows, positives, held
    )
)
def densest_span_around(
    histogram: Histogram, n_positions: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Return the first and last bin of the histogram's interval with the largest surplus.

    The interval must include bin number `held`, of `n_positions`. The surplus of some bins is their
    positive rows less their support times `positives / rows`.
    """
    return _densest_around(histogram, n_positions, rows, positives, held)


@routine
def _densest(histogram: Histogram, n_positions: int, rows: int, positives: int) -> tuple[int, int]:
    """Return the range of histogram positions with the most positives beyond a given share.

    The share is `positives / rows`. This is the one-pass algorithm for a maximum subarray.
    """
    lowest, start = 0, 0  # the lowest cumulative excess so far, and the position after it
    highest = -(1 << 62)
    first, last = 0, 0
    for position in range(n_positions):
        target_stat, support = between(histogram, 0, position)
        excess = first_sum(target_stat) * rows - support * positives
        if excess - lowest > highest:
            highest, first, last = excess - lowest, start, position
        start = position + 1 if excess < lowest else start
        lowest = min(lowest, excess)
    return first, last


@routine
def _densest_around(
    histogram: Histogram, n_positions: int, rows: int, positives: int, held: int
) -> tuple[int, int]:
    """Return the range around position `held` with the most positives beyond a given share.

    The share is `positives / rows`. The two ends are independent, so one pass finds both.
    """
    lowest, highest = 0, -(1 << 62)  # cumulative excesses, before `held` and from it on
    first, last = 0, held
    for position in range(n_positions):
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
    """Find the interval of a histogram's bins with the highest quality, given its end `anchor`.

    Returns the bin at its other end, which lies between `anchor` and `end`, and the number of
    intervals scored. If there are over `most` bins to try, it tries that many, evenly spaced, and
    then those around the best.
    """
    best, highest = end, WORST
    tries = 0
    step = 1 if end >= anchor else -1
    outer, inner = end, anchor
    while True:
        stride = abs(outer - inner) // most + 1
        for position in range(outer, inner - step, -step * stride):  # so ties go to the wider
            target_stat, support = between(histogram, min(anchor, position), max(anchor, position))
            value = result_quality(goal, target_stat, support)
            tries += 1
            if value > highest:
                best, highest = position, value
        if stride == 1:
            return best, tries
        outer = best + step * min(stride - 1, abs(end - best))
        inner = best - step * min(stride - 1, abs(best - anchor))


@by_layout(with_scorer=lambda histogram: _GRID + 4)
def _ends_per_round(histogram: Histogram) -> int:
    """Return how many evenly spaced ends a search for an interval tries before it narrows down.

    A measure of whole distributions, such as KL, is slow and gets fewer.
    """
    return FEW_TRIES


@routine
def best_span(
    histogram: Histogram, goal: Goal, n_positions: int, numeric: bool
) -> tuple[int, int, int]:
    """Find a histogram's best value or interval.

    Returns its first and last position, and the evaluations spent. It is exact for a nominal
    attribute, and for WRAcc where the minimum support does not bind. Otherwise it starts from
    WRAcc's best interval and moves each end in turn.
    """
    if not numeric:
        best, highest = 0, WORST
        for position in range(n_positions):
            target_stat, support = between(histogram, position, position)
            value = result_quality(goal, target_stat, support)
            if value > highest:
                best, highest = position, value
        return best, best, n_positions
    first, last = densest_span(histogram, n_positions, goal.per_stat, goal.per_row)
    if goal.measure == WRACC and rows_between(histogram, first, last) >= goal.min_support:
        return first, last, n_positions
    last, tries = best_other_end(
        histogram, goal, first, n_positions - 1, _ends_per_round(histogram)
    )
    moved, more = best_other_end(histogram, goal, last, 0, _ends_per_round(histogram))
    if moved != first:
        last, further = best_other_end(
            histogram, goal, moved, n_positions - 1, _ends_per_round(histogram)
        )
        more += further
    return moved, last, min(n_positions + tries + more, MOST_SWEEPS * n_positions)


@inline
def span_condition(
    index: Index, histogram: Histogram, attribute: int, first: int, last: int, n_positions: int
) -> int:
    """Return the integer-coded condition that selects the histogram's bins `first` to `last`.

    The histogram has `n_positions` bins, for the attribute's values within a subgroup. Returns
    NONE, which stands for no condition, if it would remove no row from that subgroup.
    """
    if rows_between(histogram, first, last) == histogram.focus[0].support:
        return NONE
    if not index.attributes[attribute].numeric:
        return set_of(histogram, attribute, first, last)
    condition = interval(histogram, whole_range(index, attribute), first, last, n_positions)
    if histogram.focus[0].run > 1 and last < n_positions - 1:  # it ends where the next run begins
        return pack(attribute, low_of(condition), histogram.codes[last + 1] - 1)
    return condition


@inline
def most_values(index: Index, histogram: Histogram, attribute: int) -> int:
    """Return an upper bound on an attribute's distinct values within the histogram's subgroup."""
    return min(histogram.focus[0].support, index.attributes[attribute].size)
