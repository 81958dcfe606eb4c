"""The largest tables that are read. The checks come before the work, so a refusal is quick."""

from mcts4dm.engine.conditions import CODE_MASK
from mcts4dm.errors import InputError

ROWS = 20_000_000
COLUMNS = 100_000
CELLS = 500_000_000
DISTINCT_VALUES = CODE_MASK  # of one column: what a packed condition can hold
BYTES = 4 << 30  # of a file, once unpacked
LINE_BYTES = 32 << 20


def check(name: str, what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name} is too large: it has at least {size:,} {what}, and the limit is {limit:,}."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    check(name, "rows", rows, ROWS)
    check(name, "columns", columns, COLUMNS)
    check(name, "cells", rows * columns, CELLS)
