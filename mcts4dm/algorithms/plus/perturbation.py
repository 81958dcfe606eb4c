"""A small random change of a description, from which a sweep or a climb starts."""

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import routine
from mcts4dm.engine.conditions import (
    attribute_of,
    drop,
    high_of,
    is_set,
    length_of,
    low_of,
    pack,
    pack_values,
    put,
    values_of,
)
from mcts4dm.engine.index import Index, is_vacuous
from mcts4dm.engine.rng import below, uniform


@routine
def shake(index: Index, description: Array, promising: Array, rng: Array) -> None:
    """Drop a condition, move an interval's bound, or swap a condition for a random one."""
    slot, change = below(rng, length_of(description)), below(rng, 4)
    condition = description[slot]
    drop(description, slot)
    if change == 0:
        return
    attribute = attribute_of(condition) if change == 1 else below(rng, len(index.attributes))
    if change > 1 and len(promising) < len(index.attributes):
        attribute = promising[attribute % len(promising)]
    about = index.attributes[attribute]
    low = high = below(rng, about.size)
    if change == 1 and is_set(condition, about.size):  # a value joins or leaves
        values = values_of(condition, about.size) ^ 1 << low
        if values < (1 << about.size) - 1:
            put(description, pack_values(attribute, values))
        return
    if about.numeric:
        low, high = (low_of(condition), high_of(condition)) if change == 1 else (0, about.size - 1)
        reach = int(about.size * uniform(rng) * uniform(rng) * 0.6) + 1
        reach *= -1 if change == 1 and below(rng, 2) else 1
        if below(rng, 2):
            low = min(max(low + reach, 0), high)
        else:
            high = max(min(high - reach, about.size - 1), low)
    if not is_vacuous(index, pack(attribute, low, high)):
        put(description, pack(attribute, low, high))
