"""The cover-based beam of van Leeuwen and Knobbe.

Each pick is the child with the highest reward times the mean weight of its rows, and multiplies
the weights of those rows by alpha. Scores only fall, so a stale one is an upper bound, and only
the head of the queue is scored again.
"""

import math
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import list_rows
from mcts4dm.engine.heap import replace_first
from mcts4dm.engine.index import Index, counting_work, cover
from mcts4dm.engine.pool_arrays import PoolArrays
from mcts4dm.engine.quality import Goal

_ONE = 1 << 24  # a weight of 1 as a whole number. It fits an int32, and is as fine as a float32


@by_pointer
class CoverSelection(NamedTuple):
    """The state of a greedy choice of good subgroups that cover different rows.

    Attributes:
        children: (candidates,) The candidates' positions in the pool.
        rewards: (candidates,) Each one's quality above the measure's lowest.
        keys: (candidates,) A heap of the negated scores, as they were last computed.
        queue: (candidates,) The position in `children` that belongs to each key.
        chosen: (picks wanted,) The pool positions of the picks, in order.
        picks: (1,) How many have been picked.
        weights: (rows,) Each row's weight: alpha to the power of the picks that cover it.
        extent: (words,) Scratch for one candidate's rows, as a bitset.
        rows: (rows,) Scratch for the same rows, as a list.
        rounded: (words, 64) The weights as whole numbers, or empty if the sums are to be exact.
        alpha: What a pick multiplies the weights of its rows by.
    """

    children: Array
    rewards: Array
    keys: Array
    queue: Array
    chosen: Array
    picks: Array
    weights: Array
    extent: Array
    rows: Array
    rounded: Array
    alpha: float


def new_selection(
    index: Index,
    goal: Goal,
    children: Array,
    qualities: Array,
    width: int,
    alpha: float,
    is_rounded: bool,
) -> CoverSelection:
    """Return the initial state for greedily choosing `width` good subgroups with little overlap.

    `children` holds the candidates' positions among the patterns found, and `qualities` their
    qualities. Each pick multiplies the weights of its rows by `alpha`. With `is_rounded`, weights
    are scaled by 2 ** 24 and rounded up to whole numbers, which sum faster.
    """
    rewards = np.maximum(qualities - goal.low, 0)
    queue = np.argsort(-rewards, kind="stable")
    rows = index.codes.shape[1]
    return CoverSelection(
        children=children,
        rewards=rewards,
        keys=-rewards[queue],
        queue=queue,
        chosen=np.empty(width, np.int64),
        picks=np.zeros(1, np.int64),
        weights=np.ones(rows),
        extent=index.everything.copy(),
        rows=np.empty(rows, np.uint32),
        rounded=np.full((rows // 64 if is_rounded else 0, 64), _ONE, np.int32),
        alpha=alpha,
    )


@routine
def _sum_rounded(weights: Array, extent: Array) -> int:
    """Sum the weights of an extent's rows.

    They are whole numbers, so the loop can be vectorised.
    """
    total = 0
    for word in range(len(extent)):
        bits, row = extent[word], weights[word]
        for place in range(64):
            total += row[place] & -((bits >> place) & 1)
    return total


@kernel
def choose_by_cover(
    index: Index, store: PoolArrays, selection: CoverSelection, meters: Array
) -> bool:
    """Greedily pick diverse subgroups, by quality times the mean weight of the rows they cover.

    Quality is counted from the measure's lowest value. A row's weight falls with each pick that
    covers it. The picks go into `selection.chosen`. Returns True once all are made, and False if it
    pauses for the budget.
    """
    meter = meters[0]
    keys, queue = selection.keys, selection.queue
    while selection.picks[0] < len(selection.chosen) and meter.work < meter.max_work:
        size = len(queue) - selection.picks[0]
        head = queue[0]
        entry = selection.children[head]
        cover(index, store.descriptions[entry], selection.extent)
        rows = selection.rows[: store.support[entry]]
        weight = 0.0
        if len(selection.rounded):
            weight = _sum_rounded(selection.rounded, selection.extent) / _ONE
        else:
            list_rows(selection.extent, selection.rows)
            for row in rows:
                weight += selection.weights[row]
        summing = 5 * len(selection.extent) if len(selection.rounded) else len(rows)
        meter.work += counting_work(index, store.descriptions.shape[1]) + summing + 200
        key = -selection.rewards[head] * (weight / len(rows))
        if key > keys[0]:
            replace_first(keys, queue, size, key, head)
            continue
        list_rows(selection.extent, selection.rows)
        for row in rows:
            selection.weights[row] *= selection.alpha
            if len(selection.rounded):
                selection.rounded[row >> 6, row & 63] = math.ceil(selection.weights[row] * _ONE)
        replace_first(keys, queue, size - 1, keys[size - 1], queue[size - 1])
        selection.chosen[selection.picks[0]] = entry
        selection.picks[0] += 1
    return selection.picks[0] == len(selection.chosen)
