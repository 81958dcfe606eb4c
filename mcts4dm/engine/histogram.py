"""The values that an attribute takes within an extent, with running counts of both classes.

One tally prices every nominal value, cut and interval of the attribute in constant time each.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import list_rows, popcount
from mcts4dm.engine.conditions import attribute_of, high_of, low_of, pack
from mcts4dm.engine.index import Index, count_classes, cover, known_positives
from mcts4dm.engine.prefix_sums import enter_rows, judge_span, new_ledger
from mcts4dm.engine.scorer import Judge
from mcts4dm.engine.sums import Sums, sums

# Both counts travel in one integer, tp << 32 | support, so that one addition updates them.
_POSITIVE, _SUPPORT = (1 << 32) + 1, (1 << 32) - 1
_FOCUS = record(tp=np.int64, support=np.int64, listed=np.bool_, run=np.int64)


@by_pointer
class Tally(NamedTuple):
    """The rows in focus, and the running counts of one attribute's values among them."""

    extent: Array  # the rows in focus
    focus: (
        Array  # one record: their counts, whether `rows` lists them, and the values to a position
    )
    rows: Array
    histogram: Array  # by code + 1; all zero between calls
    codes: Array  # the values found, ascending
    before: Array  # before[i] counts the rows whose value is below codes[i]
    sums: Any  # with weights, their histogram and running sums; with a judge, a Ledger; or None


def new_tally(index: Index) -> Tally:
    values = int(index.attributes["size"].max()) + 2
    return Tally(
        extent=index.everything.copy(),
        focus=np.zeros(1, _FOCUS),
        rows=np.empty(index.codes.shape[1], np.uint32),
        histogram=np.zeros(values, np.int64),
        codes=np.zeros(values, np.int64),
        before=np.zeros(values, np.int64),
        sums=_new_sums(index, values),
    )


def _new_sums(index: Index, values: int) -> Any:
    if isinstance(index.weights, Judge):
        return new_ledger(index, values)
    return None if index.weights is None else np.zeros((2, values), Sums)


@routine
def focus_on(index: Index, tally: Tally, description: Array) -> tuple[int, int]:
    """Make later tallies count within this description. Returns its tp and support."""
    cover(index, description, tally.extent)
    return focus_on_extent(index, tally)


@inline
def focus_on_extent(index: Index, tally: Tally) -> tuple[int, int]:
    """Make later tallies count within the rows of `tally.extent`. Returns their tp and support."""
    tp, support = count_classes(index, tally.extent)
    focus = tally.focus[0]
    focus.tp, focus.support, focus.listed = known_positives(index, tp), support, False
    return tp, support


@routine
def _count_under(extent: Array, mark: Array, start: int, stop: int) -> int:
    extent, mark, total = extent[start:stop], mark[start:stop], 0
    for word in range(len(extent)):
        total += popcount(extent[word] & mark[word])
    return total


@inline
def _list_focus(tally: Tally) -> None:
    if not tally.focus[0].listed:
        list_rows(tally.extent, tally.rows)
        tally.focus[0].listed = True


@routine
def _tally_weights(index: Index, tally: Tally, attribute: int) -> int:
    _list_focus(tally)
    weights, before = tally.sums[0], tally.sums[1]
    codes, histogram = index.codes[attribute], tally.histogram
    for row in tally.rows[: tally.focus[0].support]:
        place = np.uint32(codes[row] + 1)
        histogram[place] += 1
        weights[place] += index.weights[row]
    histogram[0], weights[0], found, rows, total = 0, 0, 0, 0, sums(0, 0)
    for code in range(index.attributes[attribute].size):
        here = histogram[code + 1]
        rows, total = rows + here, total + weights[code + 1]
        histogram[code + 1], weights[code + 1] = 0, 0
        tally.codes[np.uint32(found)], tally.before[np.uint32(found + 1)] = code, rows
        before[np.uint32(found + 1)] = total
        found += here != 0
    return found


