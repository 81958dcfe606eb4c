"""What the adapters to outside tools share.

A tool sees each value's rank in its column. Ranks order and tie as the values do, and survive any
tool's number type, so its patterns convert back exactly. It runs once and cannot be continued.
"""

import importlib.util
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcts4dm.engine.conditions import blank, pack
from mcts4dm.errors import missing_extra
from mcts4dm.search import Search

Bounds = tuple[int, float, float]  # attribute, and its lowest and highest rank, both included


def require(package: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise missing_extra(f"The adapter to {package}", "peers")


class Peer(Search):
    """A subclass builds the tool's table in `_convert_table`, and runs the tool in `_mine`."""

    ends_by_itself = True
    _table: Any = None
    _is_cut_short = _has_run = False

    def _convert_table(self) -> Any:
        raise NotImplementedError

    def _mine(self) -> Iterable[Iterable[Bounds]]:
        """Run the tool. Its patterns should be read lazily: that is not on its clock."""
        raise NotImplementedError

    def prepare(self) -> None:
        super().prepare()
        if self._table is None:
            self._table = self._convert_table()

    def advance(self) -> bool:
        if not self._has_run:
            self._has_run = True
            self._found = self._mine()
            self.meter["iterations"] = 1
        self.meter["unaffordable"] = self._is_cut_short
        return not self._is_cut_short

    def checkpoint(self) -> None:
        found, self._found = getattr(self, "_found", ()), ()
        packed = [row for row in map(self._pack, found) if row and len(row) <= self.task.width]
        descriptions = blank(len(packed), self.task.width)
        for description, conditions in zip(descriptions, packed, strict=True):
            description[: len(conditions)] = conditions
        self.pool.extend(descriptions, *self.task.count_packed(descriptions)[:2])
        super().checkpoint()

    def _pack(self, pattern: Iterable[Bounds]) -> list[int]:
        """A pattern's conditions, one an attribute. Empty if it asks for a missing value."""
        about = self.task.index.attributes
        spans: dict[int, tuple[float, float]] = {}
        for attribute, low, high in pattern:
            if np.isnan(low):
                return []
            old_low, old_high = spans.get(attribute, (0, about["size"][attribute] - 1))
            spans[attribute] = max(old_low, np.ceil(low)), min(old_high, np.floor(high))
        if any(low > high for low, high in spans.values()):
            return []
        return [
            pack(attribute, int(low), int(high))
            for attribute, (low, high) in sorted(spans.items())
            if high - low + 1 < about["size"][attribute]
            or about["has_missing"][attribute]
            or not about["numeric"][attribute]
        ]
