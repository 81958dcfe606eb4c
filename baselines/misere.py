"""Misere: independent random generalisations of random rows."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.compiling.jit import inline, kernel
from mcts4dm.engine.conditions import blank
from mcts4dm.engine.context import (
    Context,
    attribute_count,
    can_go_on,
    clear,
    code_of,
    constrain,
    constrain_set,
    draw_row,
    end_iteration,
    evaluate,
    has_sets,
    is_numeric,
    value_count,
)
from mcts4dm.engine.rng import below, deal, new_rng
from mcts4dm.runtime.searcher import Searcher


class Misere(Searcher):
    summary = "random generalisations of random rows"
    takes_sets = takes_distributions = takes_functions = True

    def allocate(self) -> None:
        deck = np.arange(attribute_count(self.context()))
        self._state = (deck, blank(self.problem.width), new_rng(self.seed))

    def advance(self) -> bool:
        _draw(self.context(), *self._state)
        return False


@inline
def _generalise(context: Context, row: int, deck: Array, description: Array, rng: Array) -> None:
    """Describe a row by a random number of its attributes."""
    clear(description)
    wanted, dealt = 1 + below(rng, len(description)), 0
    while wanted and dealt < len(deck):
        attribute = deal(rng, deck, dealt)
        dealt += 1
        low = high = code_of(context, attribute, row)
        if low < 0:
            continue
        if has_sets(context, attribute):  # of any size alike, and never all values
            size, values = value_count(context, attribute), 1 << low
            more = below(rng, size - 1)
            for other in range(size - 1):
                if below(rng, size - 1 - other) < more:
                    values, more = values | 1 << (other + (other >= low)), more - 1
            wanted -= 1
            constrain_set(context, description, attribute, values)
            continue
        if is_numeric(context, attribute):
            low = below(rng, low + 1)
            high += below(rng, value_count(context, attribute) - high)
        wanted -= 1
        constrain(context, description, attribute, low, high)


@kernel
def _draw(context: Context, deck: Array, description: Array, rng: Array) -> None:
    while can_go_on(context):
        _generalise(context, draw_row(context, rng), deck, description, rng)
        evaluate(context, description)
        end_iteration(context)
