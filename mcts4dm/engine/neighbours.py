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

_ATTEMPTS = 300


@inline
def _moved(index: Index, condition: int, rng: Array) -> int:
    """Return an interval with one bound moved. Steps of each order of size are equally likely."""
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    size = index.attributes[attribute].size
    step = int(float(size) ** uniform(rng)) * (1 - 2 * below(rng, 2))
    if below(rng, 2):
        return pack(attribute, min(max(low + step, 0), high), high)
    return pack(attribute, low, max(min(high + step, size - 1), low))


@inline
def _drawn(index: Index, goal: Goal, extent: Array, attribute: int, old: int, rng: Array) -> int:
    """Return a random condition from a covered row, or NONE.

    It is the row's value, a cut at that value, or the set `old` with that value added or removed.
    """
    rows, about = count(extent), index.attributes[attribute]
    code = index.codes[attribute, nth_row(extent, below(rng, rows))] + 0 if rows else -1
    if code < 0:
        return NONE
    if takes_sets(index, goal, attribute) and below(rng, 2):
        values = (1 << about.size) - 1 if old == NONE else values_of(old, about.size)
        values ^= 1 << code
        return pack_values(attribute, values) if values < (1 << about.size) - 1 else NONE
    if not about.numeric:
        return pack(attribute, code, code)
    return pack(attribute, 0, code) if below(rng, 2) else pack(attribute, code, about.size - 1)


@routine
def draw_neighbour(
    index: Index, goal: Goal, description: Array, found: Array, extent: Array, rng: Array
) -> tuple[Any, int]:
    """Write a random frequent neighbour to `found`, and return its tp and support.

    If the attempts find none, it writes the description itself.
    """
    length = length_of(description)
    for _ in range(_ATTEMPTS):
        copy(description, found)
        move, slot = below(rng, 4) if length else 0, below(rng, max(length, 1))
        attribute = attribute_of(found[slot]) if move else below(rng, len(index.attributes))
        if move:  # 1 drops a condition, and 2 and 3 move it
            drop(found, slot)
        if is_full(found) or slot_of(found, attribute) >= 0 or move == length == 1:
            continue
        cover(index, found, extent)
        if move != 1:
            is_bound = move and index.attributes[attribute].numeric
            condition = (
                _moved(index, description[slot], rng)
                if is_bound
                else _drawn(
                    index, goal, extent, attribute, description[slot] if move else NONE, rng
                )
            )
            if condition == NONE:
                continue
            if not is_vacuous(index, condition):
                put(found, condition)
                restrict(index, condition, extent)
        target_stat, support = count_classes(index, extent)
        if support >= goal.min_support and found[0] != NONE and compare(found, description):
            return target_stat, support
    copy(description, found)
    cover(index, found, extent)
    return count_classes(index, extent)


@kernel
def step(index: Index, goal: Goal, scratch: Array, width: int, seed: int) -> tuple[int, float]:
    """Draw a neighbour for `Walker`, and return its support and quality.

    `scratch` holds the description, its neighbour, a random state and an extent, in that order.
    They share one array because Python pays for each argument.
    """
    rng = scratch[2 * width : 2 * width + 1].view(np.uint64)
    rng[0] = seed
    found, extent = scratch[width : 2 * width], scratch[2 * width + 1 :]
    target_stat, support = draw_neighbour(index, goal, scratch[:width], found, extent, rng)
    return support, quality(goal, target_stat, support)


def list_changes(index: Index, goal: Goal, description: Array) -> Array:
    """Return a packed description's variants with one condition changed or dropped.

    A value is replaced, added or removed, or a bound is moved by 1, 2, 4, ... values.
    """
    parts = []
    for slot, condition in enumerate(description[description != NONE]):
        attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
        about = index.attributes[attribute]
        size, lows, highs = about["size"], *[np.arange(about["size"])] * 2
        if about["numeric"]:
            steps = np.outer([-1, 1], 2 ** np.arange(int(size).bit_length() + 1)).ravel()
            lows = np.r_[(low + steps).clip(0, high), [low] * len(steps)]
            highs = np.r_[[high] * len(steps), (high + steps).clip(low, size - 1)]
        is_kept = (highs - lows < size - 1) | about["has_missing"] | (not about["numeric"])
        others = [*pack(attribute, lows, highs)[is_kept], NONE]
        if goal.value_sets and not about["numeric"] and 2 < size <= MOST_IN_SET:
            toggled = (values_of(int(condition), int(size)) ^ 1 << code for code in range(size))
            others += [pack_values(attribute, each) for each in toggled if each < 2**size - 1]
        changed = np.setdiff1d(others, condition)
        parts.append(np.tile(description, (len(changed), 1)))
        parts[-1][:, slot] = changed
    found = np.sort(np.concatenate([description[None][:0], *parts]), axis=1)
    return found[found[:, 0] != NONE]
