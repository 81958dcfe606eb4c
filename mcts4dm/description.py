"""Descriptions in the table's own names and values: printing, parsing and applying them."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.frames import as_rows
from mcts4dm.cells.matching import NewColumn, Typing
from mcts4dm.cells.ordered import read_bound, write_duration
from mcts4dm.cells.values import distinct, identity, normal
from mcts4dm.errors import InputError, unknown

_TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|<=|!=|=|(?:(?!<=|!=)[^\s"=])+)\s*')
_BARE = re.compile(r'(?!\')[^\s"=<>]+( [^\s"=<>]+)*')
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|inf)", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?)?", re.ASCII)
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_SET = re.compile(rf'({_QUOTED}|[^"=]+?) (not )?in ?\{{(.*)\}}')
_LIKE_A_SET = re.compile(r"[,{}]|(^| )(not|in)$")
_EVERYTHING = "(all rows)"


@dataclass(frozen=True, eq=False)
class Condition:
    """`attribute = equals`, or `low <= attribute <= high` where None is an open side.

    Or else the attribute is `among` some values, or has a value that is `not_among` them.
    """

    attribute: str
    equals: Any = None
    low: Any = None
    high: Any = None
    among: tuple[Any, ...] | None = None
    not_among: tuple[Any, ...] | None = None

    def __post_init__(self) -> None:
        key: tuple[Any, ...] = (self.attribute, identity(self.equals), self.low, self.high)
        forms = (self.equals is not None) + (self.low is not None or self.high is not None)
        for name in ("among", "not_among"):
            if (given := getattr(self, name)) is not None:
                values = (given,) if isinstance(given, str) else tuple(given)
                object.__setattr__(self, name, values)
                key, forms = (
                    (*key, name, frozenset(map(identity, values))),
                    forms + 1 + (not values),
                )
        if forms != 1:
            raise InputError(f"A condition on {self.attribute!r} needs either a value or bounds.")
        object.__setattr__(self, "_key", key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Condition) and vars(self)["_key"] == vars(other)["_key"]

    def __hash__(self) -> int:
        return hash(vars(self)["_key"])

    def __str__(self) -> str:
        name = _write(self.attribute)
        if values := self.among or self.not_among:
            if self.not_among and len(values) == 1:
                return f"{name} != {_write(values[0])}"
            name = _write(self.attribute, _LIKE_A_SET)
            listed = ", ".join(_write(each, _LIKE_A_SET) for each in values)
            return f"{name} {'in' if self.among else 'not in'} {{{listed}}}"
        if self.equals is not None:
            return f"{name} = {_write(self.equals)}"
        low = "" if self.low is None else f"{_write(self.low)} <= "
        return low + name + ("" if self.high is None else f" <= {_write(self.high)}")

    def to_dict(self) -> dict[str, Any]:
        """The condition in JSON's types. Dates, durations and infinities become text."""
        if values := self.among or self.not_among:
            listed = list(map(_to_json, values))
            return {"attribute": self.attribute, "in" if self.among else "not_in": listed}
        if self.equals is not None:
            return {"attribute": self.attribute, "equals": _to_json(self.equals)}
        return {"attribute": self.attribute, "low": _to_json(self.low), "high": _to_json(self.high)}

    def accepts(self, value: Any) -> bool:
        """Whether a value meets the condition. One of another type does not."""
        if values := self.among or self.not_among:
            is_named = identity(value) in map(identity, values)
            return is_named if self.among else not is_named and not pd.isna(value)
        if self.equals is not None:
            return bool(identity(value) == identity(self.equals))
        try:
            return not isinstance(value, bool) and bool(
                (self.low is None or self.low <= value)
                and (self.high is None or value <= self.high)
            )
        except TypeError:
            return False

    def covers(self, column: pd.Series) -> Array:
        """Which cells meet the condition. A missing one never does."""
        return Description((self,)).covers(pd.DataFrame({self.attribute: column}))


