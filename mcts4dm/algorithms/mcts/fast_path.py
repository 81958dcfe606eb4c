"""The long tail of a numeric roll-out, where the description is full and only its bounds move.

It takes the same steps as rollout.py, with the same random numbers. But where a bound goes does
not depend on the rows, so a batch of moves is drawn, then swept, and then scored. Each of those
loops runs without waiting for memory, and without a branch that cannot be predicted.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.policies import NAIVE, Policy
from mcts4dm.algorithms.mcts.reward import Path, keep, needs_only_the_best
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, copy_block, prefetch
from mcts4dm.engine.conditions import attribute_of, blank, high_of, low_of, pack
from mcts4dm.engine.index import ORDER_PADDING, Index, start_of
from mcts4dm.engine.quality import WORST, Goal, optimistic_estimate, quality
from mcts4dm.engine.rng import below, draw
from mcts4dm.engine.sums import first_sum

_MOST_ROWS, _MOST_TIES, _BATCH = 1 << 14, 4, 24
_MOVE = record(slot=np.int64, condition=np.int64, start=np.int64, stop=np.int64, rng=np.uint64)


@by_pointer
class SprintBuffers(NamedTuple):
    moves: Array
    ahead: Array  # the description after the last move drawn
    worth: Array  # by row: 0 if it is not covered, and else tp << 16 | 1
    passed: Array  # the rows that a batch passes, and then the sums of their worth


def new_buffers(index: Index, policy: Policy, width: int) -> SprintBuffers:
    """Return the arrays for sprints. They have no rows if this search cannot sprint."""
    rows = index.codes.shape[1]
    can = index.weights is None and rows <= _MOST_ROWS and policy.rollout != NAIVE
    rows *= can and needs_only_the_best(policy)
    worth, passed = (np.zeros(size, np.uint32) for size in (rows, rows * width + 2 * ORDER_PADDING))
    return SprintBuffers(np.zeros(_BATCH, _MOVE), blank(width), worth, passed)


@inline
def choose_own_slot(description: Array, rng: Array) -> int:
    """Return a random slot of a full description whose interval can shrink, or -2."""
    slot = below(rng, len(description))
    if low_of(description[slot]) < high_of(description[slot]):
        return slot
    chosen, seen = -2, 0
    for slot in range(len(description)):
        if low_of(description[slot]) < high_of(description[slot]):
            seen += 1
            if below(rng, seen) == 0:
                chosen = slot
    return chosen


@inline
def move_randomly(condition: int, jump: int, rng: Array) -> tuple[int, int, int, int]:
    """Move one bound inwards by 1 to `jump` values.

    Returns the new condition, the first value passed, their number, and 1 if it was the upper
    bound.
    """
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    chance = draw(rng)
    distance, lowers_high = 1 + ((chance * min(jump, high - low)) >> 32), chance & 1
    passed = low + lowers_high * (high + 1 - distance - low)  # a branch here cannot be predicted
    low, high = low + distance * (1 - lowers_high), high - distance * lowers_high
    return pack(attribute, low, high), passed, distance, lowers_high


@inline
def has_few_ties(index: Index, description: Array) -> bool:
    values = rows = 0
    for condition in description:
        attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
        values += high - low
        rows += start_of(index, attribute, high) - start_of(index, attribute, low)
    return rows < _MOST_TIES * values


@inline
def _spread(extent: Array, positive_words: int, worth: Array) -> None:
    for word in range(len(extent)):
        bits, own = extent[word], worth[64 * word : 64 * word + 64]
        value = (1 << 16) + 1 if word < positive_words else 1
        for place in range(64):
            own[place] = value & -((bits >> place) & 1)


@inline
def _draw_moves(index: Index, buffers: SprintBuffers, jump: int, rng: Array, most: int) -> int:
    for size in range(most):
        move = buffers.moves[size]
        slot = move.slot = choose_own_slot(buffers.ahead, rng)
        if slot < 0:
            return size
        condition, passed, distance, lowers_high = move_randomly(
            buffers.ahead[np.uint64(slot)], jump, rng
        )
        buffers.ahead[np.uint64(slot)] = move.condition = condition
        first = index.attributes[np.uint64(attribute_of(condition))].first_value + passed
        move.start = index.starts[np.uint64(first)]
        move.stop = index.starts[np.uint64(first + distance)]
        move.rng = rng[0]
        prefetch(index.starts, first + 40 - 64 * lowers_high)
        prefetch(index.order, move.start + 40 - 64 * lowers_high)
    return most


@inline
def _sweep(index: Index, buffers: SprintBuffers, size: int) -> int:
    """Sum the rows that the moves shed, so that `passed[move.stop]` holds those up to each move.

    Returns the number of rows that they passed.
    """
    end, passed, worth = 1, buffers.passed, buffers.worth
    for move in buffers.moves[:size]:
        for offset in range(0, move.stop - move.start, ORDER_PADDING):
            copy_block(index.order, move.start + offset, passed, end + offset)
        end += move.stop - move.start
        move.stop = end - 1
    total = np.uint32(0)
    for place in range(1, end):
        row = passed[np.uint64(place)]
        total = np.uint32(total + worth[row])
        worth[row], passed[np.uint64(place)] = 0, total
    return end


@routine
def sprint(
    index: Index,
    goal: Goal,
    jump: int,
    path: Path,
    description: Array,
    extent: Array,
    buffers: SprintBuffers,
    here: Any,
    rng: Array,
    most: int,
) -> tuple[int, int, bool]:
    """Take up to `most` further steps of a roll-out.

    Returns how many, the rows that were swept, and whether the path ended.
    """
    _spread(extent, index.positive_words, buffers.worth)
    copy(description, buffers.ahead)
    target_stat = int(first_sum(here.target_stat))
    support = here.support + 0
    last = len(path.patterns) - 1
    visited = 0
    to_beat = path.patterns[last].quality if path.totals[0].kept > last else WORST
    swept = 0
    while visited < most:
        wanted = min(most - visited, 8 + visited, _BATCH)  # what is drawn past the end is wasted
        size, first_stat, first_support = (
            _draw_moves(index, buffers, jump, rng, wanted),
            target_stat,
            support,
        )
        swept += _sweep(index, buffers, size)
        for move in buffers.moves[:size]:
            description[np.uint64(move.slot)] = move.condition
            shed = buffers.passed[np.uint64(move.stop)]
            target_stat, support = first_stat - (shed >> 16), first_support - (shed & 0xFFFF)
            if support >= goal.min_support:
                visited += 1
                value = quality(goal, target_stat, support)
                if value > to_beat or path.totals[0].kept <= last:
                    keep(path, description, value, target_stat, support)
                    to_beat = path.patterns[last].quality if path.totals[0].kept > last else WORST
            if support < goal.min_support or optimistic_estimate(goal, target_stat) <= to_beat:
                rng[0] = move.rng
                return visited, swept, True
        if size < wanted:
            return visited, swept, True
    here.target_stat, here.support = target_stat, support
    return visited, swept, False
