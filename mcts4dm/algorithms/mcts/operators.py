"""The refinement operators: which child direct-, gen- and label-expand take on one attribute."""

import numpy as np

from mcts4dm.algorithms.mcts.policies import (
    DIRECT_EXPAND,
    GEN_EXPAND,
    LABEL_EXPAND,
    NEXT_POSITIVE_EXPAND,
    NEXT_ROW_EXPAND,
    must_shed,
)
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline
from mcts4dm.engine.bits import count, count_common, has
from mcts4dm.engine.conditions import NONE, attribute_of, high_of, low_of, pack
from mcts4dm.engine.index import Index, count_between, start_of

_BLOCK_WORDS = 256


@inline
def is_step(operator: int, target_stat: int, support: int, parent_support: int) -> bool:
    """Return whether the refinement operator takes a child with these counts."""
    if not must_shed(operator):
        return True
    return support < parent_support and (operator == GEN_EXPAND or target_stat > 0)


@inline
def _is_common(index: Index, attribute: int, code: int) -> bool:
    """Return whether a value is counted faster with its marks than row by row."""
    rows = start_of(index, attribute, code + 1) - start_of(index, attribute, code)
    return index.attributes[attribute].stride == 0 and 4 * rows > len(index.everything) + 32


@inline
def _count_by_rows(index: Index, extent: Array, attribute: int, code: int) -> tuple[int, int]:
    """Return the positives and the rows of an extent that hold one value, row by row."""
    positives = rows = 0
    for row in index.order[start_of(index, attribute, code) : start_of(index, attribute, code + 1)]:
        rows += has(extent, row)
        positives += has(extent, row) & (row < index.positive_words * 64)
    return positives, rows


@inline
def _count_number(index: Index, extent: Array, attribute: int, code: int) -> tuple[int, int]:
    """Return the positives and the rows of an extent that hold one value of a numeric attribute."""
    if not _is_common(index, attribute, code):
        return _count_by_rows(index, extent, attribute, code)
    mark, split = index.attributes[attribute].first_mark + code, index.positive_words
    under, over = index.marks[mark], index.marks[mark + 1]
    positives = count_between(extent[:split], under, over)
    return positives, positives + count_between(extent[split:], under[split:], over[split:])


@inline
def takes_value(
    index: Index, extent: Array, support: int, operator: int, condition: int, min_support: int
) -> bool:
    """Whether a nominal value makes a frequent child that the operator takes.

    What holds within the first blocks of rows holds for all, so the rest mostly go uncounted.
    """
    attribute, code, split = attribute_of(condition), low_of(condition), index.positive_words
    if not _is_common(index, attribute, code):
        target_stat, rows = _count_by_rows(index, extent, attribute, code)
        return rows >= min_support and is_step(operator, target_stat, rows, support)
    mark = index.marks[index.attributes[attribute].first_mark + code + 1]
    target_stat = rows = parent_rows = stop = 0
    while stop < len(extent):
        start, stop = stop, min(stop + _BLOCK_WORDS, split if stop < split else len(extent))
        found = count_common(extent[start:stop], mark[start:stop])
        target_stat += found * (start < split)
        rows += found
        parent_rows += count(extent[start:stop])
        if rows >= min_support and is_step(operator, target_stat, rows, parent_rows):
            return True
    return False


@inline
def _move_to_next_positive(index: Index, extent: Array, around: int, step: int) -> tuple[int, int]:
    """Do the work of `move_bound` for label-expand row by row, in place of value by value."""
    attribute, low, high = attribute_of(around), low_of(around), high_of(around)
    first, last = start_of(index, attribute, low), start_of(index, attribute, high + 1) - 1
    place, end = (first, last + 1) if step > 0 else (last, first - 1)
    codes, negatives, shed = index.codes[attribute], index.positive_words * 64, 0
    while place != end and not has(extent, index.order[np.uint64(place)]):
        place += step
    nearest = codes[index.order[np.uint64(place)]] if place != end else -1
    while place != end:
        row = index.order[np.uint64(place)]
        is_covered = has(extent, row)
        if is_covered & (row < negatives) and codes[row] != nearest:
            bound = codes[row] + 0
            while codes[index.order[np.uint64(place - step)]] == bound:  # its ties are kept too
                place -= step
                shed -= has(extent, index.order[np.uint64(place)])
            return (pack(attribute, bound, high) if step > 0 else pack(attribute, low, bound)), shed
        shed += is_covered
        place += step
    return NONE, 0


@inline
def move_bound(
    index: Index, extent: Array, operator: int, around: int, step: int
) -> tuple[int, int]:
    """Raise the lower bound (step 1) or lower the upper one (step -1) as the operator says.

    Returns the new condition, or NONE if there is none, and the number of rows that it sheds.
    """
    attribute, low, high = attribute_of(around), low_of(around), high_of(around)
    bound, end = (low, high) if step > 0 else (high, low)
    rows = start_of(index, attribute, high + 1) - start_of(index, attribute, low)
    if operator == LABEL_EXPAND and rows < 4 * (high - low):  # few ties
        return _move_to_next_positive(index, extent, around, step)
    shed = 0
    while True:
        positives, rows = _count_number(index, extent, attribute, bound)
        if operator == LABEL_EXPAND and shed and positives:
            break
        is_held = (positives if operator == NEXT_POSITIVE_EXPAND else rows) > 0
        if operator >= NEXT_ROW_EXPAND and is_held and bound != (low if step > 0 else high):
            break
        if bound == end:
            return NONE, 0
        shed += rows
        bound += step
        if operator == DIRECT_EXPAND or (operator == GEN_EXPAND and shed):
            break
    return (pack(attribute, bound, high) if step > 0 else pack(attribute, low, bound)), shed
