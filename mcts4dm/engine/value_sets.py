"""Searching sets of a nominal attribute's values, with the code for intervals.

In the order of their shares, the best set under a convex measure is a run from the first value
(Mampaey et al. 2012). So a histogram in that order is searched as a number's is. A measure of whole
distributions has no such order, so its values are ordered by what they add to the best of them.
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
    before = histogram.sums[1]
    before[position + 1] = before[position] + before[position + 2] - before[position + 1]


def _swap_statistics(histogram: Histogram, position: int) -> None:
    prefix_sums, after = histogram.sums, position + 1
    lower, middle, upper = (
        prefix_sums.before[position],
        prefix_sums.before[after],
        prefix_sums.before[after + 1],
    )
    for statistic in range(len(middle)):
        middle[statistic] = lower[statistic] + upper[statistic] - middle[statistic]
    prefix_sums.position_of[histogram.codes[position]] = position
    prefix_sums.position_of[histogram.codes[after]] = after
    prefix_sums.gains[position], prefix_sums.gains[after] = (
        prefix_sums.gains[after],
        prefix_sums.gains[position],
    )


@by_layout(weighted=_swap_weights, with_scorer=_swap_statistics)
def _swap_sums(histogram: Histogram, position: int) -> None:
    """Swap two neighbouring values' running sums. Without weights there is nothing to do."""


@routine
def _swap(histogram: Histogram, at: int) -> None:
    """Swap the counted values at a position and at the next."""
    codes, before = histogram.codes, histogram.before
    codes[at], codes[at + 1] = codes[at + 1], codes[at]
    before[at + 1] = before[at] + before[at + 2] - before[at + 1]
    _swap_sums(histogram, at)


@routine
def _order_by_gain(histogram: Histogram, found: int) -> None:
    """Put the best single value first, and the others by what each of their rows adds to it."""
    gains, best, highest = histogram.sums.gains, 0, WORST
    for position in range(found):
        target_stat, _ = between(histogram, position, position)
        value = first_sum(target_stat)
        if value > highest:
            best, highest = position, value
    for at in range(best - 1, -1, -1):
        _swap(histogram, at)
    for position in range(1, found):
        for at in range(position - 1, 0, -1):
            _swap(histogram, at)
        target_stat, _ = between(histogram, 0, 1)
        gain = first_sum(target_stat) - (highest if highest > WORST else 0.0)
        gains[1], at = gain / rows_between(histogram, 1, 1), 1
        while at < position and gains[at] < gains[at + 1]:
            _swap(histogram, at)
            at += 1


@by_layout(with_scorer=lambda histogram, found: _order_by_gain(histogram, found))
def _order(histogram: Histogram, found: int) -> None:
    """Sort the counted values so that good sets are runs of them."""
    order_by_share(histogram, found)


@routine
def order_by_share(histogram: Histogram, found: int) -> None:
    """Sort the counted values by their share of positives, highest first."""
    for sorted_up_to in range(1, found):
        for at in range(sorted_up_to - 1, -1, -1):
            (target_stat, rows) = between(histogram, at, at)
            (next_stat, next_rows) = between(histogram, at + 1, at + 1)
            if first_sum(target_stat) * float(next_rows) >= first_sum(next_stat) * float(rows):
                break
            _swap(histogram, at)


@inline
def make_ordered(
    index: Index, goal: Goal, histogram: Histogram, attribute: int, found: int
) -> bool:
    """Return whether each span of values is a condition. Where sets allow it, sort them so."""
    if found > 2 and takes_sets(index, goal, attribute):
        _order(histogram, found)
        return True
    return index.attributes[attribute].numeric


@routine
def set_of(histogram: Histogram, attribute: int, first: int, last: int) -> int:
    """Return the nominal condition for the values from position `first` to `last`."""
    if first == last:
        return pack(attribute, histogram.codes[first], histogram.codes[first])
    values = 0
    for position in range(first, last + 1):
        values |= 1 << histogram.codes[position]
    return pack_set(attribute, values)


@routine
def rotate(histogram: Histogram, found: int) -> None:
    """Move the first of the counted values to the end."""
    for at in range(found - 1):
        _swap(histogram, at)
