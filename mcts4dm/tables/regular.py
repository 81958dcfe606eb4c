"""Reading a large file in which each line is one whole row, with Arrow to split the lines."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

from mcts4dm.base.typing import Array
from mcts4dm.cells.numbers import read_numbers
from mcts4dm.cells.reading import may_be_missing
from mcts4dm.cells.values import objects
from mcts4dm.tables.header import BLANKS
from mcts4dm.tables.table import Numerals, Read, factorise, factorise_text, in_threads

_NUMERAL = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?", re.ASCII)
_STAND_INS = 1000  # first rows, whose cells are typed for a whole column of numerals
_MANY = 110  # distinct ones among those. The typing of fewer looks at each spelling


class Irregular(Exception):
    """The file needs our own reader, which also words any error."""


class RegularColumns:
    """Collects the columns of such a file, with the same interface and result as `TextColumns`."""

    def __init__(self, sample: list[list[str]], separator: str, quote: str) -> None:
        self.rows, self._separator, self._quote = 0, separator, quote
        self._is_numeral = [_has_many_numerals(cells) for cells in zip(*sample, strict=True)]
        self._parts: list[list[Any]] = [[] for _ in self._is_numeral]
        self.last_line = ""

    def read(self, blocks: Iterable[str], header: list[str] | None) -> None:
        for rows, last_line, parts in in_threads(partial(self._split, header), blocks):
            self.rows, self.last_line = self.rows + rows, last_line
            for held, part in zip(self._parts, parts, strict=True):
                held.append(part)

    def _split(self, header: list[str] | None, block: str) -> tuple[int, str, list[Any]]:
        """Split a block of whole lines.

        Raises Irregular unless our own reader would do the same.
        """
        separator, quote, data = self._separator, self._quote, block.encode()
        if quote in block and (block.count(quote) % 2 or self._has_space_before_quote(block)):
            raise Irregular
        try:
            parts = _by_arrow(data, separator, quote, self._is_numeral)
        except (ValueError, IndexError):
            raise Irregular from None
        codes = np.frombuffer(data, np.uint8)
        rows, separators = (int(np.count_nonzero(codes == ord(c))) for c in ("\n", separator))
        for part, is_numeral in zip(parts, self._is_numeral, strict=True):
            if not is_numeral and quote in block and separator in "".join(part[0]):
                separators -= np.array([cell.count(separator) for cell in part[0]])[part[1]].sum()
        found = len(parts[0] if self._is_numeral[0] else parts[0][1])
        if found != rows or separators != rows * (len(parts) - 1) or block[0] == "\ufeff":
            raise Irregular
        for row in ([""] * len(parts), header) if header else ([""] * len(parts),):
            if self._holds(parts, row, rows):
                raise Irregular
        last_line = block[block.rfind("\n", 0, -1) + 1 :]
        return (
            rows,
            last_line,
            [
                part if is_numeral else (part[0], part[1].astype(np.min_scalar_type(len(part[0]))))
                for part, is_numeral in zip(parts, self._is_numeral, strict=True)
            ],
        )

    def _has_space_before_quote(self, block: str) -> bool:
        opening = rf"(^|{re.escape(self._separator)}) +{self._quote}"
        return f" {self._quote}" in block and bool(re.search(opening, block, re.MULTILINE))

    def _holds(self, parts: list[Any], wanted: list[str], rows: int) -> bool:
        """Whether one of the rows has these cells, but for blanks."""
        left = np.arange(rows)
        for place in np.argsort(self._is_numeral, kind="stable"):
            part, word = parts[place], wanted[place].strip(BLANKS)
            if self._is_numeral[place]:
                part = part.take(left).to_pylist(), np.arange(len(left))
            else:
                part = part[0], part[1][left]
            left = left[np.array([cell.strip(BLANKS) == word for cell in part[0]], bool)[part[1]]]
            if not len(left):
                return False
        return True

    def reader(self, position: int) -> Read:
        def read() -> tuple[Array, Array]:
            parts, self._parts[position] = self._parts[position], []
            if self._is_numeral[position]:
                return factorise_text(_unspaced(pa.concat_arrays(parts).to_pylist()))
            cells, places = factorise(_unspaced(cell for part in parts for cell in part[0]))
            starts = np.cumsum([0, *(len(part[0]) for part in parts)])
            codes = [places[start:][part[1]] for start, part in zip(starts, parts, strict=False)]
            return cells, np.concatenate(codes)

        return read

    def shortcut(self, position: int) -> Any:
        return partial(self._numerals, position) if self._is_numeral[position] else None

    def _numerals(self, position: int) -> Numerals | None:
        """Return a column as Numerals, or None unless each cell is a plain or missing number."""
        column = pa.concat_arrays(self._parts[position])
        cells, first = factorise(_unspaced(column[:_STAND_INS].to_pylist()))
        is_word = np.array([may_be_missing(cell) for cell in cells])
        codes = np.full(self.rows, np.argmin(is_word), np.int16)
        codes[: len(first)] = first
        if "" not in cells:
            cells, is_word = np.append(cells, ""), np.append(is_word, True)
        for place in np.flatnonzero(is_word):
            codes[np.asarray(pa.compute.equal(column, cells[place]))] = place
        rows = np.flatnonzero(~is_word[codes])
        column = column if len(rows) == self.rows else column.take(rows)
        try:
            values = np.asarray(column.cast("float64"))
        except ValueError:
            return None
        if not (np.abs(values) < 1e15).all():
            return None
        if "." not in "".join(cells[~is_word]):  # one 007 or 1.234 would change the reading
            digits = np.searchsorted(10.0 ** np.arange(1, 16), np.abs(values), "right") + 1
            lengths = np.asarray(pa.compute.binary_length(column))
            if (lengths != digits + (values < 0)).any() or (values % 1).any():
                return None
        self._parts[position].clear()
        ranks = np.full(self.rows, -1, np.int32)
        values, ranks[rows] = np.unique(values, return_inverse=True)
        return Numerals(cells, codes, values, ranks)


def _by_arrow(block: bytes, separator: str, quote: str, numerals: list[bool]) -> list[Any]:
    """Split lines into columns: of strings for `numerals`, and else of distinct cells and codes."""
    coded = pa.dictionary(pa.int32(), pa.string())
    types = {str(place): pa.string() if each else coded for place, each in enumerate(numerals)}
    table = pa.csv.read_csv(
        pa.BufferReader(block),
        pa.csv.ReadOptions(column_names=list(types), block_size=len(block), use_threads=False),
        pa.csv.ParseOptions(delimiter=separator, quote_char=quote),
        pa.csv.ConvertOptions(column_types=types, check_utf8=False),
    )
    parts = zip((column.chunk(0) for column in table.columns), numerals, strict=True)
    return [
        each if is_numeral else (each.dictionary.to_pylist(), each.indices.to_numpy())
        for each, is_numeral in parts
    ]


def _has_many_numerals(cells: Iterable[str]) -> bool:
    """Return whether cells are many distinct plain numbers, surely with a decimal point."""
    solid = objects([cell for cell in set(cells) if not may_be_missing(cell)])
    if len(solid) < _MANY or not all(map(_NUMERAL.fullmatch, solid)):
        return False
    return "." not in "".join(solid) or not read_numbers(solid, ",").valid.all()


def _unspaced(cells: Iterable[str]) -> Array:
    return objects([cell.lstrip(" ") for cell in cells])
