"""Where does a model err? A row scores its loss."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.question import Estimate, Question
from mcts4dm.stats.intervals import Shape, mean_interval, share_interval
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.numbers import Numbers


@dataclass(frozen=True, eq=False)
class Prediction(Question):
    """`x` predicts `y`: both are the numbers of classes, or else numbers."""

    of_classes: bool
    option = "prediction"

    @property
    def estimated(self) -> str:
        return "error rate" if self.of_classes else "mean error"

    def scores(self) -> Array:
        return (self.y != self.x).astype(float) if self.of_classes else np.abs(self.y - self.x)

    def estimate(self, rows: Array) -> Estimate | None:
        if not len(losses := self.scores()[rows]):
            return None
        if self.of_classes:
            return share_interval(int(losses.sum()), len(losses))
        found = mean_interval(losses, self._shape)
        return found if found.low is None else found._replace(low=max(found.low, 0.0))

    @cached_property
    def _shape(self) -> Shape:
        return Shape.of(self.scores())

    def p_values(self, extents: list[Array], direction: str) -> Array:
        if self.of_classes:
            return Classes(self.scores() > 0, direction).p_values(extents)
        return Numbers(self.scores(), direction).p_values(extents)
