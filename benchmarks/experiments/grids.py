"""Grids: tables in which a list stands for several values, each of which is tried."""

import contextlib
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from mcts4dm import InputError

# A larger grid is most likely a slip, and expanding it could use up the memory.
MOST_SETTINGS, MOST_RUNS = 100_000, 1_000_000


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place in the experiment file before the message of any InputError of a block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_size(count: int, what: str = "settings in a grid", limit: int = MOST_SETTINGS) -> None:
    """Refuse a grid or an experiment that is too large, before it is expanded."""
    if count > limit:
        raise InputError(f"That makes {count:,} {what}, and the limit is {limit:,}.")


def listed(value: Any) -> list[Any]:
    """Return a setting's values as a list, be it one value or several. Refuse an empty list."""
    if isinstance(value, range):
        check_size(len(value))
    values = list(value) if isinstance(value, list | tuple | range) else [value]
    if not values:
        raise InputError("An empty list leaves nothing to run.")
    return values


def size(grid: Mapping[str, Any]) -> int:
    """Return the number of combinations in a grid."""
    count = 1
    for key, value in grid.items():
        with at(key):
            count *= len(listed(value))
    return count


def expand(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return every combination of a grid's values. The last key changes fastest."""
    check_size(size(grid))
    return [dict(zip(grid, values, strict=True)) for values in product(*map(listed, grid.values()))]


def varying(grid: Mapping[str, Any]) -> list[str]:
    """Return the keys of a grid that have several values."""
    return [key for key, value in grid.items() if len(listed(value)) > 1]
