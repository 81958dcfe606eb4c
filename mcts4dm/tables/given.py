"""A target's column, read as numbers, as classes or as an indicator."""

import re
import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import as_python
from mcts4dm.description import Condition
from mcts4dm.errors import InputError, unknown
from mcts4dm.reading.meaning import FEW_VALUES, share_of_numbers
from mcts4dm.reading.names import Threshold
from mcts4dm.tables.target import (
    BLANKS_ARE_MISSING,
    check_numbers,
    choose_positive,
    in_best_unit,
    meaning,
)

# Words for a value that is not known. "none" and "-" are not among them: they may name an arm.
_UNKNOWN = {"na", "n/a", "nan", "null", "nat", "missing", "unknown", "unk", "notknown", ".", ".."}
_LETTERS = ({"y", "n"}, {"t", "f"})  # which mean yes and no only as these pairs
YES_OR_NO: dict[Any, int] = {1.0: 1, "yes": 1, "y": 1, "t": 1, 0.0: 0, "no": 0, "n": 0, "f": 0}


@dataclass(frozen=True)
class Role:
    """What 1 and 0 stand for in a treatment's or an event's column, and which words suggest each.

    Attributes:
        option: The option that names the column: "treatment" or "event".
        marked: What the rows with 1 are called in messages, such as "treated".
        unmarked: What the rows with 0 are called.
        zeros: The normalised values that plainly stand for 0, such as "placebo".
        reversing: Matches the column names, such as `censored`, under which yes may stand for 0.
    """

    option: str
    marked: str
    unmarked: str
    zeros: frozenset[Any]
    reversing: re.Pattern[str]


_NEGATION = "no|not|non|without"
_NO = (0.0, "no", "none")
TREATMENT = Role(
    "treatment",
    "treated",
    "the control",
    frozenset({*_NO, "control", "placebo", "untreated"}),
    re.compile(
        rf"\b({_NEGATION}|(is)?(control|placebo)\w*|ctrl|sham|untreated|unexposed|h[oe]ld ?out)\b"
    ),
)
EVENT = Role(
    "event",
    "the event",
    "censored",
    frozenset({*_NO, "censored", "alive"}),
    re.compile(
        rf"\b({_NEGATION}|(is|right|r)?(censor\w*|cens|cnsr\w*)|alive|living"
        r"|surviv(ed|or|es|ing)|suspen\w+|active|running|ongoing|retained|free)\b"
    ),
)


def listing(values: Iterable[Any]) -> str:
    """Return the first few values as text, for a message."""
    shown = list(map(repr, values))
    return ", ".join(shown[:5]) + (", ..." if len(shown) > 5 else "")


