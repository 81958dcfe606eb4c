"""A node's children, best first.

A child adds a nominal value or the best set of them, or one of three conditions on a number: its
best interval, and the parts below and above its median. Finer bounds are the roll-outs' job.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.tree import Tree, batch_size, store_batch
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.conditions import NONE, slot_of
from mcts4dm.engine.heap import push, replace_first
from mcts4dm.engine.index import Index
from mcts4dm.engine.quality import Goal, positive_mass, quality
from mcts4dm.engine.spans import best_span, span_condition
from mcts4dm.engine.tally import Tally, between, tally_about, tally_rebate
from mcts4dm.engine.value_sets import make_ordered

_POSITIONS = 128
_STATE = record(attribute=np.int64, size=np.int64)  # the next to list, and the moves so far


@by_pointer
class Listing(NamedTuple):
    state: Array
    keys: Array  # a heap of negated qualities
    moves: Array
    batch: Array


def new_listing(index: Index) -> Listing:
    most = int(np.where(index.attributes["numeric"], 3, index.attributes["size"] + 1).sum())
    return Listing(np.zeros(1, _STATE), np.zeros(most), *np.zeros((2, most), np.int64))


@routine
def list_attribute(
    index: Index, goal: Goal, tally: Tally, listing: Listing, description: Array, meter: Any
) -> None:
    """List the moves on the next attribute, for the description in focus."""
    state = listing.state[0]
    attribute = state.attribute
    state.attribute += 1
    is_free = slot_of(description, attribute) < 0
    found = tally_about(index, tally, attribute, _POSITIONS, 0) if is_free else 0
    meter.work += tally.focus[0].support + 8 * found + 20
    meter.rebate += tally_rebate(index, tally, attribute)
    numeric = index.attributes[attribute].numeric
    has_sets = not numeric and make_ordered(index, goal, tally, attribute, found)
    for choice in range(min(found, 3) if numeric else found + has_sets):
        first, last, spent = choice, choice, 1
        if choice == (0 if numeric else found):
            first, last, spent = best_span(tally, goal, found, True)
        elif numeric:
            first, last = (0, found // 2 - 1) if choice == 1 else (found // 2, found - 1)
        meter.evaluations += spent
        tp, support = between(tally, first, last)
        is_listed = choice == found and first == last  # as a single value
        move = NONE if is_listed else span_condition(index, tally, attribute, first, last, found)
        if move != NONE and support >= goal.min_support and positive_mass(goal, tp) > 0:
            push(listing.keys, listing.moves, state.size, -quality(goal, tp, support), move)
            state.size += 1


@routine
def store_best_moves(tree: Tree, listing: Listing, node: int) -> None:
    """Give a node its next batch of the listed moves, if the tree has room for it."""
    size, start = listing.state[0].size, tree.nodes[node].listed
    stop = min(start + batch_size(tree, node), size)
    keys, moves = listing.keys, listing.moves
    for rank in range(stop):
        listing.batch[rank] = moves[0]
        last = size - rank - 1
        replace_first(keys, moves, last, keys[last], moves[last])
    store_batch(tree, node, listing.batch[start:stop], stop if stop < size else -1)
