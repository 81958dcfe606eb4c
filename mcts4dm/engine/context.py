"""The engine's public face: all that a compiled search needs, behind one argument.

What a Context holds may change.
"""

from typing import NamedTuple

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline
from mcts4dm.engine.bits import fill, nth_row
from mcts4dm.engine.conditions import (
    NONE,
    attribute_of,
    compare,
    drop,
    high_of,
    is_full,
    low_of,
    pack,
    pack_values,
    put,
    slot_of,
    values_of,
)
from mcts4dm.engine.histogram import Histogram, between, count_by_value, focus_on, histogram_work
from mcts4dm.engine.index import Index, counting_work, is_vacuous
from mcts4dm.engine.meter import ITERATION_WORK, OFFER_WORK, is_spent
from mcts4dm.engine.neighbours import draw_neighbour
from mcts4dm.engine.pool_arrays import PoolArrays, add, room
from mcts4dm.engine.quality import Goal, quality
from mcts4dm.engine.rng import below
from mcts4dm.engine.value_sets import takes_sets


class Context(NamedTuple):
    """The first argument of a compiled search. Its fields are not public.

    Attributes:
        table: The table, laid out for counting.
        goal: The quality measure and the minimum support.
        store: The arrays of the pool, which holds all frequent descriptions found so far.
        meters: An array of one record, with what the search has spent and its limits.
        histogram: The rows of the description evaluated last, and the counts of `count_values`.
        entries: The most descriptions that one step of the search may add to the pool.
    """

    table: Index
    goal: Goal
    store: PoolArrays
    meters: Array
    histogram: Histogram
    entries: int


@inline
def can_go_on(context: Context) -> bool:
    """Return whether there is budget, time and room in the pool for another step.

    The pool is the store of all descriptions that a search has found.

    Args:
        context: What `Search.context` returned.
    """
    return not is_spent(context.meters[0]) and room(context.store) >= context.entries


@inline
def end_iteration(context: Context) -> None:
    """Count one iteration against the budget.

    Args:
        context: What `Search.context` returned.
    """
    context.meters[0].iterations += 1
    context.meters[0].work += ITERATION_WORK


@inline
def attribute_count(context: Context) -> int:
    """Return the number of attributes.

    Args:
        context: What `Search.context` returned.
    """
    return len(context.table.attributes)


@inline
def min_support(context: Context) -> int:
    """Return the task's minimum support, in rows.

    Args:
        context: What `Search.context` returned.
    """
    return context.goal.min_support


@inline
def same(first: Array, second: Array) -> bool:
    """Return whether two descriptions are equal. `==` would allocate, which a kernel cannot.

    Args:
        first: A description.
        second: Another, of the same width.
    """
    return compare(first, second) == 0


@inline
def value_count(context: Context, attribute: int) -> int:
    """Return the number of distinct values of an attribute.

    Args:
        context: What `Search.context` returned.
        attribute: The attribute's position in `task.dataset.attributes`.
    """
    return context.table.attributes[attribute].size


@inline
def is_numeric(context: Context, attribute: int) -> bool:
    """Return whether an attribute is restricted by intervals.

    Args:
        context: What `Search.context` returned.
        attribute: The attribute's position in `task.dataset.attributes`.
    """
    return context.table.attributes[attribute].numeric


@inline
def code_of(context: Context, attribute: int, row: int) -> int:
    """Return the rank of a row's value among the attribute's values, or -1 if it is missing.

    Args:
        context: What `Search.context` returned.
        attribute: The attribute's position in `task.dataset.attributes`.
        row: A row, from `draw_row` or `covered_row`.
    """
    return context.table.codes[attribute, row] + 0  # the sum widens it to 64 bits


@inline
def draw_row(context: Context, rng: Array) -> int:
    """Return a uniformly random row, by the engine's own number for it.

    Args:
        context: What `Search.context` returned.
        rng: The random state, from `new_rng`.
    """
    row = below(rng, context.goal.rows)
    positives = context.goal.positives
    # The index numbers the positives first, and the negatives from the next whole word on.
    return row if row < positives else row + context.table.positive_words * 64 - positives


@inline
def covered_row(context: Context, rank: int) -> int:
    """Return one row of the description that was evaluated last.

    Args:
        context: What `Search.context` returned.
        rank: Which one, from 0 to its support less 1. The positive rows come first.
    """
    return nth_row(context.histogram.extent, rank)


@inline
def clear(description: Array) -> None:
    """Remove all conditions from a description.

    Args:
        description: A description, as an array from `blank`.
    """
    fill(description, NONE)


@inline
def constrain(context: Context, description: Array, attribute: int, low: int, high: int) -> bool:
    """Set an attribute's condition to low <= code <= high. Returns False at the length limit.

    A value's code is its rank among the attribute's distinct values, counted from 0.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
        attribute: The attribute's position in `task.dataset.attributes`.
        low: The lowest code.
        high: The highest code. It must equal `low` unless the attribute is numeric.
    """
    condition = pack(attribute, low, high)
    slot = slot_of(description, attribute)
    if is_vacuous(context.table, condition):
        if slot >= 0:
            drop(description, slot)
    elif slot < 0 and is_full(description):
        return False
    else:
        put(description, condition)
    return True


