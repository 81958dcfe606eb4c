"""A table laid out for counting.

Rows are renumbered: the positives first, then the negatives from the next word on. True and false
positives are then two population counts, with no label mask.

Each attribute lists its rows in the order of their values, so a condition is a range of that
list. A *mark* is the set of the rows before some point of the list. An attribute with few values
has a mark at each value, and a condition is the difference of two marks. Any other has one every
`stride` rows, and the few rows between a mark and the bound are cleared one by one. Memory thus
stays linear in the rows.

Nominal values form no ranges, so where each has a mark, it holds that value's rows alone. On a tall
table the time goes into reading marks, and such a condition reads one. The first holds the missing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, kernel, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import (
    copy,
    count,
    count_common,
    exclude,
    include,
    lowest_bit,
    popcount,
)
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    high_of,
    is_set,
    low_of,
    pack,
    slot_of,
    values_of,
)
from mcts4dm.engine.scorer import OF_ROWS, ExtentScorer, score_extent
from mcts4dm.engine.sums import Sums, sums

ATTRIBUTE = record(
    size=np.int64,  # distinct values
    first_value=np.int64,  # where its values begin in `starts`
    first_mark=np.int64,
    last_mark=np.int64,
    stride=np.int64,  # rows between marks, or 0 for a mark at each value
    numeric=np.bool_,
    has_missing=np.bool_,
)
_MARK_BYTES = 64 << 20
ORDER_PADDING = 32  # `copy_block` may read so far past the end


@by_pointer
class Index(NamedTuple):
    attributes: Array  # ATTRIBUTE records
    codes: Array  # (attributes, renumbered rows); -1 is missing
    order: Array  # each attribute's rows that have a value, by value
    starts: Array  # where each value begins in `order`; one more ends each attribute
    marks: Array  # (marks, words)
    everything: Array  # the set of all rows
    positive_words: int
    condition_work: int  # of applying a typical condition to an extent, and counting
    weights: Any = None  # by renumbered row, or a ExtentScorer, or None: see sums.py


def renumber(labels: Array, leads: Array | None = None) -> Array:
    """Return the index's number for each row of the table: the positives, then the negatives.

    With `leads`, each class is sorted by falling lead.
    """
    if leads is not None:
        order, numbers = np.argsort(-leads, kind="stable"), np.empty(len(leads), np.int64)
        numbers[order] = renumber(labels[order])
        return numbers
    first_negative = -(-int(labels.sum()) // 64) * 64
    return np.where(labels, np.cumsum(labels), first_negative + np.cumsum(~labels)) - 1


def to_bits(rows: Array, words: int) -> Array:
    """Return the bitset of some renumbered rows."""
    mask = np.zeros(words * 64, bool)
    mask[rows] = True
    return np.packbits(mask, bitorder="little").view(np.int64)


def build_index(
    columns: Sequence[Array],
    sizes: Sequence[int],
    numeric: Sequence[bool],
    labels: Array,
    rows: Array,
) -> Index:
    """Build the index of columns of codes. `rows` are the numbers that `renumber` gave."""
    words = int(rows.max()) // 64 + 1
    codes = np.full((len(columns), words * 64), -1, np.int32)
    for attribute, column in enumerate(columns):
        codes[attribute, rows] = column
    present = np.array([np.count_nonzero(column >= 0) for column in columns])

    size = np.array(sizes, np.int64)
    allowed = int(np.clip(_MARK_BYTES // (len(columns) * words * 8), 32, 256))
    stride = np.where(size <= allowed, 0, np.maximum(-(-present // min(allowed, 96)), 1))
    marks = 1 + np.where(stride == 0, size, -(-present // np.maximum(stride, 1)))
    attributes = np.zeros(len(columns), ATTRIBUTE)
    attributes["size"] = size
    attributes["first_value"] = np.cumsum(size + 1) - (size + 1)
    attributes["first_mark"] = np.cumsum(marks) - marks
    attributes["last_mark"] = np.cumsum(marks) - 1
    attributes["stride"] = stride
    attributes["numeric"] = numeric
    attributes["has_missing"] = present < len(labels)

    index = Index(
        attributes=attributes,
        codes=codes,
        order=np.zeros(present.sum() + ORDER_PADDING, np.uint32),
        starts=np.zeros((size + 1).sum(), np.uint32),
        marks=np.zeros((marks.sum(), words), np.int64),
        everything=to_bits(rows, words),
        positive_words=-(-int(labels.sum()) // 64),
        condition_work=words // 5 + 25 + int(1.5 * stride.mean()),
    )
    _sort_and_mark(index)
    return index


def with_weights(index: Index, rows: Array, weights: Array | ExtentScorer | None) -> Index:
    """Return the index with a weight for each row of the table, with a scorer, or with neither."""
    if not isinstance(weights, np.ndarray):
        return index._replace(weights=weights)
    spread = np.zeros(index.codes.shape[1], Sums)
    spread[rows] = weights
    return index._replace(weights=spread)


def calls_python(index: Index) -> bool:
    """Return whether each evaluation calls a user's function, and may thus take milliseconds."""
    return isinstance(index.weights, ExtentScorer) and index.weights.kind == OF_ROWS


