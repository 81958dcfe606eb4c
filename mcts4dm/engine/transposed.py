"""Comparing one extent with 512 others at once.

A *slice* stores 512 extents by row: for each row of the table, one bit for each extent that has it.
Adding up the bits of an extent's rows, in 512 binary counters side by side, then takes a time that
depends on its support, and not on the table's size. Most extents that the filter keeps are small.
"""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, routine
from mcts4dm.compiling.lanes import WORDS, add, are_all_set, load, save, spread

LANES = 64 * WORDS
COUNTER_WORDS = 32 * WORDS


@inline
def enter(bits: Array, lane: int, rows: Array) -> None:
    """Put the extent with these rows in a lane of a slice."""
    for row in rows:
        bits[np.uint64(row * WORDS + (lane >> 6))] |= 1 << (lane & 63)


@inline
def _add_four(bits: Array, rows: Array, at: int, ones: Any, twos: Any) -> tuple[Any, Any, Any]:
    first, ones = add(ones, load(bits, rows[at] * WORDS), load(bits, rows[at + 1] * WORDS))
    second, ones = add(ones, load(bits, rows[at + 2] * WORDS), load(bits, rows[at + 3] * WORDS))
    carry, twos = add(twos, first, second)
    return carry, ones, twos


@routine
def rule_out(bits: Array, rows: Array, allowed: int, counters: Array) -> int:
    """Mark the lanes of a slice that lack more than `allowed` of some rows.

    The rows come in groups of eight. The marks are left in the first words of `counters`. Returns
    how many rows were read, which is negative if all lanes are marked.
    """
    planes, none, every = 3, spread(False), spread(True)
    while allowed >> planes:
        save(counters, planes * WORDS, spread(allowed >> planes & 1))
        planes += 1
    # Each counter begins at `allowed`. Eight rows add their hits to it, and take eight away.
    ones, twos, fours, out = spread(allowed & 1), spread(allowed & 2), spread(allowed & 4), none
    for at in range(0, len(rows), 8):
        first, ones, twos = _add_four(bits, rows, at, ones, twos)
        second, ones, twos = _add_four(bits, rows, at + 4, ones, twos)
        carry, fours = add(fours, first, second)
        for plane in range(3, planes):
            carry, digit = add(load(counters, plane * WORDS), carry, every)
            save(counters, plane * WORDS, digit)
        out = add(out, add(carry, every, none)[1], every)[0]  # without a carry it fell below zero
        if are_all_set(out):
            return -at - 8
    save(counters, 0, out)
    return len(rows)
