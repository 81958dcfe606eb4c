"""Matching what a user typed with the names of a table's columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import normal
from mcts4dm.errors import InputError, unknown
from mcts4dm.reading.options import Names

_THRESHOLD = re.compile(r"(.+?)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


@dataclass(frozen=True)
class Threshold:
    """The comparison in a target such as `age>=60`, which turns a number into a class.

    Attributes:
        sign: "<", "<=", ">" or ">=".
        number: The number, as the user wrote it.
    """

    sign: str
    number: str

    def holds(self, values: Array) -> Array:
        """Return the mask of the values that meet the comparison."""
        compare: Any = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
        is_whole = self.number.lstrip("+-").isdigit()
        return compare[self.sign](values, int(self.number) if is_whole else float(self.number))


def fold(text: Any) -> str:
    """Text without its case and its spaces."""
    return "".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def _splits(target: Any) -> list[tuple[str, Any]]:
    """Return every (column, value) pair that a target such as `churn=yes` could mean.

    There may be several, since a name or a value may itself hold an equals sign. The value is None
    for a bare column name, and a Threshold for a comparison such as `age>=60`.
    """
    if isinstance(target, tuple | list) and len(target) == 2:
        return [(str(target[0]), target[1])]
    if not isinstance(target, str | int):
        raise InputError("The target must be 'COLUMN', 'COLUMN=VALUE' or a pair (column, value).")
    text = str(target)
    cuts = [place for place, char in enumerate(text) if char == "="]
    splits = [(text, None), *((text[:cut], text[cut + 1 :].strip()) for cut in reversed(cuts))]
    if found := _THRESHOLD.fullmatch(text):
        return [*splits, (found[1], Threshold(found[2], found[3]))]
    return splits


def places_of_target(target: Any, cells: Iterable[Any]) -> list[int]:
    """Return the positions of the cells that could be the name of the target's column."""
    if target is None:
        return []
    names = {fold(column) for column, _ in _splits(target)}
    return [place for place, cell in enumerate(cells) if fold(cell) in names]


def names_column(target: Any, cells: Iterable[Any]) -> bool:
    """Return whether one of the cells could be the name of the target's column."""
    return bool(places_of_target(target, cells))


def find_column(name: str, names: Sequence[str]) -> str | None:
    """Return the column that a typed name means, ignoring case and spaces if need be, or None."""
    if name.strip() in names:
        return name.strip()
    matches = [column for column in names if fold(column) in (fold(name), fold(name).lstrip("#"))]
    if len(matches) > 1:
        raise InputError(f"{name!r} could be the column {' or '.join(map(repr, matches))}.")
    return matches[0] if matches else None


def find_target(target: Any, names: Sequence[str]) -> tuple[str, Any]:
    """Resolve a target such as `churn=yes` to a pair: one of the column `names`, and a value.

    The value is None if only a column is given, and a Threshold for a comparison such as `age>=60`.
    The column may also be given as "first", "last" or its number from 1. Raises InputError if there
    is no such column.
    """
    splits = _splits(target)
    for column, value in splits:
        if found := find_column(column, names):
            return found, value
    for column, value in splits:
        place = {"first": "1", "last": str(len(names))}.get(fold(column), column.strip())
        if place.isdecimal() and 1 <= int(place) <= len(names):
            return names[int(place) - 1], value
    raise unknown("target column", column, names)


def select_columns(given: Names, names: Sequence[str]) -> list[str]:
    """Return the columns named in a list, or in one text with commas. A * matches any text."""
    selected = []
    for part in map(str, [given] if isinstance(given, str | int) else given):
        for name in [part] if find_column(part, names) else filter(str.strip, part.split(",")):
            found = find_column(name, names)
            pattern = re.compile(".*".join(map(re.escape, name.strip().split("*"))), re.DOTALL)
            matches = [found] if found else list(filter(pattern.fullmatch, names))
            if not matches:
                raise unknown("column", name.strip(), names)
            selected += matches
    return list(dict.fromkeys(selected))


def locate(name: str, labels: Iterable[Any]) -> int:
    """Return the position of the column `name` among a table's column names, `labels`.

    Stray quotes, spaces and # around a label are ignored. Raises InputError if none matches.
    """
    texts = [str(label).strip() for label in labels]
    for spellings in (texts, [normal(text).strip("'\"# ") for text in texts]):
        for wanted in (name, normal(name)):
            if wanted in spellings:
                return spellings.index(wanted)
    raise unknown("column", name, texts)
