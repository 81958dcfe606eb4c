"""Expand: listing a node's moves, the lectic order and its exploration rate.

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

_REFUSED_WORDS = 1 << 20


@by_pointer
class MoveLister(NamedTuple):
    """The scratch arrays with which a node's moves are listed."""

    candidates: Array  # shuffled; packed like conditions, with the value or the side as `high`
    seed: int
    histogram: Histogram
    batch: Array  # one element: the number of the batch being listed
    counted: Array  # by attribute: the batch in which it was last counted
    first_value: Array  # by nominal attribute: where its values begin in `allowed`
    allowed: Array  # by nominal value: the last batch in which it made a valid move
    refused: Array  # by nominal value: the set of candidates that are no move below it
    skipped: Array  # scratch: the union of those sets for a node
    moves: Array
    log_choices: Array  # [a]: the log of the number of descriptions on the attributes before a


def new_lister(index: Index, min_support: int, seed: int) -> MoveLister:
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
    values, words = int(nominal_size.sum()), prime // 64 + 1
    return MoveLister(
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
    target_stat = between(histogram, position, position)[0]
    return first_sum(target_stat) > 0 or second_sum(target_stat) > 0


@inline
def _work_out(
    index: Index,
    lister: MoveLister,
    description: Array,
    candidate: int,
    operator: int,
    min_support: int,
    meter: Any,
) -> int:
    """Return the frequent move that a candidate stands for in the node in focus, or NONE."""
    attribute, choice, histogram = attribute_of(candidate), high_of(candidate), lister.histogram
    about, support, batch = index.attributes[attribute], histogram.focus[0].support, lister.batch[0]
    if not about.numeric and about.size <= 16:
        meter.work += min(index.condition_work, 60)  # it mostly stops after the first rows
        is_taken = takes_value(index, histogram.extent, support, operator, candidate, min_support)
        return candidate if is_taken else NONE
    if not about.numeric:
        allowed = lister.allowed[lister.first_value[attribute] :]
        if lister.counted[attribute] != batch:  # one histogram settles all the attribute's values
            lister.counted[attribute] = batch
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
    move, shed = move_bound(index, histogram.extent, operator, around, 1 - 2 * choice)
    meter.work += 40 + (shed + 1) * (len(histogram.rows) // support)
    return move if support - shed >= min_support else NONE


@inline
def _recall_refusals(index: Index, lister: MoveLister, description: Array) -> int:
    """Fill `skipped`. Returns the description's row of `refused` if it is one nominal value, or -1.

    A value that is too rare, always there, or without a positive beside one condition stays so
    beside more.
    """
    fill(lister.skipped, 0)
    value, length = -1, length_of(description) if len(lister.refused) else 0
    for condition in description[:length]:
        if not index.attributes[attribute_of(condition)].numeric:
            value = lister.first_value[attribute_of(condition)] + low_of(condition)
            for word in range(len(lister.skipped)):
                lister.skipped[word] |= lister.refused[value, word]
    return value if length == 1 else -1


@routine
def list_moves(
    index: Index,
    tree: Tree,
    lister: MoveLister,
    node: int,
    description: Array,
    operator: int,
    min_support: int,
    meter: Any,
) -> None:
    """Give a node its next batch of moves, if the tree has room for it."""
    focus_on(index, lister.histogram, description)
    lister.batch[0] += 1
    meter.work += counting_work(index, len(description))
    lone_value = _recall_refusals(index, lister, description)
    this, total = tree.nodes[node], len(lister.candidates)
    chance = np.int64(scramble(lister.seed + node) >> np.uint64(1))
    step = 1 + (chance >> 32) % (total - 1)
    position = (chance % total + this.listed * step) % total
    listed, size, wanted = this.listed + 0, 0, batch_size(tree, node)
    # Where moves are rare they are dear to find, so a batch takes more of them.
    while listed < total and (size < wanted or size < min((listed - this.listed) >> 3, 48)):
        listed += 1
        position += step - (total if position + step >= total else 0)
        if has(lister.skipped, position):
            continue
        candidate = lister.candidates[position]
        attribute = attribute_of(candidate)
        if candidate == NONE or not can_refine(index, description, attribute):
            continue
        if 2 * attribute + min(high_of(candidate), 1) >= this.last_move:
            move = _work_out(index, lister, description, candidate, operator, min_support, meter)
            lister.moves[size] = move
            size += move != NONE
            if move == NONE and lone_value >= 0 and not index.attributes[attribute].numeric:
                include(lister.refused[lone_value], position)
    meter.work += 4 * (listed - this.listed)
    store_batch(tree, node, lister.moves[:size], listed if listed < total else -1)


@inline
def is_leaf(description: Array, support: int, operator: int, min_support: int) -> bool:
    """Return True if a node can be seen to have no moves without listing them."""
    can_shrink = not is_full(description)
    for condition in description:
        can_shrink |= low_of(condition) < high_of(condition)
    return not can_shrink or (support == min_support and must_shed(operator))


@inline
def lectic_rank(index: Index, parent: Array, move: int) -> int:
    """Return a move's place in the lectic order: by attribute, and lower bounds before upper."""
    attribute = attribute_of(move)
    lowers_high = high_of(move) < high_of(condition_on(index, parent, attribute))
    return 2 * attribute + (index.attributes[attribute].numeric and lowers_high)


@routine
def log_exploration_rate(log_choices: Array, description: Array, last_move: int) -> float:
    """ln(refinements in the lattice / refinements that the lectic order still allows).

    The order freezes the attributes before the last move's, so the ratio is the product of their
    remaining choices, times (n + 1) / 2 if the last move lowered the upper bound of n values.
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