def stat_type(index: Index, counts: type = np.int64) -> type:
    return counts if index.weights is None else Sums


def frequent_values(index: Index, min_support: int) -> Array:
    """Return the conditions on nominal and item attributes that cover `min_support` rows."""
    nominal = np.flatnonzero(~index.attributes["numeric"])
    size = index.attributes["size"][nominal]
    attributes = np.repeat(nominal, size)
    codes = np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size)
    first = index.attributes["first_value"][attributes] + codes
    return pack(attributes, codes, codes)[
        index.starts[first + 1] - index.starts[first] >= min_support
    ]


@kernel
def _sort_and_mark(index: Index) -> None:
    end = 0
    for attribute in range(len(index.attributes)):
        about, codes, begin = index.attributes[attribute], index.codes[attribute], end
        starts = index.starts[about.first_value :]
        # A counting sort. Each start is first the end of its value, and is counted down.
        for row in range(len(codes)):
            if codes[row] >= 0:
                starts[codes[row]] += 1
        for code in range(about.size + 1):
            end += starts[code]
            starts[code] = end
        for row in range(len(codes) - 1, -1, -1):
            if codes[row] >= 0:
                starts[codes[row]] -= 1
                index.order[starts[codes[row]]] = row

        marks, position = index.marks[about.first_mark :], begin
        for row in range(len(codes) * (about.size > 2 and not (about.numeric or about.stride))):
            if codes[row] < 0:
                include(marks[0], row)
        for step in range(1, about.last_mark - about.first_mark + 1):
            stop = starts[step] + 0 if about.stride == 0 else min(begin + step * about.stride, end)
            if about.numeric or about.stride:
                copy(marks[step - 1], marks[step])
            while position < stop:
                include(marks[step], index.order[position])
                position += 1


@inline
def counting_work(index: Index, width: int) -> int:
    """Return the work of finding and counting the extent of a description."""
    return index.condition_work * width


@inline
def start_of(index: Index, attribute: int, code: int) -> int:
    """Return where the rows with this value begin in `index.order`."""
    return index.starts[index.attributes[attribute].first_value + code] + 0


@inline
def whole_range(index: Index, attribute: int) -> int:
    return pack(attribute, 0, index.attributes[attribute].size - 1)


@inline
def condition_on(index: Index, description: Array, attribute: int) -> int:
    """Return a description's condition on an attribute, or else the attribute's whole range."""
    slot = slot_of(description, attribute)
    return description[slot] if slot >= 0 else whole_range(index, attribute)


@inline
def is_vacuous(index: Index, condition: int) -> bool:
    """Return whether a condition is the whole range of a number that no row lacks."""
    attribute = attribute_of(condition)
    about = index.attributes[attribute]
    return about.numeric and not about.has_missing and condition == whole_range(index, attribute)


