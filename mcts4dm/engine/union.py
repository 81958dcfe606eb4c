"""What a pooled description would add to a union of others."""

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import length_of
from mcts4dm.engine.index import Index, count_classes, cover
from mcts4dm.engine.jit import kernel
from mcts4dm.engine.quality import Goal, optimistic_estimate, quality
from mcts4dm.engine.store import Store


@kernel
def best_addition(
    index: Index, goal: Goal, store: Store, entries: Array, bounds: Array, extent: Array
) -> int:
    """The place in `entries` of the best on the index's remaining rows, or -1 if none is above 0.

    `bounds` are their optimistic estimates. They fall as rows go, and are kept up to date.
    """
    best, highest, shortest = -1, 0.0, 0
    for place in range(len(entries)):
        if bounds[place] > 0 and bounds[place] >= highest:
            description = store.descriptions[entries[place]]
            cover(index, description, extent)
            tp, support = count_classes(index, extent)
            bounds[place], value = optimistic_estimate(goal, tp), quality(goal, tp, support)
            if value > highest or (value == highest and length_of(description) < shortest):
                best, highest, shortest = place, value, length_of(description)
    return best
