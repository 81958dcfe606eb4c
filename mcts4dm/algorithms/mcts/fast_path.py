"""A fast path for the tail of a roll-out, where the description is full and only bounds move.

It takes the same steps as rollout.py, with the same random numbers. But where a bound goes does
not depend on the rows, so a batch of moves is drawn, then swept, and then scored. Each of those
loops runs without waiting for memory, and without a branch that cannot be predicted.
"""

from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.policies import NAIVE, Policy
from mcts4dm.algorithms.mcts.reward import Path, keep, needs_only_the_best
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, record, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, copy_block, prefetch
from mcts4dm.engine.conditions import attribute_of, blank, high_of, low_of, pack
from mcts4dm.engine.index import ORDER_PADDING, Index, start_of
from mcts4dm.engine.quality import WORST, Goal, optimistic_estimate, quality
from mcts4dm.engine.rng import below, draw
from mcts4dm.engine.sums import first_sum

NO_SLOT = -2  # in the place of a slot: the description cannot be refined
_MOST_ROWS = 1 << 14  # so that counts of positives and of rows fit into 16 bits each
_MOST_TIES = 4  # rows per value. With more, the bitsets and shortlists of rollout.py take over
_BATCH = 24  # moves. More hide the waits for memory better, but waste more when the roll-out ends
# A move changes one slot to `condition`, and passes the rows `index.order[start:stop]`. `rng` is
# the random state after it, which is restored if the roll-out ends there.
_MOVE = record(slot=np.int64, condition=np.int64, start=np.int64, stop=np.int64, rng=np.uint64)


@by_pointer
class FastPathBuffers(NamedTuple):
    """The scratch arrays with which a roll-out takes a batch of steps at once.

    Attributes:
        moves: (_BATCH,) The moves of bounds that have been drawn.
        ahead: (width,) The description after the last move drawn.
        row_counts: (rows,) 0 for a row that is not covered, and else `is_positive << 16 | 1`, so
            that one sum counts both positives and rows. It is empty if the fast path does not
            apply.
        passed: The rows that the batch's bounds pass, and then the running sum of their
            `row_counts`.
    """

    moves: Array
    ahead: Array
    row_counts: Array
    passed: Array


def new_buffers(index: Index, policy: Policy, width: int) -> FastPathBuffers:
    """Allocate the scratch arrays with which a roll-out takes many steps at once.

    `width` is the most conditions in a description. If the table or the policies do not allow such
    batches, the array `row_counts` is left empty, which turns them off.
    """
    rows = index.codes.shape[1]
    counts_fit = index.weights is None and rows <= _MOST_ROWS
    if not (counts_fit and policy.rollout != NAIVE and needs_only_the_best(policy)):
        rows = 0
    return FastPathBuffers(
        moves=np.zeros(_BATCH, _MOVE),
        ahead=blank(width),
        row_counts=np.zeros(rows, np.uint32),
        passed=np.zeros(rows * width + 2 * ORDER_PADDING, np.uint32),
    )


@inline
def choose_shrinkable_slot(description: Array, rng: Array) -> int:
    """Return the position in `description` of a random interval with more than one value.

    The description must be at the length limit. Returns NO_SLOT if it has no such interval.
    """
    slot = below(rng, len(description))
    if low_of(description[slot]) < high_of(description[slot]):
        return slot
    chosen, seen = NO_SLOT, 0
    for slot in range(len(description)):
        if low_of(description[slot]) < high_of(description[slot]):
            seen += 1
            if below(rng, seen) == 0:
                chosen = slot
    return chosen


@inline
def move_randomly(condition: int, jump: int, rng: Array) -> tuple[int, int, int, int]:
    """Shrink the interval `condition` from a random side, by 1 to `jump` distinct values.

    Returns four integers: the new condition, the rank of the lowest value removed, the number of
    values removed, and 1 if the upper bound moved or 0 if the lower one did.
    """
    attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
    chance = draw(rng)
    distance = 1 + ((chance * min(jump, high - low)) >> 32)
    lowers_high = chance & 1
    passed = low + lowers_high * (high + 1 - distance - low)  # a branch here cannot be predicted
    low, high = low + distance * (1 - lowers_high), high - distance * lowers_high
    return pack(attribute, low, high), passed, distance, lowers_high


@inline
def has_few_ties(index: Index, description: Array) -> bool:
    """Return whether the values inside a description's intervals have few rows each, on average."""
    values = rows = 0
    for condition in description:
        attribute, low, high = attribute_of(condition), low_of(condition), high_of(condition)
        values += high - low
        rows += start_of(index, attribute, high) - start_of(index, attribute, low)
    return rows < _MOST_TIES * values


