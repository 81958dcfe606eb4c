"""Descriptions as kernels see them: *packed* into integers.

A value's *code* is its position among the sorted distinct values of its attribute. A condition is
one integer that packs (attribute, low, high), and accepts the codes from `low` to `high`, both
included. A nominal value or an item has low == high. A set of nominal values has a flag, and one
bit for each code, in place of the two bounds.

A description is an ascending array of conditions, at most one for each attribute, padded with NONE.
Its elements are its *slots*. Equal descriptions are equal arrays, so they can be hashed as they
are.
"""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline

CODE_BITS = 23  # 8 million distinct values, which leaves 17 of the 63 bits for the attribute
CODE_MASK = (1 << CODE_BITS) - 1
NONE = (1 << 63) - 1  # an empty slot. As the largest integer, it sorts after every condition
# The most values of an attribute that can have sets: the bits of both bounds, less one for a flag.
MOST_IN_SET = 2 * CODE_BITS - 1


def blank(*shape: int) -> Array:
    """Return empty descriptions. Call it from Python, since it allocates.

    Args:
        *shape: `task.width` for one description, or a number and then the width for many.
    """
    return np.full(shape, NONE, np.int64)


@inline
def pack(attribute: Any, low: Any, high: Any) -> Any:
    """Return the condition low <= code <= high on an attribute, packed into one integer.

    From Python, this takes arrays too. A value's code is its rank among the attribute's distinct
    values, counted from 0.
    """
    return (attribute << (2 * CODE_BITS)) | (low << CODE_BITS) | high


@inline
def pack_set(attribute: Any, values: Any) -> Any:
    """Encode as one integer the condition that a nominal attribute has one of several values.

    Bit i of `values` is set if the attribute's value number i is accepted. Two or more must be.
    """
    return (attribute << (2 * CODE_BITS)) | (1 << MOST_IN_SET) | values


@inline
def is_set(condition: Any, size: Any) -> Any:
    """Return whether an integer-coded condition accepts a set of two or more nominal values.

    The other kinds accept one value or an interval. `size` is the attribute's number of distinct
    values.
    """
    return (size <= MOST_IN_SET) & (condition >> MOST_IN_SET & 1 == 1)


@inline
def values_of(condition: int, size: int) -> int:
    """Return the values that an integer-coded nominal condition accepts, as a bit mask.

    Bit i stands for the attribute's value number i. `size` is its number of distinct values, which
    must be MOST_IN_SET at most.
    """
    return condition & ((1 << size) - 1) if is_set(condition, size) else 1 << low_of(condition)


@inline
def pack_values(attribute: int, values: int) -> int:
    """Encode as one integer the condition that a nominal attribute has one of some values.

    Bit i of `values` is set if value number i is accepted. If no bit is set, this returns NONE,
    which stands for no condition.
    """
    if values & (values - 1):  # more than one bit is set
        return pack_set(attribute, values)
    code = 0
    while values >> code > 1:
        code += 1
    return pack(attribute, code, code) if values else NONE


@inline
def attribute_of(condition: Any) -> Any:
    """Return the column number of the attribute that an integer-coded condition restricts."""
    return condition >> (2 * CODE_BITS)


@inline
def low_of(condition: Any) -> Any:
    """Return the lower bound of an integer-coded condition, as a rank among the distinct values."""
    return (condition >> CODE_BITS) & CODE_MASK


@inline
def high_of(condition: Any) -> Any:
    """Return the upper bound of an integer-coded condition, as a rank among the distinct values."""
    return condition & CODE_MASK


@inline
def length_of(description: Array) -> int:
    """Return the number of conditions in a description.

    Args:
        description: A description, as an array from `blank`.
    """
    length = 0
    while length < len(description) and description[length] != NONE:
        length += 1
    return length


@inline
def is_full(description: Array) -> bool:
    """Return whether a description, a fixed-length array of conditions, has no room for another."""
    return description[len(description) - 1] != NONE


@inline
def slot_of(description: Array, attribute: int) -> int:
    """Return the index of the condition on `attribute` in a description's array, or -1 if none."""
    for slot in range(len(description)):
        if attribute_of(description[slot]) == attribute:
            return slot
    return -1


@inline
def put(description: Array, condition: int) -> None:
    """Add a condition to a description in place, or replace the one on the same attribute.

    The description is a fixed-length array with one integer for each condition. It must have room
    if the attribute is new to it.
    """
    slot = slot_of(description, attribute_of(condition))
    if slot < 0:
        slot = len(description) - 1
        while slot > 0 and description[slot - 1] > condition:
            description[slot] = description[slot - 1]
            slot -= 1
    description[slot] = condition


@inline
def drop(description: Array, slot: int) -> None:
    """Remove one condition from a description.

    Args:
        description: A description, as an array from `blank`.
        slot: The condition's position, from 0 to `length_of(description) - 1`.
    """
    for later in range(slot + 1, len(description)):
        description[later - 1] = description[later]
    description[len(description) - 1] = NONE


@inline
def compare(first: Array, second: Array) -> int:
    """Return -1, 0 or 1 as the description `first` sorts before, with or after `second`."""
    for slot in range(len(first)):
        if first[slot] != second[slot]:
            return -1 if first[slot] < second[slot] else 1
    return 0
