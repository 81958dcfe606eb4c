"""CSV, TSV and their kin: the dialect and the header from the first lines, and then all rows.

A file of any size is read in blocks, on several threads. Arrow splits a block, and most of its rows
never become Python's objects. The few that may be no data are handed to `Rows`, which judges them.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading import limits
from mcts4dm.reading.collecting import Chunk
from mcts4dm.reading.header import BLANKS
from mcts4dm.reading.options import Options
from mcts4dm.reading.rows import SAMPLE, Rows
from mcts4dm.reading.splitting import Dialect, Row, Split
from mcts4dm.reading.table import Table, in_threads
from mcts4dm.reading.textfile import TextFile
from mcts4dm.reading.texts import Texts, distinct_of, to_arrow

_BLOCK = 8 << 20  # bytes. With smaller blocks, the work for each column begins to count
_BLOCK_A_COLUMN = 16_000  # bytes, so that a block of a very wide file has thousands of rows
_LARGEST_BLOCK = 256 << 20  # bytes, which bounds the memory of each thread
_SAMPLE_BYTES, _FEWEST_SAMPLED = 1 << 20, 25  # the sample of a very wide file has fewer lines
_MOST_BLANK = 10_000  # lines, after which a sample that has its bytes waits for no more
# A column with this many distinct cells in its first block, in over half of the rows, is not worth
# hashing. That is far more than any rule that counts a column's values looks for.
_MANY = 2000
_LIBSVM = re.compile(r"\s*[-+\d.,]+(\s+qid:\d+)?(\s+\d+:[-+\d.eE]+)*\s*(#.*\s*)?")
_IN_SINGLE_QUOTES = re.compile(r"(?<![^\s,;|])'(?:[^'\n]|'')*'(?![^\s,;|])")


def read_delimited(file: TextFile, options: Options) -> Table:
    """Read a file of delimited text."""
    name, lines = file.path.name, _first_lines(file)
    if not lines:
        raise InputError(f"{name} is empty.")
    separator, first_line = options.separator, 1
    if hint := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):  # Excel's convention
        lines, first_line = lines[1:], 2
        separator = separator or hint[1]
    dialect = _find_dialect(name, lines, separator)
    text = "".join(lines).encode()
    sample = [(first_line + line, cells) for line, cells in dialect.rows(text)]
    if not any(cells for _, cells in sample) and dialect.split(text, 1).unfinished:
        raise _open_quotation_error(name, first_line + len(sample))
    rows = Rows(name, sample, options, dialect.separator)
    file.check_shape(rows.width, other_lines=rows.header_line + 1)
    below = [line for line, _ in sample if line > rows.header_line]
    first_line = below[0] if below else first_line + dialect.split(text, 1).line_count
    _BlockReader(dialect, rows).read(file, first_line)
    table = rows.as_table()
    table.notes[:0] = file.notes
    return table


def _first_lines(file: TextFile) -> list[str]:
    """Return a file's first lines, as a sample for detecting its separator and header.

    Blank lines are included, but do not count towards the number of lines wanted.
    """
    lines, filled, size = [], 0, 0
    for line in file.lines():
        lines.append(line)
        size += len(line)
        filled += bool(line.strip(BLANKS + ",;|\n"))
        is_enough = filled >= _FEWEST_SAMPLED or len(lines) - filled > _MOST_BLANK
        if filled == SAMPLE or (size > _SAMPLE_BYTES and is_enough):
            break
    return lines


def _find_dialect(name: str, lines: list[str], separator: str | None) -> Dialect:
    """Detect the quotation mark, and the separator unless it is given, from the first lines."""
    telling = [line for line in lines if line.strip() and line[0] != "#"] or lines
    text = "".join(telling)
    if all(map(_LIBSVM.fullmatch, telling)) and re.search(r"\d:(?!\d\d\b(?!\.))", text):
        raise InputError(
            f"{name} is in the LIBSVM format, which is not read. In Python, pass the X and y of "
            "sklearn.datasets.load_svmlight_file."
        )
    quote = _find_quote(text)
    return Dialect(separator or _find_separator(text, quote), quote)


def _find_quote(text: str) -> str:
    """Return the quotation mark: a single one if only such enclose cells, and else a double one."""
    if "'" not in text:
        return '"'
    rest, quoted = _IN_SINGLE_QUOTES.subn("", text)
    has_other_quotes = re.search(r"""(^|[,;|\t]) *['"]| "\w""", rest, re.MULTILINE)
    return "'" if quoted and not has_other_quotes else '"'


def _find_separator(text: str, quote: str) -> str:
    """Return the separator that splits the most lines into the same number of cells."""

    def regularity(separator: str) -> float:
        """Return the share of rows that a separator gives the commonest width, or 0 if it splits
        few.
        """
        if separator not in text:
            return 0
        widths = Counter(Dialect(separator, quote).widths(text.encode()))
        total = widths.total()
        if not total or widths.pop(1, 0) > total / 2:
            return 0
        return max(widths.values()) / total

    # On a tie the comma loses, since it may be a decimal one.
    scores = {separator: regularity(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    return " " if regularity(" ") else ","


def _open_quotation_error(name: str, line: int) -> InputError:
    """Return the error for a quoted cell that begins on `line` and never ends."""
    return InputError(f"{name} is cut off, or a quotation mark on line {line} is not closed.")


@dataclass
class _Block:
    """A block's rows, sorted into those that are surely data and the others. Lines count from 0.

    Attributes:
        chunks: For each column, its cells in the rows that are surely data.
        lines: The lines of those rows.
        others: The rows that are blank, of another width, or like the header.
        line_count: The number of lines that all these take.
        unfinished: The lines after those, which begin a row that goes on in the next block.
    """

    chunks: list[Chunk]
    lines: Array
    others: list[Row]
    line_count: int
    unfinished: bytes


class _BlockReader:
    """Splits the lines below a file's header in large blocks, and hands the rows to a collector."""

    def __init__(self, dialect: Dialect, rows: Rows) -> None:
        self._dialect, self._rows = dialect, rows
        self._is_mostly_distinct = [False] * rows.width  # by column, as the first block shows

    def read(self, file: TextFile, first_line: int) -> None:
        """Add all the file's rows from `first_line` on, which is counted from 1."""
        size = min(max(_BLOCK, _BLOCK_A_COLUMN * self._rows.width), _LARGEST_BLOCK)
        line, unfinished = first_line, b""
        for text, block in self._blocks(_from_line(file.blocks(size), first_line)):
            if unfinished:  # it was split in the belief that it begins with a row
                block = self._split_block(unfinished + text)
            self._rows.add_data(block.chunks, line + block.lines)
            last = block.line_count - 1 if not text.endswith((b"\n", b"\r")) else None
            for place, cells in block.others:
                self._rows.add((line + place, cells), may_be_cut_off=place == last)
            line, unfinished = line + block.line_count, block.unfinished
            if len(unfinished) > limits.LINE_BYTES:
                break
        if unfinished:
            raise _open_quotation_error(file.path.name, line)

    def _blocks(self, texts: Iterator[bytes]) -> Iterator[tuple[bytes, _Block]]:
        """Yield each piece of a file's text, paired with its rows split into cells.

        The first piece is split before the others, which are split in threads. It shows in which
        columns most cells differ, so that no time is spent on finding repeats in those.
        """
        first = next(texts, None)
        if first is None:
            return
        block = self._split_block(first)
        fewest = max(_MANY, len(block.lines) / 2)
        for place, chunk in enumerate(block.chunks):
            self._is_mostly_distinct[place] = len(chunk.cells) > fewest
        yield first, block
        yield from in_threads(lambda text: (text, self._split_block(text)), texts)

    def _split_block(self, text: bytes) -> _Block:
        """Split a piece of text into the rows that are surely data, and those that need a closer
        look.
        """
        dialect = self._dialect
        split = dialect.split(text, self._rows.usual_width)
        doubtful = self._doubtful_rows(split)
        table, lines = split.table, split.lines
        if len(doubtful):
            kept = np.delete(np.arange(table.num_rows), doubtful)
            table, lines = table.take(to_arrow(kept)), lines[kept]
        chunks = []
        if len(lines):
            for column, is_distinct in zip(table.columns, self._is_mostly_distinct, strict=False):
                cells, codes = (Texts(column), None) if is_distinct else distinct_of(column)
                chunks.append(Chunk(dialect.restored(cells), codes))
        others = dialect.rows_of(split, doubtful)
        return _Block(chunks, lines, others, split.line_count, split.unfinished)

    def _doubtful_rows(self, split: Split) -> Array:
        """Return the positions in `split.table` of the parsed rows that may not be plain data.

        Such a row may be blank, repeat the header, or have text beyond the table's last column.
        """
        columns, names = split.table.columns, self._rows.header.names or []
        rows = np.arange(split.table.num_rows)
        for column, name in zip(columns, chain(names, [""] * len(columns)), strict=False):
            if len(rows):
                name_in_re2 = "".join(f"\\x{{{ord(letter):x}}}" for letter in name)
                rows = rows[Texts(column)[rows].match(f"^([{BLANKS}]*| *{name_in_re2})$")]
        for column in columns[self._rows.width :]:
            rows = np.union1d(rows, np.flatnonzero(Texts(column).lengths))
        return rows


def _from_line(blocks: Iterator[bytes], first_line: int) -> Iterator[bytes]:
    """Yield blocks of text without the lines before `first_line`, which is counted from 1."""
    skipped = first_line - 1
    for block in blocks:
        start = 0
        if skipped:
            for line_break in re.finditer(rb"\r\n?|\n|[^\r\n]\Z", block):
                start = line_break.end()
                skipped -= 1
                if not skipped:
                    break
        if start < len(block):
            yield block[start:]
