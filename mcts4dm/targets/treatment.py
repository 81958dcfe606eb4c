"""Whom does a treatment help? The difference of the arms is the slope on an x of 1 and 0."""

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.question import Estimate
from mcts4dm.targets.intervals import student, wilson
from mcts4dm.targets.slope import Slope


class Treatment(Slope):
    option = "treatment"
    notes = ("The treatment is taken as randomised. If it was not, a difference is no effect.",)

    @property
    def estimated(self) -> str:
        return "difference"

    def estimate(self, rows: Array) -> Estimate | None:
        """With Newcombe's interval for an outcome of 1 and 0, and else Welch's."""
        arms = self.y[rows & (self.x == 1)], self.y[rows & (self.x == 0)]
        sizes = np.array([len(arm) for arm in arms])
        if not sizes.all():
            return None
        means = np.array([arm.mean() for arm in arms])
        difference = float(means[0] - means[1])
        if ((self.y == 0) | (self.y == 1)).all():
            down, up = np.abs(wilson(means, sizes) - means)
            below, above = float(np.hypot(down[0], up[1])), float(np.hypot(up[0], down[1]))
            return Estimate(difference, difference - below, difference + above)
        parts = np.array([(arm if len(arm) > 1 else self.y).var(ddof=1) for arm in arms]) / sizes
        shares = parts / (parts.sum() or 1)
        return student(difference, parts.sum(), 1 / (shares**2 @ (1 / (sizes - 1).clip(1)) or 1))
