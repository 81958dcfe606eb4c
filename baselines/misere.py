"""Misere: independent random generalisations of random rows."""

import numpy as np

from mcts4dm.engine.bits import fill
from mcts4dm.engine.conditions import NONE, blank, pack, put
from mcts4dm.engine.index import Index, count_classes, cover, is_vacuous
from mcts4dm.engine.jit import inline, kernel
from mcts4dm.engine.meter import is_spent
from mcts4dm.engine.quality import Goal
from mcts4dm.engine.rng import below, deal, new_rng
from mcts4dm.engine.store import Store, add, room
from mcts4dm.search import Search
from mcts4dm.typing import Array


class Misere(Search):
    summary = "random generalisations of random rows"

    def allocate(self) -> None:
        index = self.task.index
        deck = np.arange(len(index.attributes))
        self._state = (deck, blank(self.task.width), index.everything.copy(), new_rng(self.seed))

    def advance(self) -> bool:
        _draw(self.task.index, self.task.goal, self.pool.reserve(1), *self._state, self.meters)
        return False


@inline
def _generalise(index: Index, row: int, deck: Array, description: Array, rng: Array) -> int:
    """Describe a row by a random number of its attributes. Returns how many were looked at."""
    fill(description, NONE)
    wanted, dealt = 1 + below(rng, len(description)), 0
    while wanted and dealt < len(deck):
        attribute = deal(rng, deck, dealt)
        dealt += 1
        about = index.attributes[attribute]
        low = high = index.codes[attribute, row] + 0
        if low < 0:
            continue
        if about.numeric:
            low, high = below(rng, low + 1), high + below(rng, about.size - high)
        wanted -= 1
        if not is_vacuous(index, pack(attribute, low, high)):
            put(description, pack(attribute, low, high))
    return dealt


@kernel
def _draw(
    index: Index,
    goal: Goal,
    store: Store,
    deck: Array,
    description: Array,
    extent: Array,
    rng: Array,
    meters: Array,
) -> None:
    meter = meters[0]
    while not is_spent(meter) and room(store):
        row = below(rng, goal.rows)
        if row >= goal.positives:
            row += index.positive_words * 64 - goal.positives
        looked_at = _generalise(index, row, deck, description, rng)
        cover(index, description, extent)
        tp, support = count_classes(extent, index.positive_words)
        if support >= goal.min_support and description[0] != NONE:
            add(store, description, tp, support)
        meter.iterations += 1
        meter.evaluations += 1
        meter.work += len(extent) * len(description) + 10 * looked_at + 100
