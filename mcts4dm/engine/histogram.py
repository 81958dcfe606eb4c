"""The values that an attribute takes within a subgroup, with cumulative counts of the target.

Scoring each refinement by itself would take a pass over the rows for each. One pass fills a
histogram, and then every nominal value, cut and interval of the attribute is scored in constant
time, as the difference of two cumulative counts.

First `focus_on` chooses the subgroup, and then `count_by_value` counts an attribute. Each value
that occurs gets a *position*, in ascending order, and `between` reads a *span* of positions.
`count_by_run` is coarser, and gives one position to a *run* of neighbouring values.

`by_layout` picks a function's version for a class, for weighted rows or for a scorer: see sums.py.
Subscripts are cast to unsigned, which spares numba's test for a negative one.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import list_rows, popcount
from mcts4dm.engine.conditions import attribute_of, high_of, low_of, pack
from mcts4dm.engine.index import Index, count_classes, cover, known_positives
from mcts4dm.engine.prefix_sums import enter_rows, new_prefix_sums, score_span
from mcts4dm.engine.scorer import ExtentScorer
from mcts4dm.engine.sums import Sums, sums

# Both counts travel in one integer, positives << 32 | support, so that one addition updates them.
_POSITIVE = (1 << 32) + 1  # what a positive row adds. A negative one adds 1
_SUPPORT = (1 << 32) - 1  # the mask of the support
_FOCUS = record(
    target_stat=np.int64,  # the positives among the rows in focus, or 0 unless they are counted
    support=np.int64,
    listed=np.bool_,  # whether `Histogram.rows` is up to date
    run=np.int64,  # how many neighbouring values share one position
)


@by_pointer
class Histogram(NamedTuple):
    """The rows of one subgroup, and cumulative counts of one attribute's values among them.

    That subgroup is called the *focus*. Each value that occurs in it has a *position*, in ascending
    order. A value's code is its rank among the attribute's distinct values, counted from 0. A
    scorer is a quality measure of the target's whole distribution, such as KL divergence.

    Attributes:
        extent: (words,): the bitset of the rows in focus.
        focus: One _FOCUS record, with the counts of those rows.
        rows: (rows,): the same rows as an ascending list, which is made only when it is needed.
        bins: (values + 2,): scratch counts, by code + 1. All are zero between calls.
        codes: (values + 2,): by position, the codes that occur in the focus, ascending.
        before: (values + 2,): by position, the positives and the rows at all earlier positions.
        sums: None for a class, and a PrefixSums under a scorer. With weights it has the shape
            (2, values + 2), and holds the summed weights that go with `bins` and with `before`.
    """

    extent: Array
    focus: Array
    rows: Array
    bins: Array
    codes: Array
    before: Array
    sums: Any


def new_histogram(index: Index) -> Histogram:
    """Return an empty histogram with room for any attribute, set to count all the table's rows."""
    values = int(index.attributes["size"].max()) + 2
    return Histogram(
        extent=index.everything.copy(),
        focus=np.zeros(1, _FOCUS),
        rows=np.empty(index.codes.shape[1], np.uint32),
        bins=np.zeros(values, np.int64),
        codes=np.zeros(values, np.int64),
        before=np.zeros(values, np.int64),
        sums=_new_sums(index, values),
    )


def _new_sums(index: Index, values: int) -> Any:
    """Allocate a histogram's sums of the target, for an attribute of so many values.

    Returns None for a class target, PrefixSums for a measure of whole distributions, and otherwise
    an array for the target's sums by value and their cumulative sums.
    """
    if isinstance(index.weights, ExtentScorer):
        return new_prefix_sums(index, values)
    return None if index.weights is None else np.zeros((2, values), Sums)


@routine
def focus_on(index: Index, histogram: Histogram, description: Array) -> tuple[int, int]:
    """Make the histogram count within a description's rows from now on.

    Returns the description's target statistic (for a class, its positives) and its support.
    """
    cover(index, description, histogram.extent)
    return focus_on_extent(index, histogram)


@inline
def focus_on_extent(index: Index, histogram: Histogram) -> tuple[int, int]:
    """Make the histogram count within the bitset that was written to `histogram.extent`.

    Returns the target statistic (for a class, the positives) and the support of those rows.
    """
    target_stat, support = count_classes(index, histogram.extent)
    focus = histogram.focus[0]
    focus.target_stat = known_positives(index, target_stat)
    focus.support = support
    focus.listed = False
    return target_stat, support