@inline
def _unpack_extent(extent: Array, positive_words: int, row_counts: Array) -> None:
    """Write an extent's bits as one number a row: `is_positive << 16 | 1` if covered, else 0."""
    for word in range(len(extent)):
        bits = extent[word]
        counts = row_counts[64 * word : 64 * word + 64]
        value = (1 << 16) + 1 if word < positive_words else 1
        for place in range(64):
            counts[place] = value & -((bits >> place) & 1)  # 0 if the bit is clear, with no branch


@inline
def _draw_moves(index: Index, buffers: FastPathBuffers, jump: int, rng: Array, most: int) -> int:
    """Draw up to `most` random steps in a row, each of which shrinks one interval.

    They apply to the description `buffers.ahead`, remove up to `jump` values each, and are recorded
    in `buffers.moves`. Returns how many were drawn, which is fewer if no interval can shrink
    further.
    """
    for size in range(most):
        move = buffers.moves[size]
        slot = move.slot = choose_shrinkable_slot(buffers.ahead, rng)
        if slot < 0:
            return size
        condition, passed, distance, lowers_high = move_randomly(
            buffers.ahead[np.uint64(slot)], jump, rng
        )
        buffers.ahead[np.uint64(slot)] = move.condition = condition
        first = index.attributes[np.uint64(attribute_of(condition))].first_value + passed
        move.start = index.starts[np.uint64(first)]
        move.stop = index.starts[np.uint64(first + distance)]
        move.rng = rng[0]
        prefetch(index.starts, first + 40 - 64 * lowers_high)
        prefetch(index.order, move.start + 40 - 64 * lowers_high)
    return most


@inline
def _sweep(index: Index, buffers: FastPathBuffers, size: int) -> int:
    """Count the covered rows that the first `size` steps of a roll-out remove.

    Each step in `buffers.moves` tightens a numeric bound. The rows that the bound passes over are
    `index.order[move.start:move.stop]`. They are copied into `buffers.passed`, one step after the
    other, and `move.stop` is changed to the position of the step's last row there.

    Afterwards, for each step `move`, `buffers.passed[move.stop]` holds the total removed up to and
    including it, as `positives << 16 | rows`. Returns 1 plus the number of rows looked at, covered
    or not, as a measure of the work done.
    """
    end = 1
    passed, row_counts = buffers.passed, buffers.row_counts
    for move in buffers.moves[:size]:
        for offset in range(0, move.stop - move.start, ORDER_PADDING):
            copy_block(index.order, move.start + offset, passed, end + offset)
        end += move.stop - move.start
        move.stop = end - 1
    total = np.uint32(0)
    for place in range(1, end):
        row = passed[np.uint64(place)]
        total = np.uint32(total + row_counts[row])
        row_counts[row] = 0
        passed[np.uint64(place)] = total
    return end


@routine
def roll_out_fast(
    index: Index,
    goal: Goal,
    jump: int,
    path: Path,
    description: Array,
    extent: Array,
    buffers: FastPathBuffers,
    here: Any,
    rng: Array,
    most: int,
) -> tuple[int, int, bool]:
    """Take up to `most` roll-out steps in batches, each shrinking an interval of `description`.

    The best patterns met are kept in `path`. If the roll-out goes on, the record `here` gets the
    current numbers of positives and of rows, but the bitset `extent` is not updated. Returns the
    number of patterns evaluated, the number of rows looked at, and whether the roll-out has ended.
    """
    _unpack_extent(extent, index.positive_words, buffers.row_counts)
    copy(description, buffers.ahead)
    positives = int(first_sum(here.target_stat))
    support = here.support + 0
    last = len(path.patterns) - 1
    visited = 0
    to_beat = path.patterns[last].quality if path.totals[0].kept > last else WORST
    swept = 0
    while visited < most:
        wanted = min(most - visited, 8 + visited, _BATCH)  # what is drawn past the end is wasted
        size = _draw_moves(index, buffers, jump, rng, wanted)
        first_positives, first_support = positives, support
        swept += _sweep(index, buffers, size)
        for move in buffers.moves[:size]:
            description[np.uint64(move.slot)] = move.condition
            shed = buffers.passed[np.uint64(move.stop)]
            positives, support = first_positives - (shed >> 16), first_support - (shed & 0xFFFF)
            if support >= goal.min_support:
                visited += 1
                value = quality(goal, positives, support)
                if value > to_beat or path.totals[0].kept <= last:
                    keep(path, description, value, positives, support)
                    to_beat = path.patterns[last].quality if path.totals[0].kept > last else WORST
            if support < goal.min_support or optimistic_estimate(goal, positives) <= to_beat:
                rng[0] = move.rng
                return visited, swept, True
        if size < wanted:
            return visited, swept, True
    here.target_stat, here.support = positives, support
    return visited, swept, False