@dataclass
class Given:
    """A column that the user gave as a target, before it is read as numbers or as classes.

    The arrays that its methods return have one float per row, and NaN where the cell is empty.

    Attributes:
        name: The column's name.
        wanted: The value or the Threshold that was named with it, as in `churn=yes`, or None.
        classes: Its distinct values.
        codes: Each row's position in `classes`, or -1.
        as_numbers: Reads the column again as numbers, and returns such values and codes.
        declared: "nominal" or "numeric", if the user or the file says so.
        guesses_missing: False if the user has listed the words for a missing value.
        text: How the target is printed. Reading the column sets it.
        notes: What the user is told. Reading the column adds to them.
        is_numeric: Whether most of its values are numbers, and no class was named.
        has_many_numbers: Whether it has too many numbers for them to be classes.
    """

    name: str
    wanted: object
    classes: Array
    codes: Array
    as_numbers: Callable[[], tuple[Array, Array]]
    declared: str | None = None
    guesses_missing: bool = True

    def __post_init__(self) -> None:
        if not len(self.classes):
            raise InputError(f"The column {self.name!r} has no values.")
        self.text = self.name
        self.notes: list[str] = []
        share = 1 if self.classes.dtype.kind == "m" else share_of_numbers(self.classes)
        self.is_numeric = share > 0.5 and self.wanted is None
        self.has_many_numbers = self.is_numeric and share > 0.8 and len(self.classes) > FEW_VALUES

    @property
    def values(self) -> list[Any]:
        """The distinct values as Python objects."""
        return as_python(self.classes)

    @property
    def meanings(self) -> list[Any]:
        """Each distinct value in a normal form, in which 1, "1.0" and True are equal."""
        return list(map(meaning, self.values))

    def choices(self, option: str, values: Iterable[Any]) -> str:
        """Return text such as `--target churn=yes or --target churn=no`, for an error message.

        It offers the command-line `option` with this column and each of the first five `values`.
        """
        flags = (f"--{option} {shlex.quote(f'{self.name}={value}')}" for value in list(values)[:5])
        return " or ".join(flags)

    def leave_out_unknown(self, kept: Iterable[Any] = (), fewest: int = 2) -> None:
        """Treat words such as NA as missing cells, except those in `kept`.

        Nothing changes if fewer than `fewest` classes would remain.
        """
        if self.classes.dtype != object or not self.guesses_missing:
            return
        meanings, words = self.meanings, _UNKNOWN - {*kept, meaning(self.wanted)}
        is_unknown = np.array([word in words for word in meanings])
        if is_unknown.any() and len(set(meanings) - words) >= fewest:
            self.notes.append(
                f"Read {listing(self.classes[is_unknown])} as missing in {self.name} "
                "(--missing sets what is)."
            )
            recoded = np.append(np.where(is_unknown, -1, np.cumsum(~is_unknown) - 1), -1)
            self.classes, self.codes = self.classes[~is_unknown], recoded[self.codes]

    def numbers(self, if_dates: str | None = "It must hold numbers.") -> Array:
        """Return the column as floats.

        Dates are refused with the advice `if_dates`, or with None become days since the first.
        """
        values, codes = self.as_numbers()
        if values.dtype.kind == "M":
            if if_dates:
                raise InputError(f"The column {self.name!r} holds dates. {if_dates}")
            values = (values - values[0]) / np.timedelta64(1, "D")
            self.text = f"{self.name} (days)"
        elif values.dtype.kind == "m":
            values, unit = in_best_unit(values, codes)
            self.text = f"{self.name} ({unit})"
        if values.dtype.kind not in "iuf":
            what = "times of day, not numbers" if self.is_numeric else "no numbers"
            raise InputError(f"The column {self.name!r} holds {what}.")
        check_numbers(self.name, np.append(values, [0, 1]))  # which may be constant
        return np.append(values, np.nan)[codes]

    def marks(self) -> Array:
        """Return 1 for the rows of the positive class, and 0 for the others.

        The positive class is the named value or threshold, or else a word for yes or the rarer
        class.
        """
        if isinstance(self.wanted, Threshold):
            values, codes = self.as_numbers()  # whole ones stay whole, and so compare exactly
            if values.dtype.kind not in "iuf":
                values, codes = self.numbers(), np.where(codes < 0, -1, np.arange(len(codes)))
            self.text = f"{self.name} {self.wanted.sign} {self.wanted.number}"
            return np.append(self.wanted.holds(values), np.nan)[codes]
        if len(self.classes) == 1 and self.codes.min() < 0:
            raise InputError(f"The target {self.name!r} has one class only. {BLANKS_ARE_MISSING}")
        counts = np.bincount(self.codes + 1)[1:]
        chosen, self.text, notes = choose_positive(self.name, self.classes, counts, self.wanted)
        self.notes += notes
        return np.where(self.codes < 0, np.nan, np.isin(self.codes, chosen))

    def marks_of(self, value: Any) -> Array:
        """Return 1 for the rows that hold `value` in any spelling, and 0 for the others."""
        chosen = np.flatnonzero([word == meaning(value) for word in self.meanings])
        if not len(chosen):
            raise unknown(f"value of {self.name!r}:", value, self.values)
        self.text = str(Condition(self.name, equals=self.values[chosen[0]]))
        return np.where(self.codes < 0, np.nan, np.isin(self.codes, chosen))

    def outcome(self) -> Array:
        """Return the column as numbers if it is numeric, and else as 1 for the positive class and
        0.
        """
        if self.is_numeric:
            return self.numbers()
        self.leave_out_unknown()
        return self.marks()

    def indicator(self, role: Role) -> Array:
        """Return a treatment or event column as 1 for treated or event, 0 for not, NaN for missing.

        `role` says which of the two kinds of column it is. Raises InputError if the user has not
        named the value that means 1 and it is not obvious, since a wrong guess would reverse the
        findings.
        """
        if isinstance(self.wanted, Threshold):
            marks = self.marks()
            self.notes.append(f"Read {self.text} as {role.marked}, the rest as {role.unmarked}.")
            return marks
        if len(set(self.meanings)) == 1 and (self.codes < 0).any():
            raise InputError(
                f"The {role.option} {self.name!r} holds {listing(self.values)} alone, and its "
                f"other cells are read as missing. If they stand for {role.unmarked}, fill them "
                "in with a word such as 'no'. Otherwise remove those rows."
            )
        value = self._plain_value(role) if self.wanted is None else self.wanted
        marks = self.marks_of(value)
        ones, zeros = (
            [held for held in self.values if (meaning(held) == meaning(value)) == side]
            for side in (True, False)
        )
        rest = f"{listing(zeros) or 'no row'} as {role.unmarked}"
        self.notes.append(f"In {self.name}, read {listing(ones)} as {role.marked} and {rest}.")
        return marks

    def _plain_value(self, role: Role) -> Any:
        """Return the value that clearly means treated or event, or raise InputError if in doubt."""
        meanings = set(self.meanings)
        others = meanings - role.zeros - ({"n", "f"} if meanings in _LETTERS else set())
        words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", self.name).lower()
        is_reversible = meanings <= set(YES_OR_NO) and role.reversing.search(words)
        if len(others) == 1 and not is_reversible:
            return self.values[self.meanings.index(others.pop())]
        distinct = {meaning(value): value for value in self.values}
        candidates = [
            spelling for key, spelling in distinct.items() if key in others or key in YES_OR_NO
        ]
        offered = candidates if len(candidates) > 1 else list(distinct.values())
        why = ", under a name that suggests the opposite" if is_reversible else ""
        raise InputError(
            f"The {role.option} {self.name!r} holds {listing(self.values)}{why}. Name the one that "
            f"counts as {role.marked}: "
            f"{self.choices(role.option, offered)}."
        )
