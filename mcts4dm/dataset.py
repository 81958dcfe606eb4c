"""A table with its target, encoded for searching."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.matching import Typing
from mcts4dm.cells.ordered import Level
from mcts4dm.cells.values import as_python
from mcts4dm.errors import InputError
from mcts4dm.targets.base import Target
from mcts4dm.targets.classes import Classes
from mcts4dm.targets.numbers import Numbers
from mcts4dm.targets.several import Several

Kind = Literal["nominal", "numeric", "item"]


@dataclass(frozen=True, eq=False)
class Attribute:
    """A column that subgroups can be described by. Row r holds `values[codes[r]]`.

    Attributes:
        name: The column's name.
        kind: "nominal", "numeric", or "item" for a column of which only presence counts.
        values: The distinct values. Those of a numeric attribute ascend, and an item has one.
        codes: For each row, the position of its value in `values`, or -1 if it has none.
        absent: The nominal values that only other rows of the table have, as in another fold.
    """

    name: str
    kind: Kind
    values: Array = field(repr=False)
    codes: Array = field(repr=False)
    absent: tuple[Any, ...] = field(default=(), repr=False)

    @property
    def has_plain_numbers(self) -> bool:
        """Whether it is numeric, and holds no dates, times or ordered categories."""
        return self.kind == "numeric" and self.values.dtype.kind in "iuf"

    def value(self, code: int) -> Any:
        """Return the distinct value at position `code` of `values`, as a plain Python object."""
        value = as_python(self.values[code : code + 1])[0]
        return value + 0.0 if type(value) is float else value  # which turns -0.0 into 0.0

    def take(self, rows: Array | slice) -> Attribute:
        """Return the column on some rows, with only the values that those rows hold."""
        codes = self.codes[rows]
        used = np.bincount(codes[codes >= 0], minlength=len(self.values)) > 0
        recoded = np.append(np.cumsum(used) - 1, -1).astype(self.codes.dtype)
        absent = () if self.kind == "numeric" else (*self.absent, *as_python(self.values[~used]))
        return replace(self, values=self.values[used], codes=recoded[codes], absent=absent)

    def to_series(self) -> pd.Series:
        """Return the column's values for each row."""
        values = pd.Series(self.values, dtype=self.values.dtype, name=self.name)
        if len(self.values) and isinstance(self.values[0], Level):
            values = values.astype(pd.CategoricalDtype(list(self.values[0].scale), ordered=True))
        if self.values.dtype.kind in "iub" and self.codes.min() < 0:
            values = values.convert_dtypes()  # NaN would turn them into floats
        return values.reindex(self.codes).reset_index(drop=True)


