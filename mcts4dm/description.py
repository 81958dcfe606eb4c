"""Descriptions in the table's own names and values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.frames import as_rows
from mcts4dm.cells.matching import within
from mcts4dm.cells.values import identity
from mcts4dm.errors import InputError
from mcts4dm.language.notation import LIKE_A_SET, alternatives, read_conditions, unpasted, write
from mcts4dm.reading.frames import frame_as_table
from mcts4dm.reading.new_rows import new_columns

_EVERYTHING = "(all rows)"


@dataclass(frozen=True, eq=False)
class Condition:
    """A restriction on one attribute. Give a value, or bounds, or one of the two sets.

    A missing cell meets no condition.

    Args:
        attribute: The column's name.
        equals: The value that the attribute must have.
        low: The lower bound, or None for none.
        high: The upper bound, or None for none.
        among: The values of which the attribute must have one.
        not_among: The values that the attribute must not have.
        low_is_strict: Whether `low` itself is excluded. A search never gives a strict bound.
        high_is_strict: Whether `high` itself is excluded.

    Raises:
        InputError: If no restriction is given, or more than one kind.

    Example:
        >>> print(Condition("age", low=30, high=45))
        30 <= age <= 45
    """

    attribute: str
    equals: Any = None
    low: Any = None
    high: Any = None
    among: tuple[Any, ...] | None = None
    not_among: tuple[Any, ...] | None = None
    low_is_strict: bool = False
    high_is_strict: bool = False

    def __post_init__(self) -> None:
        # The key decides equality. `forms` counts the kinds of restriction that were given.
        key: tuple[Any, ...] = (self.attribute, identity(self.equals), self.low, self.high)
        forms = (self.equals is not None) + (self.low is not None or self.high is not None)
        for name in ("among", "not_among"):
            given = getattr(self, name)
            if given is not None:
                values = (given,) if isinstance(given, str) else tuple(given)
                object.__setattr__(self, name, values)
                key = (*key, name, frozenset(map(identity, values)))
                forms += 1 if values else 2  # so that an empty set is refused below
        if forms != 1:
            raise InputError(f"A condition on {self.attribute!r} needs either a value or bounds.")
        if self.low_is_strict or self.high_is_strict:
            key = (*key, self.low_is_strict, self.high_is_strict)
        object.__setattr__(self, "_key", key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Condition) and vars(self)["_key"] == vars(other)["_key"]

    def __hash__(self) -> int:
        return hash(vars(self)["_key"])

    def __str__(self) -> str:
        name = write(self.attribute)
        if values := self.among or self.not_among:
            if self.not_among and len(values) == 1:
                return f"{name} != {write(values[0])}"
            name = write(self.attribute, LIKE_A_SET)
            listed = ", ".join(write(value, LIKE_A_SET) for value in values)
            return f"{name} {'in' if self.among else 'not in'} {{{listed}}}"
        if self.equals is not None:
            return f"{name} = {write(self.equals)}"
        if self.low is not None:
            name = f"{write(self.low)} {'<' if self.low_is_strict else '<='} {name}"
        if self.high is not None:
            name = f"{name} {'<' if self.high_is_strict else '<='} {write(self.high)}"
        return name

    def to_dict(self) -> dict[str, Any]:
        """Return the condition in JSON's types. Dates, durations and infinities become text."""
        if values := self.among or self.not_among:
            listed = list(map(_to_json, values))
            return {"attribute": self.attribute, "in" if self.among else "not_in": listed}
        if self.equals is not None:
            return {"attribute": self.attribute, "equals": _to_json(self.equals)}
        bounds = {"low": _to_json(self.low), "high": _to_json(self.high)}
        strict = {name: True for name in ("low_is_strict", "high_is_strict") if getattr(self, name)}
        return {"attribute": self.attribute, **bounds, **strict}

    def accepts(self, value: Any) -> bool:
        """Return whether one value meets the condition.

        Args:
            value: The value. It is compared as it is, so one of another type does not meet it.
        """
        if values := self.among or self.not_among:
            is_named = identity(value) in map(identity, values)
            return is_named if self.among else not is_named and not pd.isna(value)
        if self.equals is not None:
            return bool(identity(value) == identity(self.equals))
        try:
            return not isinstance(value, bool) and bool(within(self, self.low, value, self.high))
        except TypeError:
            return False

    def covers(self, column: pd.Series) -> Array:
        """Return a boolean array that says which cells meet the condition.

        Args:
            column: The cells. They are matched by their sense, so the text "7" meets `equals=7`.
        """
        return Description((self,)).covers(pd.DataFrame({self.attribute: column}))


