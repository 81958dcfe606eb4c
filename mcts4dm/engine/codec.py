"""Translation between descriptions and the integer arrays that kernels work on."""

from __future__ import annotations

import contextlib
import struct
from collections import deque
from functools import cached_property
from itertools import repeat
from numbers import Number, Real
from typing import Any

import numpy as np

from mcts4dm.base.lazy import pd
from mcts4dm.base.typing import Array
from mcts4dm.cells.ordered import Level
from mcts4dm.cells.values import as_python, identity, objects
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Condition, Description
from mcts4dm.engine.conditions import (
    MOST_IN_SET,
    NONE,
    attribute_of,
    blank,
    high_of,
    is_set,
    low_of,
    pack,
    pack_set,
)
from mcts4dm.errors import InputError, unknown

_REMEMBERED = 200_000
COUNTS = struct.Struct("qd")  # support and quality


class Deferred(Description):
    """A scored description whose conditions are decoded when they are first asked for.

    A heuristic looks at few of the refinements that it is given, and mostly at their quality alone.
    """

    __slots__ = ("codec", "record")
    codec: Codec
    record: bytes  # the packed conditions, then COUNTS

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:  # type: ignore[override]
        return self.codec.decode(np.frombuffer(self.record[: -COUNTS.size], np.int64)).conditions

    def __reduce__(self) -> tuple[Any, ...]:
        return Description, (self.conditions,)


_SET_CODEC, _SET_RECORD = (vars(Deferred)[name].__set__ for name in Deferred.__slots__)


