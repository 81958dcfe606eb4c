"""The arrays behind a pool: distinct descriptions with their counts, and a hash table of them."""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import compare
from mcts4dm.engine.rng import scramble

_POSITION_MASK = (1 << 32) - 1  # the low half of a slot
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # times 2⁶⁴, the usual multiplier of Fibonacci hashing


@by_pointer
class PoolArrays(NamedTuple):
    """The distinct descriptions that a search has found, as arrays that compiled code can add to.

    A description's *position* is its row in the first three arrays, which never changes.

    Attributes:
        descriptions: Packed conditions, with shape (capacity, maximum length).
        target_stat: Each description's statistic of the target, such as its count of positives.
        support: Each description's number of rows.
        slots: A hash table with linear probing, whose length is a power of two. A slot is 0 if it
            is empty. Otherwise it has a description's hash in its high half, and the position plus
            one in its low half.
        size: One element, the number of descriptions.
    """

    descriptions: Array
    target_stat: Array
    support: Array
    slots: Array
    size: Array


@inline
def room(store: PoolArrays) -> int:
    """Return how many more descriptions fit in the arrays that store a search's findings."""
    return len(store.target_stat) - store.size[0]


@inline
def find(store: PoolArrays, description: Array) -> tuple[int, Any, Any]:
    """Look up a description, an array of integer-coded conditions, among those in `store`.

    Returns three numbers: its index in the store, or -1 if it is absent, the place in the hash
    table that it has or would get, and its hash.
    """
    mixed = np.uint64(0)
    for condition in description:
        folded = mixed ^ (mixed >> np.uint64(32))  # or the product would lose the high half
        mixed = folded * np.uint64(_GOLDEN_RATIO) + np.uint64(condition)
    hashed = np.int64(scramble(mixed) >> np.uint64(33))
    mask = len(store.slots) - 1
    slot = hashed & mask
    while store.slots[slot]:
        position = (store.slots[slot] & _POSITION_MASK) - 1
        has_same_hash = store.slots[slot] >> 32 == hashed
        if has_same_hash and compare(store.descriptions[position], description) == 0:
            return position, slot, hashed
        slot = (slot + 1) & mask
    return -1, slot, hashed


@routine
def add(store: PoolArrays, description: Array, target_stat: int, support: int) -> int:
    """Return a description's index in `store`, after appending it with its counts if it is new.

    The store must have room for one more. `target_stat` is the subgroup's number of positive rows,
    or for other targets than a class a pair of numbers held as one complex number.
    """
    position, slot, hashed = find(store, description)
    if position >= 0:
        return position
    position = store.size[0]
    copy(description, store.descriptions[position])
    store.target_stat[position] = target_stat
    store.support[position] = support
    store.slots[slot] = (hashed << 32) | (position + 1)
    store.size[0] += 1
    return position


@kernel
def add_all(
    store: PoolArrays, descriptions: Array, target_stat: Array, support: Array, chosen: Array
) -> None:
    """Add some descriptions to a pool, which must have room for them.

    The pool is the store of all descriptions that a search has found.

    Args:
        store: The pool.
        descriptions: Packed conditions, with shape (descriptions, maximum length).
        target_stat: Each description's statistic of the target.
        support: Each description's number of rows.
        chosen: A mask of the descriptions to add. It is left as a mask of those that were new.
    """
    for number in range(len(target_stat)):
        if chosen[number]:
            next_position = store.size[0]
            # `+ 0` widens the counts to the types for which `add` is compiled anyway.
            position = add(
                store, descriptions[number], target_stat[number] + 0, support[number] + 0
            )
            chosen[number] = position == next_position


@kernel
def rehash(old: Array, new: Array) -> None:
    """Move the contents of a pool's hash table `old` into the larger, empty table `new`."""
    mask = len(new) - 1
    for content in old:
        if content:
            slot = (content >> 32) & mask
            while new[slot]:
                slot = (slot + 1) & mask
            new[slot] = content
