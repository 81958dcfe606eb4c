"""The arrays behind a pool: distinct descriptions with their counts, and a hash table of them."""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy
from mcts4dm.engine.conditions import compare
from mcts4dm.engine.rng import scramble

_ENTRY = (1 << 32) - 1


@by_pointer
class PoolArrays(NamedTuple):
    descriptions: Array  # (capacity, maximum length)
    target_stat: Array
    support: Array
    slots: Array  # open addressing: hash << 32 | entry + 1, or 0. The length is a power of two
    size: Array  # one element


@inline
def room(store: PoolArrays) -> int:
    """Return how many more descriptions fit."""
    return len(store.target_stat) - store.size[0]


@inline
def find(store: PoolArrays, description: Array) -> tuple[int, Any, Any]:
    """Return a description's entry or -1, and the slot and the hash that it has or would have."""
    mixed = np.uint64(0)
    for condition in description:  # the high half is folded down, or products would lose it
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(
            condition
        )
    code, mask = np.int64(scramble(mixed) >> np.uint64(33)), len(store.slots) - 1
    slot = code & mask
    while store.slots[slot]:
        entry = (store.slots[slot] & _ENTRY) - 1
        if store.slots[slot] >> 32 == code and compare(store.descriptions[entry], description) == 0:
            return entry, slot, code
        slot = (slot + 1) & mask
    return -1, slot, code


@routine
def add(store: PoolArrays, description: Array, target_stat: int, support: int) -> int:
    """Return a description's entry, after appending it if it is new. There must be room."""
    entry, slot, code = find(store, description)
    if entry >= 0:
        return entry
    entry = store.size[0]
    copy(description, store.descriptions[entry])
    store.target_stat[entry], store.support[entry] = target_stat, support
    store.slots[slot] = (code << 32) | (entry + 1)
    store.size[0] += 1
    return entry


@kernel
def add_all(
    store: PoolArrays, descriptions: Array, target_stat: Array, support: Array, chosen: Array
) -> None:
    """Add the descriptions that `chosen` marks, and unmark those that were there already."""
    for entry in range(len(target_stat)):
        if chosen[entry]:
            size = store.size[0]
            chosen[entry] = (
                add(store, descriptions[entry], target_stat[entry] + 0, support[entry] + 0) == size
            )


@kernel
def rehash(old: Array, new: Array) -> None:
    mask = len(new) - 1
    for held in old:
        if held:
            slot = (held >> 32) & mask
            while new[slot]:
                slot = (slot + 1) & mask
            new[slot] = held