@inline
def _tally_classes(index: Index, tally: Tally, attribute: int) -> int:
    about, focus, words = index.attributes[attribute], tally.focus[0], len(tally.extent)
    found = 0
    if about.stride == 0 and about.size * (words // 4 + 8) < focus.support:
        for code in range(about.size):  # few values in many rows: count by words
            mark = index.marks[about.first_mark + code + 1]
            tp = _count_under(tally.extent, mark, 0, index.positive_words)
            total = tp * _POSITIVE + _count_under(tally.extent, mark, index.positive_words, words)
            total += 0 if about.numeric else tally.before[found]
            if total != tally.before[found]:
                tally.codes[found], tally.before[found + 1] = code, total
                found += 1
        return found

    _list_focus(tally)
    rows, codes, histogram = tally.rows[: focus.support], index.codes[attribute], tally.histogram
    for row in rows[: focus.tp]:
        histogram[np.uint32(codes[row] + 1)] += _POSITIVE
    for row in rows[focus.tp :]:
        histogram[np.uint32(codes[row] + 1)] += 1
    histogram[0], total = 0, 0
    for code in range(about.size):  # no branch: whether a value occurs cannot be predicted
        here = histogram[code + 1]
        histogram[code + 1] = 0
        total += here
        tally.codes[np.uint32(found)], tally.before[np.uint32(found + 1)] = code, total
        found += here != 0
    return found


def _enter_focus(tally: Tally, attribute: int, found: int, shift: int, offset: int) -> None:
    _list_focus(tally)
    rows = tally.rows[: tally.focus[0].support]
    enter_rows(tally.sums, rows, attribute, tally.codes[:found], shift, offset)


@by_layout(judged=_enter_focus)
def _sum_statistics(tally: Tally, attribute: int, found: int, shift: int, offset: int) -> None:
    """Sum a judge's statistics by the tallied values. Without a judge there is nothing to do."""


def _tally_for_judge(index: Index, tally: Tally, attribute: int) -> int:
    found = _tally_classes(index, tally, attribute)
    _sum_statistics(tally, attribute, found, 0, 0)
    return found


@by_layout(
    weighted=lambda index, tally, attribute: _tally_weights(index, tally, attribute),
    judged=_tally_for_judge,
)
def tally_values(index: Index, tally: Tally, attribute: int) -> int:
    """Tally an attribute within the rows in focus, and return how many values occur."""
    return _tally_classes(index, tally, attribute)


def _work_by_rows(index: Index, tally: Tally, attribute: int) -> int:
    return 2 * (tally.focus[0].support + index.attributes[attribute].size) + 40


@by_layout(weighted=_work_by_rows, judged=_work_by_rows)
def tally_work(index: Index, tally: Tally, attribute: int) -> int:
    """Return the work of a tally, which counts by words or by rows, whichever is less."""
    about, work = index.attributes[attribute], tally.focus[0].support
    if about.stride == 0:
        work = min(work, about.size * (len(tally.extent) // 5 + 8))
    return work + about.size + 40


def _weigh_between(tally: Tally, first: int, last: int) -> tuple[Any, int]:
    begin, end = np.uint32(first), np.uint32(last + 1)
    return tally.sums[1, end] - tally.sums[1, begin], tally.before[end] - tally.before[begin]


@inline
def rows_between(tally: Tally, first: int, last: int) -> int:
    """Return the support of the tallied values from position `first` to `last`."""
    return (tally.before[np.uint32(last + 1)] - tally.before[np.uint32(first)]) & _SUPPORT


def _judge_between(tally: Tally, first: int, last: int) -> tuple[Any, int]:
    rows, support = tally.rows[: tally.focus[0].support], rows_between(tally, first, last)
    return judge_span(tally.sums, rows, first, last, support), support


@by_layout(weighted=_weigh_between, judged=_judge_between)
def between(tally: Tally, first: int, last: int) -> tuple[int, int]:
    """Return the tp and the support of the tallied values from position `first` to `last`."""
    both = tally.before[np.uint32(last + 1)] - tally.before[np.uint32(first)]
    return both >> 32, both & _SUPPORT


@inline
def interval(tally: Tally, around: int, first: int, last: int, found: int) -> int:
    """Return the condition for a span. A side that cuts nothing keeps the bound of `around`."""
    low = tally.codes[first] if first > 0 else low_of(around)
    high = tally.codes[last] if last < found - 1 else high_of(around)
    return pack(attribute_of(around), low, high)


@routine
def position_of(tally: Tally, found: int, code: int) -> int:
    """Return the first position whose code is at least `code`, or `found` if there is none."""
    low, high = 0, found
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if tally.codes[middle] < code else (low, middle)
    return low


def _add_weights(tally: Tally, index: Index, codes: Array, shift: int, offset: int) -> None:
    for row in tally.rows[: tally.focus[0].support]:
        run = np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))
        tally.histogram[run] += 1
        tally.sums[0, run] += index.weights[row]
    tally.sums[0, 0] = 0


@by_layout(weighted=_add_weights)
def _add_rows(tally: Tally, index: Index, codes: Array, shift: int, offset: int) -> None:
    focus, histogram = tally.focus[0], tally.histogram
    for row in tally.rows[: focus.tp]:
        histogram[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += _POSITIVE
    for row in tally.rows[focus.tp : focus.support]:
        histogram[np.uint32(((codes[row] + offset) >> shift) * (codes[row] >= 0))] += 1


def _carry_weights(tally: Tally, run: int, found: int) -> None:
    tally.sums[1, found + 1] = tally.sums[1, found] + tally.sums[0, run]
    tally.sums[0, run] = 0


@by_layout(weighted=_carry_weights)
def _carry(tally: Tally, run: int, found: int) -> None:
    """Add a run's weights to the running sums. Without weights there is nothing to do."""


@routine
def tally_runs(index: Index, tally: Tally, attribute: int, shift: int, offset: int) -> int:
    """Tally a numeric attribute in runs of 2**shift values, and return how many runs occur.

    The first run is `offset` values short. `tally.codes` then holds each run's first code.
    """
    _list_focus(tally)
    _add_rows(tally, index, index.codes[attribute], shift, offset + (1 << shift))
    histogram, found, total = tally.histogram, 0, 0
    histogram[0], tally.focus[0].run = 0, 1 << shift
    for run in range(1, ((index.attributes[attribute].size + offset - 1) >> shift) + 2):
        here = histogram[run]
        histogram[run], total = 0, total + here
        tally.codes[np.uint32(found)] = max(((run - 1) << shift) - offset, 0)
        tally.before[np.uint32(found + 1)] = total
        _carry(tally, run, found)
        found += here != 0
    _sum_statistics(tally, attribute, found, shift, offset)
    return found


@inline
def tally_about(index: Index, tally: Tally, attribute: int, positions: int, chance: int) -> int:
    """Tally an attribute in about `positions` runs of values, whose borders `chance` shifts."""
    about, shift = index.attributes[attribute], 0
    while about.numeric and about.size >> shift > positions:
        shift += 1
    if shift:
        return tally_runs(index, tally, attribute, shift, chance & ((1 << shift) - 1))
    tally.focus[0].run = 1
    return tally_values(index, tally, attribute)
