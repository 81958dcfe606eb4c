"""An encoded table with a binary label."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.matching import Typing
from mcts4dm.cells.ordered import Level
from mcts4dm.cells.values import as_python
from mcts4dm.question import Question

Kind = Literal["nominal", "numeric", "item"]


@dataclass(frozen=True, eq=False)
class Attribute:
    """A column. Row r holds values[codes[r]], or nothing where codes[r] is -1.

    The values of a numeric attribute ascend. An item has one value, and is absent elsewhere.
    """

    name: str
    kind: Kind
    values: Array = field(repr=False)
    codes: Array = field(repr=False)

    def value(self, code: int) -> Any:
        """A value as a plain Python object."""
        return as_python(self.values[code : code + 1])[0]

    def take(self, rows: Array | slice) -> Attribute:
        """The same column on some rows, with the values that those rows hold."""
        codes = self.codes[rows]
        used = np.bincount(codes[codes >= 0], minlength=len(self.values)) > 0
        recoded = np.append(np.cumsum(used) - 1, -1).astype(self.codes.dtype)
        return replace(self, values=self.values[used], codes=recoded[codes])

    def to_series(self) -> pd.Series:
        values = pd.Series(self.values, dtype=self.values.dtype, name=self.name)
        if isinstance(self.values[0], Level):
            values = values.astype(pd.CategoricalDtype(list(self.values[0].scale), ordered=True))
        if self.values.dtype.kind in "iub" and self.codes.min() < 0:
            values = values.convert_dtypes()  # NaN would turn them into floats
        return values.reindex(self.codes).reset_index(drop=True)


@dataclass(frozen=True)
class Origin:
    """How a table was read, so that new rows can be read alike."""

    options: Mapping[str, Any] = field(default_factory=dict)  # those for a file as a whole
    typings: Mapping[str, Typing] = field(default_factory=dict)
    columns: int = 0


@dataclass(frozen=True, eq=False)
class Dataset:
    """Attributes and a target, as `mcts4dm.load` returns them.

    A numeric target is in `values`, and `labels` then marks the rows above its mean. Under a
    `question` they are its scores.
    `hidden` holds the rows of each planted pattern, if there is a ground truth. `min_support` and
    `iterations` are the paper's settings for a named dataset. `notes` say what was read.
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
    question: Question | None = field(default=None, repr=False)

    @property
    def rows(self) -> int:
        return len(self.labels)

    @property
    def positives(self) -> int:
        return int(self.labels.sum())

    @cached_property
    def checksum(self) -> str:
        """A digest of the content, whatever file it came from and whichever pandas read it."""
        return self._digest("ns")

    def former_checksums(self) -> set[str]:
        """Those that format 1 may hold too: it took dates in the unit that pandas chose."""
        has_dates = any(each.values.dtype.kind == "M" for each in self.attributes)
        return (
            {*map(self._digest, (None, "us", "ms", "s"))} - {self.checksum} if has_dates else set()
        )

    def _digest(self, unit: str | None) -> str:
        digest = hashlib.sha256(self.labels.tobytes() + bytes([self.positives_only]))
        for attribute in self.attributes:
            values = attribute.values
            if unit and values.dtype.kind in "Mm":
                converted = values.astype(f"{values.dtype.kind}8[{unit}]")
                is_lossless = (converted.astype(values.dtype) == values).all()
                values = converted if is_lossless else values.astype(f"{values.dtype.kind}8[us]")
            digest.update(f"{attribute.name}\0{attribute.kind}\0{len(values)}\0".encode())
            digest.update(
                repr(list(values)).encode() if values.dtype == object else values.tobytes()
            )
            digest.update(attribute.codes.astype("<i4").tobytes())
        for rows in self.hidden:
            digest.update(b"\0" + rows.astype("<i8").tobytes())
        if self.values is not None:
            digest.update(self.values.astype("<f8").tobytes())
        if question := self.question:
            cells = np.array([question.y, question.x], "<f8")
            digest.update(question.estimated.encode() + cells.tobytes())
        return digest.hexdigest()

    def take(self, rows: Array) -> Dataset:
        """The dataset on the given row numbers. A question's scores come from those rows alone."""
        attributes = (attribute.take(rows) for attribute in self.attributes)
        values = None if self.values is None else self.values[rows]
        if question := self.question and self.question.take(rows):
            values = question.scores()
        return replace(
            self,
            values=values,
            question=question,
            attributes=tuple(attribute for attribute in attributes if len(attribute.values)),
            labels=self.labels[rows] if values is None else values > values.mean(),
            hidden=tuple(np.flatnonzero(np.isin(rows, planted)) for planted in self.hidden),
        )

    def to_frame(self) -> pd.DataFrame:
        """The attributes, decoded. The label is `labels`."""
        return pd.DataFrame({each.name: each.to_series() for each in self.attributes})

    def summary(self) -> str:
        kinds = [attribute.kind for attribute in self.attributes]
        columns = ", ".join(f"{kinds.count(kind):,} {kind}" for kind in sorted(set(kinds)))
        about = f"in {self.positives:,} rows ({self.positives / self.rows:.1%})"
        about = about if self.values is None else f"with a mean of {self.values.mean():.6g}"
        if self.question:
            about = f"({self.question.estimated} {self.question.table_estimate():.4g})"
        return f"{self.name}: {self.rows:,} rows; columns: {columns}; target {self.target} {about}."