@routine
def _count_common_in(extent: Array, mark: Array, start: int, stop: int) -> int:
    """Return how many rows two bitsets have in common in the words from `start` up to `stop`."""
    extent, mark = extent[start:stop], mark[start:stop]
    total = 0
    for word in range(len(extent)):
        total += popcount(extent[word] & mark[word])
    return total


@inline
def _list_focus(histogram: Histogram) -> None:
    """List the rows of the bitset `histogram.extent` in `histogram.rows`, unless that is done."""
    if not histogram.focus[0].listed:
        list_rows(histogram.extent, histogram.rows)
        histogram.focus[0].listed = True


@routine
def _count_weights(index: Index, histogram: Histogram, attribute: int) -> int:
    """Fill the histogram with the row count and the target's sums for each value of an attribute.

    This is the version for rows that each add a pair of numbers (`index.weights`), as under a
    numeric target. Returns how many distinct values occur in the histogram's subgroup.
    """
    _list_focus(histogram)
    weights, before = histogram.sums[0], histogram.sums[1]
    codes, bins = index.codes[attribute], histogram.bins
    for row in histogram.rows[: histogram.focus[0].support]:
        place = np.uint32(codes[row] + 1)
        bins[place] += 1
        weights[place] += index.weights[row]
    bins[0], weights[0] = 0, 0  # the rows that lack a value
    n_positions = 0
    rows, total = 0, sums(0, 0)
    for code in range(index.attributes[attribute].size):  # without a branch, on purpose
        in_bin = bins[code + 1]
        rows, total = rows + in_bin, total + weights[code + 1]
        bins[code + 1], weights[code + 1] = 0, 0
        histogram.codes[np.uint32(n_positions)], histogram.before[np.uint32(n_positions + 1)] = (
            code,
            rows,
        )
        before[np.uint32(n_positions + 1)] = total
        n_positions += in_bin != 0
    return n_positions


