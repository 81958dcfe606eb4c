"""Reading many rules quickly, as packed descriptions."""

from collections.abc import Sequence

import numpy as np

from mcts4dm.cells.values import as_python, narrow
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Condition, Description, Union
from mcts4dm.engine.codec import Codec, codes_of, meeting
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.errors import InputError, unknown
from mcts4dm.problems.problem import Problem
from mcts4dm.regions import parts_of
from mcts4dm.scores import Scores, scored

Packed = tuple[int, ...] | None  # None if a condition covers no row


class RuleReader:
    """Turns the text of rules into scored descriptions of a problem.

    A search prints the same conditions again and again, so each is parsed only once.

    Args:
        problem: The problem whose rows the rules are scored on.
        dataset: Its table, under the names and the values that the rules use.
        may_guess: Whether `name = value` with an unknown value is an empty rule, and no error.
    """

    def __init__(self, problem: Problem, dataset: Dataset, may_guess: bool = False) -> None:
        self._problem, self._codec = problem, Codec(dataset, problem.value_sets)
        self._may_guess = may_guess
        self._constants = {
            name: Attribute(name, "nominal", narrow([value]), np.zeros(1, np.int8))
            for name, value in dataset.constants
        }
        self._attributes = self._constants | {each.name: each for each in dataset.attributes}
        self._known: dict[str, Packed] = {}
        self.empty: dict[str, None] = {}  # the rules that cover no row, or have no condition

    def read(self, text: str) -> Packed:
        """Return a rule's packed conditions in order. Raises an InputError if it is no rule."""
        packed = self._joined(text) if '"' not in text and "'" not in text else None
        packed = packed or self._parse(text)
        if not packed:
            self.empty[text] = None
        return packed

    def read_answer(self, text: str) -> Description | Union | None:
        """Return a rule or a union in the problem's own terms, or None if it is empty."""
        parts = list(map(self._packed, parts_of(Description.parse(text))))
        found = [self._problem.codec.decode(list(each)) for each in parts if each]
        if () in parts or not found:
            self.empty[text] = None
            return None
        return Union(tuple(found)) if len(found) > 1 else found[0]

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
        if isinstance(description := Description.parse(text), Union):
            raise InputError("A union cannot be pooled. Put the word 'answer' before it.")
        return self._packed(description)

    def _packed(self, description: Description) -> Packed:
        for condition in description:
            self._check_values(condition)
        fixed = [each for each in description if each.attribute in self._constants]
        packed = self._codec.encode(Description(tuple(c for c in description if c not in fixed)), 1)
        if packed is None or not all(meeting(self._constants[c.attribute], c)[0] for c in fixed):
            return None
        return tuple(packed[packed != NONE].tolist())

    def _check_values(self, condition: Condition) -> None:
        """Raise an InputError if a condition names a nominal value that the table does not have."""
        attribute = self._attributes.get(condition.attribute)
        named = condition.among or condition.not_among
        if condition.equals is not None and not self._may_guess:
            named = (condition.equals,)
        for value in named or ():
            if attribute and attribute.kind != "numeric" and not codes_of(attribute, value):
                known = [*as_python(attribute.values), *attribute.absent]
                raise unknown(f"value of {attribute.name!r}:", value, known)
