"""Fitting one description: first which conditions are worth their price, then where they end."""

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


@routine
def _gain(goal: Goal, likelihood: Likelihood, target_stat: int, support: int) -> float:
    if support < goal.min_support:
        return WORST
    return (
        gain_of(goal, likelihood, target_stat, support)
        if is_result(goal, target_stat, support)
        else 0.0
    )


@routine
def _net_gain(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    found: int,
    condition: int,
) -> float:
    first = position_of(histogram, found, low_of(condition))
    end = position_of(histogram, found, high_of(condition) + 1)
    target_stat, support = between(histogram, first, end - 1)
    return _gain(goal, likelihood, target_stat, support) - condition_price(index, prices, condition)


@routine
def _snap(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    found: int,
    condition: int,
) -> tuple[float, int]:
    """Move each bound in turn to the best round quantile, or open it."""
    attribute = attribute_of(condition)
    best = _net_gain(index, goal, likelihood, prices, histogram, found, condition)
    size, side, failures = index.attributes[attribute].size, 0, 0
    while failures < 2:
        failures += 1
        low, high = low_of(condition), high_of(condition)
        for cut in prices.round_cuts[attribute]:
            low, high = (low, (cut if cut else size) - 1) if side else (cut, high)
            if low <= high:
                net_gain = _net_gain(
                    index, goal, likelihood, prices, histogram, found, pack(attribute, low, high)
                )
                if net_gain > best:
                    best, condition, failures = net_gain, pack(attribute, low, high), 1
            if cut == 0:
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
    found, best, chosen = count_by_value(index, histogram, attribute), WORST, NONE
    numeric, whole = index.attributes[attribute].numeric, whole_range(index, attribute)
    target_stat, support = between(histogram, 0, found - 1)
    # The densest span is sought against the mean of the rows in focus, and against the rest's.
    inside = excess(goal, target_stat, support) / max(support, 1)
    outside = likelihood.total * likelihood.unit / likelihood.rows
    has_sets = not numeric and make_ordered(index, goal, histogram, attribute, found)
    for start in range(3 * (found > 0) if numeric else found + (found - 2) * has_sets):
        if not numeric:  # each value, and then the runs of the purest
            first, last = (start, start) if start < found else (0, start - found + 1)
            condition = set_of(histogram, attribute, first, last)
            (target_stat, support) = between(histogram, first, last)
            net_gain = _gain(goal, likelihood, target_stat, support) - condition_price(
                index, prices, condition
            )
        else:
            condition = old if attribute_of(old) == attribute else whole
            if start < 2:
                level = goal.per_row + int((inside + outside) / 2 if start else inside)
                first, last = densest_span(histogram, found, goal.per_stat, level)
                condition = interval(histogram, whole, first, last, found)
            net_gain, condition = _snap(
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
    """Improve a description in place while its net gain rises, and return that net gain.

    Conditions are dropped and moved, and if `may_add` also swapped and added.
    """
    target_stat, support = focus_on(index, histogram, description)
    best = _gain(goal, likelihood, target_stat, support) - price_of(index, prices, description)
    turn = failures = 0
    while failures <= length_of(description):
        turn, failures = turn + 1, failures + 1
        copy(description, base)
        slot = turn % min(length_of(base) + 1, len(base))
        old = base[slot]
        drop(base, slot)
        target_stat, support = focus_on(index, histogram, base)
        price = price_of(index, prices, base)
        if _gain(goal, likelihood, target_stat, support) - price > best + 1e-9 and base[0] != NONE:
            best, failures = _gain(goal, likelihood, target_stat, support) - price, 0
            copy(base, description)
        price -= prices.weight * math.log(length_of(base) + 1)
        for attribute in range(len(index.attributes)):
            if slot_of(base, attribute) < 0 and (may_add or attribute == attribute_of(old)):
                net_gain, condition = _best_condition(
                    index, goal, likelihood, prices, histogram, attribute, old
                )
                if net_gain - price > best + 1e-9:
                    best, failures = net_gain - price, 0
                    copy(base, description)
                    put(description, condition)
    return best


@routine
def _median_end(
    goal: Goal, likelihood: Likelihood, histogram: Histogram, anchor: int, end: int
) -> int:
    """Return the median position for a span's free end, weighting each by its likelihood."""
    step, highest, total = 1 if end >= anchor else -1, WORST, 0.0
    for sweep in range(3):
        for position in range(anchor, end + step, step):
            target_stat, support = between(histogram, min(anchor, position), max(anchor, position))
            gain = _gain(goal, likelihood, target_stat, support)
            if sweep == 0:
                highest = max(highest, gain)
            elif gain > highest - 20:
                total += math.exp(gain - highest) * (1 if sweep == 1 else -2)
                if total <= 0:
                    return position
    return end


@kernel
def sharpen(
    index: Index,
    goal: Goal,
    likelihood: Likelihood,
    prices: Prices,
    histogram: Histogram,
    description: Array,
    base: Array,
) -> None:
    """Place each bound among all values. An open side stays open."""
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
        first, last = (
            position_of(histogram, found, low),
            position_of(histogram, found, high + 1) - 1,
        )
        # A bound goes midway between the last value inside and the first outside.
        if 0 < first <= last:
            first = _median_end(goal, likelihood, histogram, last, 1)
            low = (histogram.codes[first - 1] + histogram.codes[first]) // 2 + 1
        if first <= last < found - 1:
            last = _median_end(goal, likelihood, histogram, first, found - 2)
            high = (histogram.codes[last] + histogram.codes[last + 1] - 1) // 2
        description[slot] = pack(attribute, low, high)
