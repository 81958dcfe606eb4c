"""The rows of a report that sum up the others."""

import re
from functools import cache, partial

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.numbers import read_numbers
from mcts4dm.cells.values import objects
from mcts4dm.tables.table import Read, Table

_TOTAL = re.compile(
    r"(.* )?((sub|grand)-?)?(totals?|totale|totaal|sum|summe|gesamt|average|mean|all)\b.*",
    re.IGNORECASE,
)


def drop_totals(table: Table, last: list[str]) -> None:
    """If the `last` row is called a total, leave out each such row whose numbers add up."""
    place = next((at for at, cell in enumerate(last) if cell.strip()), 0)
    if table.rows < 4 or not _TOTAL.fullmatch(last[place].strip()):
        return
    label = table.columns[place]
    label.read = cache(label.read)
    cells, codes = label.read()
    if np.count_nonzero(codes == codes[-1]) > table.rows / 4 + 1:
        return  # a category like any other
    marked = np.flatnonzero(np.array([bool(_TOTAL.fullmatch(c.strip())) for c in cells])[codes])
    is_total = np.zeros(table.rows, bool)
    for column in (
        c for c, cell in zip(table.columns, last, strict=True) if re.search(r"\d", cell)
    ):
        column.read, column.shortcut = cache(column.read), None
        cells, codes = column.read()
        for decimal in ".,":
            numbers, valid, _ = read_numbers(objects([cell.strip() for cell in cells]), decimal)
            is_total[marked] |= _add_up(numbers[codes].astype(float), valid[codes], marked)
        if is_total[marked].all():
            break
    if is_total[-1]:
        kept, count = ~is_total, int(is_total.sum())
        table.notes.append(
            f"Left out {count} row{'s' * (count > 1)} of totals, such as {last[place]!r} on "
            f"{table.place(table.rows - 1)}."
        )
        for column in table.columns:
            column.read, column.shortcut = partial(_only, column.read, kept), None
        table.rows -= count
        if table.lines is not None:
            table.skipped_lines += table.lines[is_total].tolist()
            table.lines = table.lines[kept]


def _add_up(numbers: Array, valid: Array, marked: Array) -> Array:
    """Whether each marked row holds the sum or the mean of the rows above, or of its own group."""
    is_data = valid.copy()
    is_data[marked] = False
    sums, rows = np.cumsum(numbers * is_data)[marked], np.cumsum(is_data)[marked]
    parts, own = np.diff(sums, prepend=0), numbers[marked]
    is_sum = np.isclose(own, sums, 1e-4, 0) | np.isclose(own, parts, 1e-4, 0)
    is_mean = np.isclose(own, sums / np.maximum(rows, 1), 2e-3, 0)
    is_mean &= ~np.isin(own, numbers[is_data]) & (marked >= len(numbers) - 3)
    return valid[marked] & (own != 0) & (rows > 1) & (is_sum | is_mean)


def _only(read: Read, kept: Array) -> tuple[Array, Array]:
    cells, codes = read()
    used, codes = np.unique(codes[kept], return_inverse=True)
    return cells[used], codes
