"""A class as the target: a number that is 1 or 0, whose sums are counts."""

import math
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine import quality as formulas
from mcts4dm.engine.quality import Goal, qualities
from mcts4dm.measures import BUILT_IN, Measure, is_for_numbers
from mcts4dm.runtime.goals import with_range
from mcts4dm.targets.numbers import Numbers


class Classes(Numbers):
    def __init__(self, labels: Array, direction: str = "high") -> None:
        super().__init__(labels.astype(float), direction)
        self.labels = ~labels if direction == "low" else labels

    def aim(self, measure: str | Measure, min_support: int) -> tuple[Goal, Array | None]:
        if is_for_numbers(measure):
            return super().aim(measure, min_support)
        rows, positives = len(self.labels), int(self.labels.sum())
        formula: Any = (
            (formulas.CUSTOM, measure.compiled.address, bool(measure.monotone))
            if isinstance(measure, Measure)
            else (BUILT_IN[measure][0], 0, measure != "entropy")
        )
        code, address, monotone = formula
        goal = Goal(
            *(code, address, rows, positives, min_support, 0.0, 1.0, monotone),
            per_tp=rows,
            per_row=positives,
            unit=float(rows * rows),
            peak=float(rows - positives),
        )
        if isinstance(measure, Measure):
            steps = np.linspace(0, 1, 65)
            tp, fp = np.meshgrid(*((steps * n).astype(int) for n in (positives, rows - positives)))
            return with_range(goal, measure, tp.ravel(), (tp + fp).ravel()), None
        if monotone:
            perfect = np.array([positives])
            goal = goal._replace(high=float(qualities(goal, perfect, perfect)[0]))
        return goal, None

    def on(self, rows: Array) -> "Classes":
        return Classes(self.values[rows] > 0, self.direction)

    def p_values(self, extents: list[Array]) -> Array:
        return np.exp([-self.surprise(rows) for rows in extents]).clip(max=1)

    def surprise(self, rows: Array) -> float:
        tp, positives = int(self.labels[rows].sum()), int(self.labels.sum())
        return _fisher(tp, int(rows.sum()), positives, len(rows))


def _fisher(tp: int, size: int, positives: int, rows: int) -> float:
    """The upper tail of the hypergeometric distribution, summed in logarithms."""

    def ways(whole: int, part: int) -> float:
        return math.lgamma(whole + 1) - math.lgamma(part + 1) - math.lgamma(whole - part + 1)

    first = ways(positives, tp) + ways(rows - positives, size - tp) - ways(rows, size)
    more = np.arange(tp, min(size, positives), dtype=float)
    ratios = (
        (positives - more) * (size - more) / ((more + 1) * (rows - positives - size + more + 1))
    )
    return -first - float(np.logaddexp.reduce(np.append(0, np.cumsum(np.log(ratios)))))
