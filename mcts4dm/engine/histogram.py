"""The values that an attribute takes within an extent, with running counts of both classes.

One histogram prices every nominal value, cut and interval of the attribute in constant time each.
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

# Both counts travel in one integer, target_stat << 32 | support, so that one addition updates them.
_POSITIVE, _SUPPORT = (1 << 32) + 1, (1 << 32) - 1
_FOCUS = record(target_stat=np.int64, support=np.int64, listed=np.bool_, run=np.int64)


@by_pointer
class Histogram(NamedTuple):
    """The rows in focus, and the running counts of one attribute's values among them."""

    extent: Array  # the rows in focus
    focus: (
        Array  # one record: their counts, whether `rows` lists them, and the values to a position
    )
    rows: Array
    bins: Array  # by code + 1; all zero between calls
    codes: Array  # the values found, ascending
    before: Array  # before[i] counts the rows whose value is below codes[i]
    sums: (
        Any  # with weights, their histogram and running sums; with a scorer, a PrefixSums; or None
    )


def new_histogram(index: Index) -> Histogram:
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
    if isinstance(index.weights, ExtentScorer):
        return new_prefix_sums(index, values)
    return None if index.weights is None else np.zeros((2, values), Sums)


@routine
def focus_on(index: Index, histogram: Histogram, description: Array) -> tuple[int, int]:
    """Make later histograms count within this description. Returns its target_stat and support."""
    cover(index, description, histogram.extent)
    return focus_on_extent(index, histogram)


@inline
def focus_on_extent(index: Index, histogram: Histogram) -> tuple[int, int]:
    """Make later histograms count within the rows of `histogram.extent`. Returns their target_stat and support."""
    target_stat, support = count_classes(index, histogram.extent)
    focus = histogram.focus[0]
    focus.target_stat, focus.support, focus.listed = (
        known_positives(index, target_stat),
        support,
        False,
    )
    return target_stat, support


@routine
def _count_under(extent: Array, mark: Array, start: int, stop: int) -> int:
    extent, mark, total = extent[start:stop], mark[start:stop], 0
    for word in range(len(extent)):
        total += popcount(extent[word] & mark[word])
    return total


@inline
def _list_focus(histogram: Histogram) -> None:
    if not histogram.focus[0].listed:
        list_rows(histogram.extent, histogram.rows)
        histogram.focus[0].listed = True


@routine
def _count_weights(index: Index, histogram: Histogram, attribute: int) -> int:
    _list_focus(histogram)
    weights, before = histogram.sums[0], histogram.sums[1]
    codes, bins = index.codes[attribute], histogram.bins
    for row in histogram.rows[: histogram.focus[0].support]:
        place = np.uint32(codes[row] + 1)
        bins[place] += 1
        weights[place] += index.weights[row]
    bins[0], weights[0], found, rows, total = 0, 0, 0, 0, sums(0, 0)
    for code in range(index.attributes[attribute].size):
        here = bins[code + 1]
        rows, total = rows + here, total + weights[code + 1]
        bins[code + 1], weights[code + 1] = 0, 0
        histogram.codes[np.uint32(found)], histogram.before[np.uint32(found + 1)] = code, rows
        before[np.uint32(found + 1)] = total
        found += here != 0
    return found