@dataclass(frozen=True, eq=False)
class Description:
    """A conjunction of conditions, each on another attribute. Their order does not matter.

    Iterating gives the conditions, and `str` gives text that `parse` reads back.

    Args:
        conditions: The conditions. With none, it describes all rows.

    Raises:
        InputError: If two conditions are on the same attribute.

    Example:
        >>> rule = Description.parse("plan = basic AND age <= 31")
        >>> rule.covers({"plan": ["basic", "gold"], "age": [25, 25]}).tolist()
        [True, False]
    """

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
    def parse(cls, text: str) -> Description | Union:
        """Read a description from text, or a `Union` if OR joins several. AND binds first.

        Args:
            text: Conditions joined by AND, such as `a = x`, `a != x`, `a in {x, y}`, `b > 3` or `3
                < b <= 5`. Two bounds on one attribute become one condition. Put a name or a value
                in double quotes if it could be mistaken for something else. The spellings of
                pysubgroup and SubDisc are read too. A leading apostrophe,
                as our CSV files may have, is ignored.

        Raises:
            InputError: If the text is neither.
        """
        failures = []
        for texts in alternatives(unpasted(text)):
            try:
                parts = tuple(dict.fromkeys(map(cls._conjunction, texts)))
            except InputError as error:
                failures.append(error)
                continue
            if len(texts) == 1 or all(parts):
                return Union(parts) if len(parts) > 1 else parts[0]
        raise failures[0]

    @classmethod
    def _conjunction(cls, text: str) -> Description:
        """Read conditions joined by AND. Two on the same attribute are merged into one."""
        if text.strip() in ("", _EVERYTHING, "Dataset", "(empty)"):  # pysubgroup's and SubDisc's
            return cls()
        conditions: dict[str, Condition] = {}
        try:
            for fields in read_conditions(text.removeprefix("'")):
                new = Condition(**fields)
                old = conditions.get(new.attribute)
                conditions[new.attribute] = _intersection(old, new) if old else new
            return cls(tuple(conditions.values()))
        except (ValueError, TypeError) as error:
            raise InputError(f"Cannot read the description {text!r}: {error}") from None

    def covers(self, frame: Any) -> Array:
        """Return a boolean array that says which rows meet every condition.

        Args:
            frame: A DataFrame or another table in memory, or one row as a dict or a Series.

        Raises:
            InputError: If a column is absent, or its cells cannot be compared with the condition.
        """
        names = [condition.attribute for condition in self]
        frame = as_rows(frame, names)
        columns = new_columns(frame_as_table(frame), names, {})
        held = (columns[condition.attribute].meets(condition) for condition in self)
        return np.logical_and.reduce([np.ones(len(frame), bool), *held])


@dataclass(frozen=True)
class Union:
    """A disjunction of descriptions: it covers the rows that meet any of them.

    An algorithm may return one in its own answer. It is never stored in a search's pool of
    candidates, which holds only conjunctions.

    Args:
        parts: The descriptions.

    Example:
        >>> from mcts4dm import Description
        >>> print(Union([Description.parse("x <= 3 AND c = a"), Description.parse("z >= 7")]))
        x <= 3 AND c = a OR 7 <= z
    """

    parts: tuple[Description, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(self.parts))
        if not self.parts or not all(isinstance(part, Description) and part for part in self.parts):
            raise InputError("A Union needs descriptions, each with a condition.")

    def __str__(self) -> str:
        return " OR ".join(map(str, self.parts))

    def covers(self, frame: Any) -> Array:
        """Return a boolean array that says which rows meet any of the parts.

        Args:
            frame: As for `Description.covers`.
        """
        return np.logical_or.reduce([part.covers(frame) for part in self.parts])


def with_values(condition: Condition, translate: Callable[[Any], Any]) -> Condition:
    """Return a condition in which each nominal value v is replaced by `translate(v)`.

    Numeric bounds are left as they are.
    """
    if condition.among:
        return replace(condition, among=tuple(map(translate, condition.among)))
    if condition.not_among:
        return replace(condition, not_among=tuple(map(translate, condition.not_among)))
    if condition.equals is not None:
        return replace(condition, equals=translate(condition.equals))
    return condition


def _to_json(value: Any) -> Any:
    """Return a value as JSON can hold it: dates, durations and infinities become text."""
    is_infinite = isinstance(value, float) and math.isinf(value)
    return write(value) if is_infinite or isinstance(value, datetime | timedelta) else value


def _intersection(first: Condition, second: Condition) -> Condition:
    """Merge two conditions on one attribute into one that holds where both do.

    Both must be numeric bounds, or both must exclude values.
    """
    if first.not_among and second.not_among:
        return replace(first, not_among=tuple(dict.fromkeys(first.not_among + second.not_among)))
    if first == second:
        return first
    if any(condition.low is None and condition.high is None for condition in (first, second)):
        raise ValueError(f"it restricts {first.attribute!r} twice")
    lows = [
        (condition.low, condition.low_is_strict)
        for condition in (first, second)
        if condition.low is not None
    ]
    highs = [(c.high, not c.high_is_strict) for c in (first, second) if c.high is not None]
    bounds = [bound for bound, _ in lows + highs]
    if max(len(lows), len(highs)) > 1 and any(type(bound) is str for bound in bounds):
        raise ValueError(f"the order of the values of {first.attribute!r} is not known")
    low, is_strict = max(lows, default=(None, False))
    high, is_closed = min(highs, default=(None, True))
    return replace(first, low=low, high=high, low_is_strict=is_strict, high_is_strict=not is_closed)
