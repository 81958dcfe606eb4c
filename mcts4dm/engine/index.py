"""A table laid out for counting, so that a condition costs a few operations for 64 rows.

Rows are renumbered: the positives first, then the negatives from the next 64-bit word on. True and
false positives are then two counts of bits, with no mask of labels.

Each attribute lists its rows in the order of their values, so a condition is a range of that list.
A *mark* is the bitset of the rows before some point of the list. An attribute with few values has a
mark at each value, and a condition is the difference of two marks. For many values that would take
quadratic memory. So there the marks are `stride` rows apart, and the few rows between a mark and
the bound are cleared one by one.

Nominal values form no ranges. So where each nominal value has a mark, that mark holds the value's
rows alone, and the attribute's first mark holds the rows that lack a value. A condition then reads
one mark and not two, which matters on a tall table, where the time goes into reading marks.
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
    size=np.int64,  # the number of distinct values
    first_value=np.int64,  # where its values begin in `Index.starts`
    first_mark=np.int64,  # where its bitsets begin in `Index.marks`
    last_mark=np.int64,  # and where they end, inclusive
    stride=np.int64,  # rows between marks, or 0 for a mark at each value
    numeric=np.bool_,
    has_missing=np.bool_,
)
# More marks take more memory, and leave fewer rows to be cleared one by one. An attribute gets its
# share of _MARK_BYTES, within these limits.
_MARK_BYTES = 64 << 20
_FEWEST_MARKS, _MOST_MARKS = 32, 256
_MOST_STRIDED_MARKS = 96  # for an attribute that has too many values for a mark at each
ORDER_PADDING = 32  # `copy_block` may read so far past the end


@by_pointer
class Index(NamedTuple):
    """A table laid out for counting, as bitsets and as rows sorted by value.

    Rows go by the numbers that `renumber` gives them. A bitset has one word for 64 of them.

    Attributes:
        attributes: One ATTRIBUTE record for each attribute.
        codes: (attributes, rows): the rank of each cell's value, or -1 if it is missing.
        order: For one attribute after another, the rows that have a value, sorted by value.
        starts: Where each value begins in `order`. One more element ends each attribute.
        marks: (marks, words): the precomputed bitsets from which conditions are put together.
        everything: (words,): the bitset of all rows.
        positive_words: How many words at the start of a bitset hold the positive rows.
        condition_work: The work of applying a typical condition to an extent, and counting.
        weights: None for a class, else each row's pair of sums or an ExtentScorer: see sums.py.
    """

    attributes: Array
    codes: Array
    order: Array
    starts: Array
    marks: Array
    everything: Array
    positive_words: int
    condition_work: int
    weights: Any = None


def _words_for(rows: int) -> int:
    """Return how many 64-bit words a bitset of so many rows takes."""
    return (rows + 63) // 64


def renumber(labels: Array, leads: Array | None = None) -> Array:
    """Return a new number for each row of the table, so that the positive rows come first.

    `labels` says which rows are positive. The negatives begin at a multiple of 64, so no word of a
    bitset mixes the two. For a numeric target, `leads` is each row's target less the mean, and both
    groups are sorted by it, highest first.
    """
    if leads is not None:
        order = np.argsort(-leads, kind="stable")
        numbers = np.empty(len(leads), np.int64)
        numbers[order] = renumber(labels[order])
        return numbers
    first_negative = _words_for(int(labels.sum())) * 64
    return np.where(labels, np.cumsum(labels), first_negative + np.cumsum(~labels)) - 1


def to_bits(rows: Array, words: int) -> Array:
    """Return a bitset of `words` 64-bit words that holds the given row numbers."""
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
    """Lay a table out for counting.

    Args:
        columns: For each attribute, the rank of each row's value, or -1 if it is missing.
        sizes: Each attribute's number of distinct values.
        numeric: Whether each attribute is ordered.
        labels: Which rows are positive.
        rows: The number that `renumber` gave to each row.
    """
    words = int(rows.max()) // 64 + 1
    codes = np.full((len(columns), words * 64), -1, np.int32)
    for attribute, column in enumerate(columns):
        codes[attribute, rows] = column
    present = np.array([np.count_nonzero(column >= 0) for column in columns])

    size = np.array(sizes, np.int64)
    allowed = int(np.clip(_MARK_BYTES // (len(columns) * words * 8), _FEWEST_MARKS, _MOST_MARKS))
    rows_per_mark = -(-present // min(allowed, _MOST_STRIDED_MARKS))  # rounded up
    stride = np.where(size <= allowed, 0, np.maximum(rows_per_mark, 1))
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
        positive_words=_words_for(int(labels.sum())),
        condition_work=words // 5 + 25 + int(1.5 * stride.mean()),
    )
    _sort_and_mark(index)
    return index


def with_weights(index: Index, rows: Array, weights: Array | ExtentScorer | None) -> Index:
    """Return a copy of the index that sums up a subgroup's target in another way.

    `weights` is None to count positives, an array with the pair of numbers that each row adds to a
    subgroup's sums, or an ExtentScorer for a measure of whole distributions. An array is in the
    table's order, and `rows` has the index's number for each of its rows.
    """
    if not isinstance(weights, np.ndarray):
        return index._replace(weights=weights)
    by_number = np.zeros(index.codes.shape[1], Sums)
    by_number[rows] = weights
    return index._replace(weights=by_number)


def calls_python(index: Index) -> bool:
    """Return whether each evaluation calls a user's function, and may thus take milliseconds."""
    return isinstance(index.weights, ExtentScorer) and index.weights.kind == OF_ROWS


