"""What every reader returns."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.texts import Texts

Cells = tuple[Texts | Array, Array]  # a column's cells, and each row's place among them or -1


@dataclass(eq=False)
class Column:
    """One column of a Table.

    Attributes:
        name: Its name.
        read: Returns its cells, which are mostly distinct: a file's Texts, or a frame's values.
            `cells` calls it once, when they are first needed.
        source: "text" for cells whose type is yet to be worked out, "declared" for text whose file
            also says which cells are missing, and "frame" for values with their types.
        kind: What its file or its frame declares it to be, if anything.
        is_index: Whether it is written as pandas and R write an index: first, and with no name.
        is_single: Whether it holds floats of 32 bits.
    """

    name: str
    read: Callable[[], Cells]
    source: Literal["text", "declared", "frame"]
    kind: Literal["nominal", "numeric"] | None = None
    is_index: bool = False
    is_single: bool = False
    _cells: Cells | None = field(default=None, repr=False)

    def cells(self) -> tuple[Any, Array]:
        """Return the column's cells, mostly distinct, and each row's position among them, or -1."""
        self._cells = self._cells or self.read()
        return self._cells

    def keep_rows(self, rows: Array) -> None:
        """Keep only `rows` of a text column, and only the cells that those rows have."""
        cells, codes = self.cells()
        used, codes = np.unique(codes[rows], return_inverse=True)
        self._cells = cells[used], codes

    def release(self) -> None:
        """Free the memory of its cells, which cannot be read again."""
        self._cells = None


@dataclass
class Table:
    """A table as a reader returns it, before the kinds of its columns are worked out.

    Attributes:
        name: What messages call it.
        columns: Its columns.
        rows: The number of its rows.
        lines: For each row, its line in the file. A frame has none.
        separator: What stands between the cells of its file.
        target: The target, where its format names one.
        labels: The columns that are never attributes.
        targets: The columns of the target, where its format names several.
        keeps_classes: Whether `Dataset.all_classes` is wanted.
        hidden: The rows of each pattern that was planted in it.
        positives_only: Whether those patterns are recovered by their positive rows alone.
        keep_all: Whether constant and identifier-like columns become attributes too.
        notes: What the user is told about how it was read.
        target_kind: "nominal" or "numeric", if its format says what the target holds.
        asked: A second column of the target that its format names, as a pair of an option such as
            "event" and the column's name.
        skipped_lines: The lines of its blank rows, rows of totals and repeated headers.
    """

    name: str
    columns: list[Column]
    rows: int
    lines: Array | None = None
    separator: str | None = None
    target: str | None = None
    labels: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    keeps_classes: bool = False
    hidden: tuple[Array, ...] = ()
    positives_only: bool = False
    keep_all: bool = False
    notes: list[str] = field(default_factory=list)
    target_kind: str | None = None
    asked: tuple[str, str] | None = None
    skipped_lines: list[int] = field(default_factory=list)

    def place(self, row: int) -> str:
        """Return where a row stands, for a message: its line, or its number in a frame."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"

    def leave_out(self, names: list[str], why: str) -> None:
        """Keep the named columns from becoming attributes, and add a note that says why."""
        self.labels += names
        if names:
            self.notes.append(f"Left out {why}: {', '.join(names)}.")

    def check(self) -> None:
        """Raise InputError if the table has no rows, or two columns of one name."""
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
        yield from (future.result() for future in ahead)
