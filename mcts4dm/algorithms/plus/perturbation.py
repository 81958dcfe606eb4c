"""The perturbation: a small random change that takes a description off its local optimum."""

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

_DROP, _MOVE = 0, 1  # two of four equally likely changes. The other two swap the condition
# The share of a number's values by which a bound may move. Short moves are the likeliest.
_FURTHEST = 0.6


@routine
def perturb(index: Index, description: Array, promising: Array, rng: Array) -> None:
    """Drop a random condition, move one of its bounds, or swap it for a random one, in place.

    `description` has an integer for each condition, and one condition at least. A new condition is
    on one of the attributes whose numbers are in `promising`.
    """
    slot = below(rng, length_of(description))
    change = below(rng, 4)
    condition = description[slot]
    drop(description, slot)
    if change == _DROP:
        return
    attribute = attribute_of(condition) if change == _MOVE else below(rng, len(index.attributes))
    if change > _MOVE and len(promising) < len(index.attributes):
        attribute = promising[attribute % len(promising)]
    about = index.attributes[attribute]
    low = high = below(rng, about.size)
    if change == _MOVE and is_set(condition, about.size):  # a value joins or leaves
        values = values_of(condition, about.size) ^ 1 << low
        if values < (1 << about.size) - 1:
            put(description, pack_values(attribute, values))
        return
    if about.numeric:
        low, high = (
            (low_of(condition), high_of(condition)) if change == _MOVE else (0, about.size - 1)
        )
        reach = int(about.size * uniform(rng) * uniform(rng) * _FURTHEST) + 1
        reach *= -1 if change == _MOVE and below(rng, 2) else 1
        if below(rng, 2):  # which bound moves: inwards, or outwards if `reach` is negative
            low = min(max(low + reach, 0), high)
        else:
            high = max(min(high - reach, about.size - 1), low)
    if not is_vacuous(index, pack(attribute, low, high)):
        put(description, pack(attribute, low, high))
