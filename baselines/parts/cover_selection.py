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

_ONE = 1 << 24


@by_pointer
class CoverSelection(NamedTuple):
    children: Array  # pool entries
    rewards: Array
    keys: Array  # a heap of negated scores
    queue: Array  # positions in `children`
    chosen: Array
    picks: Array  # one element
    weights: Array
    extent: Array
    rows: Array
    rounded: Array  # the weights as whole numbers, (words, 64); or empty, for exact sums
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
    rewards = np.maximum(qualities - goal.low, 0)
    queue, rows = np.argsort(-rewards, kind="stable"), index.codes.shape[1]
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
        rounded=np.full((rows // 64 * is_rounded, 64), _ONE, np.int32),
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
    """Fill `chosen`. Returns whether it is full."""
    meter, keys, queue = meters[0], selection.keys, selection.queue
    while selection.picks[0] < len(selection.chosen) and meter.work < meter.max_work:
        size, head = len(queue) - selection.picks[0], queue[0]
        entry = selection.children[head]
        cover(index, store.descriptions[entry], selection.extent)
        rows, weight = selection.rows[: store.support[entry]], 0.0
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
