"""Translation between descriptions and the integer arrays that kernels work on."""

from typing import Any

import numpy as np
import pandas as pd

from mcts4dm.cells.values import as_python, identity
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Condition, Description
from mcts4dm.engine.conditions import NONE, attribute_of, blank, high_of, low_of, pack
from mcts4dm.errors import InputError, unknown
from mcts4dm.typing import Array

_REMEMBERED = 200_000


class Codec:
    def __init__(self, dataset: Dataset) -> None:
        self._attributes = dataset.attributes
        self._positions = {each.name: position for position, each in enumerate(self._attributes)}
        self._complete = [bool(each.codes.min() >= 0) for each in self._attributes]
        self._decoded: dict[int, Condition] = {}
        self._encoded: dict[Condition, int] = {}

    def decode(self, packed: Array | list[int]) -> Description:
        codes = packed if isinstance(packed, list) else packed.tolist()
        return Description(tuple(self._condition(code) for code in codes if code != NONE))

    def encode(self, description: Description, width: int) -> Array | None:
        """A description's array, of `width` at least, or None if a condition covers no row."""
        if not isinstance(description, Description):
            raise InputError(f"Expected a Description, not {description!r:.80}.")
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
        if attribute.kind != "numeric":
            condition = Condition(attribute.name, equals=attribute.value(low))
        else:
            is_open_above = high == len(attribute.values) - 1
            # The whole range sheds the missing rows, so it has to show one bound.
            lower = attribute.value(low) if low > 0 or is_open_above else None
            upper = None if is_open_above else attribute.value(high)
            condition = Condition(attribute.name, low=lower, high=upper)
        if len(self._decoded) < _REMEMBERED:
            self._decoded[code], self._encoded[condition] = condition, code
        return condition

    def _code(self, condition: Condition) -> int:
        """The packed condition: NONE if it restricts nothing, -1 if it covers no row."""
        if condition.attribute not in self._positions:
            raise unknown("attribute", condition.attribute, self._positions)
        position = self._positions[condition.attribute]
        attribute = self._attributes[position]
        if attribute.kind != "numeric":
            if condition.equals is None:
                raise InputError(f"{condition}: {attribute.name!r} is not numeric.")
            keys = [identity(value) for value in as_python(attribute.values)]
            wanted = identity(condition.equals)
            return pack(position, keys.index(wanted), keys.index(wanted)) if wanted in keys else -1

        bounds = (condition.low, condition.high) if condition.equals is None else [condition.equals]
        last = len(attribute.values) - 1
        low = 0 if bounds[0] is None else _rank(attribute, bounds[0], "left")
        high = last if bounds[-1] is None else _rank(attribute, bounds[-1], "right") - 1
        if low > high:
            return -1
        return (
            NONE
            if (low, high) == (0, last) and self._complete[position]
            else pack(position, low, high)
        )


def _rank(attribute: Attribute, bound: Any, side: Any) -> int:
    holds_dates = attribute.values.dtype.kind == "M"
    if isinstance(bound, str) or holds_dates != isinstance(bound, pd.Timestamp):
        raise InputError(f"{bound!r} is no bound for the attribute {attribute.name!r}.")
    return int(np.searchsorted(attribute.values, bound.to_numpy() if holds_dates else bound, side))
