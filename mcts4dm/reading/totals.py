"""Leaving out the rows of a report that sum up the others.

A row of totals would be mined as an extreme row of data. Its name alone does not give it away,
since "all" or "mean" may be a category. So its numbers must also be the sums or the means of the
rows above.
"""

import re
from collections import Counter

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import objects
from mcts4dm.errors import InputError
from mcts4dm.reading.numbers import read_numbers
from mcts4dm.reading.table import Column, Table

_FEW_ROWS = 20  # among which a small number may be the sum of the others by chance
_SUM = r"((sub|grand)-?)?(totals?|totale|totaal|sum|summe|gesamt)\b"
_TOTAL = re.compile(rf"(.* )?({_SUM}|(average|mean|all)\b).*", re.IGNORECASE)


def drop_totals(table: Table, last: list[str]) -> None:
    """Remove the rows of totals or means from a table, in place, if its last row is one.

    `last` holds that row's cells. A label such as "Total" or "all" may be an ordinary category, so
    every row with that label must also hold a sum or a mean of rows above it. Raises InputError if
    the numbers fit, but too few of them to rule out chance.
    """
    filled = [(column, cell.strip()) for column, cell in zip(table.columns, last, strict=True)]
    (label, name), *filled = [(column, cell) for column, cell in filled if cell] or filled
    # With fewer than three rows above it, a row matches their sum or mean too easily by chance. The
    # cost is that so small a table keeps its totals.
    if table.rows < 4 or not _TOTAL.fullmatch(name):
        return
    for marked in _candidates(label, name):
        by_column = [_compare_with_data(column, cell, marked) for column, cell in filled]
        checks = np.array(by_column, bool).reshape(-1, 3, len(marked))
        if checks[:, 0].any(axis=0).all():
            break
    else:
        return
    adds_up, is_new, is_beyond = checks[:, :, -1].T
    fitting, ordinary = (adds_up & is_new).sum(), (~adds_up).sum()
    where = f"{name!r} on {table.place(table.rows - 1)}"
    has_blanks = len(filled) + 1 < len(last)
    is_largest = (adds_up & is_beyond).any()
    # The thresholds below weigh dropping a row of data against mining a row of totals. `fitting`
    # counts the columns that add up to a number no data row has, and `ordinary` those that do not
    # add up. Dropping needs strong evidence: a total beyond all the data (in a short table, also
    # two fitting columns for each ordinary one), or no ordinary column and two signs, of which
    # blank cells may be one. Weaker evidence raises an error, for which a fitting column counts
    # triple if a total is beyond the data. A higher factor would miss fewer totals, but refuse more
    # tables that are sound.
    is_no_chance = fitting >= 2 * ordinary or table.rows > _FEW_ROWS
    if (is_largest and is_no_chance) or (not ordinary and fitting + has_blanks > 1):
        noun = "rows" if len(marked) > 1 else "row"
        table.notes.append(f"Left out {len(marked)} {noun} of totals, such as {where}.")
        _drop(table, marked)
    elif fitting * (3 if is_largest else 1) > ordinary:
        raise InputError(
            f"{table.name}: the row {where} may sum up the others. If it does, remove it. If it is "
            "data, move it away from the end."
        )


def _candidates(label: Column, name: str) -> list[Array]:
    """Return three guesses at which rows are totals, as row numbers, from most rows to fewest.

    `label` is the column that labels the rows, and `name` the last row's label. The first guess is
    every row whose label has a word such as "total", "mean" or "all". The second leaves out labels
    that recur, unless they are `name` or have a word for a sum. The third is the rows labelled
    `name`.
    """
    cells, codes = label.cells()
    words = [cell.strip() for cell in cells.tolist()]
    names = objects(words)[codes]
    rows = np.flatnonzero(np.array([bool(_TOTAL.fullmatch(word)) for word in words])[codes])
    times = Counter(names[rows])
    is_likely = [times[n] == 1 or bool(re.search(_SUM, n, re.IGNORECASE)) for n in names[rows]]
    is_same = names[rows] == name
    return [rows, rows[is_same | is_likely], rows[is_same]]


def _compare_with_data(column: Column, last: str, marked: Array) -> Array:
    """Compare a column's cells in the `marked` rows with the rest. `last` is its last cell.

    Returns three rows of booleans, with an entry for each marked row. They say whether its number
    is the sum or the mean of the rows above or of its own group, whether no other row has that
    number, and whether it lies beyond all the others.
    """
    found = np.zeros((3, len(marked)), bool)
    if not re.search(r"\d", last):
        return found
    for decimal in ".,":
        cells, codes = column.cells()
        numbers, valid, _ = read_numbers(cells.stripped(), decimal)
        numbers, is_data = np.where(valid, numbers, 0).astype(float)[codes], valid[codes]
        is_data[marked] = False
        claimed = numbers[marked]
        if not is_data.any():
            continue
        sums, sizes = (np.cumsum(terms)[marked] for terms in (numbers * is_data, is_data))
        parts, counts = np.diff(sums, prepend=0), np.diff(sizes, prepend=0)
        # A printed mean may be off by half a unit of its last decimal.
        rounding = 0.501 * 0.1 ** len(re.sub(r"\D", "", last.partition(decimal)[2]))
        # A sum may be off by 0.01%, and a mean by at most 5% however coarsely it is printed. Looser
        # limits would accept more totals of rounded numbers, but also more chance matches.
        is_sum = np.isclose(claimed, [sums, parts], 1e-4, 0)
        errors = np.abs(claimed - [sums / sizes.clip(1), parts / counts.clip(1)])
        is_mean = errors <= np.minimum(rounding, 0.05 * np.abs(claimed))
        adds_up = valid[codes][marked] & (is_sum | is_mean).any(axis=0)
        is_beyond = (claimed > numbers[is_data].max()) | (claimed < numbers[is_data].min())
        if adds_up.sum() > found[0].sum():
            found = np.array([adds_up, ~np.isin(claimed, numbers[is_data]), is_beyond])
    return found


def _drop(table: Table, rows: Array) -> None:
    """Remove `rows` from every column of the table, and record their lines as skipped."""
    kept = np.delete(np.arange(table.rows), rows)
    for column in table.columns:
        column.keep_rows(kept)
    table.rows = len(kept)
    if table.lines is not None:
        table.skipped_lines += table.lines[rows].tolist()
        table.lines = table.lines[kept]
