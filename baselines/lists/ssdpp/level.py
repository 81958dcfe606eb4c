"""One level of the beam search with which SSD++ looks for its next rule."""

import math
from typing import Any, NamedTuple

import numpy as np

from baselines.lists.ssdpp.code_lengths import starting_gain
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, has
from mcts4dm.engine.conditions import NONE, attribute_of, high_of, low_of, pack, put, slot_of
from mcts4dm.engine.context import Context, can_go_on, end_iteration
from mcts4dm.engine.heap import push, replace_first
from mcts4dm.engine.histogram import between, count_by_value, focus_on, histogram_work, position_of
from mcts4dm.engine.index import Index
from mcts4dm.engine.meter import can_afford
from mcts4dm.engine.pool_arrays import add
from mcts4dm.engine.sums import first_sum

STATE = record(parent=np.int64, size=np.int64, best=np.int64, score=np.float64)
_MOST_STARTING_GAIN = starting_gain(-1, 1)


@by_pointer
class Code(NamedTuple):
    conditions: Array  # by attribute: the bits of one with one bound or value, and with two bounds
    lengths: Array
    regrets: Array
    positive: float  # the bits of a positive row that no rule covers
    negative: float
    rule: float  # what one more rule adds to the code for their number
    power: float
    nearest: Array  # for each number of the target: the rows, by their distance from its mean
    z_scores: Array  # of those rows


@by_pointer
class Level(NamedTuple):
    state: Array  # the next parent, the size of the heap, and the best rule of the round
    parents: Array
    child: Array
    scores: Array  # a heap of the best children
    entries: Array
    pools_all: bool  # or only those that enter the heap


def _saving_by_divergence(table: Index, code: Code, target_stat: Any, support: int) -> float:
    gained = first_sum(target_stat) * table.weights.rows + _MOST_STARTING_GAIN * len(code.nearest)
    return gained - code.regrets[support]


@by_layout(with_scorer=_saving_by_divergence)
def _saving(table: Index, code: Code, target_stat: int, support: int) -> float:
    """Return the bits saved by coding a rule's rows with their own distribution.

    For numbers this is an upper bound, from which `_shortfall` has yet to be taken.
    """
    bits = (
        target_stat * code.positive
        + (support - target_stat) * code.negative
        - code.regrets[support]
    )
    if 0 < target_stat < support:
        bits += target_stat * math.log2(target_stat / support) + (
            support - target_stat
        ) * math.log2(1 - target_stat / support)
    return bits


@routine
def _shortfall(context: Context, code: Code, condition: int) -> float:
    """Return the bits by which `_saving` overrates the child that has this further condition.

    The code of a number starts from the child's two distinct values that are nearest to the table's
    mean. Without two, the child has no code.
    """
    codes, bits = context.table.codes[attribute_of(condition)], 0.0
    for column in range(len(code.nearest)):
        first, gain = math.inf, -math.inf
        for place, row in enumerate(code.nearest[column]):
            is_met = low_of(condition) <= codes[row] <= high_of(condition)
            if (
                is_met
                and has(context.histogram.extent, row)
                and code.z_scores[column, place] != first
            ):
                if first < math.inf:
                    gain = starting_gain(first, code.z_scores[column, place])
                    break
                first = code.z_scores[column, place]
        bits += _MOST_STARTING_GAIN - gain
    return bits


@inline
def _has_place(level: Level, score: float) -> bool:
    return score > (level.scores[0] if level.state[0].size == len(level.scores) else -math.inf)


@inline
def _cost(context: Context, code: Code, condition: int) -> float:
    about = context.table.attributes[attribute_of(condition)]
    has_two = about.numeric and low_of(condition) > 0 and high_of(condition) < about.size - 1
    return code.conditions[attribute_of(condition), int(has_two)]


@routine
def _consider(
    context: Context, level: Level, condition: int, score: float, target_stat: int, support: int
) -> None:
    state, store, room = level.state[0], context.store, len(level.scores)
    enters = _has_place(level, score)
    if not enters and not level.pools_all:
        return
    copy(level.parents[state.parent], level.child)
    put(level.child, condition)
    before = store.size[0]
    entry = add(store, level.child, target_stat, support)
    if enters and entry == before:
        if state.size < room:
            push(level.scores, level.entries, state.size, score, entry)
            state.size += 1
        else:
            replace_first(level.scores, level.entries, room, score, entry)
        if score > state.score:
            state.best, state.score = entry, score


@inline
def _refine_parent(context: Context, code: Code, level: Level, meter: Any) -> None:
    table, histogram, parent = (
        context.table,
        context.histogram,
        level.parents[level.state[0].parent],
    )
    focus_on(table, histogram, parent)
    length, cost = 1, code.rule
    for condition in parent:
        if condition != NONE:
            length, cost = length + 1, cost + _cost(context, code, condition)
    for attribute in range(len(table.attributes)):
        about = table.attributes[attribute]
        if slot_of(parent, attribute) >= 0:
            continue
        found = count_by_value(table, histogram, attribute)
        meter.work += histogram_work(table, histogram, attribute)
        for low in range(about.size):
            first = position_of(histogram, found, low)
            for high in range(low, about.size - (low == 0) if about.numeric else low + 1):
                target_stat, support = between(
                    histogram, first, position_of(histogram, found, high + 1) - 1
                )
                meter.evaluations += 1
                meter.work += 30
                if support >= context.goal.min_support:
                    condition = pack(attribute, low, high)
                    bits = cost + code.lengths[length] + _cost(context, code, condition)
                    rows = float(support) if code.power == 1 else support**code.power
                    score = (_saving(table, code, target_stat, support) - bits) / rows
                    if len(code.nearest) and _has_place(level, score):
                        score -= _shortfall(context, code, condition) / rows
                    _consider(context, level, condition, score, target_stat, support)


@kernel
def refine(context: Context, code: Code, level: Level) -> bool:
    state, meter = level.state[0], context.meters[0]
    while (
        state.parent < len(level.parents)
        and can_go_on(context)
        and can_afford(meter, context.entries)
    ):
        _refine_parent(context, code, level, meter)
        state.parent += 1
        end_iteration(context)
    return state.parent == len(level.parents)
