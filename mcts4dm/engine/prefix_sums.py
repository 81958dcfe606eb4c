"""What a histogram keeps for a scorer, so that it can give the quality of any span of values.

A scorer (see scorer.py) computes a quality from many sums over a subgroup's rows, such as one count
for each class. With those sums accumulated over an attribute's values, an interval costs one
subtraction for each sum, and no pass over its rows. Only a user's function of the rows needs that
pass.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import fill
from mcts4dm.engine.conditions import MOST_IN_SET
from mcts4dm.engine.index import Index
from mcts4dm.engine.scorer import OF_ROWS, ExtentScorer, add_row, score_extent, score_sums


@by_pointer
class PrefixSums(NamedTuple):
    """Cumulative sums of a measure's per-row statistics over the positions of a histogram.

    Attributes:
        scorer: The measure, which holds each row's statistics.
        codes: (attributes, rows): the value codes of the table.
        before: (positions, statistics): the sums over the rows before each position.
        position_of: For each run of codes that share a position, that position. The last is -1.
        runs: The run of each row in the histogram, or the last run if the row lacks a value.
        extent: A scratch bitset, for the rows that a user's function gets.
        gains: Scratch by position, for putting nominal values in order.
    """

    scorer: ExtentScorer
    codes: Array
    before: Array
    position_of: Array
    runs: Array
    extent: Array
    gains: Array


def new_prefix_sums(index: Index, values: int) -> PrefixSums:
    """Allocate prefix sums that suit any attribute with fewer than `values` distinct values."""
    scorer = index.weights
    return PrefixSums(
        scorer=scorer,
        codes=index.codes,
        before=np.zeros((values, len(scorer.amounts) + len(scorer.members)), np.int64),
        position_of=np.full(values + 1, -1, np.int32),
        runs=np.zeros(index.codes.shape[1], np.uint32),
        extent=index.everything.copy(),
        gains=np.zeros(MOST_IN_SET),
    )


@routine
def enter_rows(
    prefix_sums: PrefixSums, rows: Array, attribute: int, firsts: Array, shift: int, offset: int
) -> None:
    """Sum a measure's per-row statistics over `rows`, cumulatively by the bins of an attribute.

    The sums are written to `prefix_sums`. A bin holds 2**shift neighbouring values, and the first
    is `offset` values short. `firsts` has, for each bin with rows, the rank of its first value
    among the attribute's distinct values.
    """
    scorer = prefix_sums.scorer
    codes = prefix_sums.codes[attribute]
    before = prefix_sums.before
    row_work = len(rows) * (len(scorer.amounts) + len(scorer.classes) / scorer.rows)
    scorer.meters[0].work += int(row_work) + len(firsts) * before.shape[1] // 2
    for position in range(len(firsts)):
        prefix_sums.position_of[(firsts[position] + offset) >> shift] = position
        fill(before[position + 1], 0)
    for place in range(len(rows)):
        code = codes[rows[place]]
        run = len(prefix_sums.position_of) - 1  # for a row that lacks a value
        if code >= 0:
            run = (code + offset) >> shift
            after = np.uint32(prefix_sums.position_of[np.uint32(run)] + 1)
            add_row(scorer, rows[place], before[after])
        prefix_sums.runs[place] = run
    for position in range(1, len(firsts)):
        lower, upper = before[position], before[position + 1]
        for statistic in range(len(upper)):
            upper[statistic] += lower[statistic]


@routine
def score_span(prefix_sums: PrefixSums, rows: Array, first: int, last: int, support: int) -> Any:
    """Score the rows in a histogram's bins `first` to `last`, whose number is `support`.

    Returns the complex number quality + support * 1j. `rows` lists the rows of all bins, and must
    be the list that `enter_rows` was given.
    """
    scorer, before, extent = prefix_sums.scorer, prefix_sums.before, prefix_sums.extent
    if scorer.kind != OF_ROWS:
        return score_sums(scorer, before[np.uint32(first)], before[np.uint32(last + 1)], support)
    fill(extent, 0)
    for place in range(len(rows)):
        row = np.int64(rows[place])
        position = prefix_sums.position_of[prefix_sums.runs[place]]
        is_inside = np.int64((first <= position) & (position <= last))  # no branch, on purpose
        extent[np.uint64(row >> 6)] |= is_inside << (row & 63)
    return score_extent(scorer, extent)[0]
