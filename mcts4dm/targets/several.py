"""A target of more than two classes, or of several columns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts on first use

from mcts4dm.base.typing import Array
from mcts4dm.stats.distribution import Distribution
from mcts4dm.targets.base import SHIFTS, Shift, Target

_MOST_SHIFTS = 5


class Part(NamedTuple):
    """One column of a target. `classes` pairs each class's number with its text, if it has any."""

    name: str
    classes: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Several(Target):
    """`y` is a matrix with one column for each part, or one column of classes."""

    parts: tuple[Part, ...]
    option = "targets"
    display = SHIFTS
    has_direction = False

    @property
    def _matrix(self) -> Array:
        return self.y.reshape(len(self.y), -1)

    def scores(self) -> Array:
        return self._matrix[:, 0]

    @cached_property
    def distribution(self) -> Distribution | None:
        kinds = {bool(each.classes) for each in self.parts}
        return Distribution(self._matrix, kinds.pop()) if len(kinds) == 1 else None

    @property
    def signature(self) -> str:
        return f"{self.y.ndim} {[len(each.classes) for each in self.parts]}"

    def shifts(self, rows: Array) -> tuple[Shift, ...]:
        """Return the classes and the numbers that add most to the subgroup's divergence."""
        columns = zip(self.parts, self._matrix.T, strict=True)
        found = [each for part, cells in columns for each in _shifts_of(part, cells, rows)]
        found.sort(key=lambda each: -each[0])
        return tuple(shift for _, shift in found[:_MOST_SHIFTS])

    def summary(self) -> str:
        sizes = [len(each.classes) for each in self.parts]
        if len(sizes) == 1 and sizes[0]:
            return f"with {sizes[0]:,} classes"
        labels, numbers = sizes.count(2), sizes.count(0)
        counts = {
            "label": labels,
            "nominal column": len(sizes) - labels - numbers,
            "number": numbers,
        }
        named = (f"{count:,} {what}{'s' * (count > 1)}" for what, count in counts.items() if count)
        return f"({', '.join(named)})"


def _shifts_of(part: Part, cells: Array, rows: Array) -> Iterator[tuple[float, Shift]]:
    """Yield a column's shifts, each after its divergence. Of two classes, only the second."""
    if not rows.any():
        return
    for number, text in part.classes[len(part.classes) == 2 :]:
        share, table = float((cells[rows] == number).mean()), float((cells == number).mean())
        divergence = scipy.special.rel_entr([share, 1 - share], [table, 1 - table]).sum()
        yield divergence, Shift(text, share, table)
    if not part.classes:
        divergence = Distribution(cells[:, None], has_classes=False).weighted_kl(rows)
        inside = cells[rows]
        figures = inside.mean(), cells.mean(), inside.std(), cells.std()
        # In nats for each row of the subgroup, as for a class.
        yield divergence * np.log(2) / rows.mean(), Shift(part.name, *map(float, figures))
