"""Which rows of a file or a sheet are data: not the blank ones, comments or repeated headers."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.collecting import Chunk, TextColumns
from mcts4dm.reading.header import BLANKS, is_comment, read_header
from mcts4dm.reading.options import Options
from mcts4dm.reading.splitting import Row
from mcts4dm.reading.table import Column, Table
from mcts4dm.reading.totals import drop_totals

SAMPLE = 200  # filled rows, from which the layout is worked out
_KINDS: dict[str, Any] = {"c": "numeric", "d": "nominal"}  # by Orange's types


def is_blank(cells: list[str]) -> bool:
    """Return whether a row has nothing in it."""
    return not "".join(cells).strip(BLANKS)


class Rows:
    """Collects the rows below a header, and makes a Table of those that are data.

    Args:
        name: What messages call the table.
        sample: Its first rows, from which the header and the width are worked out.
        options: How it is to be read.
        separator: What stands between the cells of the file, or None for a sheet.

    Attributes:
        header: What stands above the data.
        header_line: The line of the header's last row, or 0.
        width: The number of its columns.
        usual_width: The number of cells in most rows, which a separator at their end adds to.
    """

    def __init__(
        self, name: str, sample: list[Row], options: Options, separator: str | None
    ) -> None:
        self._name, self._separator = name, separator
        sample = [row for row in sample if not is_blank(row[1])]
        if not sample:
            raise InputError(f"{name} is empty.")
        self.header = read_header(sample, options)
        self.header_line = sample[self.header.rows - 1][0] if self.header.rows else 0
        self._sample = sample[self.header.rows :]
        self._model_line, model = self._model_row()
        self.width = len(model)
        self._needed = _reach(model)  # cells, below which a row is short
        limits.check_shape(name, 0, self.width)
        widths = Counter(len(cells) for _, cells in self._sample)
        self.usual_width = max([self.width, *(width for width, _ in widths.most_common(1))])
        self._columns = TextColumns(self.width)
        self._blank: list[tuple[int, int]] = []  # each row's line and its number of cells
        self._repeated_headers: list[int] = []
        self._counts: Counter[str] = Counter()  # of the rows that each note speaks of

    def add_data(self, chunks: Sequence[Chunk], lines: Array) -> None:
        """Add a batch of rows that are known to be data, without checking them one by one.

        `chunks` holds the text of each column, and `lines` the rows' line numbers in the file.
        """
        self._columns.add_chunks(chunks, lines)
        limits.check_shape(self._name, self._columns.rows, self.width)

    def add(self, row: Row, may_be_cut_off: bool = False) -> None:
        """Add a row, given as (line number, cells), unless it is blank, a comment or the header.

        `may_be_cut_off` says that the row ends its file without a line break, so that too few cells
        may mean a truncated file.
        """
        line, cells = row
        if is_blank(cells):
            # A line without a separator is no row, unless rows have none.
            if cells or self.width == 1:
                self._blank.append((line, len(cells)))
            return
        if len(cells) != self.width:
            if is_comment(cells):
                self._counts["Skipped {} comment line{}."] += 1
                return
            cells = self._fitted(row, may_be_cut_off)
        if cells == self.header.names:
            self._repeated_headers.append(line)
            self._counts["Skipped {} repeated header line{}."] += 1
            return
        self._columns.add(line, cells)
        if self._columns.rows * self.width > limits.CELLS or self._columns.rows > limits.ROWS:
            limits.check_shape(self._name, self._columns.rows, self.width)

    def as_table(self) -> Table:
        """Return the table of all the rows that have been added."""
        lines = self._columns.finish()
        table = Table(self._name, [], len(lines), lines, self._separator or ",")
        table.notes = [*self.header.notes, *self._notes()]
        # Empty lines at the end of a file, and any blank rows at the end of a sheet, are no rows.
        end = int(lines[-1]) if len(lines) else 0
        table.skipped_lines = self._repeated_headers + [
            line
            for line, width in self._blank
            if (line < end or (width and self._separator)) and (width > 1 or self.width == 1)
        ]
        last_row = self._columns.last_row() if table.rows else []
        self._add_columns(table)
        if table.rows:
            drop_totals(table, last_row)
        return table

    def _model_row(self) -> Row:
        """Return the row that gives the table its width: the header, or else a full row of data."""
        if self.header.names:
            return self.header_line, self.header.names
        by_reach = sorted(self._sample, key=lambda row: -_reach(row[1]))
        fullest = by_reach[1 if len(by_reach) > 3 else 0]  # a single longer row is a mistake
        return fullest if _reach(fullest[1]) > len(self._sample[0][1]) else self._sample[0]

    def _fitted(self, row: Row, may_be_cut_off: bool) -> list[str]:
        """Return the cells of a row of another width, padded or trimmed, or raise an InputError."""
        line, cells = row
        is_short = len(cells) < self._needed
        may_be_short = self.header.names and self._separator != " " and not may_be_cut_off
        if _reach(cells) > self.width or (is_short and not may_be_short):
            advice = (
                "The file seems to be cut off." if is_short and may_be_cut_off else self._advice()
            )
            raise InputError(
                f"{self._name}, line {line}: {len(cells)} cells where line {self._model_line} has "
                f"{self.width}. {advice}"
            )
        self._counts["Read the cells missing at the end of {} row{} as empty."] += is_short
        return (cells + [""] * self.width)[: self.width]

    def _advice(self) -> str:
        """Return what the user can do about a row with the wrong number of cells."""
        advice = "Mend that row, or name the separator with --separator."
        reaches = Counter(_reach(cells) for _, cells in self._sample)
        if max(reaches.values(), default=0) < 0.75 * len(self._sample):
            advice += " A file with one basket a line is not read: give each item a 0/1 column."
        return advice

    def _notes(self) -> list[str]:
        """Return the notes on skipped and padded rows, and on a missing header."""
        notes = [text.format(n, "s" if n > 1 else "") for text, n in self._counts.items() if n]
        if not self.header.names:
            notes.append(
                f"No header: the columns are named c1 to c{self.width}. If there is one, pass "
                "--header."
            )
        return notes

    def _add_columns(self, table: Table) -> None:
        """Add the collected columns to `table`, with the names, types and roles that the header
        gives.
        """
        header, width = self.header, self.width
        names = [cell.strip() for cell in header.names or [""] * width]
        taken, left_out = set(names), []
        described = zip_longest(names, header.types[:width], header.flags[:width], fillvalue="")
        for place, (name, kind, flags) in enumerate(described):
            read = partial(self._columns.take_column, place)
            column = Column(name or f"c{place + 1}", read, "text", _KINDS.get(kind))
            column.is_index = place == 0 and bool(header.names) and name in ("", "Unnamed: 0")
            while not name and column.name in taken:
                column.name += "_"
            table.columns.append(column)
            if "c" in flags:
                table.target = table.target or name
                table.labels.append(name)
            elif "w" in flags and table.rows and len(column.cells()[0].distinct()[0]) > 1:
                raise InputError(f"{table.name}: unequal instance weights are not supported.")
            elif flags or kind == "s":
                left_out.append(name)
        table.leave_out(left_out, "as the header says")


def _reach(cells: list[str]) -> int:
    """Return the number of a row's cells, without the blank ones at its end."""
    reach = len(cells)
    while reach and not cells[reach - 1].strip():
        reach -= 1
    return reach
