"""Fitting one description: first which conditions are worth their price, then where they end."""

import math

from mcts4dm.base.typing import Array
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
from mcts4dm.engine.index import Index, is_vacuous, whole_range
from mcts4dm.engine.intervals import densest_span
from mcts4dm.engine.jit import inline, kernel, routine
from mcts4dm.engine.quality import WORST, Z_SCORE, Goal, is_result, quality
from mcts4dm.engine.tally import Tally, between, focus_on, interval, position_of, tally_values
from mcts4dm.picks.prices import Prices, condition_price, price_of


@routine
def _gain(goal: Goal, prices: Prices, tp: int, support: int) -> float:
    """In nats."""
    if support < goal.min_support:
        return WORST
    if not is_result(goal, tp, support):
        return 0.0
    value = quality(goal, tp, support)
    if goal.measure == Z_SCORE:
        return value * value / 2 * goal.rows / max(goal.rows - support, 1)
    return prices.scale * value


@routine
def _worth(
    index: Index, goal: Goal, prices: Prices, tally: Tally, found: int, condition: int
) -> float:
    first, end = (
        position_of(tally, found, low_of(condition)),
        position_of(tally, found, high_of(condition) + 1),
    )
    tp, support = between(tally, first, end - 1)
    return _gain(goal, prices, tp, support) - condition_price(index, prices, condition)


@routine
def _snap(
    index: Index, goal: Goal, prices: Prices, tally: Tally, found: int, condition: int
) -> tuple[float, int]:
    """Move each bound in turn to the best round quantile, or open it."""
    attribute, best = attribute_of(condition), _worth(index, goal, prices, tally, found, condition)
    size, side, failures = index.attributes[attribute].size, 0, 0
    while failures < 2:
        failures += 1
        low, high = low_of(condition), high_of(condition)
        for cut in prices.round_cuts[attribute]:
            low, high = (low, (cut if cut else size) - 1) if side else (cut, high)
            if low <= high:
                worth = _worth(index, goal, prices, tally, found, pack(attribute, low, high))
                if worth > best:
                    best, condition, failures = worth, pack(attribute, low, high), 1
            if cut == 0:
                break
        side = 1 - side
    return best, condition


@inline
def _best_condition(
    index: Index, goal: Goal, prices: Prices, tally: Tally, attribute: int, old: int
) -> tuple[float, int]:
    found, best, chosen = tally_values(index, tally, attribute), WORST, NONE
    numeric, whole = index.attributes[attribute].numeric, whole_range(index, attribute)
    for start in range(min(found, 3) if numeric else found):
        condition = pack(attribute, tally.codes[start], tally.codes[start])
        if not numeric:
            worth = _worth(index, goal, prices, tally, found, condition)
        elif start < 2 or attribute_of(old) == attribute:
            first, last = densest_span(tally, found, goal.per_tp, goal.per_row)
            condition = (
                interval(tally, whole, first, last, found)
                if start == 0
                else whole
                if start == 1
                else old
            )
            worth, condition = _snap(index, goal, prices, tally, found, condition)
        else:
            continue
        if worth > best and not is_vacuous(index, condition):
            best, chosen = worth, condition
    return best, chosen


@kernel
def fit(
    index: Index,
    goal: Goal,
    prices: Prices,
    tally: Tally,
    description: Array,
    base: Array,
    may_add: bool,
) -> tuple[float, float]:
    """Drop, move and, if it may, swap and add conditions, while that pays.

    Returns the gain and the price.
    """
    tp, support = focus_on(index, tally, description)
    best = _gain(goal, prices, tp, support) - price_of(index, prices, description)
    turn = failures = 0
    while failures <= length_of(description):
        turn, failures = turn + 1, failures + 1
        copy(description, base)
        slot = turn % min(length_of(base) + 1, len(base))
        old = base[slot]
        drop(base, slot)
        tp, support = focus_on(index, tally, base)
        price = price_of(index, prices, base)
        if _gain(goal, prices, tp, support) - price > best + 1e-9 and base[0] != NONE:
            best, failures = _gain(goal, prices, tp, support) - price, 0
            copy(base, description)
        price -= math.log(length_of(base) + 1)
        for attribute in range(len(index.attributes)):
            if slot_of(base, attribute) < 0 and (may_add or attribute == attribute_of(old)):
                worth, condition = _best_condition(index, goal, prices, tally, attribute, old)
                if worth - price > best + 1e-9:
                    best, failures = worth - price, 0
                    copy(base, description)
                    put(description, condition)
    price = price_of(index, prices, description)
    return best + price, price


@routine
def _median_end(goal: Goal, prices: Prices, tally: Tally, anchor: int, end: int) -> int:
    """The median position from `anchor` to `end`, each as likely as its span's gain says."""
    step, highest, total = 1 if end >= anchor else -1, WORST, 0.0
    for sweep in range(3):
        for position in range(anchor, end + step, step):
            tp, support = between(tally, min(anchor, position), max(anchor, position))
            gain = _gain(goal, prices, tp, support)
            if sweep == 0:
                highest = max(highest, gain)
            elif gain > highest - 20:
                total += math.exp(gain - highest) * (1 if sweep == 1 else -2)
                if total <= 0:
                    return position
    return end


@kernel
def sharpen(
    index: Index, goal: Goal, prices: Prices, tally: Tally, description: Array, base: Array
) -> None:
    """Place each bound among all values. An open side stays open."""
    for turn in range(2 * length_of(description)):
        slot = turn % length_of(description)
        attribute, low, high = (
            attribute_of(description[slot]),
            low_of(description[slot]),
            high_of(description[slot]),
        )
        about = index.attributes[attribute]
        if not about.numeric:
            continue
        copy(description, base)
        drop(base, slot)
        focus_on(index, tally, base)
        found = tally_values(index, tally, attribute)
        first, last = position_of(tally, found, low), position_of(tally, found, high + 1) - 1
        # A bound goes midway between the last value inside and the first outside.
        if 0 < first <= last:
            first = _median_end(goal, prices, tally, last, 1)
            low = (tally.codes[first - 1] + tally.codes[first]) // 2 + 1
        if first <= last < found - 1:
            last = _median_end(goal, prices, tally, first, found - 2)
            high = (tally.codes[last] + tally.codes[last + 1] - 1) // 2
        description[slot] = pack(attribute, low, high)
