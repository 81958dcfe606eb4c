"""A number as the target. A row scores its own value."""

from mcts4dm.base.typing import Array
from mcts4dm.targets.base import MEAN, Target


class Numbers(Target):
    """`y` holds the numbers."""

    display = MEAN

    def scores(self) -> Array:
        return self.y
