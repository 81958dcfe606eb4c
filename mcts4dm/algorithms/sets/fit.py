"""Fitting one description: first which conditions are worth their price, then where they end.

A description's *net gain* is the log-likelihood that it adds, less its *price*, which is minus the
logarithm of its prior. `fit` is a local search on the net gain, with bounds at round quantiles,
since those are cheap. `place_bounds` then puts each bound where the data suggest, among all values.

Throughout, `histogram` is scratch space that holds the rows of the other conditions and one
attribute's counts on them, in `found` positions.
"""

import math

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    drop,
    high_of,
    length_of,
    low_of,
    pack,
    put,
    slot_of,
)
from mcts4dm.engine.histogram import (
    Histogram,
    between,
    count_by_value,
    focus_on,
    interval,
    position_of,
)
from mcts4dm.engine.index import Index, is_vacuous, whole_range
from mcts4dm.engine.quality import WORST, Goal, excess, is_result
from mcts4dm.engine.spans import densest_span
from mcts4dm.engine.value_sets import make_ordered, set_of
from mcts4dm.picks.likelihood import Likelihood, gain_of
from mcts4dm.picks.prices import Prices, condition_price, price_of

_ROUNDING = 1e-9  # a smaller rise in net gain is ignored, or rounding could make the fit cycle
_NEGLIGIBLE = 20  # nats below the best, from which a bound's weight is too small to move a median


@routine
def _gain(goal: Goal, likelihood: Likelihood, target_stat: int, support: int) -> float:
    """Return the log-likelihood gained by giving a subgroup a target mean of its own.

    `target_stat` is the subgroup's count of positives, or its sums of a numeric target. Returns
    WORST if it lacks the minimum support, and 0 if its mean is not above the table's.
    """
    if support < goal.min_support:
        return WORST
    return (
        gain_of(goal, likelihood, target_stat, support)
        if is_result(goal, target_stat, support)
        else 0.0
    )


@routine
def _interval_net_gain(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    found: int,
    condition: int,
) -> float:
    """Return the penalised log-likelihood gain of adding an interval condition.

    `histogram` holds the attribute's counts in `found` bins, on the rows that the other conditions
    cover. The gain is from giving those in the interval a mean of their own. The penalty is minus
    the log prior of this one condition.
    """
    first = position_of(histogram, found, low_of(condition))
    end = position_of(histogram, found, high_of(condition) + 1)
    target_stat, support = between(histogram, first, end - 1)
    return _gain(goal, likelihood, target_stat, support) - condition_price(index, prices, condition)


@routine
def _snap_to_quantiles(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    found: int,
    condition: int,
) -> tuple[float, int]:
    """Improve an interval by moving each bound to a round quantile, or removing it.

    Round quantiles are the median, the quartiles, and so on down to 64ths. The first `found` bins
    of `histogram` hold the attribute's counts. `goal` has the minimum support, `likelihood` is the
    model of the target, and `prices` has each condition's complexity penalty. Returns a pair: the
    best log-likelihood gain less that penalty, and its condition, encoded as an integer.
    """
    attribute = attribute_of(condition)
    best = _interval_net_gain(index, goal, likelihood, prices, histogram, found, condition)
    size = index.attributes[attribute].size
    side = 0  # the bound that moves: 0 for the lower, 1 for the upper
    failures = 0  # sides in a row that cannot gain
    while failures < 2:
        failures += 1
        low, high = low_of(condition), high_of(condition)
        for cut in prices.round_cuts[attribute]:
            low, high = (low, (cut if cut else size) - 1) if side else (cut, high)
            if low <= high:
                net_gain = _interval_net_gain(
                    index, goal, likelihood, prices, histogram, found, pack(attribute, low, high)
                )
                if net_gain > best:
                    best, condition = net_gain, pack(attribute, low, high)
                    failures = 1
            if cut == 0:  # the open side, which ends the list
                break
        side = 1 - side
    return best, condition


@inline
def _best_condition(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    attribute: int,
    old: int,
) -> tuple[float, int]:
    """Find the best condition on one attribute to add to a description.

    The rows that the description covers have been selected in `histogram`. `old` is the condition
    being replaced, which is one of the starting points if it is on this attribute. Returns a pair:
    the log-likelihood gain less the condition's complexity penalty, and the condition, encoded as
    an integer. That is (WORST, NONE) if there is none.
    """
    found = count_by_value(index, histogram, attribute)
    best, chosen = WORST, NONE
    numeric = index.attributes[attribute].numeric
    whole = whole_range(index, attribute)
    target_stat, support = between(histogram, 0, found - 1)
    # The densest span is sought against the mean of the rows in focus, and against the rest's.
    inside = excess(goal, target_stat, support) / max(support, 1)
    outside = likelihood.total * likelihood.unit / likelihood.rows
    has_sets = not numeric and make_ordered(index, goal, histogram, attribute, found)
    starts = found
    if numeric and found > 0:  # two densest spans, and the old interval or the whole range
        starts = 3
    elif has_sets:
        starts = 2 * found - 2
    for start in range(starts):
        if not numeric:  # each value, and then the runs of the purest
            first, last = (start, start) if start < found else (0, start - found + 1)
            condition = set_of(histogram, attribute, first, last)
            target_stat, support = between(histogram, first, last)
            net_gain = _gain(goal, likelihood, target_stat, support) - condition_price(
                index, prices, condition
            )
        else:
            condition = old if attribute_of(old) == attribute else whole
            if start < 2:
                level = goal.per_row + int((inside + outside) / 2 if start else inside)
                first, last = densest_span(histogram, found, goal.per_stat, level)
                condition = interval(histogram, whole, first, last, found)
            net_gain, condition = _snap_to_quantiles(
                index, goal, likelihood, prices, histogram, found, condition
            )
        if net_gain > best and not is_vacuous(index, condition):
            best, chosen = net_gain, condition
    return best, chosen


