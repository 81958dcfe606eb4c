"""The inner loop of the screen (screen.py), which goes through all sets of a few attributes.

Each attribute has been split in two, so that it is one bit for each row of a sample. The first half
of the sample is positive, and the second half negative. For a set of attributes, we take the XOR of
their bits, and count the rows in which that equals the label. The set's *contrast* is how far this
count is from half the sample. Up to a factor it is the set's Walsh coefficient.

Most sets are rejected by their contrast in a small first sample. The others are judged in a larger
second one, by their *gain*: how much of the contrast is lost if any one attribute is left out. So a
set does not stand out only because it has one strong attribute.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel, record
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import copy, popcount
from mcts4dm.engine.meter import can_afford, is_spent

FIRST_WORDS = 8  # of 64 rows, in the first sample
SET_WORK = 3  # of testing a set in the first sample
# In standard errors, the contrast that a set needs in the first sample, and the gain that it needs
# in the second. One set in 80 passes the first test by chance.
_FIRST_ERRORS, _SECOND_ERRORS = 2.5, 4.5
_FIRST_CONTRAST = int(_FIRST_ERRORS * math.sqrt(64 * FIRST_WORDS) / 2)
_SETS_IN_ITERATION = 16_384  # which take about as much work as a climb
_STATE = record(
    gain=np.int64,  # that a set must beat: at first by chance, and then that of the best so far
    sets=np.int64,  # tested in this iteration
    has_found=np.bool_,  # whether `Scan.best` is new
    is_over=np.bool_,
)


@by_pointer
class Scan(NamedTuple):
    """The state of a scan through all sets of attributes of one size, in lexicographic order.

    Attributes:
        state: One record of `_STATE`.
        chosen: (size,) The attributes of the current set, ascending. The last one changes fastest.
        best: (size,) Those of the set with the highest gain so far.
        first: (attributes, FIRST_WORDS) Each attribute's bits in the first sample.
        second: (attributes, words) And in the second.
        shared: (FIRST_WORDS,) Scratch for the XOR of the label and all chosen attributes but the
            last, in the first sample.
    """

    state: Array
    chosen: Array
    best: Array
    first: Array
    second: Array
    shared: Array


def new_scan(attributes: int, size: int, words: int) -> Scan:
    """Return a scan of the sets of `size` attributes, whose bits the caller has yet to fill in.

    The second sample has `words` words of 64 rows.
    """
    state = np.zeros(1, _STATE)
    state["gain"] = _SECOND_ERRORS * math.sqrt(64 * words) / 2
    return Scan(
        state=state,
        chosen=np.arange(size),
        best=np.arange(size),
        first=np.zeros((attributes, FIRST_WORDS), np.int64),
        second=np.zeros((attributes, words), np.int64),
        shared=np.zeros(FIRST_WORDS, np.int64),
    )


@inline
def _xor_with_label(bits: Array, attributes: Array, word: int) -> int:
    """Return one word of the XOR of the label and some attributes' rows of the matrix `bits`."""
    total = -1 if 2 * word < bits.shape[1] else 0
    for attribute in attributes:
        total ^= bits[np.uint64(attribute), word]
    return total


@inline
def _gain(scan: Scan, meter: Any) -> int:
    """Return the gain of the set `scan.chosen` in the second sample.

    If that is no more than the gain to beat, any number that is no more than that may be returned.
    """
    second, chosen = scan.second, scan.chosen
    words = second.shape[1]
    whole = gain = 0
    for slot in range(-1, len(chosen)):  # the attribute to leave out, and at first none
        differing = 0
        for word in range(words):
            bits = _xor_with_label(second, chosen, word)
            differing += popcount(bits if slot < 0 else bits ^ second[chosen[slot], word])
        meter.work += words * len(chosen) // 2 + 30
        contrast = abs(differing - 32 * words)
        if slot < 0:
            whole = gain = contrast
        else:
            gain = min(gain, whole - contrast)
        if gain <= scan.state[0].gain:
            break
    return gain


@inline
def _next_beginning(chosen: Array, attributes: int) -> bool:
    """Move all but the last of `chosen` on to their next combination, or return False if none is.

    They leave room for a last attribute whose number is higher than theirs.
    """
    last = len(chosen) - 1
    for slot in range(last - 1, -1, -1):
        if chosen[slot] < attributes - 1 - (last - slot):
            chosen[slot] += 1
            for later in range(slot + 1, last):
                chosen[later] = chosen[later - 1] + 1
            return True
    return False


@kernel
def scan_sets(scan: Scan, end: int, meters: Array) -> None:
    """Continue a scan until it has a new best set, none is left, or the work reaches `end`.

    It also pauses at the limits of `meters[0]`, the counts of effort spent. Each set counts as an
    evaluation.
    """
    meter, state = meters[0], scan.state[0]
    chosen, first, shared = scan.chosen, scan.first, scan.shared
    last = len(chosen) - 1
    while not (state.has_found or state.is_over or meter.work >= end or is_spent(meter)):
        sets = len(first) - 1 - chosen[last - 1]  # that differ only in their last attribute
        if not can_afford(meter, sets):
            return
        for word in range(FIRST_WORDS):
            shared[word] = _xor_with_label(first, chosen[:last], word)
        for attribute in range(len(first) - sets, len(first)):
            differing = 0
            for word in range(FIRST_WORDS):
                differing += popcount(shared[word] ^ first[np.uint64(attribute), word])
            if abs(differing - 32 * FIRST_WORDS) > _FIRST_CONTRAST:
                chosen[last] = attribute
                gain = _gain(scan, meter)
                if gain > state.gain:
                    state.gain, state.has_found = gain, True
                    copy(chosen, scan.best)
        meter.evaluations += sets
        meter.work += SET_WORK * sets + 10 * last
        state.sets += sets
        if state.sets >= _SETS_IN_ITERATION:
            meter.iterations += 1
            state.sets = 0
        state.is_over = not _next_beginning(chosen, len(first))
