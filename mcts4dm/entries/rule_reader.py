"""Reading many rules quickly from text. A rule is *packed* as one integer for each condition."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import as_python, narrow
from mcts4dm.dataset import Attribute, Dataset
from mcts4dm.description import Condition, Description, Union, with_values
from mcts4dm.engine.codec import Codec, between_ranks, codes_of, meeting
from mcts4dm.engine.conditions import NONE, attribute_of, blank
from mcts4dm.errors import InputError, unknown
from mcts4dm.regions import parts_of, read_region
from mcts4dm.scores import Scores, scored
from mcts4dm.task import Task

Packed = tuple[int, ...] | None  # None if a condition covers no row


class RuleReader:
    """Turns the text of rules into scored descriptions of a task.

    A search prints the same conditions again and again, so each is parsed only once. For scoring, a
    rule is *packed* as one integer for each condition. That moves its bounds to values that occur
    in the task's rows, so its text is kept too, to report the rule as it was written.

    Args:
        task: The task whose rows the rules are scored on.
        dataset: Its table, under the names and the values that the rules use.
        may_guess: Whether `name = value` with an unknown value just covers no row, and is no error.
    """

    def __init__(self, task: Task, dataset: Dataset, may_guess: bool = False) -> None:
        self._task = task
        self._codec = Codec(dataset, task.value_sets)
        self._dataset, self._may_guess = dataset, may_guess
        self._positions = {column.name: place for place, column in enumerate(dataset.attributes)}
        self._constants = {
            name: Attribute(name, "nominal", narrow([value]), np.zeros(1, np.int8))
            for name, value in dataset.constants
        }
        self._attributes = self._constants | {column.name: column for column in dataset.attributes}
        self._known: dict[str, Packed] = {}  # by the text of a condition
        self._written: dict[Packed, str | Description] = {}  # each packed rule's first wording
        self.empty: dict[str, None] = {}  # the rules that cover no row, or have no condition

    def read(self, text: str) -> Packed:
        """Parse a conjunction, and return a sorted tuple with one integer for each condition.

        Returns None if a condition covers no row. Raises an InputError if the text is not a rule.
        """
        packed = self._joined(text) if '"' not in text and "'" not in text else None
        packed = packed or self._parse(text)
        if not packed:
            self.empty[text] = None
        self._written.setdefault(packed, text)
        return packed

    def read_answer(self, text: str) -> Description | Union | None:
        """Parse one subgroup of a user's final list, which is a conjunction or a union of them.

        Returns a `Description` or a `Union` under the task's column names, or None if it covers no
        row or restricts nothing. Its bounds stay as written. So do the parts of a union that no row
        of the task meets, since held-out rows may meet them.
        """
        parts = parts_of(read_region(text, self._dataset))
        packed = list(map(self._packed, parts))
        if () in packed or not any(packed):
            self.empty[text] = None
            return None
        found = list(dict.fromkeys(filter(None, map(self._in_task_names, parts))))
        if len(found) > 1:
            return Union(tuple(found))
        self._written.setdefault(next(filter(None, packed)), found[0])
        return found[0]

    def describe(self, packed: Array) -> Description:
        """Return the `Description` of a rule that was read earlier, with its bounds as written.

        `packed` is the rule encoded as one integer for each condition. If several texts had the
        same encoding, the first is used.
        """
        written = self._written[tuple(packed[packed != NONE].tolist())]
        if isinstance(written, Description):
            return written
        [rule] = parts_of(read_region(written, self._dataset))
        return self._in_task_names(rule) or self._task.codec.decode(packed)

    def _in_task_names(self, rule: Description) -> Description | None:
        """Return a parsed rule under the task's own column names and values.

        An external program uses numbered columns and values, which are translated back. Conditions
        on constant columns are dropped. Returns None if no row can ever meet the rule.
        """
        conditions: list[Condition] = []
        for condition in rule:
            if condition.attribute in self._constants:
                if not meeting(self._constants[condition.attribute], condition)[0]:
                    return None
            elif self._dataset is self._task.dataset:
                conditions.append(condition)
            elif (imported := self._imported(condition)) is None:
                return None
            else:
                conditions += imported
        return self._task.codec.respelled(Description(tuple(conditions)))

    def _imported(self, condition: Condition) -> list[Condition] | None:
        """Translate an external program's condition into a list of conditions on the task's table.

        The program sees the columns as x1, x2 and so on, and sees each value that is not a plain
        number as its position among the column's values. The list is empty if the condition
        restricts nothing. Returns None if it selects only positions that do not exist.
        """
        attribute = self._task.dataset.attributes[self._positions[condition.attribute]]
        renamed = replace(condition, attribute=attribute.name)
        if attribute.has_plain_numbers:
            return [renamed]
        if (packed := self._codec.encode(Description((condition,)), 1)) is None:
            return None
        if attribute.kind == "numeric":
            ranks = self._codec.respelled(Description((condition,)))
            return [between_ranks(attribute, *ranks)]
        if condition.among or condition.not_among or condition.equals is not None:
            codes = self._attributes[condition.attribute]
            return [with_values(renamed, lambda code: attribute.value(*codes_of(codes, code)))]
        return list(self._task.codec.decode(packed))

    def scores(self, rules: Sequence[Packed]) -> Scores:
        """Score rules on the task, and return them as one batch with supports and qualities.

        Each rule is a tuple with one integer for each condition, as `read` returns it. Those that
        are None or empty are skipped.
        """
        kept = list(filter(None, rules))
        packed = blank(len(kept), max([self._task.width, *map(len, kept)]))
        lengths = np.array(list(map(len, kept)), np.int64)
        packed[np.arange(packed.shape[1]) < lengths[:, None]] = [
            condition for rule in kept for condition in rule
        ]
        return scored(self._task, packed, *self._task.count_packed(packed)[:2])

    def _joined(self, text: str) -> Packed:
        """Encode a rule's text as a sorted tuple of integers, one for each condition.

        This is the fast way: it splits the text at AND, and caches the encoding of each part.
        Returns None if the whole text must be parsed instead, as when two conditions share a
        column.
        """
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
        """Parse a conjunction, and return a tuple with one integer for each condition.

        Returns None if a condition covers no row. A union raises an InputError.
        """
        if isinstance(description := read_region(text, self._dataset), Union):
            raise InputError("A union cannot be pooled. Put the word 'answer' before it.")
        return self._packed(description)

    def _packed(self, description: Description) -> Packed:
        """Return a description's conditions as integers, or None if one covers no row.

        A condition that a constant column meets is left out.
        """
        for condition in description:
            self._check_values(condition)
        fixed = [condition for condition in description if condition.attribute in self._constants]
        packed = self._codec.encode(
            Description(tuple(condition for condition in description if condition not in fixed)), 1
        )
        if packed is None or not all(
            meeting(self._constants[condition.attribute], condition)[0] for condition in fixed
        ):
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
