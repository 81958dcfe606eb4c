"""Reading many rules quickly, as packed descriptions."""

from collections.abc import Sequence

import numpy as np

from mcts4dm.description import Description
from mcts4dm.engine.codec import Codec
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.errors import InputError
from mcts4dm.runtime.problem import Problem
from mcts4dm.scores import Scores, scored

Packed = tuple[int, ...] | None  # None if a condition covers no row


class RuleReader:
    """Turns the text of rules into scored descriptions of a problem.

    A search prints the same conditions again and again, so each is parsed only once. `codec` may
    be that of the same table under other names.
    """

    def __init__(self, problem: Problem, codec: Codec) -> None:
        self._problem, self._codec = problem, codec
        self._known: dict[str, Packed] = {}
        self.empty: dict[str, None] = {}  # the rules that cover no row, or have no condition

    def read(self, text: str) -> Packed:
        """Return a rule's packed conditions in order. Raises an InputError if it is no rule."""
        packed = self._joined(text) if '"' not in text else None
        packed = packed or self._parse(text)
        if not packed:
            self.empty[text] = None
        return packed

    def scores(self, rules: Sequence[Packed]) -> Scores:
        """Return the scores of those packed rules that have conditions."""
        kept = list(filter(None, rules))
        packed = blank(len(kept), max([self._problem.width, *map(len, kept)]))
        lengths = np.array(list(map(len, kept)), np.int64)
        packed[np.arange(packed.shape[1]) < lengths[:, None]] = [c for each in kept for c in each]
        return scored(self._problem, packed, *self._problem.count_packed(packed)[:2])

    def _joined(self, text: str) -> Packed:
        """Return a rule that is put together from its conditions, if each is on its own column."""
        codes: list[int] = []
        for part in text.split(" AND "):
            if part not in self._known:
                try:
                    self._known[part] = self._parse(part)
                except InputError:  # which the whole rule will raise too
                    return None
            if (known := self._known[part]) is None:
                return None
            codes += known
        return tuple(sorted(codes)) if len(set(map(attribute_of, codes))) == len(codes) else None

    def _parse(self, text: str) -> Packed:
        packed = self._codec.encode(Description.parse(text), 1)
        return None if packed is None else tuple(packed[packed != NONE].tolist())
