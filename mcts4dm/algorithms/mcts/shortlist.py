"""Shortlists: an attribute's rows by value, as in the index, but only those of a roll-out's extent.

A moving bound clears the rows that it passes. On a tall table with ties they are many, and most
left the extent long before. An extent only shrinks in a roll-out, so a shortlist made at one step
serves all the later ones.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import fill, list_rows
from mcts4dm.engine.conditions import attribute_of, high_of, low_of
from mcts4dm.engine.index import Index, start_of

_STATE = record(
    roll_out=np.int64,  # its number
    passed=np.int64,  # the rows that it has passed, less the cost of its shortlists
    used=np.int64,  # how much of `order` these fill
)


@by_pointer
class Shortlists(NamedTuple):
    """For some attributes, the rows that the current roll-out covers, sorted by value.

    Attributes:
        state: One record: the roll-out's number, its effort so far, and how much of `order` is in
            use.
        made_in: (attributes,) The number of the roll-out that each attribute's shortlist belongs
            to.
        starts: Where each value's rows begin in `order`. It is laid out like the index's `starts`.
        order: (rows,) The shortlists, one after another.
    """

    state: Array
    made_in: Array
    starts: Array
    order: Array


def new_shortlists(index: Index) -> Shortlists:
    """Allocate room for sorted lists of a roll-out's rows, with no list made yet."""
    return Shortlists(
        state=np.zeros(1, _STATE),
        made_in=np.full(len(index.attributes), -1),
        starts=np.empty_like(index.starts),
        order=np.empty(index.codes.shape[1], np.uint32),
    )


@inline
def discard(lists: Shortlists) -> None:
    """Forget the lists of covered rows that the last roll-out sorted, as a new one begins."""
    state = lists.state[0]
    state.roll_out += 1
    state.passed = state.used = 0


@inline
def has_shortlist(lists: Shortlists, attribute: int) -> bool:
    """Return whether the current roll-out has sorted its rows by this attribute."""
    return lists.made_in[attribute] == lists.state[0].roll_out


@routine
def make_if_it_pays(
    index: Index,
    lists: Shortlists,
    extent: Array,
    support: int,
    condition: int,
    passing: int,
    meter: Any,
) -> None:
    """Store in `lists` the rows of `extent` sorted by one attribute, if that should save time.

    The attribute is that of the interval `condition`. With the list, shrinking the interval looks
    only at covered rows, and not at all rows with the removed values. `passing` is how many rows
    the current step would look at without it. A roll-out may end at any step, so the list is made
    only once such steps have cost as much as sorting would.
    """
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    state = lists.state[0]
    cost = 3 * support + len(extent) + high - low
    state.passed += passing
    ahead = start_of(index, attribute, high + 1) - start_of(index, attribute, low)
    if cost > min(state.passed, ahead // 2) or state.used + 2 * support > len(lists.order):
        return
    rows = lists.order[len(lists.order) - support :]
    list_rows(extent, rows)
    codes = index.codes[attribute]
    starts = lists.starts[index.attributes[attribute].first_value :]
    fill(starts[low : high + 2], 0)
    for row in rows:
        starts[codes[row]] += 1
    for code in range(low, high + 2):  # a counting sort: each start is first the end of its value
        state.used += starts[code]
        starts[code] = state.used
    for row in rows:
        starts[codes[row]] -= 1
        lists.order[starts[codes[row]]] = row
    lists.made_in[attribute] = state.roll_out
    state.passed -= cost
    meter.work += cost
