"""Gathering the text of a table column by column, in little memory.

A Python string for each cell would take many times the size of the file. So a column is held in
chunks of rows, each as its distinct cells and one small code per row.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.reading import limits
from mcts4dm.reading.texts import Texts, code_type

_BATCH = 200_000  # cells that are held as Python's strings, before they become a chunk


class Chunk(NamedTuple):
    """The text of one column in a batch of rows.

    Attributes:
        cells: The distinct cells, or one cell for each row.
        codes: Each row's position in `cells`, or None if there is one cell for each row.
    """

    cells: Texts
    codes: Array | None

    def cell_of(self, row: int) -> str:
        """Return the text in one row of the chunk."""
        return self.cells.at(row if self.codes is None else self.codes[row])


class TextColumns:
    """Collects a file's rows of text by column, singly or in chunks, in any order of their lines.

    Attributes:
        rows: The number of rows added so far.
    """

    def __init__(self, width: int) -> None:
        self.rows = 0
        self._chunks: list[list[Chunk]] = [[] for _ in range(width)]
        self._lines: list[Array] = []  # for each chunk of a column, the lines of its rows
        self._batch: list[Sequence[str]] = []
        self._batch_lines: list[int] = []
        self._order: Array | None = None  # of the rows by their lines, unless they came in that

    def add(self, line: int, cells: Sequence[str]) -> None:
        """Add one row, given as its line number in the file and the text of each cell."""
        self._batch.append(cells)
        self._batch_lines.append(line)
        self.rows += 1
        if len(self._batch) >= max(64, _BATCH // len(self._chunks)):
            self._flush()

    def add_chunks(self, chunks: Sequence[Chunk], lines: Array) -> None:
        """Add a batch of rows, given as one Chunk of text for each column.

        `lines` holds the rows' line numbers in the file, in ascending order.
        """
        if len(lines):
            self._append(chunks, lines)
            self.rows += len(lines)

    def finish(self) -> Array:
        """Sort the collected rows by their line in the file, and return those line numbers.

        Call this after the last row is added, and before any column is taken.
        """
        self._flush()
        lines = np.concatenate(self._lines or [np.empty(0)]).astype(np.int32)
        if (lines[1:] < lines[:-1]).any():
            self._order = np.argsort(lines, kind="stable")
            return lines[self._order]
        return lines

    def last_row(self) -> list[str]:
        """Return the cells of the last row."""
        place = max(range(len(self._lines)), key=lambda place: self._lines[place][-1])
        return [chunks[place].cell_of(len(self._lines[place]) - 1) for chunks in self._chunks]

    def take_column(self, position: int) -> tuple[Texts, Array]:
        """Return the column at `position`, and drop it from this collector to free memory.

        The column is a pair: its texts, with most or all repeats removed, and each row's index into
        them.
        """
        chunks, self._chunks[position] = self._chunks[position], []
        size = sum(len(chunk.cells.bytes) for chunk in chunks)
        limits.check(f"Column {position + 1}", "bytes", size, limits.COLUMN_BYTES)
        cells, codes = chunks[0] if len(chunks) == 1 else _joined(chunks)
        if codes is None:
            codes = np.arange(len(cells), dtype=code_type(len(cells)))
        return cells, codes if self._order is None else codes[self._order]

    def _append(self, chunks: Sequence[Chunk], lines: Array) -> None:
        """Store one chunk for each column, and the lines of their rows."""
        for held, chunk in zip(self._chunks, chunks, strict=True):
            held.append(chunk)
        self._lines.append(lines)

    def _flush(self) -> None:
        """Turn the rows that were added singly into one chunk for each column."""
        if self._batch:
            columns = zip(*self._batch, strict=True)
            self._append([_chunk_of(cells) for cells in columns], np.array(self._batch_lines))
            self._batch, self._batch_lines = [], []


def _joined(chunks: Sequence[Chunk]) -> Chunk:
    """Return the chunks of a column as one. Its cells are distinct if those of each chunk are."""
    if any(chunk.codes is None for chunk in chunks):
        by_row = [cells if codes is None else cells[codes] for cells, codes in chunks]
        return Chunk(Texts.joined(by_row), None)
    cells, places = Texts.joined([chunk.cells for chunk in chunks]).distinct()
    starts = np.cumsum([0, *(len(chunk.cells) for chunk in chunks)])
    codes = [places[start:].take(chunk.codes) for start, chunk in zip(starts, chunks, strict=False)]  # type: ignore[arg-type]
    return Chunk(cells, np.concatenate(codes))


def _chunk_of(cells: Sequence[str]) -> Chunk:
    """Return strings as a chunk: the distinct ones, and each row's position among them."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    codes = np.fromiter(map(places.get, cells), code_type(len(places)), len(cells))
    return Chunk(Texts.of(places), codes)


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
        cells, given = _chunk_of(self._cells[position])
        assert given is not None
        codes = np.zeros(self.rows, given.dtype)
        codes[self._rows[position]] = given[1:]
        return cells, codes