@routine
def _restrict_to_set(index: Index, attribute: int, values: int, extent: Array) -> None:
    about = index.attributes[attribute]
    marks, codes = index.marks[about.first_mark :], index.codes[attribute]
    if about.stride:
        for word in range(len(extent)):
            rest = extent[word]
            while rest:
                row = (word << 6) + lowest_bit(rest)
                rest &= rest - 1
                if not values << 1 >> codes[row] + 1 & 1:
                    exclude(extent, row)
        return
    others = (~values & (1 << about.size) - 1) << 1 | about.has_missing
    while others:
        mark, others = marks[lowest_bit(others)], others & (others - 1)
        for word in range(len(extent)):
            extent[word] &= ~mark[word]


@routine
def restrict(index: Index, condition: int, extent: Array) -> None:
    """Remove from `extent` the rows that do not meet the condition."""
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    about = index.attributes[attribute]
    if is_set(condition, about.size):
        _restrict_to_set(index, attribute, values_of(condition, about.size), extent)
        return
    lower, upper = low, high + 1
    if about.stride:
        begin, end = start_of(index, attribute, 0), start_of(index, attribute, about.size)
        first, last = start_of(index, attribute, low), start_of(index, attribute, high + 1)
        lower, upper = (first - begin) // about.stride, -((begin - last) // about.stride)
        for row in index.order[begin + lower * about.stride : first]:
            exclude(extent, row)
        for row in index.order[last : min(begin + upper * about.stride, end)]:
            exclude(extent, row)
    over = index.marks[about.first_mark + upper]
    if not (about.numeric or about.stride):
        for word in range(len(extent)):
            extent[word] &= over[word]
        return
    under = index.marks[about.first_mark + lower]
    for word in range(len(extent)):
        extent[word] &= over[word] & ~under[word]


@routine
def cover(index: Index, description: Array, extent: Array) -> None:
    """Write the description's extent."""
    copy(index.everything, extent)
    for condition in description:
        if condition != NONE:
            restrict(index, condition, extent)


@by_layout(weighted=lambda index, row: index.weights[row])
def weight_of(index: Index, row: int) -> Any:
    """Return what a row adds to a description's tp."""
    return int(row < index.positive_words * 64)


@by_layout(weighted=lambda index, target_stat: 0, with_scorer=lambda index, target_stat: 0)
def known_positives(index: Index, target_stat: Any) -> int:
    """Return the positives to use in bounds on overlaps: tp, or 0 if rows have weights."""
    return target_stat + 0


@routine
def _weigh(weights: Array, extent: Array) -> tuple[Any, int]:
    total = sums(0, 0)
    for word in range(len(extent)):
        rest = extent[word]
        while rest:
            total += weights[np.uint64((word << 6) + lowest_bit(rest))]
            rest &= rest - 1
    return total, count(extent)


@routine
def _count(extent: Array, positive_words: int) -> tuple[int, int]:
    target_stat = count(extent[:positive_words])
    return target_stat, target_stat + count(extent[positive_words:])


@by_layout(
    weighted=lambda index, extent: _weigh(index.weights, extent),
    with_scorer=lambda index, extent: score_extent(index.weights, extent),
)
def count_classes(index: Index, extent: Array) -> tuple[int, int]:
    """Return the tp and the support of an extent."""
    return _count(extent, index.positive_words)


def _score_again(index: Index, extent: Array, target_stat: Any, shed: int, weight: Any) -> Any:
    return score_extent(index.weights, extent)[0] if shed else target_stat


@by_layout(with_scorer=_score_again)
def after_shedding(index: Index, extent: Array, target_stat: Any, shed: int, weight: Any) -> Any:
    """Return the tp of an extent that has just lost `shed` rows, of this summed `weight_of`."""
    return target_stat - weight


@routine
def count_between(extent: Array, under: Array, over: Array) -> int:
    """Return how many rows of an extent are in the mark `over` and not in `under`."""
    total = 0
    for word in range(len(extent)):
        total += popcount(extent[word] & over[word] & ~under[word])
    return total


@routine
def count_present(index: Index, extent: Array, attribute: int) -> tuple[int, int]:
    """Return the tp and the support of the extent's rows that do not lack a number."""
    about = index.attributes[attribute]
    present = index.marks[about.last_mark]
    return count_common(extent[: index.positive_words], present), count_common(extent, present)
