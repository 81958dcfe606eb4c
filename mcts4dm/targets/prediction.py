"""Where does a model err? A row scores its loss."""

from dataclasses import dataclass

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.question import Estimate, Question
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.intervals import student, wilson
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
        everyone = self.scores()
        losses, size = everyone[rows], int(rows.sum())
        if not size:
            return None
        if self.of_classes:
            low, high = wilson(share := float(losses.mean()), size)
            return Estimate(share, float(np.clip(low, 0, share)), float(np.clip(high, share, 1)))
        variance = (losses if size > 1 else everyone).var(ddof=1) / size
        found = student(losses.mean(), variance, size - 1)
        return found._replace(low=max(found.low, 0.0))

    def p_values(self, extents: list[Array], direction: str) -> Array:
        if self.of_classes:
            return Classes(self.scores() > 0, direction).p_values(extents)
        return Numbers(self.scores(), direction).p_values(extents)
