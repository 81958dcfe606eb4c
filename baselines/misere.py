"""Misere: independent random generalisations of random rows."""

import numpy as np

import mcts4dm
from mcts4dm import engine as e
from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline
from mcts4dm.engine.context import Context


class Misere(mcts4dm.Search):
    summary = "random generalisations of random rows"

    def allocate(self) -> None:
        deck = np.arange(e.attribute_count(self.context()))
        self.state = (deck, e.blank(self.task.width), e.new_rng(self.seed))

    def advance(self) -> bool:
        _draw(self.context(), *self.state)
        return False


@inline
def _generalise(context: Context, row: int, deck: Array, description: Array, rng: Array) -> None:
    """Describe a row by a random number of its attributes."""
    e.clear(description)
    wanted, dealt = 1 + e.below(rng, len(description)), 0
    while wanted and dealt < len(deck):
        attribute = e.deal(rng, deck, dealt)
        dealt += 1
        low = high = e.code_of(context, attribute, row)
        if low < 0:
            continue
        if e.has_sets(context, attribute):  # of any size alike, and never all values
            size, values = e.value_count(context, attribute), 1 << low
            more = e.below(rng, size - 1)
            for other in range(size - 1):
                if e.below(rng, size - 1 - other) < more:
                    values, more = values | 1 << (other + (other >= low)), more - 1
            wanted -= 1
            e.constrain_set(context, description, attribute, values)
            continue
        if e.is_numeric(context, attribute):
            low = e.below(rng, low + 1)
            high += e.below(rng, e.value_count(context, attribute) - high)
        wanted -= 1
        e.constrain(context, description, attribute, low, high)


@e.kernel
def _draw(context: Context, deck: Array, description: Array, rng: Array) -> None:
    while e.can_go_on(context):
        _generalise(context, e.draw_row(context, rng), deck, description, rng)
        e.evaluate(context, description)
        e.end_iteration(context)
