"""What every reader returns."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError

Read = Callable[[], tuple[Array, Array]]


class Numerals(NamedTuple):
    """A long column of plain numbers. Its first `cells` stand in for the rest while it is typed."""

    cells: Array
    codes: Array
    values: Array  # distinct and ascending
    ranks: Array  # by row, and -1 for a word


@dataclass
class Column:
    """`read` gives the values, mostly distinct, and each row's position among them, or -1.

    Call it once. `source` is "text" for cells whose type is yet to be worked out, "declared" for
    text whose file also says which cells are missing, and "frame" for values with their types.
    """

    name: str
    read: Read
    source: Literal["text", "declared", "frame"]
    kind: Literal["nominal", "numeric"] | None = None
    is_index: bool = False  # as pandas and R write one: the first, with no name
    shortcut: Callable[[], Numerals | None] | None = None  # which spares `read`
    is_single: bool = False  # of floats in 32 bits


@dataclass
class Table:
    """A table as a reader returns it, before the kinds of its columns are worked out."""

    name: str
    columns: list[Column]
    rows: int
    lines: Array | None = None  # of the file, by row
    separator: str | None = None
    target: str | None = None  # where the format names one
    labels: list[str] = field(default_factory=list)  # columns that are never attributes
    targets: list[str] = field(default_factory=list)  # where it names several
    keeps_classes: bool = False  # whether `Dataset.all_classes` is wanted
    hidden: tuple[Array, ...] = ()
    positives_only: bool = False
    keep_all: bool = False  # constant and identifier-like columns too
    notes: list[str] = field(default_factory=list)
    target_kind: str | None = None
    asked: tuple[str, str] | None = None  # as in Options, where the format says it
    skipped_lines: list[int] = field(default_factory=list)  # of empty rows, totals and headers

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def leave_out(self, names: list[str], why: str) -> None:
        self.labels += names
        if names:
            self.notes.append(f"Left out {why}: {', '.join(names)}.")

    def check(self) -> None:
        if not self.rows:
            raise InputError(f"{self.name} has no rows of data.")
        repeated = [
            name for name, times in Counter(c.name for c in self.columns).items() if times > 1
        ]
        if repeated:
            raise InputError(
                f"{self.name} has duplicate column names: {', '.join(map(repr, repeated[:5]))}. "
                "Rename them, or pass --no-header if the first row is data."
            )


def in_threads(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """Like `map`, but working a few items ahead in threads, for libraries that release the GIL."""
    threads = min(os.cpu_count() or 1, 4)
    with ThreadPoolExecutor(threads) as pool:
        ahead: deque[Future[Any]] = deque()
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > threads:
                yield ahead.popleft().result()
        yield from (each.result() for each in ahead)


def factorise(cells: Array) -> tuple[Array, Array]:
    if len(cells) > 20_000:  # then pandas is worth its import
        return pd.factorize(cells)[::-1]
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return np.array(list(places), object), np.fromiter(map(places.get, cells), np.intp, len(cells))


def factorise_text(cells: Array) -> tuple[Array, Array]:
    if len(cells) > 10_000 and len(set(cells[:2000])) > 1900:
        return cells, np.arange(len(cells))  # hashing them all would be most of the work
    return factorise(cells)


class TextColumns:
    """Collects rows of text. A batch of a column is one string, a tenth of the size of a list."""

    def __init__(self, width: int) -> None:
        self.rows = 0
        self._parts: list[list[str]] = [[] for _ in range(width)]
        self._batch: list[Sequence[str]] = []
        self._batch_rows = max(64, 50_000 // width)

    def add(self, row: Sequence[str]) -> None:
        self._batch.append(row)
        self.rows += 1
        if len(self._batch) == self._batch_rows:
            self._flush()

    def reader(self, position: int) -> Read:
        self._flush()
        parts = self._parts[position]

        def read() -> tuple[Array, Array]:
            cells = np.array("\0".join(parts).split("\0"), object)
            parts.clear()
            return factorise_text(cells)

        return read

    def _flush(self) -> None:
        if self._batch:
            for parts, cells in zip(self._parts, zip(*self._batch, strict=True), strict=True):
                parts.append("\0".join(cells))
            self._batch.clear()


class SparseColumns:
    """Collects rows that give some cells only. The others hold their column's `zero`."""

    def __init__(self, zeros: list[str]) -> None:
        self.rows = 0
        self._places: list[list[int]] = [[] for _ in zeros]
        self._cells = [[zero] for zero in zeros]

    def add(self, row: dict[int, str]) -> None:
        for column, cell in row.items():
            self._places[column].append(self.rows)
            self._cells[column].append(cell)
        self.rows += 1

    def reader(self, position: int) -> Read:
        def read() -> tuple[Array, Array]:
            values, given = factorise(np.array(self._cells[position], object))
            codes = np.zeros(self.rows, np.int32)
            codes[self._places[position]] = given[1:]
            return values, codes

        return read