@dataclass(frozen=True)
class Origin:
    """How a table was read, so that `Result.apply` can read new rows in the same way.

    Attributes:
        options: The options for the file as a whole: separator, encoding, header and sheet.
        typings: For each attribute, how its raw cells were converted into values.
        columns: The table's number of columns, less one for the target.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    typings: Mapping[str, Typing] = field(default_factory=dict)
    columns: int = 0


@dataclass(frozen=True, eq=False)
class Dataset:
    """A table with its target, as `mcts4dm.load` returns it. It is not meant to be built by hand.

    You may write into `labels` or `values`, as for a permutation test. A `Task` works on a copy,
    which it renews when a search starts.

    Attributes:
        name: What the table is called in notes and reports.
        attributes: The columns that subgroups are described by.
        labels: For each row, whether it is positive. For a numeric target, whether it is above the
            mean. For several classes or columns, they serve only to stratify the rows.
        target: The target as text, such as "churn = yes".
        hidden: For each planted pattern, the numbers of its rows. It is empty without a ground
            truth.
        positives_only: Whether recovery of those patterns is measured on the positive rows alone.
        min_support: The paper's minimum support, if this is one of its datasets.
        iterations: The paper's number of iterations, if this is one of its datasets.
        notes: What was decided or left out in reading the table.
        values: Each row's number if the target is numeric. For a model's error, a treatment effect,
            survival or a slope, the per-row score that is derived from the target's columns.
            Otherwise None.
        groups: The column whose equal values mark the rows that a split keeps together, or None.
        kept: Extra columns that searches do not see, but that an evaluation metric can read.
        is_held_out: Whether these are the unseen rows of a split. Their target may be constant.
        absent: The attributes that have a value only in other rows, as in another fold.

    Example:
        >>> import mcts4dm
        >>> dataset = mcts4dm.load("tictactoe")
        >>> dataset.rows, dataset.positives, len(dataset.attributes)
        (958, 626, 9)
    """

    name: str
    attributes: tuple[Attribute, ...] = field(repr=False)
    labels: Array = field(repr=False)
    target: str
    hidden: tuple[Array, ...] = field(default=(), repr=False)
    positives_only: bool = field(default=False, repr=False)
    min_support: int | None = field(default=None, repr=False)
    iterations: int | None = field(default=None, repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    values: Array | None = field(default=None, repr=False)
    origin: Origin = field(default=Origin(), repr=False)
    question: Target | None = field(default=None, repr=False)
    all_classes: Several | None = field(default=None, repr=False)  # see `with_all_classes`
    constants: tuple[tuple[str, Any], ...] = field(default=(), repr=False)  # left out, by name
    groups: Attribute | None = field(default=None, repr=False)
    kept: tuple[Attribute, ...] = field(default=(), repr=False)
    is_held_out: bool = field(default=False, repr=False)
    absent: tuple[str, ...] = field(default=(), repr=False)

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.labels)

    @property
    def positives(self) -> int:
        """The number of rows whose label is True."""
        return int(self.labels.sum())

    @property
    def targets(self) -> Array:
        """The target as an array of floats, as it is passed to a user's quality measure.

        It is a vector for one target column, and a matrix of rows by columns for several.
        """
        return np.array(target_of(self).as_array(), float)

    @property
    def checksum(self) -> str:
        """A digest of the content, whatever file it came from and whichever machine read it."""
        return _digest_of(self)

    def take(self, rows: Array) -> Dataset:
        """Return the dataset restricted to some rows.

        Args:
            rows: The numbers of the rows to keep.

        Returns:
            A new dataset. A question's scores are computed from those rows alone, and an attribute
            that has no value in them is left out.
        """
        attributes = [attribute.take(rows) for attribute in self.attributes]
        empty = (attribute.name for attribute in attributes if not len(attribute.values))
        hidden = tuple(np.flatnonzero(np.isin(rows, planted)) for planted in self.hidden)
        return replace(
            self,
            **fields_for(target_of(self).take(rows)),
            attributes=tuple(attribute for attribute in attributes if len(attribute.values)),
            absent=(*self.absent, *empty),
            hidden=hidden,
            all_classes=self.all_classes and self.all_classes.take(rows),
            groups=self.groups and self.groups.take(rows),
            kept=tuple(column.take(rows) for column in self.kept),
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the attributes as a DataFrame, without the target."""
        return pd.DataFrame(
            {attribute.name: attribute.to_series() for attribute in self.attributes}
        )

    def summary(self) -> str:
        """Return one sentence that gives the table's size, its kinds of column and its target."""
        kinds = [attribute.kind for attribute in self.attributes]
        columns = ", ".join(f"{kinds.count(kind):,} {kind}" for kind in sorted(set(kinds)))
        about = target_of(self).summary()
        return f"{self.name}: {self.rows:,} rows; columns: {columns}; target {self.target} {about}."


def target_of(dataset: Dataset) -> Target:
    """Return a dataset's target. This is the one place that works out its kind."""
    if dataset.question is not None:
        return dataset.question
    return Classes(dataset.labels) if dataset.values is None else Numbers(dataset.values)


def fields_for(target: Target) -> dict[str, Any]:
    """Return, by name, the three fields in which a Dataset stores this target.

    `labels` says which rows are positive or above the mean. `values` holds each row's numeric
    score, or None if it has no ordered one. `question` holds the Target object itself if it is more
    than one class or number, as survival is, and otherwise None.
    """
    if target.has_classes:
        return {"labels": target.y, "values": None, "question": None}
    values = target.scores()
    question = target if target.option else None
    shown = values if target.has_direction else None
    return {"labels": values > values.mean(), "values": shown, "question": question}


