"""Whom does a treatment help? The difference of the arms is the slope on an x of 1 and 0."""

from functools import cached_property

from mcts4dm.base.typing import Array
from mcts4dm.stats.intervals import (
    Estimate,
    Shape,
    difference_interval,
    mean_interval,
    share_interval,
)
from mcts4dm.targets.base import Display
from mcts4dm.targets.slope import Slope


class Treatment(Slope):
    """A treatment's effect as the target. `y` is the outcome; `x` is 1 if treated and else 0."""

    option = "treatment"
    notes = ("The treatment is taken as randomised. If it was not, a difference is no effect.",)
    display = Display("difference", "estimate")

    def estimate(self, rows: Array) -> Estimate | None:
        """Return the treated rows' mean less the controls', or None if an arm is absent."""
        arms = [self.y[rows & (self.x == arm)] for arm in (1, 0)]
        if not all(map(len, arms)):
            return None
        if ((self.y == 0) | (self.y == 1)).all():
            treated, control = (share_interval(int(arm.sum()), len(arm)) for arm in arms)
        else:
            treated, control = map(mean_interval, arms, self._shapes)
        return difference_interval(treated, control)

    @cached_property
    def _shapes(self) -> list[Shape]:
        """The variance, skewness and kurtosis of the outcome in each arm: treated, control."""
        return [Shape.of(self.y[self.x == arm]) for arm in (1, 0)]
