"""What a histogram keeps for a scorer, so that it can give the quality of any span of values."""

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
    """Running sums of a scorer's statistics. A user's function gets the span's rows instead."""

    scorer: ExtentScorer
    codes: Array  # those of the index
    before: Array  # (positions, statistics): the sums over the rows before each position
    position_of: Array  # by run of codes: its position in the histogram. The last is always -1
    runs: Array  # of each row in focus, or the last if the row has no value
    extent: Array  # scratch
    gains: Array  # scratch, by position, for putting nominal values in order


def new_prefix_sums(index: Index, values: int) -> PrefixSums:
    """Return a prefix_sums for attributes with fewer than `values` distinct values."""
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
    """Sum the statistics of some rows by their position in a histogram of an attribute.

    A position is a run of 2**shift codes, less `offset`. `firsts` has the first code of each.
    """
    scorer, codes, before = prefix_sums.scorer, prefix_sums.codes[attribute], prefix_sums.before
    of_rows = len(rows) * (len(scorer.amounts) + len(scorer.classes) / scorer.rows)
    scorer.meters[0].work += int(of_rows) + len(firsts) * before.shape[1] // 2
    for position in range(len(firsts)):
        prefix_sums.position_of[(firsts[position] + offset) >> shift] = position
        fill(before[position + 1], 0)
    for place in range(len(rows)):
        code, run = codes[rows[place]], len(prefix_sums.position_of) - 1
        if code >= 0:
            run = (code + offset) >> shift
            add_row(
                scorer, rows[place], before[np.uint32(prefix_sums.position_of[np.uint32(run)] + 1)]
            )
        prefix_sums.runs[place] = run
    for position in range(1, len(firsts)):
        lower, upper = before[position], before[position + 1]
        for statistic in range(len(upper)):
            upper[statistic] += lower[statistic]


@routine
def score_span(prefix_sums: PrefixSums, rows: Array, first: int, last: int, support: int) -> Any:
    """Return the tp of those of the entered `rows` whose position is from `first` to `last`."""
    scorer, before, extent = prefix_sums.scorer, prefix_sums.before, prefix_sums.extent
    if scorer.kind != OF_ROWS:
        return score_sums(scorer, before[np.uint32(first)], before[np.uint32(last + 1)], support)
    fill(extent, 0)
    for place in range(len(rows)):
        row, position = np.int64(rows[place]), prefix_sums.position_of[prefix_sums.runs[place]]
        extent[np.uint64(row >> 6)] |= np.int64((first <= position) & (position <= last)) << (
            row & 63
        )
    return score_extent(scorer, extent)[0]
