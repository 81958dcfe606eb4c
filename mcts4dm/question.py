"""What a question about two columns must provide. Its kinds are in `targets/`."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from mcts4dm.base.typing import Array

Z_95 = 1.959963984540054
Curve = tuple[tuple[float, ...], tuple[float, ...]]  # times, and the share that is left after each


class Estimate(NamedTuple):
    """A value with its 95% interval. The limits are None where the rows are too few for one."""

    value: float
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, eq=False)
class Question:
    """It gives each row a score, which any search for a high mean can take.

    `y` is the target's column, and `x` the one that is named beside it. `rows` are always a mask.
    """

    y: Array
    x: Array
    option: ClassVar[str]  # that asks it
    notes: ClassVar[tuple[str, ...]] = ()

    @property
    def estimated(self) -> str:
        raise NotImplementedError

    def scores(self) -> Array:
        raise NotImplementedError

    def estimate(self, rows: Array) -> Estimate | None:
        raise NotImplementedError

    def p_values(self, extents: list[Array], direction: str) -> Array:
        """One-sided, for each extent against the other rows."""
        raise NotImplementedError

    def table_estimate(self) -> float | None:
        whole = self.estimate(np.ones(len(self.y), bool))
        return whole.value if whole else None

    def strata(self) -> Array | None:
        """Each row's number, if a subgroup needs two different ones to have an estimate."""
        return None

    def curve(self, rows: Array) -> Curve | None:
        """What to draw in place of the estimate."""
        return None

    def take(self, rows: Array) -> Self:
        return replace(self, y=self.y[rows], x=self.x[rows])