def stat_type(index: Index, counts: type = np.int64) -> type:
    """Return the dtype in which subgroups' summaries of the target are stored.

    It is `counts` for a class target, whose summary is the number of positives. Otherwise it is
    complex, to hold a pair of numbers.
    """
    return counts if index.weights is None else Sums


def frequent_values(index: Index, min_support: int) -> Array:
    """Return the conditions `attribute = value` that cover at least `min_support` rows.

    Only nominal attributes and items are looked at. Each condition is encoded as one integer.
    """
    nominal = np.flatnonzero(~index.attributes["numeric"])
    size = index.attributes["size"][nominal]
    attributes = np.repeat(nominal, size)
    codes = np.arange(size.sum()) - np.repeat(np.cumsum(size) - size, size)
    first = index.attributes["first_value"][attributes] + codes
    support = index.starts[first + 1] - index.starts[first]
    return pack(attributes, codes, codes)[support >= min_support]


@kernel
def _sort_and_mark(index: Index) -> None:
    """Fill a new index: sort each attribute's rows by value, and build its bitsets.

    It reads `codes` and `attributes`, and writes `order`, `starts` and `marks`, which must be zero.
    """
    end = 0
    for attribute in range(len(index.attributes)):
        info = index.attributes[attribute]
        codes = index.codes[attribute]
        begin = end
        starts = index.starts[info.first_value :]
        # A counting sort. Each start is first the end of its value, and is counted down.
        for row in range(len(codes)):
            if codes[row] >= 0:
                starts[codes[row]] += 1
        for code in range(info.size + 1):
            end += starts[code]
            starts[code] = end
        for row in range(len(codes) - 1, -1, -1):
            if codes[row] >= 0:
                starts[codes[row]] -= 1
                index.order[starts[codes[row]]] = row

        marks = index.marks[info.first_mark :]
        position = begin
        if info.size > 2 and not (info.numeric or info.stride):
            for row in range(len(codes)):  # for sets of values, mark the rows that lack one
                if codes[row] < 0:
                    include(marks[0], row)
        for step in range(1, info.last_mark - info.first_mark + 1):
            stop = starts[step] + 0 if info.stride == 0 else min(begin + step * info.stride, end)
            if info.numeric or info.stride:
                copy(marks[step - 1], marks[step])
            while position < stop:
                include(marks[step], index.order[position])
                position += 1


@inline
def counting_work(index: Index, width: int) -> int:
    """Return the cost in work of counting the rows of a description of up to `width` conditions.

    Work is the machine-independent cost in which a search's budget can be set. A unit takes about a
    nanosecond.
    """
    return index.condition_work * width


@inline
def start_of(index: Index, attribute: int, code: int) -> int:
    """Return where the rows with one value of an attribute begin in `index.order`.

    That array lists each attribute's rows sorted by value. `code` is the value's rank among the
    attribute's distinct values.
    """
    return index.starts[index.attributes[attribute].first_value + code] + 0  # widened to 64 bits


@inline
def whole_range(index: Index, attribute: int) -> int:
    """Return the condition that accepts every value of an attribute, encoded as one integer."""
    return pack(attribute, 0, index.attributes[attribute].size - 1)


@inline
def condition_on(index: Index, description: Array, attribute: int) -> int:
    """Return a description's condition on an attribute, or else the attribute's whole range."""
    slot = slot_of(description, attribute)
    return description[slot] if slot >= 0 else whole_range(index, attribute)


@inline
def is_vacuous(index: Index, condition: int) -> bool:
    """Return whether a numeric condition excludes no row: no value, and no missing cell."""
    attribute = attribute_of(condition)
    info = index.attributes[attribute]
    return info.numeric and not info.has_missing and condition == whole_range(index, attribute)


@routine
def _restrict_to_set(index: Index, attribute: int, values: int, extent: Array) -> None:
    """Keep in the bitset `extent` only the rows whose nominal value is in a set.

    `values` has one bit for each value's code.
    """
    info = index.attributes[attribute]
    marks = index.marks[info.first_mark :]
    codes = index.codes[attribute]
    if info.stride:
        for word in range(len(extent)):
            rest = extent[word]
            while rest:
                row = (word << 6) + lowest_bit(rest)
                rest &= rest - 1
                # Shifted up by one, the set has a clear bit for a missing cell, whose code is -1.
                if not ((values << 1) >> (codes[row] + 1)) & 1:
                    exclude(extent, row)
        return
    # One bit for each mark to subtract: the missing rows first, then the values outside the set.
    others = ((~values & ((1 << info.size) - 1)) << 1) | info.has_missing
    while others:
        mark = marks[lowest_bit(others)]
        others &= others - 1
        for word in range(len(extent)):
            extent[word] &= ~mark[word]


