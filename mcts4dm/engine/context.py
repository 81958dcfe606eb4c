"""The engine's public face: all that a compiled search needs, behind one argument.

docs/engine.md lists these functions. What a Context holds may change.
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
from mcts4dm.engine.index import Index, is_vacuous
from mcts4dm.engine.meter import is_spent
from mcts4dm.engine.neighbours import draw_neighbour
from mcts4dm.engine.quality import Goal, quality
from mcts4dm.engine.rng import below
from mcts4dm.engine.store import Store, add, room
from mcts4dm.engine.tally import Tally, between, focus_on, tally_values, tally_work
from mcts4dm.engine.value_sets import takes_sets


class Context(NamedTuple):
    table: Index
    goal: Goal
    store: Store
    meters: Array
    tally: Tally
    entries: int  # that one step of the search may add to the pool


@inline
def can_go_on(context: Context) -> bool:
    """Whether there is budget, time and room for another step."""
    return not is_spent(context.meters[0]) and room(context.store) >= context.entries


@inline
def end_iteration(context: Context) -> None:
    context.meters[0].iterations += 1
    context.meters[0].work += 10


@inline
def attribute_count(context: Context) -> int:
    return len(context.table.attributes)


@inline
def min_support(context: Context) -> int:
    return context.goal.min_support


@inline
def same(first: Array, second: Array) -> bool:
    return compare(first, second) == 0


@inline
def value_count(context: Context, attribute: int) -> int:
    return context.table.attributes[attribute].size


@inline
def is_numeric(context: Context, attribute: int) -> bool:
    return context.table.attributes[attribute].numeric


@inline
def code_of(context: Context, attribute: int, row: int) -> int:
    """The rank of the row's value among the attribute's values, or -1 if it is missing."""
    return context.table.codes[attribute, row] + 0


@inline
def draw_row(context: Context, rng: Array) -> int:
    row, positives = below(rng, context.goal.rows), context.goal.positives
    return row if row < positives else row + context.table.positive_words * 64 - positives


@inline
def covered_row(context: Context, rank: int) -> int:
    """A row of the description last evaluated, for 0 <= rank < support. Positives come first."""
    return nth_row(context.tally.extent, rank)


@inline
def clear(description: Array) -> None:
    fill(description, NONE)


@inline
def constrain(context: Context, description: Array, attribute: int, low: int, high: int) -> bool:
    """Make low <= code <= high the attribute's condition. Returns False at the length limit."""
    condition, slot = pack(attribute, low, high), slot_of(description, attribute)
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
    return takes_sets(context.table, context.goal, attribute)


@inline
def constrain_set(context: Context, description: Array, attribute: int, values: int) -> bool:
    """As `constrain`, for the codes whose bits are set. All of them restrict nothing."""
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
    """The codes of a condition on an attribute that has sets, as bits."""
    return values_of(description[slot], value_count(context, attribute_of(description[slot])))


@inline
def condition_at(description: Array, slot: int) -> tuple[int, int, int]:
    """The attribute, and the lowest and the highest code."""
    return attribute_of(description[slot]), low_of(description[slot]), high_of(description[slot])


@inline
def offer(context: Context, description: Array, tp: int, support: int) -> None:
    """Pool a description whose counts are known, if it is frequent. That is one evaluation."""
    meter = context.meters[0]
    meter.evaluations += 1
    meter.work += 100
    if support >= context.goal.min_support and description[0] != NONE:
        if not room(context.store):
            raise IndexError("A step pooled more descriptions than context(entries) allows.")
        add(context.store, description, tp, support)


@inline
def evaluate(context: Context, description: Array) -> tuple[int, int]:
    """Count a description and offer it. Returns its positives and its support."""
    tp, support = focus_on(context.table, context.tally, description)
    context.meters[0].work += len(context.tally.extent) * len(description)
    offer(context, description, tp, support)
    return tp, support


@inline
def neighbour(context: Context, description: Array, found: Array, rng: Array) -> tuple[int, int]:
    """Write a random frequent neighbour to `found`, and evaluate it."""
    draw_neighbour(context.table, context.goal, description, found, context.tally.extent, rng)
    return evaluate(context, found)


@inline
def quality_of(context: Context, tp: int, support: int) -> float:
    return quality(context.goal, tp, support)


@inline
def count_values(context: Context, attribute: int) -> int:
    """Tally an attribute within the description last evaluated. Returns how many values occur."""
    context.meters[0].work += tally_work(context.table, context.tally, attribute)
    return tally_values(context.table, context.tally, attribute)


@inline
def code_at(context: Context, position: int) -> int:
    """The code of one of the values that were counted, in ascending order."""
    return context.tally.codes[position]


@inline
def counts_between(context: Context, first: int, last: int) -> tuple[int, int]:
    """The positives and the rows with the values at positions first to last, both included."""
    return between(context.tally, first, last)
