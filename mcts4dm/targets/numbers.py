"""A number as the target. A row scores its own value."""

from functools import cached_property

from mcts4dm.base.typing import Array
from mcts4dm.stats.distribution import Distribution
from mcts4dm.targets.base import MEAN, Target


class Numbers(Target):
    """`y` holds the numbers."""

    display = MEAN

    @cached_property
    def distribution(self) -> Distribution:
        return Distribution(self.y[:, None], has_classes=False)

    def scores(self) -> Array:
        return self.y
