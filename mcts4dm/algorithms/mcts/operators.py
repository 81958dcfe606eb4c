"""The paper's refinement operators: which child Expand takes on one attribute.

direct-expand moves a bound to the next value. gen-expand moves it just far enough to shed a row,
that is, to remove one from the extent. label-expand moves it to the nearest value that a covered
positive holds and that sheds a row.

On a nominal attribute, direct-expand takes any value, gen-expand one that sheds a row, and
label-expand one that also keeps a positive.
"""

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

# Words of a bitset between two tests for an early stop. Fewer stop sooner, but test more often.
_BLOCK_WORDS = 256


@inline
def is_step(operator: int, target_stat: int, support: int, parent_support: int) -> bool:
    """Return whether the expand policy `operator` accepts a refinement as a child node.

    direct-expand accepts any, gen-expand one that covers fewer rows than its parent, and
    label-expand one that also covers a positive. `target_stat` is the child's number of positives.
    """
    if not must_shed(operator):
        return True
    return support < parent_support and (operator == GEN_EXPAND or target_stat > 0)


@inline
def _is_common(index: Index, attribute: int, code: int) -> bool:
    """Return whether a value has so many rows that a bitset counts them faster than a list."""
    rows = start_of(index, attribute, code + 1) - start_of(index, attribute, code)
    return index.attributes[attribute].stride == 0 and 4 * rows > len(index.everything) + 32


@inline
def _count_by_rows(index: Index, extent: Array, attribute: int, code: int) -> tuple[int, int]:
    """Count the rows of the bitset `extent` in which `attribute` has the value numbered `code`.

    Returns the pair (positive rows, all rows). It tests that value's rows one by one.
    """
    positives = rows = 0
    for row in index.order[start_of(index, attribute, code) : start_of(index, attribute, code + 1)]:
        rows += has(extent, row)
        positives += has(extent, row) & (row < index.positive_words * 64)
    return positives, rows


@inline
def _count_number(index: Index, extent: Array, attribute: int, code: int) -> tuple[int, int]:
    """Count the rows of the bitset `extent` in which a numeric attribute has one given value.

    `code` is that value's rank among the distinct values. Returns the pair (positive rows, all
    rows).
    """
    if not _is_common(index, attribute, code):
        return _count_by_rows(index, extent, attribute, code)
    mark = index.attributes[attribute].first_mark + code
    split = index.positive_words
    under, over = index.marks[mark], index.marks[mark + 1]
    positives = count_between(extent[:split], under, over)
    return positives, positives + count_between(extent[split:], under[split:], over[split:])


@inline
def takes_value(
    index: Index, extent: Array, support: int, operator: int, condition: int, min_support: int
) -> bool:
    """Return whether adding a nominal condition makes a frequent child that the expand policy
    takes.

    `extent` and `support` are the parent's. Rows are counted in blocks. A yes within the first
    blocks holds for all rows, so the rest mostly go uncounted.
    """
    attribute, code = attribute_of(condition), low_of(condition)
    split = index.positive_words
    if not _is_common(index, attribute, code):
        positives, rows = _count_by_rows(index, extent, attribute, code)
        return rows >= min_support and is_step(operator, positives, rows, support)
    mark = index.marks[index.attributes[attribute].first_mark + code + 1]
    positives = rows = parent_rows = stop = 0
    while stop < len(extent):
        start, stop = stop, min(stop + _BLOCK_WORDS, split if stop < split else len(extent))
        found = count_common(extent[start:stop], mark[start:stop])
        if start < split:
            positives += found
        rows += found
        parent_rows += count(extent[start:stop])
        if rows >= min_support and is_step(operator, positives, rows, parent_rows):
            return True
    return False


@inline
def _move_to_next_positive(index: Index, extent: Array, around: int, step: int) -> tuple[int, int]:
    """Shrink the interval `around` to the nearest value of a covered positive that drops a row.

    This is the label-expand policy, done row by row, which is fast when values have few ties. A
    `step` of 1 raises the lower bound, and -1 lowers the upper one. Returns the new condition and
    the number of rows of `extent` that it removes, or (NONE, 0) if there is no such value.
    """
    attribute, low, high = attribute_of(around), low_of(around), high_of(around)
    first, last = start_of(index, attribute, low), start_of(index, attribute, high + 1) - 1
    place, end = (first, last + 1) if step > 0 else (last, first - 1)
    codes = index.codes[attribute]
    first_negative = index.positive_words * 64
    shed = 0
    while place != end and not has(extent, index.order[np.uint64(place)]):
        place += step
    nearest = codes[index.order[np.uint64(place)]] if place != end else -1
    while place != end:
        row = index.order[np.uint64(place)]
        is_covered = has(extent, row)
        if is_covered & (row < first_negative) and codes[row] != nearest:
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
    """Shrink the interval `around` by direct-expand, gen-expand or label-expand, as `operator`
    says.

    A `step` of 1 raises the lower bound, and -1 lowers the upper one. Returns the new condition, or
    NONE if there is none, and the number of the extent's rows that it removes.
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
        # The authors' gen- and label-expand stop at the next value that is held at all.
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
