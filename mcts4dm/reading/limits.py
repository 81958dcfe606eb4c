"""The largest tables that are read. The checks come before the work, so a refusal is quick."""

from mcts4dm.errors import InputError

# These limits turn a damaged or vast file into an error before it can exhaust the memory.
ROWS = 20_000_000
COLUMNS = 100_000
CELLS = 500_000_000
DISTINCT_VALUES = 2**23 - 1  # of one column: what a packed condition of the engine can hold
BYTES = 4 << 30  # of a file, once unpacked
LINE_BYTES = 32 << 20
COLUMN_BYTES = 2**31 - 1  # of one column's distinct cells: what one of Arrow's arrays holds


def check(name: str, what: str, size: int, limit: int) -> None:
    """Raise InputError if `name` has more than `limit` of `what`, such as "rows"."""
    if size > limit:
        raise InputError(
            f"{name} is too large: it has at least {size:,} {what}, and the limit is {limit:,}."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    """Raise InputError if the table `name` has too many rows, columns or cells."""
    check(name, "rows", rows, ROWS)
    check(name, "columns", columns, COLUMNS)
    check(name, "cells", rows * columns, CELLS)
