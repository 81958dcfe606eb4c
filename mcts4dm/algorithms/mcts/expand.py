"""Expand: listing a node's moves, the lectic order (LO), and DFS-UCT's exploration rate.

A *move* is the condition that a child adds to its parent, or puts in the place of the parent's.
A *candidate* is a move before it is worked out for a node: a frequent nominal value, or a side
of a numeric attribute. Each node goes through the candidates in a random order of its own, which
takes no memory: a start and a step round a list whose length is prime.
"""

import math
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mcts4dm.algorithms.mcts.operators import is_step, move_bound, takes_value
from mcts4dm.algorithms.mcts.policies import must_shed
from mcts4dm.algorithms.mcts.tree import Tree, batch_size, store_batch
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import by_layout, inline, routine
from mcts4dm.compiling.pointers import by_pointer
from mcts4dm.engine.bits import fill, has, include
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    blank,
    high_of,
    is_full,
    length_of,
    low_of,
    pack,
    slot_of,
)
from mcts4dm.engine.histogram import (
    Histogram,
    between,
    count_by_value,
    focus_on,
    histogram_work,
    new_histogram,
    rows_between,
)
from mcts4dm.engine.index import (
    Index,
    condition_on,
    count_present,
    counting_work,
    frequent_values,
)
from mcts4dm.engine.moves import can_refine
from mcts4dm.engine.rng import scramble
from mcts4dm.engine.sums import first_sum, second_sum

_REFUSED_WORDS = 1 << 20  # 8 MB. A larger cache of refused candidates is not kept at all
# Up to this many, nominal values are tested singly, which can stop early. For more, one histogram
# of the attribute serves them all.
_FEW_VALUES = 16


@by_pointer
class ExpandScratch(NamedTuple):
    """The arrays with which Expand lists a node's moves, the conditions that make its children.

    Attributes:
        candidates: (a prime,) All frequent nominal values and both sides of each number, shuffled
            and padded with NONE. They are packed like conditions, with the value or side as `high`.
        seed: Decides, with a node's number, the order in which that node tries the candidates.
        histogram: Holds the node's extent, and its counts by the values of one attribute.
        batch: (1,) The number of the batch of moves that is being listed.
        counted: (attributes,) The batch in which each attribute was last counted.
        first_value: (attributes,) Where a nominal attribute's values begin in `allowed` and
            `refused`.
        allowed: (nominal values,) The last batch in which each value made a valid move.
        refused: (nominal values, words) Bitsets of the candidates that make no move below each
            value.
        skipped: (words,) The union of the `refused` bitsets of the node's values.
        moves: (candidates,) The moves of this batch.
        log_choices: (attributes + 1,) At a, the log of the number of descriptions on attributes
            before a.
    """

    candidates: Array
    seed: int
    histogram: Histogram
    batch: Array
    counted: Array
    first_value: Array
    allowed: Array
    refused: Array
    skipped: Array
    moves: Array
    log_choices: Array


def new_expand_scratch(index: Index, min_support: int, seed: int) -> ExpandScratch:
    """Shuffle a table's candidate refinements, and allocate the arrays that Expand works in."""
    about = index.attributes
    numeric = np.flatnonzero(about["numeric"])
    candidates = np.concatenate(
        [frequent_values(index, min_support), pack(numeric, 0, 0), pack(numeric, 0, 1)]
    )
    prime = next(
        number
        for number in count(max(len(candidates), 2))
        if all(number % divisor for divisor in range(2, math.isqrt(number) + 1))
    )
    rng = np.random.default_rng(seed)
    nominal_size = np.where(about["numeric"], 0, about["size"])
    size = about["size"].astype(float)
    choices = np.where(about["numeric"], size * (size + 1) / 2 + about["has_missing"], size + 1)
    values = int(nominal_size.sum())
    words = prime // 64 + 1
    return ExpandScratch(
        candidates=rng.permutation(np.append(candidates, blank(prime - len(candidates)))),
        seed=int(rng.integers(2**62)),
        histogram=new_histogram(index),
        batch=np.zeros(1, np.int64),
        counted=np.zeros(len(about), np.int64),
        first_value=np.cumsum(nominal_size) - nominal_size,
        allowed=np.zeros(values, np.int64),
        refused=np.zeros((values if values * words <= _REFUSED_WORDS else 0, words), np.int64),
        skipped=np.zeros(words, np.int64),
        moves=np.empty(prime, np.int64),
        log_choices=np.append(0, np.cumsum(np.log(choices))),
    )