@inline
def has_sets(context: Context, attribute: int) -> bool:
    """Return whether the task allows sets of this attribute's values.

    Args:
        context: What `Search.context` returned.
        attribute: The attribute's position in `task.dataset.attributes`.
    """
    return takes_sets(context.table, context.goal, attribute)


@inline
def constrain_set(context: Context, description: Array, attribute: int, values: int) -> bool:
    """Set an attribute's condition to a set of values.

    Returns False at the length limit, or for an empty set. The set of all values removes the
    condition.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
        attribute: The attribute's position in `task.dataset.attributes`.
        values: The set, with one bit for each code.
    """
    slot = slot_of(description, attribute)
    if values == (1 << value_count(context, attribute)) - 1:
        if slot >= 0:
            drop(description, slot)
    elif not values or (slot < 0 and is_full(description)):
        return False
    else:
        put(description, pack_values(attribute, values))
    return True


@inline
def values_at(context: Context, description: Array, slot: int) -> int:
    """Return the nominal values that one of a description's conditions accepts, as a bit mask.

    Bit i stands for the attribute's value number i. The task must allow sets of this attribute's
    values, which `has_sets` tells.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
        slot: The condition's position, from 0 to `length_of(description) - 1`.
    """
    return values_of(description[slot], value_count(context, attribute_of(description[slot])))


@inline
def condition_at(description: Array, slot: int) -> tuple[int, int, int]:
    """Return a condition as its attribute, its lowest code and its highest code.

    A value's code is its rank among the attribute's distinct values, counted from 0. Both bounds
    are inclusive.

    Args:
        description: A description, as an array from `blank`.
        slot: The condition's position, from 0 to `length_of(description) - 1`.
    """
    return attribute_of(description[slot]), low_of(description[slot]), high_of(description[slot])


@inline
def offer(context: Context, description: Array, tp: int, support: int) -> None:
    """Add a description whose counts are known to the search's findings, if it is frequent.

    This counts as one evaluation against the budget.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
        tp: The description's positives, or its sums for a numeric target.
        support: The number of rows that it covers.
    """
    meter = context.meters[0]
    meter.evaluations += 1
    meter.work += OFFER_WORK
    if support >= context.goal.min_support and description[0] != NONE:
        if not room(context.store):
            raise IndexError("A step pooled more descriptions than context(entries) allows.")
        add(context.store, description, tp, support)


@inline
def evaluate(context: Context, description: Array) -> tuple[int, int]:
    """Count a description's rows, and add it to the search's findings if it is frequent.

    Returns its tp and its support. The tp is the number of positive rows that it covers, or a pair
    of sums for a numeric target.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
    """
    tp, support = focus_on(context.table, context.histogram, description)
    context.meters[0].work += counting_work(context.table, len(description))
    offer(context, description, tp, support)
    return tp, support


@inline
def neighbour(context: Context, description: Array, found: Array, rng: Array) -> tuple[int, int]:
    """Draw a random frequent neighbour of a description, and `evaluate` it.

    Args:
        context: What `Search.context` returned.
        description: A description, as an array from `blank`.
        found: The array that the neighbour is written to.
        rng: The random state, from `new_rng`.
    """
    draw_neighbour(context.table, context.goal, description, found, context.histogram.extent, rng)
    return evaluate(context, found)


@inline
def quality_of(context: Context, tp: int, support: int) -> float:
    """Return the quality of these counts under the task's measure.

    Args:
        context: What `Search.context` returned.
        tp: The description's positives, or its sums for a numeric target.
        support: The number of rows that it covers.
    """
    return quality(context.goal, tp, support)


@inline
def count_values(context: Context, attribute: int) -> int:
    """Count an attribute's values within the description that was evaluated last.

    Returns how many of its values occur there. `code_at` and `counts_between` then read the counts.

    Args:
        context: What `Search.context` returned.
        attribute: The attribute's position in `task.dataset.attributes`.
    """
    context.meters[0].work += histogram_work(context.table, context.histogram, attribute)
    return count_by_value(context.table, context.histogram, attribute)


@inline
def code_at(context: Context, position: int) -> int:
    """Return the code of one of the values that `count_values` found.

    `count_values` finds the values of an attribute that occur in a subgroup. A value's code is its
    rank among the attribute's distinct values, counted from 0.

    Args:
        context: What `Search.context` returned.
        position: Which one, from 0, in ascending order of the codes.
    """
    return context.histogram.codes[position]


@inline
def counts_between(context: Context, first: int, last: int) -> tuple[int, int]:
    """Return the positives and the support of a subgroup's rows within a range of values.

    The subgroup and the attribute are those of the last call of `count_values`. Both ends are
    included. For a numeric target, a pair of sums takes the place of the positives.

    Args:
        context: What `Search.context` returned.
        first: The position of the run's first value.
        last: The position of its last value.
    """
    return between(context.histogram, first, last)
