"""The settings of a task, as one object."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from mcts4dm.base.defaults import MAX_LENGTH, SET_SIZE, THETA
from mcts4dm.dataset import Dataset
from mcts4dm.errors import InputError, check_real, check_whole, unknown
from mcts4dm.measures import MeasureLike


@dataclass(frozen=True)
class TaskSettings:
    """Everything that defines a task beside its dataset. `Task` has the details of each field.

    Making one checks all that can be checked without the data.

    Attributes:
        measure: The quality measure, or None for the target's default.
        min_support: The fewest rows of a subgroup, or their share, or None for the default.
        max_length: The most attributes that a description may restrict.
        top: The most subgroups in the answer, or None if the user has not said.
        theta: The Jaccard coefficient from which two subgroups are redundant.
        direction: Whether a numeric target should be "high", "low" or "both".
        set_size: How many subgroups make a set that is judged by its union.
        value_sets: Whether a condition may hold a set of nominal values.
    """

    measure: MeasureLike | None = None
    min_support: float | None = None
    max_length: int = MAX_LENGTH
    top: int | None = None
    theta: float = THETA
    direction: str = "high"
    set_size: int = SET_SIZE
    value_sets: bool = False

    def __post_init__(self) -> None:
        support = self.min_support
        if isinstance(support, float) and support.is_integer():
            support = int(support)
            object.__setattr__(self, "min_support", support)
        is_share = isinstance(support, float) and 0 < support < 1
        if support is not None and not is_share:
            check_whole("min_support (rows, or a share between 0 and 1)", support, 1)
        check_whole("max_length", self.max_length, 1, 1000)
        if self.top is not None:
            check_whole("top", self.top, 1, 10_000_000)
        check_real("theta", self.theta, 0, 1, above=True)
        check_whole("set_size", self.set_size, 1, 10_000)
        if not isinstance(self.value_sets, bool):
            raise InputError(f"value_sets must be true or false, not {self.value_sets!r}.")
        if self.direction not in (None, "high", "low", "both"):
            raise unknown("direction", self.direction, ["high", "low", "both"])

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Return the settings that a mapping holds beside other keys, such as `locals()`."""
        return cls(
            **{
                field.name: arguments[field.name]
                for field in fields(cls)
                if field.name in arguments
            }
        )

    def support_in_rows(self, dataset: Dataset) -> int:
        """Return the minimum support on a dataset. Raises InputError if it has fewer rows."""
        if self.min_support is None:
            return dataset.min_support or max(1, min(10, dataset.rows // 10))
        if self.min_support > dataset.rows:
            raise InputError(
                f"The minimum support, {self.min_support}, is above the {dataset.rows:,} rows "
                f"of {dataset.name}."
            )
        if self.min_support < 1:  # rounded first, since 0.07 * 100 is a little above 7
            return max(1, math.ceil(round(self.min_support * dataset.rows, 6)))
        return int(self.min_support)
