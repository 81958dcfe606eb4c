"""Reading the columns of one table, so that each can settle what another leaves open.

`1,234` may be a thousand or a little over one, and `01/02/2024` in January or in February. A column
that cannot tell waits until the others have shown how the file writes such things.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import as_python, is_ordered
from mcts4dm.errors import InputError
from mcts4dm.reading.coding import sorted_codes, used_cells
from mcts4dm.reading.meaning import (
    FEW_VALUES,
    Conventions,
    TextCells,
    Undecided,
    interpret,
    share_of_numbers,
)
from mcts4dm.reading.table import Column, Table, in_threads
from mcts4dm.reading.texts import Texts

_WORTH_THREADS = 20_000  # rows, below which a column's work is mostly Python's own


class Typed(NamedTuple):
    """A column with its values worked out.

    Attributes:
        values: Its distinct values, in ascending order.
        codes: Each row's place among them, or -1 for a missing value.
        remarks: What was decided. Each is a sentence that the column's name completes.
        chosen: Its own "decimal" mark or order of "dates", where it had to choose one.
    """

    values: Array
    codes: Array
    remarks: Sequence[str] = ()
    chosen: Mapping[str, str] = {}


class ColumnReader:
    """Works out the values of a table's columns.

    Attributes:
        table: The table.
        conventions: How it writes things, as far as that is known by now.
        kinds: The kinds that the user has given some columns: "nominal", "numeric" or "item".
    """

    def __init__(self, table: Table, conventions: Conventions, kinds: Mapping[str, str]) -> None:
        self.table = table
        self.conventions = conventions
        self.kinds = kinds

    def read(
        self, column: Column, kind: str | None, is_forced: bool, rows: Array | None = None
    ) -> Typed:
        """Convert a column's cells to values, and return them with each row's index among them.

        `kind` is "nominal", "numeric", or None to infer it from the cells. `is_forced` says that
        the user chose the kind: words in a numeric column then become missing values, and are
        otherwise an error. `rows` holds the numbers of the rows to read, or None for all.
        """
        try:
            return self._attempt(column, kind, is_forced, rows)
        except Undecided:
            for other in self.table.columns:
                if other is not column and other.name not in self.table.labels:
                    with contextlib.suppress(Undecided, InputError):  # it gets its own turn
                        self._attempt(other, *self.kind_of(other), None)
            self.conventions.is_complete = True
            return self._attempt(column, kind, is_forced, rows)

    def read_all(self, columns: Sequence[Column], rows: Array) -> Iterator[tuple[Column, Typed]]:
        """Yield each column with its values on `rows`, and free its text.

        Columns that need the file's decimal mark or order of dates from the others come last.
        """

        def attempt(column: Column) -> Typed | None:
            """Return a column's values and free its text, or None if it must wait for others."""
            try:
                typed = self._attempt(column, *self.kind_of(column), rows)
            except Undecided:
                return None
            column.release()
            return typed

        map_columns = in_threads if self.table.rows > _WORTH_THREADS else map
        while columns:
            waiting = []
            for column, typed in zip(columns, map_columns(attempt, columns), strict=True):
                if typed is None:
                    waiting.append(column)
                else:
                    yield column, typed
            columns = waiting
            self.conventions.is_complete = True

    def kind_of(self, column: Column) -> tuple[str | None, bool]:
        """Return the kind that a column is declared to have, and whether the user has said so."""
        given = self.kinds.get(column.name)
        return "nominal" if given == "item" else given or column.kind, given is not None

    def _attempt(
        self, column: Column, kind: str | None, is_forced: bool, rows: Array | None
    ) -> Typed:
        """Convert a column's cells to values, and return them with each row's index among them.

        Raises Undecided if columns that are not yet read must first show how the file writes
        decimals, dates or missing values. `kind` is "nominal", "numeric" or None to infer it,
        `is_forced` says that the user chose it, and `rows` holds the row numbers to read, or None
        for all.
        """
        cells, codes = column.cells()
        is_whole = rows is None or len(rows) == len(codes)
        codes = codes if is_whole else codes[rows]
        if is_whole and column.source == "text":  # whose cells all come from its rows
            is_used = np.ones(len(cells), bool)
        else:
            is_used = used_cells(codes, len(cells))
        if not isinstance(cells, Texts) and not _may_be_numbers(cells, kind):
            values, codes = sorted_codes(cells, is_used & self._have_values(cells), codes)
            return Typed(values, codes)

        def place_of(row: int) -> str:
            """Return where one of the rows being read stands in the file, such as "line 7"."""
            return self.table.place(row if rows is None else rows[row])

        texts = cells if isinstance(cells, Texts) else Texts.of(map(str, cells))
        text = TextCells(
            name=column.name,
            cells=texts.stripped(),
            codes=codes,
            is_used=is_used,
            place_of=place_of,
            kind=kind,
            is_forced=is_forced,
            conventions=self.conventions,
        )
        values, has_value = interpret(text, knows_missing=column.source == "declared")
        remarks = [*text.remarks, *text.remarks_on_missing]
        if column.source == "frame" and values.dtype == object:  # words, which a frame keeps as is
            values, has_value, remarks = texts.objects(), is_used, text.remarks
        elif column.source == "frame":
            remarks.append("Read text as numbers or dates (nominal= overrides) in")
        values, codes = sorted_codes(values, is_used & has_value, codes)
        return Typed(values, codes, remarks, text.chosen)

    def _have_values(self, cells: Array) -> Array:
        """Return which of a frame's values are not missing."""
        has_value = cells == cells if cells.dtype.kind in "fMm" else np.ones(len(cells), bool)
        if words := self.conventions.missing:
            has_value &= [str(cell) not in words for cell in as_python(cells)]
        return has_value


def _may_be_numbers(cells: Array, kind: str | None) -> bool:
    """Return whether a frame's values may be numbers or dates that were left as text."""
    if cells.dtype != object or is_ordered(cells):
        return False
    if kind is not None:
        return kind == "numeric"
    return len(cells) > FEW_VALUES and share_of_numbers(cells) > 0.8
