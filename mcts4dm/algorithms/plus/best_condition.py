"""The best condition on one attribute that leaves a pattern unlike its blockers."""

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

MOST_EVALUATIONS = MOST_SWEEPS + 4  # of `find_novel`, for each value
_BEST = record(
    quality=np.float64, condition=np.int64, blockers=np.int64, first=np.int64, last=np.int64
)


@by_pointer
class Probe(NamedTuple):
    histogram: Histogram
    best: Array  # one record: the best condition so far, and how many members are blockers
    extent: Array  # scratch


def new_probe(index: Index) -> Probe:
    return Probe(
        new_histogram(index), np.array([(WORST, NONE, 0, 0, 0)], _BEST), index.everything.copy()
    )


@routine
def _try(
    index: Index,
    elite: Elite,
    probe: Probe,
    attribute: int,
    span: tuple[int, int, int],
    value: float,
    meter: Any,
) -> tuple[int, int]:
    """Make a span the best so far, unless a member blocks it. Returns what `find_blocker` does."""
    best, common, union, (first, last, found) = probe.best[0], 0, 0, span
    condition = span_condition(index, probe.histogram, attribute, first, last, found)
    target_stat, support = between(probe.histogram, first, last)
    if best.blockers:
        copy(probe.histogram.extent, probe.extent)
        if condition != NONE:
            restrict(index, condition, probe.extent)
        known = known_positives(index, target_stat)
        common, union = find_blocker(elite, best.blockers, probe.extent, value, known, support)
        meter.work += (
            2 * len(probe.extent)
            + 64
            + 12 * min(best.blockers, elite.state[0].size) // (3 if common else 1)
        )
    if not common and condition != NONE:
        best.quality, best.condition, best.first, best.last = value, condition, first, last
    return common, union


@routine
def find_novel(
    index: Index,
    goal: Goal,
    elite: Elite,
    probe: Probe,
    attribute: int,
    found: int,
    old: int,
    meter: Any,
) -> None:
    """Improve `probe.best` on a counted attribute. `old` is its former condition, or NONE.

    If the best interval has a blocker, each end moves inwards and outwards from there. The overlap
    with a blocker tells how many rows must go or come before another check can succeed.
    """
    histogram, best = probe.histogram, probe.best[0]
    if not make_ordered(index, goal, histogram, attribute, found):
        meter.evaluations += found
        for position in range(found):
            target_stat, support = between(histogram, position, position)
            value = result_quality(goal, target_stat, support)
            if value > best.quality:
                _try(index, elite, probe, attribute, (position, position, found), value, meter)
        return

    first, last, spent = best_span(histogram, goal, found, True)
    meter.evaluations += spent
    target_stat, support = between(histogram, first, last)
    ceiling = result_quality(goal, target_stat, support)
    if ceiling <= best.quality:
        return
    if not _try(index, elite, probe, attribute, (first, last, found), ceiling, meter)[0]:
        return

    for direction in range(8 if old != NONE and index.attributes[attribute].numeric else 4):
        if direction == 4:  # and again from the former interval
            first = min(position_of(histogram, found, low_of(old)), found - 1)
            last = max(position_of(histogram, found, high_of(old) + 1) - 1, first)
        moves_low, inwards = direction & 1, direction & 2
        step = 1 if (moves_low == 1) == (inwards == 2) else -1
        start = first if moves_low else last
        end = first + last - start if inwards else (0 if moves_low else found - 1)
        fewest, most = 0, goal.rows
        for position in range(start + step, end + step, step):
            low, high = (position, last) if moves_low else (first, position)
            target_stat, support = between(histogram, low, high)
            value = result_quality(goal, target_stat, support)
            if value > best.quality and fewest <= support <= most:
                span = low, high, found
                common, union = _try(index, elite, probe, attribute, span, value, meter)
                if inwards:
                    most = support - int(common - elite.theta * union)
                else:
                    fewest = support + int(common / elite.theta - union)
        meter.evaluations += abs(end - start)
        meter.work += abs(end - start)
