"""Searching sets of a nominal attribute's values, with the code for intervals.

In the order of their shares, the best set under a convex measure is a run from the first value
(Mampaey et al. 2012). So a tally in that order is searched as a number's is. A measure of whole
distributions has no such order, so its values are ordered by what they add to the best of them.
"""

from mcts4dm.compiling.jit import by_layout, inline, routine
from mcts4dm.engine.conditions import MOST_IN_SET, pack, pack_set
from mcts4dm.engine.histogram import Tally, between, rows_between
from mcts4dm.engine.index import Index
from mcts4dm.engine.quality import WORST, Goal
from mcts4dm.engine.sums import first_sum


@inline
def takes_sets(index: Index, goal: Goal, attribute: int) -> bool:
    """Return whether the task allows sets of this attribute's values."""
    about = index.attributes[attribute]
    return goal.value_sets and not about.numeric and 2 < about.size <= MOST_IN_SET


def _swap_weights(tally: Tally, position: int) -> None:
    before = tally.sums[1]
    before[position + 1] = before[position] + before[position + 2] - before[position + 1]


def _swap_statistics(tally: Tally, position: int) -> None:
    ledger, after = tally.sums, position + 1
    lower, middle, upper = ledger.before[position], ledger.before[after], ledger.before[after + 1]
    for statistic in range(len(middle)):
        middle[statistic] = lower[statistic] + upper[statistic] - middle[statistic]
    ledger.position_of[tally.codes[position]] = position
    ledger.position_of[tally.codes[after]] = after
    ledger.gains[position], ledger.gains[after] = ledger.gains[after], ledger.gains[position]


@by_layout(weighted=_swap_weights, judged=_swap_statistics)
def _swap_sums(tally: Tally, position: int) -> None:
    """Swap two neighbouring values' running sums. Without weights there is nothing to do."""


@routine
def _swap(tally: Tally, at: int) -> None:
    """Swap the tallied values at a position and at the next."""
    codes, before = tally.codes, tally.before
    codes[at], codes[at + 1] = codes[at + 1], codes[at]
    before[at + 1] = before[at] + before[at + 2] - before[at + 1]
    _swap_sums(tally, at)


@routine
def _order_by_gain(tally: Tally, found: int) -> None:
    """Put the best single value first, and the others by what each of their rows adds to it."""
    gains, best, highest = tally.sums.gains, 0, WORST
    for position in range(found):
        tp, _ = between(tally, position, position)
        value = first_sum(tp)
        if value > highest:
            best, highest = position, value
    for at in range(best - 1, -1, -1):
        _swap(tally, at)
    for position in range(1, found):
        for at in range(position - 1, 0, -1):
            _swap(tally, at)
        tp, _ = between(tally, 0, 1)
        gain = first_sum(tp) - (highest if highest > WORST else 0.0)
        gains[1], at = gain / rows_between(tally, 1, 1), 1
        while at < position and gains[at] < gains[at + 1]:
            _swap(tally, at)
            at += 1


@by_layout(judged=lambda tally, found: _order_by_gain(tally, found))
def _order(tally: Tally, found: int) -> None:
    """Sort the tallied values so that good sets are runs of them."""
    order_by_share(tally, found)


@routine
def order_by_share(tally: Tally, found: int) -> None:
    """Sort the tallied values by their share of positives, highest first."""
    for sorted_up_to in range(1, found):
        for at in range(sorted_up_to - 1, -1, -1):
            (tp, rows) = between(tally, at, at)
            (next_tp, next_rows) = between(tally, at + 1, at + 1)
            if first_sum(tp) * float(next_rows) >= first_sum(next_tp) * float(rows):
                break
            _swap(tally, at)


@inline
def make_ordered(index: Index, goal: Goal, tally: Tally, attribute: int, found: int) -> bool:
    """Return whether each span of values is a condition. Where sets allow it, sort them so."""
    if found > 2 and takes_sets(index, goal, attribute):
        _order(tally, found)
        return True
    return index.attributes[attribute].numeric


@routine
def set_of(tally: Tally, attribute: int, first: int, last: int) -> int:
    """Return the nominal condition for the values from position `first` to `last`."""
    if first == last:
        return pack(attribute, tally.codes[first], tally.codes[first])
    values = 0
    for position in range(first, last + 1):
        values |= 1 << tally.codes[position]
    return pack_set(attribute, values)


@routine
def rotate(tally: Tally, found: int) -> None:
    """Move the first of the tallied values to the end."""
    for at in range(found - 1):
        _swap(tally, at)
