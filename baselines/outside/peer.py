"""What the adapters to outside tools share.

A tool sees each value's rank in its column. Ranks order and tie as the values do, and survive any
tool's number type, so its patterns convert back exactly. A call that is cut short cannot go on.
"""

import importlib.util
import math
import sys
import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from baselines.parts.doubling import Doubling
from mcts4dm.base.typing import Array
from mcts4dm.description import Condition, Description
from mcts4dm.engine.codec import between_ranks
from mcts4dm.engine.conditions import MOST_IN_SET, NONE, attribute_of, pack, pack_values
from mcts4dm.errors import UnavailableError, missing_extra

# An attribute, and its lowest and highest rank, both included and infinite where there is no bound.
# `x < 4` has the highest rank 3.5. A set of values has None, and its bits.
Bounds = tuple[int, float | None, float]
_INEXPRESSIBLE = -1  # in the place of a packed condition: the task has no such condition


def require(package: str) -> None:
    """Raise UnavailableError, with how to install it, if an outside tool's package is missing."""
    if importlib.util.find_spec(package) is not None:
        return
    if package == "pysubgroup" and sys.version_info >= (3, 13):
        raise UnavailableError(
            "The 'peers' extra leaves pysubgroup out from Python 3.13 on: it needs numpy 1, "
            "which has no wheels there. Use Python 3.11 or 3.12 for it."
        )
    raise missing_extra(
        f"The adapter to {package}", "peers" if package == "pysubgroup" else "subdisc"
    )


class Peer(Doubling):
    """The base class of adapters that run a third-party tool and collect the patterns it finds.

    A subclass builds the tool's table in `_convert_table`, and runs the tool in `_mine`. `outside`
    counts the tool's patterns that the task's description language cannot express.
    """

    _table: Any = None
    _is_cut_short = False

    @property
    def most_bounds(self) -> int:
        """The search depth at which a third-party tool can reach every description of the task.

        Such a tool counts an interval as two conditions, one for each bound.
        """
        numbers = int(self.task.index.attributes["numeric"].sum())
        return self.task.width + min(self.task.width, numbers)

    def _convert_table(self) -> Any:
        """Return the task's table in the form that the outside tool takes."""
        raise NotImplementedError

    def _mine(self) -> Iterable[Iterable[Bounds]]:
        """Run the third-party tool once, and return its patterns.

        A pattern is an iterable of (attribute, lowest rank, highest rank), or for a set of nominal
        values (attribute, None, bit mask). They should be parsed lazily, since the time taken to
        read them is not charged to the tool's budget.
        """
        raise NotImplementedError

    def suite_prepare(self) -> None:
        """Convert the table for the tool, before the clock starts."""
        super().suite_prepare()
        self._convert_once()

    def _convert_once(self) -> None:
        """Convert the table for the tool, unless that is done already."""
        if self._table is None:
            self._table = self._convert_table()

    def allocate(self) -> None:
        """Reset the adapter, and have patterns reported with the third-party tool's thresholds."""
        self.outside = 0  # patterns that the tool gave, with a condition that the task lacks
        self._spans: dict[int, tuple[float, float]] = {}  # the tool's own, by packed condition
        self.pool.describe = self._describe

    def _describe(self, packed: Array) -> Description:
        """Decode an array of encoded conditions into a Description with the tool's own thresholds.

        The encoding snaps thresholds to values in the table. That covers the same rows of this
        table, but may differ on unseen values.
        """
        conditions = list(self.task.codec.decode(packed))
        for place, code in enumerate(packed[packed != NONE].tolist()):
            attribute = self.task.dataset.attributes[attribute_of(code)]
            if attribute.kind == "numeric":
                low, high = self._spans[code]
                is_strict = high % 1 == 0.5
                ranks = Condition("", low=low, high=high + is_strict / 2, high_is_strict=is_strict)
                conditions[place] = between_ranks(attribute, ranks)
        return Description(tuple(conditions))

    def begin_round(self) -> None:
        """Do nothing, since each call of the third-party tool starts afresh and needs no set-up."""

    def advance_round(self) -> bool:
        """Run the third-party tool once, and store its patterns.

        Returns True if the tool finished, and False if the budget cut it short.
        """
        if not self._is_cut_short:
            found = self._mine()
            self.suite_pacer.meter["iterations"] += 1
            began = time.perf_counter()
            self._pool(found)
            self.suite_pacer.refund(time.perf_counter() - began)
        self.suite_pacer.meter["unaffordable"] = self._is_cut_short
        return not self._is_cut_short

    def _pool(self, found: Iterable[Iterable[Bounds]]) -> None:
        """Encode a third-party tool's patterns, count their rows, and store them as results.

        Each is an iterable of (attribute, lowest rank, highest rank) or (attribute, None, bit mask
        of values). Those that are too long, or that the task cannot express, are left out.
        """
        about = self.task.index.attributes
        sizes = about["size"].tolist()
        is_plain = (about["numeric"] & ~about["has_missing"]).tolist()
        rows = []
        for pattern in found:
            spans: dict[int, tuple[float, float]] = {}
            sets: dict[int, int] = {}
            for attribute, low, high in pattern:
                if low is None:
                    sets[attribute] = sets.get(attribute, -1) & int(high)
                    continue
                old_low, old_high = spans.get(attribute, (-math.inf, math.inf))
                spans[attribute] = max(old_low, low), min(old_high, high)
            row = []
            for attribute, span in sorted(spans.items()):
                first = math.ceil(max(span[0], 0))
                last = math.floor(min(span[1], sizes[attribute] - 1))
                if last - first + 1 < sizes[attribute] or not is_plain[attribute]:
                    row.append(pack(attribute, first, last) if first <= last else _INEXPRESSIBLE)
                    self._spans.setdefault(row[-1], span)
            for attribute, values in sets.items():
                is_held = values.bit_count() == 1 or (values and sizes[attribute] <= MOST_IN_SET)
                row = sorted([*row, pack_values(attribute, values) if is_held else _INEXPRESSIBLE])
            if _INEXPRESSIBLE in row:
                self.outside += 1
            elif len(row) <= self.task.width:
                rows.append(row + [NONE] * (self.task.width - len(row)))
        descriptions = np.array(rows, np.int64).reshape(-1, self.task.width)
        self.pool.extend(descriptions, *self.task.count_packed(descriptions)[:2])
