"""The cover-based beam of van Leeuwen and Knobbe.

Each pick is the child with the highest reward times the mean weight of its rows, and multiplies
the weights of those rows by alpha. Scores only fall, so a stale one is an upper bound, and only
the head of the queue is scored again.
"""

from typing import NamedTuple

import numpy as np

from mcts4dm.engine.bits import list_rows
from mcts4dm.engine.heap import replace_first
from mcts4dm.engine.index import Index, cover
from mcts4dm.engine.jit import kernel
from mcts4dm.engine.quality import Goal
from mcts4dm.engine.store import Store
from mcts4dm.typing import Array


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
    alpha: float


def new_selection(
    index: Index, goal: Goal, children: Array, qualities: Array, width: int, alpha: float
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
        alpha=alpha,
    )


@kernel
def choose_by_cover(index: Index, store: Store, selection: CoverSelection, meters: Array) -> bool:
    """Fill `chosen`. Returns whether it is full."""
    meter, keys, queue = meters[0], selection.keys, selection.queue
    while selection.picks[0] < len(selection.chosen) and meter.work < meter.max_work:
        size, head = len(queue) - selection.picks[0], queue[0]
        entry = selection.children[head]
        cover(index, store.descriptions[entry], selection.extent)
        list_rows(selection.extent, selection.rows)
        rows, weight = selection.rows[: store.support[entry]], 0.0
        for row in rows:
            weight += selection.weights[row]
        meter.work += len(rows) + len(selection.extent)
        key = -selection.rewards[head] * (weight / len(rows))
        if key > keys[0]:
            replace_first(keys, queue, size, key, head)
            continue
        for row in rows:
            selection.weights[row] *= selection.alpha
        replace_first(keys, queue, size - 1, keys[size - 1], queue[size - 1])
        selection.chosen[selection.picks[0]] = entry
        selection.picks[0] += 1
    return selection.picks[0] == len(selection.chosen)