@by_layout(with_scorer=lambda histogram, position: True)
def _has_positive(histogram: Histogram, position: int) -> bool:
    """Return whether a positive row holds the attribute value at `position` of a histogram.

    If the quality measure is computed from the rows themselves, and not from counts of positives,
    the answer is always True.
    """
    target_stat = between(histogram, position, position)[0]
    return first_sum(target_stat) > 0 or second_sum(target_stat) > 0


@inline
def _move_of_candidate(
    index: Index,
    scratch: ExpandScratch,
    description: Array,
    candidate: int,
    operator: int,
    min_support: int,
    meter: Any,
) -> int:
    """Return the condition with which `candidate` refines `description` into a child node.

    `candidate` is one integer that holds an attribute and either a nominal value, or which bound of
    an interval to move (0 for the lower, 1 for the upper). The parent's rows must be in
    `scratch.histogram`. Returns NONE if the child is infrequent, or if the expand policy `operator`
    does not take it.
    """
    attribute, choice = attribute_of(candidate), high_of(candidate)
    histogram = scratch.histogram
    about = index.attributes[attribute]
    support = histogram.focus[0].support
    batch = scratch.batch[0]
    if not about.numeric and about.size <= _FEW_VALUES:
        meter.work += min(index.condition_work, 60)  # it mostly stops after the first rows
        is_taken = takes_value(index, histogram.extent, support, operator, candidate, min_support)
        return candidate if is_taken else NONE
    if not about.numeric:
        allowed = scratch.allowed[scratch.first_value[attribute] :]
        if scratch.counted[attribute] != batch:  # one histogram settles all the attribute's values
            scratch.counted[attribute] = batch
            meter.work += histogram_work(index, histogram, attribute)
            for position in range(count_by_value(index, histogram, attribute)):
                rows = rows_between(histogram, position, position)
                has_positive = _has_positive(histogram, position)
                if rows >= min_support and is_step(operator, has_positive, rows, support):
                    allowed[histogram.codes[position]] = batch
        return candidate if allowed[choice] == batch else NONE

    around = condition_on(index, description, attribute)
    if about.has_missing and slot_of(description, attribute) < 0:
        meter.work += index.condition_work
        target_stat, rows = count_present(index, histogram.extent, attribute)
        if not must_shed(operator) or rows < support:
            # The whole range is the smallest step, from either side: it sheds the missing rows.
            is_valid = (
                choice == 0
                and rows >= min_support
                and is_step(operator, target_stat, rows, support)
            )
            return around if is_valid else NONE
    step = 1 - 2 * choice  # the lower bound (choice 0) goes up, and the upper one down
    move, shed = move_bound(index, histogram.extent, operator, around, step)
    meter.work += 40 + (shed + 1) * (len(histogram.rows) // support)
    return move if support - shed >= min_support else NONE


@inline
def _recall_refusals(index: Index, scratch: ExpandScratch, description: Array) -> int:
    """Mark in `scratch.skipped` the nominal values that are known not to refine a description.

    `scratch.refused` caches, for each single nominal condition, the values that gave no child when
    added to it: they were too rare, removed no row, or kept no positive. They also fail for any
    description that contains that condition.

    If `description` is a single nominal condition, returns its row of that cache, so that the
    caller can add to it. Otherwise returns -1.
    """
    fill(scratch.skipped, 0)
    value = -1
    length = length_of(description) if len(scratch.refused) else 0
    for condition in description[:length]:
        if not index.attributes[attribute_of(condition)].numeric:
            value = scratch.first_value[attribute_of(condition)] + low_of(condition)
            for word in range(len(scratch.skipped)):
                scratch.skipped[word] |= scratch.refused[value, word]
    return value if length == 1 else -1


@routine
def list_moves(
    index: Index,
    tree: Tree,
    scratch: ExpandScratch,
    node: int,
    description: Array,
    operator: int,
    min_support: int,
    meter: Any,
) -> None:
    """List the conditions that make a node's next few children, and store them in the tree.

    `operator` is the expand policy. If the tree has no room, nothing is stored until it has grown.
    """
    focus_on(index, scratch.histogram, description)
    scratch.batch[0] += 1
    meter.work += counting_work(index, len(description))
    lone_value = _recall_refusals(index, scratch, description)
    this = tree.nodes[node]
    total = len(scratch.candidates)
    chance = np.int64(scramble(scratch.seed + node) >> np.uint64(1))
    step = 1 + (chance >> 32) % (total - 1)
    position = (chance % total + this.listed * step) % total
    listed = this.listed + 0
    size = 0
    wanted = batch_size(tree, node)
    # Where moves are rare they are dear to find, so a batch takes more of them: one for every
    # eight candidates that it has looked at, up to 48.
    while listed < total and (size < wanted or size < min((listed - this.listed) >> 3, 48)):
        listed += 1
        position += step - (total if position + step >= total else 0)
        if has(scratch.skipped, position):
            continue
        candidate = scratch.candidates[position]
        attribute = attribute_of(candidate)
        if candidate == NONE or not can_refine(index, description, attribute):
            continue
        # LO allows no move before the node's last one. Without LO, `last_move` is -1.
        if 2 * attribute + min(high_of(candidate), 1) >= this.last_move:
            move = _move_of_candidate(
                index, scratch, description, candidate, operator, min_support, meter
            )
            scratch.moves[size] = move
            size += move != NONE
            if move == NONE and lone_value >= 0 and not index.attributes[attribute].numeric:
                include(scratch.refused[lone_value], position)
    meter.work += 4 * (listed - this.listed)
    store_batch(tree, node, scratch.moves[:size], listed if listed < total else -1)


@inline
def is_leaf(description: Array, support: int, operator: int, min_support: int) -> bool:
    """Return True if length or support alone shows that a description has no frequent child."""
    can_shrink = not is_full(description)
    for condition in description:
        can_shrink |= low_of(condition) < high_of(condition)
    return not can_shrink or (support == min_support and must_shed(operator))


@inline
def lectic_rank(index: Index, parent: Array, move: int) -> int:
    """Return a refinement's rank in the lectic order (LO): by attribute, then lower bound first.

    `move` is the condition that the child adds to `parent`. The rank is twice its attribute, plus 1
    if it lowers an upper bound.
    """
    attribute = attribute_of(move)
    lowers_high = high_of(move) < high_of(condition_on(index, parent, attribute))
    is_upper_bound = index.attributes[attribute].numeric and lowers_high
    return 2 * attribute + is_upper_bound


@routine
def log_exploration_rate(log_choices: Array, description: Array, last_move: int) -> float:
    """Return the log of the factor by which DFS-UCT scales a node's visit count.

    The lectic order avoids duplicates by refining attributes in a fixed order, so some nodes have
    fewer descendants than others. The factor is the number of all refinements of `description`,
    divided by the number that this order allows.

    `last_move` is twice the number of the attribute last refined, plus 1 if its upper bound moved.
    `log_choices[a]` is the log of the number of descriptions on the attributes before a. The factor
    is the product of the choices left on the earlier attributes, times (n + 1) / 2 if the last move
    lowered the upper bound of an interval that now has n values.
    """
    log_rate = log_choices[last_move // 2]
    for condition in description:
        attribute, values = attribute_of(condition), high_of(condition) - low_of(condition) + 1
        if attribute < last_move // 2:
            log_rate -= log_choices[attribute + 1] - log_choices[attribute]
            log_rate += math.log(values * (values + 1) / 2)
        elif attribute == last_move // 2 and last_move % 2:
            log_rate += math.log((values + 1) / 2)
    return max(log_rate, 0.0)