@inline
def _count_classes(index: Index, histogram: Histogram, attribute: int) -> int:
    """Fill the histogram with an attribute's rows and positives, value by value.

    Returns how many distinct values occur in the histogram's subgroup.
    """
    info = index.attributes[attribute]
    focus = histogram.focus[0]
    words = len(histogram.extent)
    n_positions = 0
    cost_by_words = info.size * (words // 4 + 8)  # in rows that could be counted in that time
    if info.stride == 0 and cost_by_words < focus.support:
        for code in range(info.size):  # few values in many rows: count by words
            mark = index.marks[info.first_mark + code + 1]
            positives = _count_common_in(histogram.extent, mark, 0, index.positive_words)
            negatives = _count_common_in(histogram.extent, mark, index.positive_words, words)
            total = positives * _POSITIVE + negatives
            # A numeric attribute's marks are cumulative already, and a nominal one's are not.
            total += 0 if info.numeric else histogram.before[n_positions]
            if total != histogram.before[n_positions]:
                histogram.codes[n_positions], histogram.before[n_positions + 1] = code, total
                n_positions += 1
        return n_positions

    _list_focus(histogram)
    rows = histogram.rows[: focus.support]  # the positives come first
    codes = index.codes[attribute]
    bins = histogram.bins
    for row in rows[: focus.target_stat]:
        bins[np.uint32(codes[row] + 1)] += _POSITIVE
    for row in rows[focus.target_stat :]:
        bins[np.uint32(codes[row] + 1)] += 1
    bins[0] = 0  # the rows that lack a value
    total = 0
    for code in range(info.size):  # no branch: whether a value occurs cannot be predicted
        in_bin = bins[code + 1]
        bins[code + 1] = 0
        total += in_bin
        histogram.codes[np.uint32(n_positions)], histogram.before[np.uint32(n_positions + 1)] = (
            code,
            total,
        )
        n_positions += in_bin != 0
    return n_positions


def _sum_for_scorer(
    histogram: Histogram, attribute: int, n_positions: int, shift: int, offset: int
) -> None:
    """Sum the per-row statistics of a distribution measure, such as KL, over a histogram's bins.

    The histogram must be filled already, with `n_positions` bins. A bin holds 2**shift neighbouring
    values of the attribute, and the first is `offset` values short.
    """
    _list_focus(histogram)
    rows = histogram.rows[: histogram.focus[0].support]
    enter_rows(histogram.sums, rows, attribute, histogram.codes[:n_positions], shift, offset)


@by_layout(with_scorer=_sum_for_scorer)
def _sum_statistics(
    histogram: Histogram, attribute: int, n_positions: int, shift: int, offset: int
) -> None:
    """Add to a filled histogram the cumulative sums that a distribution measure such as KL needs.

    Under other measures this does nothing. The histogram has `n_positions` bins of 2**shift
    neighbouring values, and the first is `offset` values short.
    """


def _count_for_scorer(index: Index, histogram: Histogram, attribute: int) -> int:
    """Fill the histogram with an attribute's rows and a scorer's sums, value by value.

    Returns how many distinct values occur in the histogram's subgroup. A scorer is a quality
    measure of the target's whole distribution, such as KL divergence.
    """
    n_positions = _count_classes(index, histogram, attribute)
    _sum_statistics(histogram, attribute, n_positions, 0, 0)
    return n_positions


@by_layout(
    weighted=lambda index, histogram, attribute: _count_weights(index, histogram, attribute),
    with_scorer=_count_for_scorer,
)
def count_by_value(index: Index, histogram: Histogram, attribute: int) -> int:
    """Fill the histogram for an attribute, and return how many of its values occur.

    Only the rows of the subgroup that `focus_on` chose are counted.
    """
    return _count_classes(index, histogram, attribute)


def _work_by_rows(index: Index, histogram: Histogram, attribute: int) -> int:
    """Return what a budget of work is charged for a histogram that is filled row by row.

    Work is the machine-independent cost in which a search's budget can be set. A unit takes about a
    nanosecond.
    """
    return 2 * (histogram.focus[0].support + index.attributes[attribute].size) + 40


@by_layout(weighted=_work_by_rows, with_scorer=_work_by_rows)
def histogram_work(index: Index, histogram: Histogram, attribute: int) -> int:
    """Return the cost of filling a histogram of the attribute, in units of work.

    Work is the machine-independent cost in which a search's budget can be set. A unit takes about a
    nanosecond. The charge is for counting by bitsets or row by row, whichever costs less.
    """
    info = index.attributes[attribute]
    work = histogram.focus[0].support
    if info.stride == 0:
        work = min(work, info.size * (len(histogram.extent) // 5 + 8))
    return work + info.size + 40


def _weights_between(histogram: Histogram, first: int, last: int) -> tuple[Any, int]:
    """Return the target's sums and the support of the histogram's bins `first` to `last`.

    Both ends are included. The sums are a pair, held as one complex number.
    """
    begin, end = np.uint32(first), np.uint32(last + 1)
    weight = histogram.sums[1, end] - histogram.sums[1, begin]
    support = histogram.before[end] - histogram.before[begin]
    return weight, support


@inline
def rows_between(histogram: Histogram, first: int, last: int) -> int:
    """Return the number of rows at the histogram's positions `first` to `last`, inclusive."""
    return (histogram.before[np.uint32(last + 1)] - histogram.before[np.uint32(first)]) & _SUPPORT


def _score_between(histogram: Histogram, first: int, last: int) -> tuple[Any, int]:
    """Score the rows in the histogram's bins `first` to `last` by a distribution measure.

    Returns two things: the complex number quality + support * 1j, which stands where other measures
    have the count of positives, and the support as an integer.
    """
    rows = histogram.rows[: histogram.focus[0].support]
    support = rows_between(histogram, first, last)
    return score_span(histogram.sums, rows, first, last, support), support


@by_layout(weighted=_weights_between, with_scorer=_score_between)
def between(histogram: Histogram, first: int, last: int) -> tuple[int, int]:
    """Return the target statistic and the support of the histogram's bins `first` to `last`.

    Both ends are included. The target statistic is the number of positive rows for a class target,
    and otherwise a pair of numbers held as one complex number.
    """
    both = histogram.before[np.uint32(last + 1)] - histogram.before[np.uint32(first)]
    return both >> 32, both & _SUPPORT


@inline
def interval(histogram: Histogram, around: int, first: int, last: int, n_positions: int) -> int:
    """Return the integer-coded interval condition for the histogram's bins `first` to `last`.

    The histogram has `n_positions` bins. A side that cuts no bin off keeps the bound of `around`,
    the attribute's present condition.
    """
    low = histogram.codes[first] if first > 0 else low_of(around)
    high = histogram.codes[last] if last < n_positions - 1 else high_of(around)
    return pack(attribute_of(around), low, high)


@routine
def position_of(histogram: Histogram, n_positions: int, code: int) -> int:
    """Return the first of a histogram's `n_positions` bins whose value has rank `code` or more.

    The rank is among all the attribute's distinct values. Returns `n_positions` if no bin has.
    """
    low, high = 0, n_positions
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if histogram.codes[middle] < code else (low, middle)
    return low


def _add_weights(histogram: Histogram, index: Index, codes: Array, shift: int, offset: int) -> None:
    """Add each row of the histogram's subgroup to the count and the target's sums of its bin.

    `codes` has the rank of each row's value, or -1 if it is missing. The bin is `(rank + offset) >>
    shift`. Multiplying sends a missing value to bin 0 without a branch.
    """
    for row in histogram.rows[: histogram.focus[0].support]:
        run = np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))
        histogram.bins[run] += 1
        histogram.sums[0, run] += index.weights[row]
    histogram.sums[0, 0] = 0


@by_layout(weighted=_add_weights)
def _add_rows(histogram: Histogram, index: Index, codes: Array, shift: int, offset: int) -> None:
    """Count each row of the histogram's subgroup, by class, in the bin of its value.

    `codes` has the rank of each row's value, or -1 if it is missing. The bin is `(rank + offset) >>
    shift`. Multiplying sends a missing value to bin 0 without a branch.
    """
    focus, bins = histogram.focus[0], histogram.bins
    for row in histogram.rows[: focus.target_stat]:
        bins[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += _POSITIVE
    for row in histogram.rows[focus.target_stat : focus.support]:
        bins[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += 1


def _carry_weights(histogram: Histogram, run: int, n_positions: int) -> None:
    """Append the target's sums in scratch bin number `run` to the histogram's cumulative sums.

    Those cover `n_positions` bins so far. The scratch bin is reset to zero.
    """
    histogram.sums[1, n_positions + 1] = histogram.sums[1, n_positions] + histogram.sums[0, run]
    histogram.sums[0, run] = 0


@by_layout(weighted=_carry_weights)
def _carry(histogram: Histogram, run: int, n_positions: int) -> None:
    """Append the target's sums in scratch bin number `run` to the histogram's cumulative sums.

    Those cover `n_positions` bins so far. This does nothing unless rows have numeric weights, as
    they do under a numeric target.
    """


@routine
def count_by_run(
    index: Index, histogram: Histogram, attribute: int, shift: int, offset: int
) -> int:
    """Fill the histogram with bins of 2**shift neighbouring values, and return how many have rows.

    The attribute must be numeric. The first bin is `offset` values short. `histogram.codes` then
    holds the rank of each bin's first value among the attribute's distinct values.
    """
    _list_focus(histogram)
    _add_rows(histogram, index, index.codes[attribute], shift, offset + (1 << shift))
    bins = histogram.bins
    bins[0] = 0  # the rows that lack a value
    histogram.focus[0].run = 1 << shift
    n_positions, total = 0, 0
    for run in range(1, ((index.attributes[attribute].size + offset - 1) >> shift) + 2):
        in_bin = bins[run]
        bins[run] = 0
        total += in_bin
        histogram.codes[np.uint32(n_positions)] = max(((run - 1) << shift) - offset, 0)
        histogram.before[np.uint32(n_positions + 1)] = total
        _carry(histogram, run, n_positions)
        n_positions += in_bin != 0
    _sum_statistics(histogram, attribute, n_positions, shift, offset)
    return n_positions


@inline
def count_about(
    index: Index, histogram: Histogram, attribute: int, positions: int, chance: int
) -> int:
    """Fill the histogram with about `positions` bins at most, and return how many have rows.

    Neighbouring values of a numeric attribute share a bin. The random number `chance` shifts the
    borders, so that repeated calls try different cuts.
    """
    info = index.attributes[attribute]
    shift = 0
    while info.numeric and info.size >> shift > positions:
        shift += 1
    if shift:
        return count_by_run(index, histogram, attribute, shift, chance & ((1 << shift) - 1))
    histogram.focus[0].run = 1
    return count_by_value(index, histogram, attribute)
