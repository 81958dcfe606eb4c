"""The two things that a list can be fitted for."""

import math

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.sets.prices import Prices
from mcts4dm.task import Task

# However tall the table, a condition must add this much.
_LEAST_ENTROPY, _LEAST_INFORMEDNESS = 0.002, 0.003
_LOG_ODDS = 3.0  # between the union and the rest, by which a row's lead is turned into nats


class Aim:
    measures: tuple[str, str]  # for classes, and for a numeric target
    discount = 1.0  # the share of its price that a description pays
    surcharge: float  # on each condition

    def __init__(self, task: Task, prices: Prices) -> None:
        self._task, self._prices = task, prices

    def on(self, is_left: Array) -> Task | None:
        """The task of the next round, or None if nothing can be found in those rows."""
        task = self._task
        if is_left.sum() <= task.min_support or np.ptp(task.values[is_left]) == 0:
            return None
        measure = self.measures[task.is_numeric]
        return task.on_rows(np.flatnonzero(is_left), task.min_support, measure)

    def prices(self, left: Task) -> Prices:
        """A discount on all prices is a premium on the gain."""
        attributes = self._prices.attributes + self.surcharge / self.discount
        return self._prices._replace(attributes=attributes, scale=self._nats(left) / self.discount)

    def _nats(self, left: Task) -> float:
        """For a quality of 1."""
        raise NotImplementedError


class Likelihood(Aim):
    """Regions that differ from the rest."""

    measures = "information-gain", "z-score"

    def __init__(self, task: Task, prices: Prices) -> None:
        super().__init__(task, prices)
        share = task.labels.mean()
        entropy = -share * math.log(share) - (1 - share) * math.log(1 - share)
        self.surcharge = _LEAST_ENTROPY * entropy * task.dataset.rows

    def _nats(self, left: Task) -> float:
        return left.dataset.rows * math.log(2)


class Contrast(Aim):
    """A union with a high informedness."""

    measures, discount = ("wracc", "impact"), 0.4

    def __init__(self, task: Task, prices: Prices) -> None:
        super().__init__(task, prices)
        span = 1 if task.dataset.values is None else 2 * task.leads.std()  # as of two even classes
        self._nats_a_lead = float(_LOG_ODDS / span)
        self.surcharge = _LEAST_INFORMEDNESS * self._nats_a_lead * task.leads.clip(0).sum()

    def on(self, is_left: Array) -> Task | None:
        """A row counts by its lead over the whole table's mean, not over that of the rows left."""
        if (left := super().on(is_left)) is None:
            return None
        goal = left.goal
        shift = -self._task.leads[is_left].mean() * abs(goal.scale or goal.per_tp)
        return left.varied(goal=goal._replace(per_row=goal.per_row + round(shift)))

    def worth(self, union: Array, price: float, conditions: int) -> float:
        """Of a list, at the full price."""
        gain = self._nats_a_lead * self._task.leads[union].sum()
        return float(gain - price - conditions * self.surcharge)

    def _nats(self, left: Task) -> float:
        return self._nats_a_lead * left.dataset.rows