@routine
def restrict(index: Index, condition: int, extent: Array) -> None:
    """Remove from the bitset `extent` the rows that do not meet a packed condition."""
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    info = index.attributes[attribute]
    if is_set(condition, info.size):
        _restrict_to_set(index, attribute, values_of(condition, info.size), extent)
        return
    lower, upper = low, high + 1  # the two marks whose difference holds the condition's rows
    if info.stride:  # take the nearest marks outside the bounds, and clear the rows in between
        begin, end = start_of(index, attribute, 0), start_of(index, attribute, info.size)
        first, last = start_of(index, attribute, low), start_of(index, attribute, high + 1)
        lower, upper = (first - begin) // info.stride, -((begin - last) // info.stride)
        for row in index.order[begin + lower * info.stride : first]:
            exclude(extent, row)
        for row in index.order[last : min(begin + upper * info.stride, end)]:
            exclude(extent, row)
    over = index.marks[info.first_mark + upper]
    if not (info.numeric or info.stride):
        for word in range(len(extent)):
            extent[word] &= over[word]
        return
    under = index.marks[info.first_mark + lower]
    for word in range(len(extent)):
        extent[word] &= over[word] & ~under[word]


@routine
def cover(index: Index, description: Array, extent: Array) -> None:
    """Write to `extent` the bitset of the rows that a packed description covers.

    A packed description is an array with one integer for each condition.
    """
    copy(index.everything, extent)
    for condition in description:
        if condition != NONE:
            restrict(index, condition, extent)


@by_layout(weighted=lambda index, row: index.weights[row])
def weight_of(index: Index, row: int) -> Any:
    """Return what one row adds to a subgroup's summary of the target.

    For a class that is 1 if the row is positive, and else 0. Where rows have weights, as for a
    numeric target, it is the row's pair of numbers, held as one complex number.
    """
    return int(row < index.positive_words * 64)


@by_layout(weighted=lambda index, target_stat: 0, with_scorer=lambda index, target_stat: 0)
def known_positives(index: Index, target_stat: Any) -> int:
    """Return `target_stat` if it is a subgroup's count of positive rows, and otherwise 0.

    It is no count where rows have weights or the measure looks at whole distributions.
    """
    return target_stat + 0


@routine
def _sum_weights(weights: Array, extent: Array) -> tuple[Any, int]:
    """Return the sum of `weights` over the rows in the bitset `extent`, and the number of rows.

    `weights` has one complex number for each row, so that two sums are taken at once.
    """
    total = sums(0, 0)
    for word in range(len(extent)):
        rest = extent[word]
        while rest:
            total += weights[np.uint64((word << 6) + lowest_bit(rest))]
            rest &= rest - 1
    return total, count(extent)


@routine
def _count_positives_and_rows(extent: Array, positive_words: int) -> tuple[int, int]:
    """Return the positives and the support of a bitset whose first words hold the positives."""
    positives = count(extent[:positive_words])
    return positives, positives + count(extent[positive_words:])


@by_layout(
    weighted=lambda index, extent: _sum_weights(index.weights, extent),
    with_scorer=lambda index, extent: score_extent(index.weights, extent),
)
def count_classes(index: Index, extent: Array) -> tuple[int, int]:
    """Return the target statistic and the support of the rows in the bitset `extent`.

    The target statistic is the number of positive rows for a class target, and otherwise a pair of
    numbers held as one complex number.
    """
    return _count_positives_and_rows(extent, index.positive_words)


def _score_again(index: Index, extent: Array, target_stat: Any, shed: int, weight: Any) -> Any:
    """Return a subgroup's score under a distribution measure, after `shed` rows were removed.

    The score is the complex number quality + support * 1j. It is computed from the bitset `extent`,
    unless `shed` is 0 and the old score `target_stat` still holds. `weight` is not used.
    """
    return score_extent(index.weights, extent)[0] if shed else target_stat


@by_layout(with_scorer=_score_again)
def after_shedding(index: Index, extent: Array, target_stat: Any, shed: int, weight: Any) -> Any:
    """Return the target statistic of the bitset `extent`, from which `shed` rows were removed.

    The target statistic is the number of positive rows for a class target, and otherwise a pair of
    numbers held as one complex number. `target_stat` is the statistic before the removal, and
    `weight` is that of the removed rows, which is subtracted. A measure of whole distributions
    scores `extent` anew instead.
    """
    return target_stat - weight


@routine
def count_between(extent: Array, under: Array, over: Array) -> int:
    """Return how many rows of `extent` are in `over` and not in `under`. All are bitsets."""
    total = 0
    for word in range(len(extent)):
        total += popcount(extent[word] & over[word] & ~under[word])
    return total


@routine
def count_present(index: Index, extent: Array, attribute: int) -> tuple[int, int]:
    """Count the rows of the bitset `extent` in which a numeric attribute is not missing.

    Returns how many of them are positive, and how many there are.
    """
    info = index.attributes[attribute]
    present = index.marks[info.last_mark]
    return count_common(extent[: index.positive_words], present), count_common(extent, present)
