"""Searching sets of a nominal attribute's values, with the code for intervals.

There are too many sets to try. But with the values sorted by their share of positives, the best set
under a convex measure consists of the first few (Mampaey et al. 2012). So a histogram in that order
is searched like that of a numeric attribute. A measure of whole distributions has no such order, so
there the values are sorted by what each adds to the best single value.
"""

from mcts4dm.compiling.jit import by_layout, inline, routine
from mcts4dm.engine.conditions import MOST_IN_SET, pack, pack_set
from mcts4dm.engine.histogram import Histogram, between, rows_between
from mcts4dm.engine.index import Index
from mcts4dm.engine.quality import WORST, Goal
from mcts4dm.engine.sums import first_sum


@inline
def takes_sets(index: Index, goal: Goal, attribute: int) -> bool:
    """Return whether the task allows sets of this attribute's values."""
    about = index.attributes[attribute]
    return goal.value_sets and not about.numeric and 2 < about.size <= MOST_IN_SET


def _swap_weights(histogram: Histogram, position: int) -> None:
    """Update a histogram's cumulative sums of the target when two neighbouring bins are swapped.

    The bins are number `position` and the next.
    """
    before = histogram.sums[1]
    before[position + 1] = before[position] + before[position + 2] - before[position + 1]


def _swap_statistics(histogram: Histogram, position: int) -> None:
    """Update the cumulative sums of a distribution measure when two histogram bins are swapped.

    The bins are number `position` and the next. Their values must have been swapped already.
    """
    prefix_sums = histogram.sums
    after = position + 1
    lower = prefix_sums.before[position]
    middle = prefix_sums.before[after]
    upper = prefix_sums.before[after + 1]
    for statistic in range(len(middle)):
        middle[statistic] = lower[statistic] + upper[statistic] - middle[statistic]
    prefix_sums.position_of[histogram.codes[position]] = position
    prefix_sums.position_of[histogram.codes[after]] = after
    gains = prefix_sums.gains
    gains[position], gains[after] = gains[after], gains[position]


@by_layout(weighted=_swap_weights, with_scorer=_swap_statistics)
def _swap_sums(histogram: Histogram, position: int) -> None:
    """Update the sums that go with two swapped values of a histogram. A class target has none."""


@routine
def _swap(histogram: Histogram, at: int) -> None:
    """Swap the histogram's values at the positions `at` and `at + 1`, with their counts."""
    codes, before = histogram.codes, histogram.before
    codes[at], codes[at + 1] = codes[at + 1], codes[at]
    before[at + 1] = before[at] + before[at + 2] - before[at + 1]
    _swap_sums(histogram, at)


@routine
def _order_by_gain(histogram: Histogram, n_positions: int) -> None:
    """Sort a histogram's nominal values: the best first, then by the quality they add per row."""
    gains = histogram.sums.gains
    best, highest = 0, WORST
    for position in range(n_positions):
        target_stat, _ = between(histogram, position, position)
        value = first_sum(target_stat)
        if value > highest:
            best, highest = position, value
    for at in range(best - 1, -1, -1):
        _swap(histogram, at)
    # An insertion sort. Each value first moves next to the best, where the two can be scored.
    for position in range(1, n_positions):
        for at in range(position - 1, 0, -1):
            _swap(histogram, at)
        target_stat, _ = between(histogram, 0, 1)
        gain = first_sum(target_stat) - (highest if highest > WORST else 0.0)
        gains[1] = gain / rows_between(histogram, 1, 1)
        at = 1
        while at < position and gains[at] < gains[at + 1]:
            _swap(histogram, at)
            at += 1


@by_layout(with_scorer=lambda histogram, n_positions: _order_by_gain(histogram, n_positions))
def _order(histogram: Histogram, n_positions: int) -> None:
    """Sort a histogram's nominal values so that those of a good set are neighbours."""
    order_by_share(histogram, n_positions)


@routine
def order_by_share(histogram: Histogram, n_positions: int) -> None:
    """Sort a histogram's nominal values by their share of positives, highest first."""
    for sorted_up_to in range(1, n_positions):
        for at in range(sorted_up_to - 1, -1, -1):
            target_stat, rows = between(histogram, at, at)
            next_stat, next_rows = between(histogram, at + 1, at + 1)
            if first_sum(target_stat) * float(next_rows) >= first_sum(next_stat) * float(rows):
                break
            _swap(histogram, at)


@inline
def make_ordered(
    index: Index, goal: Goal, histogram: Histogram, attribute: int, n_positions: int
) -> bool:
    """Order a histogram's values if needed, and return whether they can be searched by ranges.

    That holds for a numeric attribute. It also holds for a nominal one if the task allows sets of
    its values and more than two occur (`n_positions`). This then sorts them so that good sets are
    ranges of neighbours.
    """
    if n_positions > 2 and takes_sets(index, goal, attribute):
        _order(histogram, n_positions)
        return True
    return index.attributes[attribute].numeric


@routine
def set_of(histogram: Histogram, attribute: int, first: int, last: int) -> int:
    """Return the integer-coded condition for the nominal values in bins `first` to `last`.

    The bins are those of the histogram, one for each value. Both ends are included.
    """
    if first == last:
        return pack(attribute, histogram.codes[first], histogram.codes[first])
    values = 0
    for position in range(first, last + 1):
        values |= 1 << histogram.codes[position]
    return pack_set(attribute, values)


@routine
def rotate(histogram: Histogram, n_positions: int) -> None:
    """Move a histogram's first value to its end, and the others forward by one position."""
    for at in range(n_positions - 1):
        _swap(histogram, at)
