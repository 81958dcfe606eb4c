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
_SETS_IN_ITERATION = 16_384  # which take about as much work as a climb
_STATE = record(
    contrast=np.int64,  # that a set must beat in the first sample
    gain=np.int64,  # that it must beat in the second. It rises to that of the best set so far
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


def _standard_error(words: int, classes: tuple[int, int]) -> float:
    """Return the standard error of a contrast in a sample of so many words of 64 rows.

    `classes` has the table's positives and negatives. The rows of a class that cannot fill its half
    of the sample are repeated, which raises the error.
    """
    half = 32 * words
    return math.sqrt(sum(half * max(half / rows, 1) for rows in classes)) / 2


def new_scan(attributes: int, size: int, words: int, classes: tuple[int, int]) -> Scan:
    """Return a scan of the sets of `size` attributes, whose bits the caller has yet to fill in.

    The second sample has `words` words of 64 rows. `classes` has the table's positives and
    negatives.
    """
    state = np.zeros(1, _STATE)
    state["contrast"] = _FIRST_ERRORS * _standard_error(FIRST_WORDS, classes)
    state["gain"] = _SECOND_ERRORS * _standard_error(words, classes)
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

    It also pauses at the limits of `meters[0]`, the counts of effort spent. A set counts as an
    evaluation if it is tested in the second sample.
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
            if abs(differing - 32 * FIRST_WORDS) > state.contrast:
                chosen[last] = attribute
                gain = _gain(scan, meter)
                meter.evaluations += 1
                if gain > state.gain:
                    state.gain, state.has_found = gain, True
                    copy(chosen, scan.best)
        meter.work += SET_WORK * sets + 10 * last
        state.sets += sets
        if state.sets >= _SETS_IN_ITERATION:
            meter.iterations += 1
            state.sets = 0
        state.is_over = not _next_beginning(chosen, len(first))
