"""A number as the target. A row scores its own value."""

from functools import cached_property

from mcts4dm.base.typing import Array
from mcts4dm.stats.distribution import Distribution
from mcts4dm.targets.base import MEAN, Target


class Numbers(Target):
    """A numeric target. `y` holds each row's number."""

    display = MEAN

    @cached_property
    def distribution(self) -> Distribution:
        """The target as one Gaussian column, for the weighted Kullback-Leibler measure."""
        return Distribution(self.y[:, None], has_classes=False)

    def scores(self) -> Array:
        """Return each row's number as it is."""
        return self.y