class Codec:
    """Translates between one dataset's descriptions and their packed form."""

    def __init__(self, dataset: Dataset, value_sets: bool = False) -> None:
        self._attributes, self._has_sets = dataset.attributes, value_sets
        self._positions = {each.name: position for position, each in enumerate(self._attributes)}
        self._decoded: dict[int, Condition] = {}
        self._encoded: dict[Condition, int] = {}
        self._codes: dict[int, dict[Any, int]] = {}  # by nominal attribute, and then by value

    def decode(self, packed: Array | list[int]) -> Description:
        codes = packed if isinstance(packed, list) else packed.tolist()
        return Description(tuple(self._condition(code) for code in codes if code != NONE))

    def defer(self, packed: Array, support: Array, qualities: Array) -> list[Description]:
        """Return a Deferred for each row of `packed`, without a loop in Python."""
        records = np.column_stack([packed, support, qualities.view(np.int64)])
        made: list[Any] = list(map(object.__new__, repeat(Deferred, len(records))))
        as_bytes = records.view(f"V{records.itemsize * records.shape[1]}").ravel().tolist()
        for setter, values in ((_SET_CODEC, repeat(self)), (_SET_RECORD, as_bytes)):
            deque(map(setter, made, values), maxlen=0)
        return made

    def defer_one(self, record: bytes) -> Description:
        made = object.__new__(Deferred)
        _SET_CODEC(made, self)
        _SET_RECORD(made, record)
        return made

    def record_of(self, description: Description) -> bytes | None:
        """Return the record of a Deferred that this codec made, or else None."""
        own: Any = description
        return own.record if getattr(own, "codec", None) is self else None

    def encode_all(self, descriptions: list[Description], width: int) -> tuple[Array, Array]:
        """Return the descriptions packed to one width, and a mask of those that cover no row."""
        records = [self.record_of(each) or b"" for each in descriptions]
        if set(map(len, records)) == {8 * width + COUNTS.size}:
            packed = np.frombuffer(b"".join(records), np.int64).reshape(-1, width + 2)
            return packed[:, :width].copy(), np.zeros(len(records), bool)
        rows = [self.encode(description, width) for description in descriptions]
        packed = blank(len(rows), max([width, *(len(row) for row in rows if row is not None)]))
        for target, row in zip(packed, rows, strict=True):
            if row is not None:
                target[: len(row)] = row
        return packed, np.array([row is None for row in rows], bool)

    def encode(self, description: Description, width: int) -> Array | None:
        """Return a description packed to `width` or more, or None if a condition covers no row."""
        if not isinstance(description, Description):
            raise InputError(f"Expected a Description, not {description!r:.80}.")
        if record := self.record_of(description):
            return np.frombuffer(record[: -COUNTS.size], np.int64).copy()
        codes = [self._encoded.get(each) or self._code(each) for each in description]
        if -1 in codes:
            return None
        packed = blank(max(width, sum(code != NONE for code in codes)))
        codes = sorted(codes)[: len(packed)]
        packed[: len(codes)] = codes
        return packed

    def _condition(self, code: int) -> Condition:
        if code in self._decoded:
            return self._decoded[code]
        attribute, low, high = self._attributes[attribute_of(code)], low_of(code), high_of(code)
        if is_set(code, size := len(attribute.values)):
            inside, outside = (
                tuple(attribute.value(each) for each in range(size) if code >> each & 1 == bit)
                for bit in (1, 0)
            )
            is_shorter = 0 < len(outside) < len(inside)
            given: Any = {"not_among": outside} if is_shorter else {"among": inside}
            condition = Condition(attribute.name, **given)
        elif attribute.kind != "numeric":
            condition = Condition(attribute.name, equals=attribute.value(low))
        else:
            is_open_above = high == len(attribute.values) - 1
            # The whole range sheds the missing rows, so it has to show one bound.
            lower = attribute.value(low) if low > 0 or is_open_above else None
            upper = None if is_open_above else attribute.value(high)
            condition = _range(attribute.name, lower, upper)
        if len(self._decoded) < _REMEMBERED:
            self._decoded[code], self._encoded[condition] = condition, code
        return condition

    def _code(self, condition: Condition) -> int:
        """Return a packed condition, or NONE if it restricts nothing, or -1 if it covers no row."""
        if condition.attribute not in self._positions:
            raise unknown("attribute", condition.attribute, self._positions)
        position = self._positions[condition.attribute]
        attribute = self._attributes[position]
        if condition.among or condition.not_among:
            return self._set_code(position, condition)
        if attribute.kind != "numeric":
            if condition.equals is None:
                raise InputError(f"{condition}: {attribute.name!r} is not numeric.")
            if position not in self._codes:
                keys = map(identity, as_python(attribute.values))
                self._codes[position] = {key: code for code, key in enumerate(keys)}
            codes = self._codes[position]  # where numbers were kept as text, 7.1 means "7.1"
            code = codes.get(identity(condition.equals), codes.get(identity(str(condition.equals))))
            return -1 if code is None else pack(position, code, code)

        bounds = (condition.low, condition.high) if condition.equals is None else [condition.equals]
        last = len(attribute.values) - 1
        below = "right" if condition.low_is_strict else "left"
        above = "left" if condition.high_is_strict else "right"
        low = 0 if bounds[0] is None else _rank(attribute, bounds[0], below)
        high = last if bounds[-1] is None else _rank(attribute, bounds[-1], above) - 1
        if low > high:
            return -1
        return (
            NONE
            if (low, high) == (0, last) and attribute.codes.min() >= 0
            else pack(position, low, high)
        )

    def _set_code(self, position: int, condition: Condition) -> int:
        attribute = self._attributes[position]
        if attribute.kind == "numeric":
            raise InputError(f"{condition}: {attribute.name!r} is numeric, and has no sets.")
        values = condition.among or condition.not_among or ()
        named = {self._code(Condition(attribute.name, each)) for each in values} - {-1}
        codes, every = {low_of(each) for each in named}, set(range(len(attribute.values)))
        codes = codes if condition.among else every - codes
        if codes == every and attribute.codes.min() >= 0:
            return NONE
        if len(codes) < 2:
            return pack(position, min(codes), min(codes)) if codes else -1
        if not self._has_sets or len(every) > MOST_IN_SET:
            raise InputError(
                f"{condition}: a set needs the task's option value_sets, and an attribute with "
                f"{MOST_IN_SET} values at most."
            )
        return pack_set(position, sum(1 << each for each in codes))


def _range(name: str, low: Any, high: Any) -> Condition:
    if isinstance(bound := high if low is None else low, Level):
        # Both ends are shown, since `small <= size` would not tell the name from the value.
        low, high = (
            end if given is None else given
            for end, given in zip(bound.ends(), (low, high), strict=True)
        )
        if low == high:
            return Condition(name, equals=low)
    return Condition(name, low=low, high=high)


def _rank(attribute: Attribute, bound: Any, side: Any) -> int:
    kind = attribute.values.dtype.kind
    if kind == "m" and isinstance(bound, Real):
        bound = pd.Timedelta(seconds=bound)
    expected: Any = (
        pd.Timestamp
        if kind == "M"
        else pd.Timedelta
        if kind == "m"
        else str
        if kind == "O"
        else Number
    )
    with contextlib.suppress(TypeError):  # as for a word that is not on the scale
        if isinstance(bound, expected):
            wanted = (
                bound.to_numpy() if kind in "Mm" else objects([bound]) if kind == "O" else bound
            )
            return int(np.searchsorted(attribute.values, wanted, side).item())
    raise InputError(f"{bound!r} is no bound for the attribute {attribute.name!r}.")
