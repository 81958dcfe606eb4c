"""Where does y rise faster with x? A row scores its pull on the table's least-squares slope."""

from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.question import Estimate, Question
from mcts4dm.targets.intervals import student


class Line(NamedTuple):
    slope: float
    centred: Array  # x
    squares: float  # of that, summed
    residuals: Array


def fit(x: Array, y: Array) -> Line | None:
    if not len(x) or x.min() == x.max():
        return None
    centred, rises = x - x.mean(), y - y.mean()
    squares = float(centred @ centred)
    slope = float(centred @ rises) / squares
    return Line(slope, centred, squares, rises - slope * centred)


class Slope(Question):
    option = "slope_on"

    @property
    def estimated(self) -> str:
        return "slope"

    def scores(self) -> Array:
        if (line := fit(self.x, self.y)) is None or line.residuals.std() <= 1e-12 * self.y.std():
            return np.zeros(len(self.y))
        return line.centred * line.residuals * (len(self.y) / line.squares)

    def strata(self) -> Array:
        return np.unique(self.x, return_inverse=True)[1]

    def estimate(self, rows: Array) -> Estimate | None:
        if (line := fit(self.x[rows], self.y[rows])) is None:
            return None
        freedom = len(line.residuals) - 2
        spread = line.residuals @ line.residuals / freedom if freedom else self.y.var()
        return student(line.slope, float(spread) / line.squares, freedom)

    def p_values(self, extents: list[Array], direction: str) -> Array:
        sign = -1 if direction == "low" else 1
        tests = (self.interaction(rows) for rows in extents)
        return np.nan_to_num([scipy.special.stdtr(df, -sign * t) for t, df in tests], nan=1)

    def interaction(self, rows: Array) -> tuple[float, float]:
        """The t of the slope's lead over the other rows', and its degrees of freedom, or NaN.

        The variance is HC3, which lets each row have its own. A few rows may decide a slope, so
        the degrees are the effective rows of the smaller side, less one.
        """
        slopes, variance, freedom = [], 0.0, np.inf
        for part in (rows, ~rows):
            if (line := fit(self.x[part], self.y[part])) is None:
                return np.nan, np.nan
            weights = line.centred**2 / line.squares
            slack = 1 - 1 / len(weights) - weights
            if slack.min() < 1e-9:  # one row alone fixes the line
                return np.nan, np.nan
            slopes.append(line.slope)
            variance += weights @ (line.residuals / slack) ** 2 / line.squares
            freedom = min(freedom, 1 / float(weights @ weights) - 1)
        return (slopes[0] - slopes[1]) / np.sqrt(variance or np.nan), freedom
