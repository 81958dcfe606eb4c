"""The two things that a list can be fitted for."""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.picks.prices import Prices
from mcts4dm.targets.problem import Problem

# However tall the table, a condition must add this much.
_LEAST_ENTROPY, _LEAST_INFORMEDNESS = 0.002, 0.003
_LOG_ODDS = 3.0  # between the union and the rest, by which a row's lead is turned into nats


class Aim:
    measures: tuple[str, str]  # for classes, and for a numeric target
    discount = 1.0  # the share of its price that a description pays
    surcharge: float  # on each condition

    def __init__(self, problem: Problem, prices: Prices) -> None:
        self._problem, self._prices = problem, prices

    def on(self, is_left: Array) -> Problem | None:
        """The task of the next round, or None if nothing can be found in those rows."""
        problem = self._problem
        if is_left.sum() <= problem.min_support or np.ptp(problem.target.values[is_left]) == 0:
            return None
        measure = self.measures[problem.is_numeric]
        return problem.on_rows(np.flatnonzero(is_left), problem.min_support, measure)

    def prices(self, left: Problem) -> Prices:
        """A discount on all prices is a premium on the gain."""
        attributes = self._prices.attributes + self.surcharge / self.discount
        return self._prices._replace(attributes=attributes, scale=self._nats(left) / self.discount)

    def _nats(self, left: Problem) -> float:
        """For a quality of 1."""
        raise NotImplementedError


class Likelihood(Aim):
    """Regions that differ from the rest."""

    measures = "information-gain", "z-score"

    def __init__(self, problem: Problem, prices: Prices) -> None:
        super().__init__(problem, prices)
        share = problem.labels.mean()
        entropy = -share * math.log(share) - (1 - share) * math.log(1 - share)
        self.surcharge = _LEAST_ENTROPY * entropy * problem.dataset.rows

    def _nats(self, left: Problem) -> float:
        return left.dataset.rows * math.log(2)


class Contrast(Aim):
    """A union with a high informedness."""

    measures, discount = ("wracc", "impact"), 0.4

    def __init__(self, problem: Problem, prices: Prices) -> None:
        super().__init__(problem, prices)
        span = (
            1 if problem.dataset.values is None else 2 * problem.target.leads.std()
        )  # as of two even classes
        self._nats_a_lead = float(_LOG_ODDS / span)
        self.surcharge = (
            _LEAST_INFORMEDNESS * self._nats_a_lead * problem.target.leads.clip(0).sum()
        )

    def on(self, is_left: Array) -> Problem | None:
        """A row counts by its lead over the whole table's mean, not over that of the rows left."""
        if (left := super().on(is_left)) is None:
            return None
        goal = left.goal
        shift = -self._problem.target.leads[is_left].mean() * abs(goal.scale or goal.per_tp)
        return left.varied(goal=goal._replace(per_row=goal.per_row + round(shift)))

    def worth(self, union: Array, price: float, conditions: int) -> float:
        """Of a list, at the full price."""
        gain = self._nats_a_lead * self._problem.target.leads[union].sum()
        return float(gain - price - conditions * self.surcharge)

    def _nats(self, left: Problem) -> float:
        return self._nats_a_lead * left.dataset.rows
