"""Comparing one extent, a set of rows, with 512 others at once.

An extent is usually a bitset with one bit for each row of the table. To compare two then takes a
time that depends on the table's size, even if they have few rows, as most do that the redundancy
filter keeps. Here a *block* of 512 extents is stored transposed: each row of the table has 512
bits, and the bit in *lane* i says whether extent i has that row. To add up these bits over the rows
of another extent gives its overlaps with all 512, in a time that depends only on its support.

The 512 counters are transposed too. One 512-bit value holds the lowest binary digit of them all,
the next value the second digit, and so on, so that a few logical operations add to every counter.
This gains 15 times where a whole pool is filtered (kr-vs-k; filtering.py gives the method).
"""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, routine
from mcts4dm.compiling.lanes import WORDS, add, are_all_set, load, save, spread

LANES = 64 * WORDS  # the extents in a block
COUNTER_WORDS = 32 * WORDS  # for counters of 32 binary digits, which hold any support


def block_words(extent_words: int) -> int:
    """Return the 64-bit words that a transposed block takes, if a bitset takes `extent_words`.

    A transposed block stores 512 sets of rows. It has 512 bits for each row of the table, and bit
    i, called lane i, says whether set i has that row. It has one more row than a bitset, which
    stays empty and pads lists of rows.
    """
    return (64 * extent_words + 1) * WORDS


@inline
def put_in_lane(block: Array, lane: int, rows: Array) -> None:
    """Write the extent with the row numbers `rows` to an empty lane of a transposed block.

    A transposed block stores 512 sets of rows. It has 512 bits for each row of the table, and bit
    i, called lane i, says whether set i has that row.
    """
    for row in rows:
        block[np.uint64(row * WORDS + (lane >> 6))] |= 1 << (lane & 63)


@inline
def _add_four_rows(
    block: Array, rows: Array, start: int, ones: Any, twos: Any
) -> tuple[Any, Any, Any]:
    """Add a block's bits for rows[start : start + 4] to the two lowest digits of 512 counters.

    Returns the carry into the third digit, and the new digits `ones` and `twos`. A transposed block
    stores 512 sets of rows. It has 512 bits for each row of the table, and bit i, called lane i,
    says whether set i has that row. Each counter belongs to one set, and each binary digit of all
    counters is one 512-bit value.
    """
    first_carry, ones = add(
        ones, load(block, rows[start] * WORDS), load(block, rows[start + 1] * WORDS)
    )
    second_carry, ones = add(
        ones, load(block, rows[start + 2] * WORDS), load(block, rows[start + 3] * WORDS)
    )
    carry, twos = add(twos, first_carry, second_carry)
    return carry, ones, twos


@routine
def rule_out(block: Array, rows: Array, most_missing: int, counters: Array) -> int:
    """Find the extents of a transposed block that lack more than `most_missing` of some rows.

    Each lane's counter begins at `most_missing`, and loses one for each row that the lane lacks. A
    lane is ruled out once its counter falls below zero. A transposed block stores 512 sets of rows.
    It has 512 bits for each row of the table, and bit i, called lane i, says whether set i has that
    row.

    Args:
        block: 512 extents by row, with shape (`block_words`,).
        rows: Row numbers. Their count must be a multiple of eight.
        most_missing: How many of the rows an extent may lack.
        counters: Scratch space, with shape (COUNTER_WORDS,). Unless all lanes are ruled out, its
            first 512 bits are left set for the lanes that are.

    Returns:
        How many rows were read, negated if all lanes are ruled out.
    """
    all_clear, all_set = spread(False), spread(True)
    # The three lowest digits stay in registers, and the higher ones are in `counters`.
    ones, twos, fours = spread(most_missing & 1), spread(most_missing & 2), spread(most_missing & 4)
    digits = 3
    while most_missing >> digits:
        save(counters, digits * WORDS, spread(most_missing >> digits & 1))
        digits += 1
    ruled_out = all_clear
    for start in range(0, len(rows), 8):
        # Add one for each of eight rows that a lane has.
        first_carry, ones, twos = _add_four_rows(block, rows, start, ones, twos)
        second_carry, ones, twos = _add_four_rows(block, rows, start + 4, ones, twos)
        carry, fours = add(fours, first_carry, second_carry)
        # Take eight away, which in two's complement adds a one to each higher digit.
        for digit in range(3, digits):
            carry, total = add(load(counters, digit * WORDS), carry, all_set)
            save(counters, digit * WORDS, total)
        # A counter without a final carry fell below zero. The adder serves as NOT, and then as OR.
        is_negative = add(carry, all_set, all_clear)[1]
        ruled_out = add(ruled_out, is_negative, all_set)[0]
        if are_all_set(ruled_out):
            return -(start + 8)
    save(counters, 0, ruled_out)
    return len(rows)