@kernel
def fit(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    description: Array,
    base: Array,
    may_add: bool,
) -> float:
    """Improve a description in place by local search, and return its final score.

    The score is the log-likelihood gained by giving its rows their own mean, less a complexity
    penalty from `prices`, in nats. Conditions are dropped and their bounds moved. If `may_add`,
    they are also swapped and added. `description` has an integer for each condition, and `base` and
    `histogram` are scratch space.
    """
    target_stat, support = focus_on(index, histogram, description)
    best = _gain(goal, likelihood, target_stat, support) - price_of(index, prices, description)
    turn = failures = 0
    while failures <= length_of(description):
        turn += 1
        failures += 1
        copy(description, base)
        slot = turn % min(length_of(base) + 1, len(base))
        old = base[slot]
        drop(base, slot)
        target_stat, support = focus_on(index, histogram, base)
        price = price_of(index, prices, base)
        if (
            _gain(goal, likelihood, target_stat, support) - price > best + _ROUNDING
            and base[0] != NONE
        ):
            best = _gain(goal, likelihood, target_stat, support) - price
            failures = 0
            copy(base, description)
        # One more condition can stand anywhere among the others, which lowers the price.
        price -= prices.weight * math.log(length_of(base) + 1)
        for attribute in range(len(index.attributes)):
            if slot_of(base, attribute) < 0 and (may_add or attribute == attribute_of(old)):
                net_gain, condition = _best_condition(
                    index, goal, likelihood, prices, histogram, attribute, old
                )
                if net_gain - price > best + _ROUNDING:
                    best = net_gain - price
                    failures = 0
                    copy(base, description)
                    put(description, condition)
    return best


@routine
def _median_end(
    goal: Goal, likelihood: Likelihood, histogram: Histogram, anchor: int, end: int
) -> int:
    """Return the likelihood-weighted median of the places where an interval could end.

    Places are bins of `histogram`. One end of the interval stays at the bin `anchor`, and the other
    ranges from there to the bin `end`. Each choice is weighted by the likelihood of the subgroup
    that it gives.
    """
    step = 1 if end >= anchor else -1
    highest = WORST
    total = 0.0
    # Three passes: find the highest gain, sum the weights, and take twice each off until none is
    # left, which happens halfway.
    for sweep in range(3):
        for position in range(anchor, end + step, step):
            target_stat, support = between(histogram, min(anchor, position), max(anchor, position))
            gain = _gain(goal, likelihood, target_stat, support)
            if sweep == 0:
                highest = max(highest, gain)
            elif gain > highest - _NEGLIGIBLE:
                total += math.exp(gain - highest) * (1 if sweep == 1 else -2)
                if total <= 0:
                    return position
    return end


@kernel
def place_bounds(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    description: Array,
    base: Array,
) -> None:
    """Move each numeric bound of a description, in place, to its likelihood-weighted median.

    Every cut point is a candidate, weighted by the likelihood of the subgroup that it gives. A side
    without a bound stays so. `description` has an integer for each condition, and `base` and
    `histogram` are scratch space.
    """
    for turn in range(2 * length_of(description)):
        slot = turn % length_of(description)
        attribute = attribute_of(description[slot])
        low = low_of(description[slot])
        high = high_of(description[slot])
        about = index.attributes[attribute]
        if not about.numeric:
            continue
        copy(description, base)
        drop(base, slot)
        focus_on(index, histogram, base)
        found = count_by_value(index, histogram, attribute)
        first = position_of(histogram, found, low)
        last = position_of(histogram, found, high + 1) - 1
        # A bound goes midway between the last value inside and the first outside.
        if 0 < first <= last:
            first = _median_end(goal, likelihood, histogram, last, 1)
            low = (histogram.codes[first - 1] + histogram.codes[first]) // 2 + 1
        if first <= last < found - 1:
            last = _median_end(goal, likelihood, histogram, first, found - 2)
            high = (histogram.codes[last] + histogram.codes[last + 1] - 1) // 2
        description[slot] = pack(attribute, low, high)
