"""The moves of a local search: a condition added or dropped, or its value or a bound moved."""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.engine.bits import copy, count, nth_row
from mcts4dm.engine.conditions import (
    MOST_IN_SET,
    NONE,
    attribute_of,
    compare,
    drop,
    high_of,
    is_full,
    length_of,
    low_of,
    pack,
    pack_values,
    put,
    slot_of,
    values_of,
)
from mcts4dm.engine.index import Index, count_classes, cover, is_vacuous, restrict
from mcts4dm.engine.quality import Goal, quality
from mcts4dm.engine.rng import below, uniform
from mcts4dm.engine.value_sets import takes_sets

_ATTEMPTS = 300  # bounds the time that is lost on a description with no frequent neighbour
_ADD, _DROP = 0, 1  # of four moves. The other two both change a condition, which is twice as likely


@inline
def _move_bound(index: Index, condition: int, rng: Array) -> int:
    """Return an integer-coded interval condition with one bound moved at random.

    A step is counted in the attribute's distinct values. Steps of each order of magnitude are
    equally likely.
    """
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    size = index.attributes[attribute].size
    step = int(float(size) ** uniform(rng)) * (1 - 2 * below(rng, 2))
    if below(rng, 2):
        return pack(attribute, min(max(low + step, 0), high), high)
    return pack(attribute, low, max(min(high + step, size - 1), low))


@inline
def _draw_condition(
    index: Index, goal: Goal, extent: Array, attribute: int, old: int, rng: Array
) -> int:
    """Return a condition on the attribute, made from a random row of the bitset `extent`.

    It is the row's value, a cut at that value, or the set `old` with that value added or removed.
    It is NONE if the row has no value, or the set would be empty or complete. A condition is
    encoded as one integer, `old` is the attribute's present one, and NONE stands for no condition.
    """
    rows = count(extent)
    info = index.attributes[attribute]
    code = index.codes[attribute, nth_row(extent, below(rng, rows))] + 0 if rows else -1
    if code < 0:
        return NONE
    if takes_sets(index, goal, attribute) and below(rng, 2):
        values = (1 << info.size) - 1 if old == NONE else values_of(old, info.size)
        values ^= 1 << code
        return pack_values(attribute, values) if values < (1 << info.size) - 1 else NONE
    if not info.numeric:
        return pack(attribute, code, code)
    return pack(attribute, 0, code) if below(rng, 2) else pack(attribute, code, info.size - 1)


@routine
def draw_neighbour(
    index: Index, goal: Goal, description: Array, neighbour: Array, extent: Array, rng: Array
) -> tuple[Any, int]:
    """Write to `neighbour` a random frequent description that differs in one condition.

    Returns its target statistic and support, and leaves its rows in the bitset `extent`. If all
    attempts fail, the neighbour is the description itself. The target statistic is the number of
    positive rows for a class target, and otherwise a pair of numbers held as one complex number.
    """
    length = length_of(description)
    for _ in range(_ATTEMPTS):
        copy(description, neighbour)
        move = below(rng, 4) if length else _ADD
        slot = below(rng, max(length, 1))
        attribute = (
            below(rng, len(index.attributes)) if move == _ADD else attribute_of(neighbour[slot])
        )
        if move != _ADD:
            drop(neighbour, slot)
        is_emptied = move == _DROP and length == 1
        if is_full(neighbour) or slot_of(neighbour, attribute) >= 0 or is_emptied:
            continue
        cover(index, neighbour, extent)
        if move != _DROP:
            old = NONE if move == _ADD else description[slot]
            if move != _ADD and index.attributes[attribute].numeric:
                condition = _move_bound(index, old, rng)
            else:
                condition = _draw_condition(index, goal, extent, attribute, old, rng)
            if condition == NONE:
                continue
            if not is_vacuous(index, condition):
                put(neighbour, condition)
                restrict(index, condition, extent)
        target_stat, support = count_classes(index, extent)
        if support >= goal.min_support and neighbour[0] != NONE and compare(neighbour, description):
            return target_stat, support
    copy(description, neighbour)
    cover(index, neighbour, extent)
    return count_classes(index, extent)


@kernel
def step(index: Index, goal: Goal, scratch: Array, width: int, seed: int) -> tuple[int, float]:
    """Draw a random neighbour for a caller in Python, and return its support and quality.

    `scratch` holds the description and its neighbour (`width` integers each), a random state (one)
    and a bitset of rows, in that order. They share one array because each argument slows the call.
    """
    rng = scratch[2 * width : 2 * width + 1].view(np.uint64)
    rng[0] = seed
    neighbour, extent = scratch[width : 2 * width], scratch[2 * width + 1 :]
    target_stat, support = draw_neighbour(index, goal, scratch[:width], neighbour, extent, rng)
    return support, quality(goal, target_stat, support)


def list_changes(index: Index, goal: Goal, description: Array) -> Array:
    """Return a packed description's variants with one condition changed or dropped.

    A value is replaced, added or removed, or a bound is moved by 1, 2, 4, ... values. A packed
    description is an array with one integer for each condition.
    """
    parts = []
    for slot, condition in enumerate(description[description != NONE]):
        attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
        info = index.attributes[attribute]
        size = info["size"]
        lows = highs = np.arange(size)  # for a nominal attribute, each value alone
        if info["numeric"]:
            steps = np.outer([-1, 1], 2 ** np.arange(int(size).bit_length() + 1)).ravel()
            lows = np.r_[(low + steps).clip(0, high), [low] * len(steps)]
            highs = np.r_[[high] * len(steps), (high + steps).clip(low, size - 1)]
        is_kept = (highs - lows < size - 1) | info["has_missing"] | (not info["numeric"])
        others = [*pack(attribute, lows, highs)[is_kept], NONE]
        if goal.value_sets and not info["numeric"] and 2 < size <= MOST_IN_SET:
            toggled = (values_of(int(condition), int(size)) ^ (1 << code) for code in range(size))
            others += [pack_values(attribute, values) for values in toggled if values < 2**size - 1]
        changed = np.setdiff1d(others, condition)
        parts.append(np.tile(description, (len(changed), 1)))
        parts[-1][:, slot] = changed
    variants = np.sort(np.concatenate([description[None][:0], *parts]), axis=1)
    return variants[variants[:, 0] != NONE]
