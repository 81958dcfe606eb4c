"""What the learners of lists share: a round finds one subgroup, on the rows that are left."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import blank
from mcts4dm.runtime.staged import Staged, Steps
from mcts4dm.search import Search


class Covering(Staged):
    """Learns a list, one subgroup a round. A subclass makes each round's search."""

    def allocate(self) -> None:
        super().allocate()
        self.chosen = blank(0, self.task.width)
        self.times_covered = np.zeros(self.task.dataset.rows, np.int64)
        self._round: Search | None = None
        self.hand_in(self.chosen)

    def most_rounds(self) -> int:
        """Return the most subgroups. A learner that removes no rows needs this limit to end."""
        return self.task.top

    def new_round(self) -> Search:
        raise NotImplementedError

    def run_round(self, search: Search) -> Steps:
        return self.drive(search)

    def winner(self, search: Search) -> Array:
        """Return the round's subgroup as an array, which is empty if the list is complete."""
        return search.pool.best_packed()

    def steps(self) -> Steps:
        while len(self.chosen) < self.most_rounds():
            search = self._round = self.new_round()
            yield from self.run_round(search)
            winner, self._round = self.winner(search), None
            self.chosen = np.concatenate([self.chosen, winner])
            self.hand_in(self.chosen)
            yield from self.absorb(search.pool)
            if not len(winner):
                return
            self.times_covered += self.task.rows_of(winner[0])

    def wrap_up(self) -> None:
        if (
            self.suite_pacer.is_started
            and self._round is not None
            and self._round.suite_pacer.is_started
        ):
            self.hand_in(np.concatenate([self.chosen, self.winner(self._round)]))
