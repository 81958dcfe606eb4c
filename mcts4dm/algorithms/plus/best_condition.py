"""A climb's move: the best condition on one attribute that keeps a pattern non-redundant.

The best interval often just rebuilds a pattern that the elite (the running top k) already has. A
better member that overlaps the result by theta is a *blocker*. To check every interval for blockers
would take a pass over the rows each. So the best one is checked first, and only if it is blocked do
its ends move, to the best places where it is not.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.plus.elite import Elite, find_blocker
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import NONE, high_of, low_of
from mcts4dm.engine.histogram import Histogram, between, new_histogram, position_of
from mcts4dm.engine.index import Index, known_positives, restrict
from mcts4dm.engine.quality import WORST, Goal, result_quality
from mcts4dm.engine.spans import MOST_SWEEPS, best_span, span_condition
from mcts4dm.engine.value_sets import make_ordered

MOST_EVALUATIONS = MOST_SWEEPS + 4  # by `improve_on_attribute`, for each value of the attribute
_BEST = record(
    quality=np.float64,  # that a condition must beat
    condition=np.int64,  # the best of this step, or NONE
    blockers=np.int64,  # how many of the elite's best members may block a move
    first=np.int64,  # the condition's span, as positions in its histogram
    last=np.int64,
)


@by_pointer
class Probe(NamedTuple):
    """Scratch space in which the local search looks for the best condition to add.

    The candidates are tried on the rows that the description's other conditions cover.

    Attributes:
        histogram: Those rows, and the cumulative counts of the attribute being tried.
        best: One record of `_BEST`: the best condition so far.
        extent: (words,) A scratch bitset for the rows of a candidate.
    """

    histogram: Histogram
    best: Array
    extent: Array


def new_probe(index: Index) -> Probe:
    """Allocate the scratch space in which the local search tries candidate conditions.

    It holds a histogram, a bitset of rows, and the best condition so far, which starts as none.
    """
    return Probe(
        histogram=new_histogram(index),
        best=np.array([(WORST, NONE, 0, 0, 0)], _BEST),
        extent=index.everything.copy(),
    )


@routine
def _accept_unless_redundant(
    index: Index,
    elite: Elite,
    probe: Probe,
    attribute: int,
    span: tuple[int, int, int],
    value: float,
    meter: Any,
) -> tuple[int, int]:
    """Record a candidate condition in `probe.best`, unless it makes a redundant pattern.

    The condition accepts a range of the attribute's values. `span` is the range's first and last
    bin in `probe.histogram`, and the number of bins. `value` is the resulting pattern's quality.
    The pattern is redundant if it overlaps too much with one in `elite`, the current top k, that is
    at least as good. Only the best `probe.best.blockers` of those are compared.

    Returns how many rows are in the intersection and in the union of the two, or (0, 0) if the
    pattern is not redundant.
    """
    best = probe.best[0]
    first, last, found = span
    common = union = 0
    condition = span_condition(index, probe.histogram, attribute, first, last, found)
    target_stat, support = between(probe.histogram, first, last)
    if best.blockers:
        copy(probe.histogram.extent, probe.extent)
        if condition != NONE:
            restrict(index, condition, probe.extent)
        known = known_positives(index, target_stat)
        common, union = find_blocker(elite, best.blockers, probe.extent, value, known, support)
        # A search that finds a blocker ends early, and is charged a third of the members.
        meter.work += (
            2 * len(probe.extent)
            + 64
            + 12 * min(best.blockers, elite.state[0].size) // (3 if common else 1)
        )
    if not common and condition != NONE:
        best.quality, best.condition = value, condition
        best.first, best.last = first, last
    return common, union


@routine
def improve_on_attribute(
    index: Index,
    goal: Goal,
    elite: Elite,
    probe: Probe,
    attribute: int,
    found: int,
    old: int,
    meter: Any,
) -> None:
    """Find the best condition on one attribute that gives a non-redundant pattern.

    The condition is stored in `probe.best` if its quality beats the one there. The caller has
    counted the attribute's values into `found` bins of `probe.histogram`, on the rows that the
    other conditions cover. `old` is the condition that the description had on this attribute, or
    NONE.

    If the best interval overlaps too much with a better pattern in `elite`, the current top k, each
    of its ends is moved inwards and outwards in search of one that does not.
    """
    histogram, best = probe.histogram, probe.best[0]
    if not make_ordered(index, goal, histogram, attribute, found):
        # Unordered values: each one alone is a candidate.
        meter.evaluations += found
        for position in range(found):
            target_stat, support = between(histogram, position, position)
            value = result_quality(goal, target_stat, support)
            if value > best.quality:
                _accept_unless_redundant(
                    index, elite, probe, attribute, (position, position, found), value, meter
                )
        return

    first, last, spent = best_span(histogram, goal, found, True)
    meter.evaluations += spent
    target_stat, support = between(histogram, first, last)
    ceiling = result_quality(goal, target_stat, support)
    if ceiling <= best.quality:
        return
    if not _accept_unless_redundant(
        index, elite, probe, attribute, (first, last, found), ceiling, meter
    )[0]:
        return

    # The best span has a blocker. So one end moves at a time, while the other stays:
    #   direction 0: the upper end moves up, which widens the span
    #   direction 1: the lower end moves down, which widens it
    #   direction 2: the upper end moves down, which narrows it
    #   direction 3: the lower end moves up, which narrows it
    # Directions 4 to 7 are the same moves from the interval `old`, if the attribute is numeric.
    # The overlap with a blocker tells how many rows must go or come before a check can succeed.
    for direction in range(8 if old != NONE and index.attributes[attribute].numeric else 4):
        if direction == 4:  # and again from the former interval
            first = min(position_of(histogram, found, low_of(old)), found - 1)
            last = max(position_of(histogram, found, high_of(old) + 1) - 1, first)
        moves_low, inwards = direction & 1, direction & 2
        step = 1 if (moves_low == 1) == (inwards == 2) else -1
        start = first if moves_low else last
        # The end can go inwards up to the other end, and outwards up to the histogram's edge.
        end = first + last - start if inwards else (0 if moves_low else found - 1)
        fewest, most = 0, goal.rows  # the supports at which the last blocker may be escaped
        for position in range(start + step, end + step, step):
            low, high = (position, last) if moves_low else (first, position)
            target_stat, support = between(histogram, low, high)
            value = result_quality(goal, target_stat, support)
            if value > best.quality and fewest <= support <= most:
                span = low, high, found
                common, union = _accept_unless_redundant(
                    index, elite, probe, attribute, span, value, meter
                )
                if inwards:
                    most = support - int(common - elite.theta * union)
                else:
                    fewest = support + int(common / elite.theta - union)
        meter.evaluations += abs(end - start)
        meter.work += abs(end - start)
