"""What the learners of lists share: a round finds one subgroup, on the rows that are left."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine.conditions import blank
from mcts4dm.runtime.staged import Staged, Steps
from mcts4dm.search import Search


class Covering(Staged):
    """Sequential covering: learns a list, one subgroup a round. A subclass makes each search.

    Attributes:
        chosen: (subgroups, width) The packed descriptions of the list so far.
        times_covered: (rows,) How many of them cover each row.
    """

    def allocate(self) -> None:
        """Start with an empty list and no row covered."""
        super().allocate()
        self.chosen = blank(0, self.task.width)
        self.times_covered = np.zeros(self.task.dataset.rows, np.int64)
        self._round: Search | None = None
        self.hand_in(self.chosen)

    def most_rounds(self) -> int:
        """Return the most subgroups that the list may have.

        A learner that only reweights covered rows, and removes none, relies on this limit to stop.
        """
        return self.task.top

    def new_round(self) -> Search:
        """Return the search for the next subgroup, given the rows that are covered so far."""
        raise NotImplementedError

    def run_round(self, search: Search) -> Steps:
        """Run one round's search to its end. Yields wherever it may pause."""
        return self.drive(search)

    def winner(self, search: Search) -> Array:
        """Return the best subgroup of one covering round's `search`, to be appended to the list.

        It is an array with one row of encoded conditions, or with no row if the list should end.
        """
        return search.pool.best_packed()

    def steps(self) -> Steps:
        """Add one subgroup a round, until a round finds none. Yields wherever it may pause."""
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
        """If the budget ends while a subgroup is sought, append the best so far to the list."""
        if (
            self.suite_pacer.is_started
            and self._round is not None
            and self._round.suite_pacer.is_started
        ):
            self.hand_in(np.concatenate([self.chosen, self.winner(self._round)]))
