"""A numeric target: a row is worth its lead over the table's mean."""

import math
from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine import quality as formulas
from mcts4dm.engine.quality import Goal, qualities
from mcts4dm.engine.sums import sums
from mcts4dm.engine.weights import to_leads, to_whole
from mcts4dm.measures import Measure
from mcts4dm.runtime.goals import with_range
from mcts4dm.stats import shuffles


class Numbers:
    def __init__(self, values: Array, direction: str = "high") -> None:
        self.values, self.direction = values, direction
        self._sign = -1 if direction == "low" else 1

    @cached_property
    def leads(self) -> Array:
        """By how much each row is beyond the mean, in the wanted direction."""
        return (self.values - self.values.mean()) * self._sign

    @cached_property
    def labels(self) -> Array:
        """The rows that are beyond the mean, exactly."""
        return to_leads(self._sign * self.values).whole > 0

    def aim(self, measure: str | Measure, min_support: int) -> tuple[Goal, Array | None]:
        """The goal under a measure, and each row's weight if it needs them."""
        whole, mean, scale = to_leads(self._sign * self.values)
        rows, gains = len(whole), np.maximum(whole, 0)
        unit = rows * scale
        if isinstance(measure, Measure):
            code, (second, second_scale) = formulas.CUSTOM_OF_SUMS, to_whole(whole**2)
        elif measure == "z-score":
            code, (second, second_scale), unit = formulas.Z_SCORE, to_whole(gains**2), whole.std()
        else:
            code, second, second_scale = formulas.WRACC, gains, 1.0
        positives, weights = int(np.count_nonzero(gains)), sums(whole, second)
        address = measure.compiled.address if isinstance(measure, Measure) else 0
        goal = Goal(
            *(code, address, rows, positives, min_support, 0.0, 1.0, isinstance(measure, str)),
            per_tp=1,
            per_row=0,
            unit=float(unit),
            peak=float(gains.sum() / max(positives, 1)),
            mean=float(self._sign * mean),
            scale=float(self._sign * scale),
            second_scale=second_scale,
        )
        highest = np.cumsum(weights[np.argsort(-whole)])  # the j highest rows, for each j
        sizes = np.arange(1, rows + 1)
        if isinstance(measure, str):
            return goal._replace(high=float(qualities(goal, highest, sizes).max()) or 1.0), weights
        first = min(max(min_support, 2), rows - 1) - 1
        return with_range(goal, measure, highest[first:], sizes[first:], strict=False), weights

    def on(self, rows: Array) -> "Numbers":
        """The target of some rows alone."""
        return Numbers(self.values[rows], self.direction)

    def p_values(self, extents: list[Array]) -> Array:
        """One-sided, for each extent against the other rows."""
        return shuffles.p_values(self.leads, extents, self.surprise)

    @cached_property
    def histogram(self) -> tuple[tuple[float, int], ...]:
        return shuffles.histogram(self.values)

    def surprise(self, rows: Array) -> float:
        """Of the marked rows' mean, if the target had been shuffled: -ln p, or less."""
        leads, size = self.leads / self.leads.std(), int(rows.sum())
        total = float(leads[rows].sum())
        return max(_chernoff(leads, total, size), _chernoff(-leads, total, len(rows) - size))


def _chernoff(leads: Array, total: float, size: int) -> float:
    """For a sum of draws from the table's own values, so heavy tails do not mislead it.

    Hoeffding showed that the bound holds for draws without replacement too.
    """
    highest, best = leads.max(), 0.0
    for tilt in total / size * 2.0 ** np.arange(-7, 5, 0.5) if total > 0 < size else ():
        cumulant = tilt * highest + math.log(np.exp(tilt * (leads - highest)).mean())
        best = max(best, tilt * total - size * cumulant)
    return best
