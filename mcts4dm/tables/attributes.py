"""Which columns become attributes, and of which kind."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import as_python, is_ordered
from mcts4dm.dataset import Attribute
from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.column_reader import ColumnReader
from mcts4dm.reading.meaning import share_of_numbers
from mcts4dm.reading.table import Column

# The names that columns of identifiers usually have, such as `id`, `row_no` or `customerID`.
_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?(id|key|no|nr|num|number|index|idx|row|record|serial|#)\.?|unnamed.*|rowid|c1)|.*[a-z]I[Dd]"
)
_FEWEST_ROWS = 10  # in fewer, distinct values are no sign of an identifier
_MOST_NAMED = 6  # columns in one note, so that it stays about a line long
# Text with more distinct values than this share of its rows is an identifier. The rest allows for
# a few people or things that occur twice.
_IDENTIFIER_SHARE = 0.9


class ColumnRemarks:
    """What was decided about columns in reading, grouped so that one note lists all columns with
    the same decision.
    """

    def __init__(self) -> None:
        self._columns: dict[str, list[str]] = defaultdict(list)

    def add(self, column: str, remarks: Iterable[str]) -> None:
        """Record messages for the user about how the named column was read.

        Each lacks only the column's name at its end, as in "Read commas as thousands separators
        in".
        """
        for remark in remarks:
            self._columns[remark].append(column)

    def notes(self) -> list[str]:
        """Return a sentence for each remark, with the first columns that it applies to."""
        notes = []
        for remark, names in self._columns.items():
            more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
            notes.append(f"{remark}: {', '.join(names[:_MOST_NAMED])}{more}.")
        return notes


class AttributeMaker:
    """Makes the attributes of a table, and leaves out the columns that describe nothing.

    Attributes:
        constants: The value of each column that was left out for having only one.
        chosen: By column, the decimal mark or the order of dates that it chose for itself.
    """

    def __init__(self, reader: ColumnReader, remarks: ColumnRemarks) -> None:
        self._reader = reader
        self._remarks = remarks
        self._keeps_all = reader.table.keep_all
        self.constants: dict[str, Any] = {}
        self.chosen: dict[str, Any] = {}

    def attributes(self, columns: Sequence[Column], rows: Array) -> tuple[Attribute, ...]:
        """Return the attributes that some columns give on some rows, in the columns' order."""
        made = {}
        for column, typed in self._reader.read_all(columns, rows):
            self._remarks.add(column.name, typed.remarks)
            self.chosen[column.name] = typed.chosen
            made[column.name] = self._attribute(column, typed.values, typed.codes)
        return tuple(filter(None, (made[column.name] for column in columns)))

    def _remark(self, column: Column, remark: str) -> None:
        """Record a decision about a column, for the dataset's notes."""
        self._remarks.add(column.name, [remark])

    def _attribute(self, column: Column, values: Array, codes: Array) -> Attribute | None:
        """Return a column as an attribute, or None if it is left out.

        `values` are its distinct values, and `codes` each row's position among them, or -1.
        """
        name, given = column.name, self._reader.kinds.get(column.name)
        if not len(values):
            if not re.fullmatch(r"c\d+", name):  # as after a separator at the end of each line
                self._remark(column, "Left out as empty")
            return None
        may_be_left_out = not self._keeps_all and given != "item"
        reason = self._why_useless(column, values, codes, bool(given)) if may_be_left_out else None
        if reason:
            self._remark(column, f"Left out as {reason}")
            return None
        limits.check(f"The column {name!r}", "distinct values", len(values), limits.DISTINCT_VALUES)
        if given == "item":
            return self._item(column, values, codes)
        if values.dtype.kind == "b" and given == "numeric":
            raise InputError(f"The column {name!r} holds booleans, not numbers.")
        if values.dtype == object:
            self._remark_on_words(column, values, is_declared=bool(given or column.kind))
        kind: Any = given or self._kind_of(column, values)
        return Attribute(name, kind, values, codes)

    def _kind_of(self, column: Column, values: Array) -> str:
        """Return "numeric" or "nominal" for a column with these distinct values.

        It is numeric if the values are ordered, there are more than two, and it is not declared
        nominal. Fewer values are enough if it is declared numeric in a table that keeps all its
        columns.
        """
        if not is_ordered(values) or column.kind == "nominal":
            return "nominal"
        is_declared = self._keeps_all and column.kind == "numeric"
        return "numeric" if len(values) > 2 or is_declared else "nominal"

    def _remark_on_words(self, column: Column, values: Array, is_declared: bool) -> None:
        """Warn if a text column holds mostly numbers, or values that differ only in spelling."""
        is_untyped = column.source == "frame" and not is_declared and not is_ordered(values)
        if is_untyped and share_of_numbers(values) > 0.5:
            self._remark(column, "Read numbers among text as nominal (numeric= overrides) in")
        if len({str(value).strip().casefold() for value in values}) < len(values):
            self._remark(column, "Kept apart values that differ only in case, spaces or type in")

    def _item(self, column: Column, values: Array, codes: Array) -> Attribute | None:
        """Return a 0/1 column as an itemset attribute, in which only a 1 can be a condition.

        `values` are the column's sorted distinct values, and `codes` each row's index among them.
        Returns None if no row has a 1, and raises InputError for any value but 0 and 1.
        """
        name, cells = column.name, as_python(values)
        if not set(cells) <= {0, 1}:
            raise InputError(
                f"The item column {name!r} must hold 0 and 1, or booleans, not {cells[:4]}."
            )
        if cells[-1] != 1:
            self._remark(column, "Left out as an item that no row has")
            return None
        return Attribute(name, "item", values[-1:], (codes == len(cells) - 1).astype(np.int8) - 1)

    def _why_useless(
        self, column: Column, values: Array, codes: Array, is_forced: bool
    ) -> str | None:
        """Return why a column cannot describe a subgroup, such as "constant", or None if it can.

        `is_forced` says that the user gave its kind, so that it is not taken for an identifier.
        """
        rows = int(np.count_nonzero(codes >= 0))
        if len(values) == 1 and rows == len(codes):
            self.constants[column.name] = as_python(values)[0]
            return "constant"
        if is_forced:
            return None
        if column.is_index and len(values) == rows and values.dtype.kind in "iuO":
            return "the rows' names"
        if rows < _FEWEST_ROWS:
            return None
        if len(values) > _IDENTIFIER_SHARE * rows and not is_ordered(values):
            return "identifier-like (--nominal keeps it)"
        if values.dtype.kind in "iu" and len(values) == rows:
            if _IDENTIFIER.fullmatch(column.name):
                return "identifier-like (--numeric keeps it)"
            if int(values[-1]) - int(values[0]) == rows - 1 and (np.diff(codes) == 1).all():
                self._remark(column, "Kept a column that counts the rows (--ignore drops it)")
        return None