@inline
def _count_classes(index: Index, histogram: Histogram, attribute: int) -> int:
    about, focus, words = index.attributes[attribute], histogram.focus[0], len(histogram.extent)
    found = 0
    if about.stride == 0 and about.size * (words // 4 + 8) < focus.support:
        for code in range(about.size):  # few values in many rows: count by words
            mark = index.marks[about.first_mark + code + 1]
            target_stat = _count_under(histogram.extent, mark, 0, index.positive_words)
            total = target_stat * _POSITIVE + _count_under(
                histogram.extent, mark, index.positive_words, words
            )
            total += 0 if about.numeric else histogram.before[found]
            if total != histogram.before[found]:
                histogram.codes[found], histogram.before[found + 1] = code, total
                found += 1
        return found

    _list_focus(histogram)
    rows, codes, bins = histogram.rows[: focus.support], index.codes[attribute], histogram.bins
    for row in rows[: focus.target_stat]:
        bins[np.uint32(codes[row] + 1)] += _POSITIVE
    for row in rows[focus.target_stat :]:
        bins[np.uint32(codes[row] + 1)] += 1
    bins[0], total = 0, 0
    for code in range(about.size):  # no branch: whether a value occurs cannot be predicted
        here = bins[code + 1]
        bins[code + 1] = 0
        total += here
        histogram.codes[np.uint32(found)], histogram.before[np.uint32(found + 1)] = code, total
        found += here != 0
    return found


def _enter_focus(histogram: Histogram, attribute: int, found: int, shift: int, offset: int) -> None:
    _list_focus(histogram)
    rows = histogram.rows[: histogram.focus[0].support]
    enter_rows(histogram.sums, rows, attribute, histogram.codes[:found], shift, offset)


@by_layout(with_scorer=_enter_focus)
def _sum_statistics(
    histogram: Histogram, attribute: int, found: int, shift: int, offset: int
) -> None:
    """Sum a scorer's statistics by the counted values. Without a scorer there is nothing to do."""


def _count_for_scorer(index: Index, histogram: Histogram, attribute: int) -> int:
    found = _count_classes(index, histogram, attribute)
    _sum_statistics(histogram, attribute, found, 0, 0)
    return found


@by_layout(
    weighted=lambda index, histogram, attribute: _count_weights(index, histogram, attribute),
    with_scorer=_count_for_scorer,
)
def count_by_value(index: Index, histogram: Histogram, attribute: int) -> int:
    """Histogram an attribute within the rows in focus, and return how many values occur."""
    return _count_classes(index, histogram, attribute)


def _work_by_rows(index: Index, histogram: Histogram, attribute: int) -> int:
    return 2 * (histogram.focus[0].support + index.attributes[attribute].size) + 40


@by_layout(weighted=_work_by_rows, with_scorer=_work_by_rows)
def histogram_work(index: Index, histogram: Histogram, attribute: int) -> int:
    """Return the work of a histogram, which counts by words or by rows, whichever is less."""
    about, work = index.attributes[attribute], histogram.focus[0].support
    if about.stride == 0:
        work = min(work, about.size * (len(histogram.extent) // 5 + 8))
    return work + about.size + 40


def _weigh_between(histogram: Histogram, first: int, last: int) -> tuple[Any, int]:
    begin, end = np.uint32(first), np.uint32(last + 1)
    return histogram.sums[1, end] - histogram.sums[1, begin], histogram.before[
        end
    ] - histogram.before[begin]


@inline
def rows_between(histogram: Histogram, first: int, last: int) -> int:
    """Return the support of the counted values from position `first` to `last`."""
    return (histogram.before[np.uint32(last + 1)] - histogram.before[np.uint32(first)]) & _SUPPORT


def _score_between(histogram: Histogram, first: int, last: int) -> tuple[Any, int]:
    rows, support = (
        histogram.rows[: histogram.focus[0].support],
        rows_between(histogram, first, last),
    )
    return score_span(histogram.sums, rows, first, last, support), support


@by_layout(weighted=_weigh_between, with_scorer=_score_between)
def between(histogram: Histogram, first: int, last: int) -> tuple[int, int]:
    """Return the target_stat and the support of the counted values from position `first` to `last`."""
    both = histogram.before[np.uint32(last + 1)] - histogram.before[np.uint32(first)]
    return both >> 32, both & _SUPPORT


@inline
def interval(histogram: Histogram, around: int, first: int, last: int, found: int) -> int:
    """Return the condition for a span. A side that cuts nothing keeps the bound of `around`."""
    low = histogram.codes[first] if first > 0 else low_of(around)
    high = histogram.codes[last] if last < found - 1 else high_of(around)
    return pack(attribute_of(around), low, high)


@routine
def position_of(histogram: Histogram, found: int, code: int) -> int:
    """Return the first position whose code is at least `code`, or `found` if there is none."""
    low, high = 0, found
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if histogram.codes[middle] < code else (low, middle)
    return low


def _add_weights(histogram: Histogram, index: Index, codes: Array, shift: int, offset: int) -> None:
    for row in histogram.rows[: histogram.focus[0].support]:
        run = np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))
        histogram.bins[run] += 1
        histogram.sums[0, run] += index.weights[row]
    histogram.sums[0, 0] = 0


@by_layout(weighted=_add_weights)
def _add_rows(histogram: Histogram, index: Index, codes: Array, shift: int, offset: int) -> None:
    focus, bins = histogram.focus[0], histogram.bins
    for row in histogram.rows[: focus.target_stat]:
        bins[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += _POSITIVE
    for row in histogram.rows[focus.target_stat : focus.support]:
        bins[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += 1


def _carry_weights(histogram: Histogram, run: int, found: int) -> None:
    histogram.sums[1, found + 1] = histogram.sums[1, found] + histogram.sums[0, run]
    histogram.sums[0, run] = 0


@by_layout(weighted=_carry_weights)
def _carry(histogram: Histogram, run: int, found: int) -> None:
    """Add a run's weights to the running sums. Without weights there is nothing to do."""


@routine
def count_by_run(
    index: Index, histogram: Histogram, attribute: int, shift: int, offset: int
) -> int:
    """Histogram a numeric attribute in runs of 2**shift values, and return how many runs occur.

    The first run is `offset` values short. `histogram.codes` then holds each run's first code.
    """
    _list_focus(histogram)
    _add_rows(histogram, index, index.codes[attribute], shift, offset + (1 << shift))
    bins, found, total = histogram.bins, 0, 0
    bins[0], histogram.focus[0].run = 0, 1 << shift
    for run in range(1, ((index.attributes[attribute].size + offset - 1) >> shift) + 2):
        here = bins[run]
        bins[run], total = 0, total + here
        histogram.codes[np.uint32(found)] = max(((run - 1) << shift) - offset, 0)
        histogram.before[np.uint32(found + 1)] = total
        _carry(histogram, run, found)
        found += here != 0
    _sum_statistics(histogram, attribute, found, shift, offset)
    return found


@inline
def count_about(
    index: Index, histogram: Histogram, attribute: int, positions: int, chance: int
) -> int:
    """Histogram an attribute in about `positions` runs of values, whose borders `chance` shifts."""
    about, shift = index.attributes[attribute], 0
    while about.numeric and about.size >> shift > positions:
        shift += 1
    if shift:
        return count_by_run(index, histogram, attribute, shift, chance & ((1 << shift) - 1))
    histogram.focus[0].run = 1
    return count_by_value(index, histogram, attribute)
