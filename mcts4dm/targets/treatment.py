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
    """`y` is the outcome, and `x` is 1 for the treated rows and 0 for the controls."""

    option = "treatment"
    notes = ("The treatment is taken as randomised. If it was not, a difference is no effect.",)
    display = Display("difference", "estimate")

    def estimate(self, rows: Array) -> Estimate | None:
        """Return the treated rows' mean less the controls', or None if an arm is absent."""
        arms = [self.y[rows & (self.x == arm)] for arm in (1, 0)]
        if not all(map(len, arms)):
            return None
        if ((self.y == 0) | (self.y == 1)).all():
            return difference_interval(*(share_interval(int(a.sum()), len(a)) for a in arms))
        return difference_interval(*map(mean_interval, arms, self._shapes))

    @cached_property
    def _shapes(self) -> list[Shape]:
        return [Shape.of(self.y[self.x == arm]) for arm in (1, 0)]
