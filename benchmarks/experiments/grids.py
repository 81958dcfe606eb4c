"""Reading the tables of an experiment file, in which a list stands for a grid of values."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from mcts4dm import InputError
from mcts4dm.errors import unknown
from mcts4dm.usercode.functions import name_of

MOST_SETTINGS, MOST_RUNS = 100_000, 1_000_000


@contextlib.contextmanager
def at(place: str) -> Iterator[None]:
    """Say where in the file a mistake lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def table(value: Any, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A copy of a table, whose keys are among `keys`. Hyphens count as underscores."""
    if not isinstance(value, Mapping):
        raise InputError(f"Expected a table of keys and values, not {value!r}.")
    copy = {str(key).replace("-", "_"): each for key, each in value.items()}
    if len(copy) < len(value):
        raise InputError("A key is given twice: with a hyphen, and with an underscore.")
    known = list(copy if keys is None else keys)
    for key in copy:
        if key not in known:
            raise unknown("key", key, known)
    return copy


def check_size(count: int, what: str = "settings in a grid", limit: int = MOST_SETTINGS) -> None:
    """Refuse a grid or an experiment that is too large, before it is expanded."""
    if count > limit:
        raise InputError(f"That makes {count:,} {what}, and the limit is {limit:,}.")


def listed(value: Any) -> list[Any]:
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
    """Return every combination of a grid's values."""
    check_size(size(grid))
    return [dict(zip(grid, values, strict=True)) for values in product(*map(listed, grid.values()))]


def varying(grid: Mapping[str, Any]) -> list[str]:
    return [key for key, value in grid.items() if len(listed(value)) > 1]


def spell(details: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={word(value)}" for key, value in details.items())


def with_details(name: str, details: Mapping[str, Any]) -> str:
    return f"{name} ({spell(details)})" if details else name


def fill_label(label: Any, values: Mapping[str, Any], varied: Iterable[str]) -> str:
    """A user's label, in which {key} stands for a value. Varied keys that it omits are appended."""
    text, left = str(label), {}
    for key, value in values.items():
        if f"{{{key}}}" not in text and key in varied:
            left[key] = value
        is_round = isinstance(value, int) and value >= 1000 and value % 1000 == 0
        text = text.replace(f"{{{key}}}", f"{value // 1000:,}K" if is_round else word(value))
    return with_details(text, left)


def word(value: Any) -> str:
    """Return a value as a label shows it."""
    if callable(value):
        return name_of(value)
    return Path(str(value)).name if str(value).endswith(".py") else str(value)
