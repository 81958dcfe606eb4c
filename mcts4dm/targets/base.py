"""The interface that every kind of target implements."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.stats import shuffles
from mcts4dm.stats.distribution import Distribution
from mcts4dm.stats.intervals import Estimate

Curve = tuple[tuple[float, ...], tuple[float, ...]]  # times, and the share that is left after each


@dataclass(frozen=True)
class Display:
    """How an answer sums up each subgroup, in its table and its chart. A Result keeps one.

    Attributes:
        name: The heading of the column, such as "hazard ratio".
        shows: Which fields of a Subgroup fill that column.
        is_percentage: Whether the values are shares, to be written as percentages.
    """

    name: str
    shows: Literal["share", "mean", "spread", "estimate", "shifts"]
    is_percentage: bool = False


SHARE, MEAN = Display("share", "share", is_percentage=True), Display("mean", "mean")
SPREAD, SHIFTS = Display("mean", "spread"), Display("what shifts most", "shifts")


class Shift(NamedTuple):
    """How one class or one number of a target differs within a subgroup.

    Attributes:
        name: The number's column, or the class as "COLUMN = VALUE".
        value: The mean or the share in the subgroup.
        table: That in the whole table.
        deviation: For a number, its standard deviation in the subgroup. Otherwise None.
        table_deviation: That in the whole table.
    """

    name: str
    value: float
    table: float
    deviation: float | None = None
    table_deviation: float | None = None


@dataclass(frozen=True, eq=False)
class Target:
    """The columns that subgroups are judged by, and all that depends on their kind.

    A target gives every row a score, and a search looks for subgroups whose mean score is high, or
    low under `direction`. Algorithms and picks see only the scores and the traits below, so a new
    kind needs no change in them.

    A subclass adds any further columns as fields that hold arrays, and must define:

    - `scores`, which depends on the rows that the target holds and on no others;
    - `display`, which names what the answer shows for a subgroup. Let it show "mean" unless you
      also override `estimate`.

    It may also override:

    - `estimate`, for a value other than the mean score, with its interval;
    - `p_values`, the test on held-out rows;
    - `contrasts` and `levels`, if a subgroup's mean score can differ while its estimate does not;
    - `strata`, if some subgroups have no estimate;
    - `curve`, if a subgroup is drawn as a curve;
    - `distribution`, if weighted KL applies to it;
    - `shifts`, if it has several classes or columns.

    A set of rows is always a boolean mask with one entry for each row of the target.

    Attributes:
        y: The target's own column.
        direction: "high", "low" or "both": the side of the table's mean on which results lie.
        option: The argument of `load` that names the second column, if there is one.
        notes: What the user is told whenever such a target is loaded.
        has_classes: Whether each row is a positive or a negative, which most measures need.
        has_direction: Whether its scores are ordered. If not, they only stratify the rows, and a
            measure must look at the whole distribution.
    """

    y: Array
    direction: str = field(default="high", kw_only=True)
    option: ClassVar[str | None] = None
    notes: ClassVar[tuple[str, ...]] = ()
    has_classes: ClassVar[bool] = False
    has_direction: ClassVar[bool] = True

    def scores(self) -> Array:
        """Return one float for each row."""
        raise NotImplementedError

    @property
    def display(self) -> Display:
        """What an answer shows for each subgroup."""
        raise NotImplementedError

    @cached_property
    def mean_fixes_spread(self) -> bool:
        """Whether equal mean scores imply equal distributions, as they do for two values."""
        return bool(np.isin(self.values, [self.values.min(), self.values.max()]).all())

    @cached_property
    def values(self) -> Array:
        """The scores, computed once."""
        return self.scores()

    @property
    def sign(self) -> int:
        """1 if high scores are wanted, and -1 if low ones are."""
        return -1 if self.direction == "low" else 1

    @cached_property
    def leads(self) -> Array:
        """Each row's score less the mean score, negated if low scores are wanted."""
        return (self.values - self.values.mean()) * self.sign

    def columns(self) -> dict[str, Array]:
        """Return the fields that hold one value for each row, by name."""
        held = {declared.name: getattr(self, declared.name) for declared in fields(self)}
        return {name: value for name, value in held.items() if isinstance(value, np.ndarray)}

    def as_array(self) -> Array:
        """Return what a user's `measure(inside, target)` gets: a column, or a matrix."""
        first, *others = self.columns().values()
        return np.column_stack([first, *others]) if others else first

    @property
    def distribution(self) -> Distribution | None:
        """The model on which weighted KL is computed, if there is one."""
        return None

    @property
    def signature(self) -> str:
        """A text for a table's checksum, which differs between kinds of target with equal cells."""
        return self.display.name

    def shifts(self, rows: Array) -> tuple[Shift, ...] | None:
        """Return what differs most in a subgroup, if there are several classes or columns."""
        return None

    def take(self, rows: Array) -> Self:
        """Return the target of some rows alone. Their scores are computed anew."""
        return replace(self, **{name: cells[rows] for name, cells in self.columns().items()})  # type: ignore[arg-type]

    def estimate(self, rows: Array) -> Estimate | None:
        """Return a subgroup's statistic, such as its slope, with an interval, or else None."""
        return None

    def table_estimate(self) -> float | None:
        """Return the whole table's value, which the subgroups' estimates are compared with."""
        whole = self.estimate(np.ones(len(self.y), bool))
        return whole.value if whole else None

    def strata(self) -> Array | None:
        """Return each row's stratum, such as its treatment arm, or None if there are no strata.

        A subgroup needs rows of two strata to have an estimate.
        """
        return None

    def curve(self, rows: Array) -> Curve | None:
        """Return a subgroup's survival curve, to draw in place of its estimate, or else None."""
        return None

    def p_values(self, extents: list[Array]) -> Array:
        """Test each of some subgroups, fixed beforehand, against the other rows. One-sided."""
        return shuffles.p_values(self.leads, extents, self.surprise)

    def surprise(self, rows: Array, among: Array | None = None) -> float:
        """Return a lower bound on -ln p for the subgroup's mean score, if scores were shuffled.

        With `among`, only those rows take part, and they keep the scores that they have here.
        """
        leads = self.leads
        if among is not None:
            values, rows = self.values[among], rows[among]
            leads = (values - values.mean()) * self.sign
        return shuffles.surprise(leads, rows)

    def levels(self, columns: Sequence[tuple[Array, bool]]) -> Array:
        """Return a number for each row's confounding region, to which a test gives its own
        intercept.

        By default all rows are in region 0. `columns` has each attribute's codes, and whether they
        are ordered.
        """
        return np.zeros(len(self.y), np.int64)

    def contrasts(self, rows: Array, among: Array, levels: Array) -> list[Array]:
        """Return scores whose mean is higher in a subgroup if its estimate is beyond the rest's.

        Each array has a score for each row of `among`. A finding must show in all of them.
        """
        return [self.leads[among]]

    def summary(self) -> str:
        """Return a few words on the whole table, which follow the target's name in a note."""
        if self.display.shows == "estimate":
            return f"({self.display.name} {self.table_estimate():.4g})"
        return f"with a mean of {self.values.mean():.6g}"
