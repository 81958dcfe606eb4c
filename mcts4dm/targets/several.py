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

_MOST_SHIFTS = 5  # that a subgroup keeps, so that an answer on many classes stays readable


class Part(NamedTuple):
    """One column of a target that has several columns or classes.

    Attributes:
        name: The column's name.
        classes: For each class, the number that stands for it in the target's array, and its name.
            It is empty for a numeric column.
    """

    name: str
    classes: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True, eq=False)
class Several(Target):
    """A target of many classes or several columns, whose whole distribution is compared.

    Attributes:
        parts: What each column is. `y` is a matrix with one column for each part, or one column of
            classes.
    """

    parts: tuple[Part, ...]
    option = "targets"
    display = SHIFTS
    has_direction = False

    @property
    def _matrix(self) -> Array:
        """The target as a matrix of rows by target columns, even if it has only one column."""
        return self.y.reshape(len(self.y), -1)

    def scores(self) -> Array:
        """Return the first target column. It only stratifies splits, and affects no quality."""
        return self._matrix[:, 0]

    @cached_property
    def distribution(self) -> Distribution | None:
        """The target as a categorical or Gaussian model, for the weighted KL divergence.

        It is None if the columns mix classes and numbers.
        """
        kinds = {bool(part.classes) for part in self.parts}
        return Distribution(self._matrix, kinds.pop()) if len(kinds) == 1 else None

    @property
    def signature(self) -> str:
        """The target's dimensions and each column's number of classes, for a table's checksum."""
        return f"{self.y.ndim} {[len(part.classes) for part in self.parts]}"

    def shifts(self, rows: Array) -> tuple[Shift, ...]:
        """Return the target's classes and numeric columns that differ most in the mask `rows`.

        They are ranked by KL divergence. Each `Shift` has a share or mean in the subgroup and in
        the table.
        """
        columns = zip(self.parts, self._matrix.T, strict=True)
        found = [scored for part, cells in columns for scored in _shifts_of(part, cells, rows)]
        found.sort(key=lambda scored: -scored[0])
        return tuple(shift for _, shift in found[:_MOST_SHIFTS])

    def summary(self) -> str:
        """Return in words how many classes, or how many columns of each kind, the target has."""
        sizes = [len(part.classes) for part in self.parts]
        if len(sizes) == 1 and sizes[0]:
            return f"with {sizes[0]:,} classes"
        labels, numbers = sizes.count(2), sizes.count(0)
        counts = {
            "label": labels,
            "nominal column": len(sizes) - labels - numbers,
            "number": numbers,
        }
        named = (
            f"{count:,} {what}{'s' if count > 1 else ''}" for what, count in counts.items() if count
        )
        return f"({', '.join(named)})"


def _shifts_of(part: Part, cells: Array, rows: Array) -> Iterator[tuple[float, Shift]]:
    """Yield (KL divergence, Shift) pairs for how one target column differs in the mask `rows`.

    `part` describes the column, and `cells` holds its values. A Shift has a mean or a share in the
    subgroup and in the table. A numeric column gives one pair, and a nominal one a pair per class,
    or only for the second if it has two.
    """
    if not rows.any():
        return
    classes = part.classes[1:] if len(part.classes) == 2 else part.classes
    for number, text in classes:
        share, table = float((cells[rows] == number).mean()), float((cells == number).mean())
        divergence = scipy.special.rel_entr([share, 1 - share], [table, 1 - table]).sum()
        yield divergence, Shift(text, share, table)
    if not part.classes:
        divergence = Distribution(cells[:, None], has_classes=False).weighted_kl(rows)
        inside = cells[rows]
        shift = Shift(
            name=part.name,
            value=float(inside.mean()),
            table=float(cells.mean()),
            deviation=float(inside.std()),
            table_deviation=float(cells.std()),
        )
        # In nats for each row of the subgroup, as for a class.
        yield divergence * np.log(2) / rows.mean(), shift
