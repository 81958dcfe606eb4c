"""Splitting a block of delimited text into cells. Arrow does all of it, and types none of them.

Arrow wants rows of one width, and hands each other row back as text. Those are split by a further
call for each width, so a ragged file goes the same way as a regular one.
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pa, pa_csv, pc
from mcts4dm.base.typing import Array
from mcts4dm.reading import limits
from mcts4dm.reading.texts import Texts, to_numpy

Row = tuple[int, list[str]]  # a line's number and its cells. An empty line has none

_CHUNK = 1 << 20  # bytes that Arrow splits at a time, which fit the processor's cache
_STAND_IN = "\x1f"  # for a separator that is not ASCII, which Arrow does not take
_END = "\x1eend of the block"  # a last row, which goes missing only inside an open quotation


@dataclass
class Split:
    """The cells of a block. Its lines are counted from 0.

    Attributes:
        table: The rows of the expected width, as Arrow's strings. An empty line is one of them.
        lines: The line on which each of those begins.
        others: The rows of another width, each as its line, its width and its text.
        line_count: The number of lines that were split.
        text: The block, as it was split.
        unfinished: The lines after those: a last row in which a quotation is still open.
    """

    table: Any
    lines: Array
    others: list[tuple[int, int, str]]
    line_count: int
    text: bytes
    unfinished: bytes = b""


@dataclass(frozen=True)
class Dialect:
    """How a file separates and quotes its cells.

    Attributes:
        separator: The character between cells. A space stands for any run of spaces and tabs.
        quote: The quotation mark around a cell.
    """

    separator: str
    quote: str

    def split(self, block: bytes, width: int) -> Split:
        """Split a block of whole lines of delimited text into rows and cells.

        The returned Split keeps the rows with `width` cells apart from the others, and from a last
        row whose quotation is still open.
        """
        block = self._tidied(block if block.endswith((b"\n", b"\r")) else block + b"\n")
        if self.quote.encode() not in block:
            table, others = self._by_arrow(block, width)
            places = _regular_places(table.num_rows, others)
            return Split(table, places, others, table.num_rows + len(others), block)

        last_row = _END + self._delimiter * width
        table, others = self._by_arrow(block + last_row.encode() + b"\n", width)
        places, records = _regular_places(table.num_rows, others), table.num_rows + len(others)
        is_whole = bool(others) and others[-1] == (records - 1, width + 1, last_row)
        starts = np.arange(records)
        if not is_whole or records - 1 != block.count(b"\n"):
            starts = _first_lines(table, places, others)
        # The last record is our own row, or else the one that has swallowed it.
        places, end = places[places < records - 1], int(starts[-1])
        others = [(int(starts[at]), *rest) for at, *rest in others if at < records - 1]  # type: ignore[misc]
        unfinished = b"" if is_whole else block.split(b"\n", end)[-1]
        return Split(table.slice(0, len(places)), starts[places], others, end, block, unfinished)

    def rows(self, block: bytes) -> list[Row]:
        """Return all the rows of a few lines."""
        split = self.split(block, 1)
        return self.rows_of(split, np.arange(split.table.num_rows))

    def widths(self, block: bytes) -> list[int]:
        """Return the number of cells in each row of a few lines, in no set order."""
        split = self.split(block, 1)
        return [1] * split.table.num_rows + [width for _, width, _ in split.others]

    def rows_of(self, split: Split, chosen: Array) -> list[Row]:
        """Return rows of a parsed block as (line number, cells) pairs, sorted by line.

        They are the rows at the positions `chosen` in `split.table`, which holds those with the
        expected number of cells, and all the rows with any other number of cells.
        """
        rows: list[Row] = []
        if len(chosen):
            raw_lines, lines = split.text.splitlines(), split.lines[chosen]
            is_empty = np.array([not raw_lines[line] for line in lines.tolist()])
            rows += [(line, []) for line in lines[is_empty].tolist()]
            columns = [Texts(column)[chosen[~is_empty]] for column in split.table.columns]
            rows += zip(lines[~is_empty].tolist(), self._as_lists(columns), strict=True)
        by_width = defaultdict(list)
        for line, width, text in split.others:
            by_width[width].append((line, text))
        for width, alike in by_width.items():
            # Arrow takes some kilobytes for each column, so one wild row could fill the memory.
            limits.check("The table", "columns", width, limits.COLUMNS)
            table, _ = self._by_arrow("".join(f"{text}\n" for _, text in alike).encode(), width)
            cells = self._as_lists(list(map(Texts, table.columns)))
            rows += zip([line for line, _ in alike], cells, strict=True)
        return sorted(rows)

    def restored(self, cells: Texts) -> Texts:
        """Return cells with a non-ASCII separator put back, where Arrow was given a stand-in for
        it.
        """
        if self.separator.isascii():
            return cells
        return Texts(pc.replace_substring(cells.array, _STAND_IN, self.separator))

    @property
    def _delimiter(self) -> str:
        """The separator as Arrow gets it: itself if it is ASCII, and else a stand-in."""
        return self.separator if self.separator.isascii() else _STAND_IN

    def _as_lists(self, columns: list[Texts]) -> list[list[str]]:
        """Turn columns of text into rows, each a list of cells without leading spaces."""
        cells = (
            [cell.lstrip(" ") for cell in self.restored(column).tolist()] for column in columns
        )
        return list(map(list, zip(*cells, strict=True)))

    def _tidied(self, block: bytes) -> bytes:
        """Return a block without what Arrow misreads: runs of spaces, and spaces before quotes."""
        quote, delimiter = self.quote.encode(), self._delimiter.encode()
        if not self.separator.isascii():
            block = block.replace(self.separator.encode(), delimiter)
        has_quotes = quote in block
        if (has_quotes or delimiter == b" ") and b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # A quoted cell, up to the end of the block if it is not closed.
        quoted = rb"(%b[^%b]*+(?:%b%b[^%b]*+)*+%b?)" % ((quote,) * 6)
        if delimiter == b" ":
            block = b"\n" + block.replace(b"\t", b" ")
            parts = re.split(rb"(?<=[ \n])" + quoted, block) if has_quotes else [block]
            parts[::2] = map(_with_single_spaces, parts[::2])
            return b"".join(parts)[1:]
        if has_quotes and b" " + quote in block:
            start_of_cell = rb"([\n%b])" % re.escape(delimiter)
            return re.sub(start_of_cell + rb" *" + quoted, rb"\1\2", b"\n" + block)[1:]
        return block

    def _by_arrow(self, block: bytes, width: int) -> tuple[Any, list[tuple[int, int, str]]]:
        """Split a block into Arrow's table of the rows with `width` cells, and a list of the
        others.

        Each of the others is its position among all rows, its width and its text.
        """
        names = list(map(str, range(width)))
        others: list[tuple[int, int, str]] = []

        def set_aside(row: Any) -> str:
            """Keep a row of another width, and tell Arrow to skip it."""
            others.append((row.number - 1, row.actual_columns, row.text))
            return "skip"

        def read(chunk: int) -> Any:
            """Split the block with Arrow, `chunk` bytes at a time."""
            others.clear()
            return pa_csv.read_csv(
                pa.BufferReader(block),
                pa_csv.ReadOptions(column_names=names, block_size=chunk, use_threads=False),
                pa_csv.ParseOptions(
                    delimiter=self._delimiter,
                    quote_char=self.quote,
                    newlines_in_values=self.quote.encode() in block,
                    ignore_empty_lines=False,
                    invalid_row_handler=set_aside,
                ),
                pa_csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )

        try:
            # A chunk costs some microseconds for each column, so it needs a thousand rows or so.
            return read(max(_CHUNK, min(16_000 * width, len(block) + 1))), others
        except pa.ArrowInvalid:  # a row is longer than a chunk
            return read(len(block) + 1), others


def _with_single_spaces(text: bytes) -> bytes:
    """Return text with each run of spaces made one, and none at the ends of lines."""
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b" \n", b"\n").replace(b"\n ", b"\n")


def _regular_places(rows: int, others: list[tuple[int, int, str]]) -> Array:
    """Return the positions, among all rows of a block, of those with the expected width.

    `rows` is their number. `others` lists the remaining rows as (position, width, text).
    """
    return np.delete(np.arange(rows + len(others)), [place for place, _, _ in others])


def _first_lines(table: Any, places: Array, others: list[tuple[int, int, str]]) -> Array:
    """Return the line, from 0, on which each row begins, though quoted cells may span lines.

    `table` is Arrow's table of the rows with the expected number of cells, and `places` holds their
    positions among all rows. `others` lists the rest as (position, width, text).
    """
    lines = np.ones(len(places) + len(others), np.int64)
    for cells in map(Texts, table.columns):
        if cells.has("\n"):
            lines[places] += to_numpy(pc.count_substring(cells.array, "\n"), np.int32)
    for place, _, text in others:
        lines[place] += text.count("\n")
    return np.cumsum(lines) - lines
