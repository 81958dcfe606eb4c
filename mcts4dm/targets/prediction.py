"""Where does a model err? A row scores 1 for a wrong class, or else its absolute error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.stats.intervals import Estimate, Shape, mean_interval, share_interval
from mcts4dm.targets.base import Display, Target
from mcts4dm.targets.classes import Classes


@dataclass(frozen=True, eq=False)
class Prediction(Target):
    """A model's error as the target.

    Attributes:
        x: Each row's prediction of the actual value `y`.
        of_classes: Whether both are codes of classes. Otherwise they are numbers.
    """

    x: Array
    of_classes: bool
    option = "prediction"

    @property
    def display(self) -> Display:
        """The statistic shown for a subgroup: a classifier's error rate, or else the mean error."""
        name = "error rate" if self.of_classes else "mean error"
        return Display(name, "estimate", is_percentage=self.of_classes)

    def scores(self) -> Array:
        """Return each row's loss: 1 for a wrong class, or the absolute error of a number."""
        return (self.y != self.x).astype(float) if self.of_classes else np.abs(self.y - self.x)

    def estimate(self, rows: Array) -> Estimate | None:
        """Return the subgroup's error rate or mean absolute error."""
        losses = self.values[rows]
        if not len(losses):
            return None
        if self.of_classes:
            return share_interval(int(losses.sum()), len(losses))
        found = mean_interval(losses, self._shape)
        return found if found.low is None else found._replace(low=max(found.low, 0.0))

    @cached_property
    def _shape(self) -> Shape:
        """The variance, skewness and kurtosis of all rows' losses, for a subgroup's interval."""
        return Shape.of(self.values)

    def p_values(self, extents: list[Array]) -> Array:
        """Return a one-sided p-value for the model's error in each row mask, against the rest.

        An error rate gets Fisher's exact test, and a mean absolute error a permutation test.
        """
        if self.of_classes:
            return Classes(self.values > 0, direction=self.direction).p_values(extents)
        return super().p_values(extents)
