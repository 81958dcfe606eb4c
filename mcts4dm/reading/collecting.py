"""Gathering the text of a table column by column, in little memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.reading import limits
from mcts4dm.reading.texts import Texts, code_type

_BATCH = 200_000  # cells that are held as Python's strings, before they become a part


class Part(NamedTuple):
    """Some rows of a column.

    Attributes:
        cells: Their distinct cells, or one cell for each row.
        codes: Each row's place in `cells`, or None in the latter case.
    """

    cells: Texts
    codes: Array | None

    def cell_of(self, row: int) -> str:
        """Return the cell of one of its rows."""
        return self.cells.at(row if self.codes is None else self.codes[row])


class TextColumns:
    """Collects rows of text, one at a time or in parts, and in any order of their lines.

    Attributes:
        rows: How many there are.
    """

    def __init__(self, width: int) -> None:
        self.rows = 0
        self._parts: list[list[Part]] = [[] for _ in range(width)]
        self._lines: list[Array] = []  # for each part of a column, the lines of its rows
        self._batch: list[Sequence[str]] = []
        self._batch_lines: list[int] = []
        self._order: Array | None = None  # of the rows by their lines, unless they came in that

    def add(self, line: int, cells: Sequence[str]) -> None:
        """Add one row."""
        self._batch.append(cells)
        self._batch_lines.append(line)
        self.rows += 1
        if len(self._batch) >= max(64, _BATCH // len(self._parts)):
            self._flush()

    def add_parts(self, parts: Sequence[Part], lines: Array) -> None:
        """Add rows that are on these lines, in ascending order, as one part for each column."""
        if len(lines):
            self._append(parts, lines)
            self.rows += len(lines)

    def finish(self) -> Array:
        """Put the rows in order, and return their lines. Call this before any is read."""
        self._flush()
        lines = np.concatenate(self._lines or [np.empty(0)]).astype(np.int32)
        if (lines[1:] < lines[:-1]).any():
            self._order = np.argsort(lines, kind="stable")
            return lines[self._order]
        return lines

    def last_row(self) -> list[str]:
        """Return the cells of the last row."""
        place = max(range(len(self._lines)), key=lambda place: self._lines[place][-1])
        return [parts[place].cell_of(len(self._lines[place]) - 1) for parts in self._parts]

    def take_column(self, position: int) -> tuple[Texts, Array]:
        """Return a column's cells, mostly distinct, and each row's place there. It is not kept."""
        parts, self._parts[position] = self._parts[position], []
        size = sum(len(part.cells.bytes) for part in parts)
        limits.check(f"Column {position + 1}", "bytes", size, limits.COLUMN_BYTES)
        cells, codes = parts[0] if len(parts) == 1 else _joined(parts)
        if codes is None:
            codes = np.arange(len(cells), dtype=code_type(len(cells)))
        return cells, codes if self._order is None else codes[self._order]

    def _append(self, parts: Sequence[Part], lines: Array) -> None:
        for held, part in zip(self._parts, parts, strict=True):
            held.append(part)
        self._lines.append(lines)

    def _flush(self) -> None:
        if self._batch:
            columns = zip(*self._batch, strict=True)
            self._append([_part_of(cells) for cells in columns], np.array(self._batch_lines))
            self._batch, self._batch_lines = [], []


def _joined(parts: Sequence[Part]) -> Part:
    """Return the parts of a column as one. Its cells are distinct if those of each part are."""
    if any(part.codes is None for part in parts):
        by_row = [cells if codes is None else cells[codes] for cells, codes in parts]
        return Part(Texts.joined(by_row), None)
    cells, places = Texts.joined([part.cells for part in parts]).distinct()
    starts = np.cumsum([0, *(len(part.cells) for part in parts)])
    codes = [places[start:].take(part.codes) for start, part in zip(starts, parts, strict=False)]  # type: ignore[arg-type]
    return Part(cells, np.concatenate(codes))


def _part_of(cells: Sequence[str]) -> Part:
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(places.get, cells), code_type(len(places)), len(cells))
    return Part(Texts.of(places), codes)


class SparseColumns:
    """Collects rows that give some cells only. The others hold their column's zero.

    Attributes:
        rows: How many there are.
    """

    def __init__(self, zeros: list[str]) -> None:
        self.rows = 0
        self._rows: list[list[int]] = [[] for _ in zeros]  # by column, those that give a cell
        self._cells = [[zero] for zero in zeros]  # by column: its zero, and then those cells

    def add(self, row: dict[int, str]) -> None:
        """Add a row, which gives its cells by their columns."""
        for column, cell in row.items():
            self._rows[column].append(self.rows)
            self._cells[column].append(cell)
        self.rows += 1

    def take_column(self, position: int) -> tuple[Texts, Array]:
        """Return a column's distinct cells, and each row's place among them."""
        cells, given = _part_of(self._cells[position])
        assert given is not None
        codes = np.zeros(self.rows, given.dtype)
        codes[self._rows[position]] = given[1:]
        return cells, codes