@dataclass(frozen=True, eq=False)
class Description:
    """A conjunction of conditions, each on another attribute. Their order does not matter."""

    conditions: tuple[Condition, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "conditions", tuple(self.conditions))
        if len({condition.attribute for condition in self.conditions}) < len(self.conditions):
            raise InputError(f"{self} restricts an attribute twice.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Description) and set(self) == set(other)

    def __hash__(self) -> int:
        return hash(frozenset(self.conditions))

    def __iter__(self) -> Iterator[Condition]:
        return iter(self.conditions)

    def __len__(self) -> int:
        return len(self.conditions)

    def __str__(self) -> str:
        return " AND ".join(map(str, self.conditions)) or _EVERYTHING

    def __repr__(self) -> str:
        return f"Description.parse({str(self)!r})"

    @classmethod
    def parse(cls, text: str) -> Description:
        """Read what `str` prints, also after the apostrophe that a CSV file may put before it."""
        if text.strip() in ("", _EVERYTHING):
            return cls()
        tokens = _TOKEN.findall(text.removeprefix("'"))
        try:
            if _TOKEN.sub("", text):
                raise ValueError("a quotation mark is not closed")
            return cls(tuple(map(_parse_condition, _split(tokens, "AND"))))
        except ValueError as error:
            raise InputError(f"Cannot read the description {text!r}: {error}") from None

    def covers(self, frame: Any) -> Array:
        """Which rows in memory meet every condition. A missing value meets none."""
        names = [condition.attribute for condition in self]
        frame = as_rows(frame, names)
        columns = columns_of(frame, names, {})
        held = (columns[condition.attribute].meets(condition) for condition in self)
        return np.logical_and.reduce([np.ones(len(frame), bool), *held])


def columns_of(
    frame: pd.DataFrame, names: list[str], typings: Mapping[str, Typing]
) -> dict[str, NewColumn]:
    def others() -> Iterator[Array]:
        return (distinct(cells)[0] for _, cells in frame.items() if cells.dtype.kind == "O")

    columns = {}
    for name in names:
        cells, typing = frame.iloc[:, locate(name, frame)], typings.get(name, Typing())
        is_single = cells.dtype.kind == "f" and getattr(cells.dtype, "itemsize", 8) == 4
        columns[name] = NewColumn(name, *distinct(cells), typing, is_single, others)
    return columns


def locate(name: str, labels: Iterable[Any]) -> int:
    """The position of a mined column among new ones, whose names may have kept their quotes."""
    texts = [str(label).strip() for label in labels]
    for spellings in (texts, [normal(each).strip("'\"# ") for each in texts]):
        for wanted in (name, normal(name)):
            if wanted in spellings:
                return spellings.index(wanted)
    raise unknown("column", name, texts)


def _to_json(value: Any) -> Any:
    is_infinite = isinstance(value, float) and math.isinf(value)
    return _write(value) if is_infinite or isinstance(value, datetime | timedelta) else value


def _write(value: Any, special: re.Pattern[str] | None = None) -> str:
    """A value or a name, in quotes if it could be mistaken for something else."""
    if isinstance(value, datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, timedelta):
        return write_duration(value)
    if not isinstance(value, str):
        return str(value)  # for a float, the shortest digits that give it back
    is_plain = _BARE.fullmatch(value) and value.isprintable() and "AND" not in value.split()
    is_plain = is_plain and not (special and special.search(value))
    if is_plain and value not in ("True", "False") and not _is_literal(value):
        return value
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else json.dumps(char)[1:-1] for char in escaped)


def _is_literal(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word) or _DATE.fullmatch(word))


def _read(tokens: list[str]) -> Any:
    word = " ".join(tokens)
    if not word:
        raise ValueError("a name or a value is missing")
    if word.startswith('"'):
        return json.loads(word)
    if word in ("True", "False"):
        return word == "True"
    if _NUMBER.fullmatch(word):
        return int(word) if word.lstrip("+-").isdigit() else float(word)
    return pd.Timestamp(word) if _DATE.fullmatch(word) else word


def _split(tokens: list[str], separator: str) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token == separator:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _parse_condition(tokens: list[str]) -> Condition:
    signs = [each for each in tokens if each in ("=", "!=", "<=")]
    if signs == ["!="]:
        name, value = map(_read, _split(tokens, "!="))
        return Condition(str(name), not_among=(value,))
    if not signs and (found := _SET.fullmatch(" ".join(tokens))):
        words = [each.strip() for each in re.findall(rf'{_QUOTED}|[^,"]+', found[3])]
        values = tuple(_read([each]) for each in words if each)
        return Condition(str(_read([found[1]])), **{"not_among" if found[2] else "among": values})
    if "!=" in signs:
        raise ValueError(f"{' '.join(tokens)!r} has more than one sign")
    if tokens.count("=") == 1 and "<=" not in tokens:
        name, value = map(_read, _split(tokens, "="))
        return Condition(str(name), equals=value)
    if "=" not in tokens:
        parts = [_read(part) for part in _split(tokens, "<=")]
        if all(isinstance(part, str) for part in parts):
            parts = [
                part if at == 1 < len(parts) - 1 else read_bound(part)
                for at, part in enumerate(parts)
            ]
        match [type(part) is str for part in parts]:
            case [_, True, _]:
                return Condition(parts[1], low=parts[0], high=parts[2])
            case [False, True]:
                return Condition(parts[1], low=parts[0])
            case [True, False]:
                return Condition(parts[0], high=parts[1])
    raise ValueError(f"{' '.join(tokens)!r} is neither 'name = value' nor 'low <= name <= high'")