def with_all_classes(dataset: Dataset) -> Dataset:
    """Return a built-in multi-class dataset with its full class column as the target.

    This replaces its default target of one class against the rest. Other datasets, and one whose
    labels have been changed, are returned as they are.
    """
    if (classes := dataset.all_classes) is None:
        return dataset
    if np.intersect1d(classes.y[dataset.labels], classes.y[~dataset.labels]).size:
        return dataset
    return replace(dataset, target=classes.parts[0].name, all_classes=None, **fields_for(classes))


def _digest_of(dataset: Dataset) -> str:
    """Return the SHA-256 of a dataset's target, columns and planted patterns, in hexadecimal."""
    digest = hashlib.sha256(dataset.labels.tobytes() + bytes([dataset.positives_only]))
    beside = [replace(column, name=f"\0{column.name}") for column in dataset.kept]
    beside += [replace(dataset.groups, name="\0")] if dataset.groups else []
    for attribute in (*dataset.attributes, *beside):
        values = _canonical(attribute.values)
        digest.update(f"{attribute.name}\0{attribute.kind}\0{len(values)}\0".encode())
        digest.update(repr(list(values)).encode() if values.dtype == object else values.tobytes())
        digest.update(attribute.codes.astype("<i4").tobytes())
    for rows in dataset.hidden:
        digest.update(b"\0" + rows.astype("<i8").tobytes())
    if dataset.values is not None:
        digest.update(_canonical(dataset.values).astype("<f8").tobytes())
    if question := dataset.question:
        cells = _canonical(np.array([*question.columns().values()], "<f8"))
        digest.update(question.signature.encode() + cells.tobytes())
    return digest.hexdigest()


def _canonical(values: Array) -> Array:
    """Return values as every machine has them: without -0.0, and with dates in nanoseconds.

    Dates that nanoseconds cannot hold are given in microseconds.
    """
    kind = values.dtype.kind
    if kind == "f":
        return values + 0.0
    if kind not in "Mm":
        return values
    converted = values.astype(f"{kind}8[ns]")
    is_lossless = (converted.astype(values.dtype) == values).all()
    return converted if is_lossless else values.astype(f"{kind}8[us]")


def copy_of(dataset: Dataset) -> Dataset:
    """Return a copy that later writes into the arrays of `dataset` cannot reach."""
    question = dataset.question
    values = dataset.values
    if question and values is not None and not np.array_equal(question.scores(), values):
        raise InputError(
            f"The values of {dataset.name} have been changed, but they are scores that follow from "
            "two columns. Change those columns, and load the table again."
        )
    return _with_arrays(dataset, np.array)


def read_only(dataset: Dataset) -> Dataset:
    """Return a view of a dataset in which writing into an array raises ValueError."""
    return _with_arrays(dataset, lambda array: np.broadcast_to(array, array.shape))


def has_same_cells(dataset: Dataset, copy: Dataset) -> bool:
    """Whether the target and the attributes of `dataset` still equal those of an earlier copy."""

    def arrays(table: Dataset) -> list[Any]:
        """Return the arrays of a dataset's target and attributes, in a fixed order."""
        cells = [
            array for attribute in table.attributes for array in (attribute.values, attribute.codes)
        ]
        return [table.labels, table.values, *cells]

    return all(map(np.array_equal, arrays(dataset), arrays(copy)))


def _with_arrays(dataset: Dataset, change: Callable[[Array], Array]) -> Dataset:
    """Return a copy of the dataset in which each array is replaced by `change(array)`.

    That applies to the arrays of the target, the attributes and the planted patterns.
    """
    question = dataset.question
    columns: Any = question and {name: change(cells) for name, cells in question.columns().items()}
    return replace(
        dataset,
        attributes=tuple(
            replace(attribute, values=change(attribute.values), codes=change(attribute.codes))
            for attribute in dataset.attributes
        ),
        labels=change(dataset.labels),
        values=None if dataset.values is None else change(dataset.values),
        hidden=tuple(map(change, dataset.hidden)),
        question=question and replace(question, **columns),
    )
