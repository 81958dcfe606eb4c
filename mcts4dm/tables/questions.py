"""From the target's column and the one that is named beside it to a Question."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.reading import FEW_VALUES
from mcts4dm.cells.values import as_python
from mcts4dm.errors import InputError
from mcts4dm.question import Question
from mcts4dm.tables.target import (
    Threshold,
    check_numbers,
    choose_positive,
    in_best_unit,
    meaning,
    share_of_numbers,
)
from mcts4dm.targets.prediction import Prediction
from mcts4dm.targets.slope import Slope
from mcts4dm.targets.survival import Survival
from mcts4dm.targets.treatment import Treatment

_NEITHER = {0.0, "no", "n", "f", "control", "placebo", "untreated", "censored", "alive"}


@dataclass
class Given:
    """A column, and the value that was named with it. Its arrays have NaN where it is missing."""

    name: str
    wanted: object
    classes: Array
    codes: Array
    as_numbers: Callable[[], tuple[Array, Array]]

    def __post_init__(self) -> None:
        if not len(self.classes):
            raise InputError(f"The column {self.name!r} has no values.")
        self.text, self.notes = self.name, list[str]()
        self.meanings = list(map(meaning, as_python(self.classes[: FEW_VALUES**3])))
        is_numeric = self.classes.dtype.kind == "m" or share_of_numbers(self.classes) > 0.5
        self.is_numeric = is_numeric and self.wanted is None

    def numbers(self) -> Array:
        values, codes = self.as_numbers()
        if values.dtype.kind == "m":
            values, unit = in_best_unit(values, codes)
            self.text = f"{self.name} ({unit})"
        if values.dtype.kind not in "iuf":
            raise InputError(f"The column {self.name!r} holds no numbers.")
        check_numbers(self.name, np.append(values, [0, 1]))  # which may be constant
        return np.append(values, np.nan)[codes]

    def marks(self) -> Array:
        """1 for the wanted class, and 0 for the others."""
        if isinstance(self.wanted, Threshold):
            numbers = self.numbers()
            self.text = f"{self.name} {self.wanted.sign} {self.wanted.number}"
            return np.where(np.isnan(numbers), np.nan, self.wanted.holds(numbers))
        counts = np.bincount(self.codes + 1)[1:]
        chosen, self.text, self.notes = choose_positive(
            self.name, self.classes, counts, self.wanted
        )
        return np.where(self.codes < 0, np.nan, np.isin(self.codes, chosen))

    def outcome(self) -> Array:
        return self.numbers() if self.is_numeric else self.marks()

    def indicator(self, option: str) -> Array:
        """As `marks`, but it never guesses: the wrong class would turn the answer round."""
        others = [place for place, each in enumerate(self.meanings) if each not in _NEITHER]
        is_plain = len({self.meanings[place] for place in others}) == 1
        if self.wanted is None and not is_plain:
            shown = as_python(self.classes[:5])
            raise InputError(
                f"The {option} {self.name!r} holds {', '.join(map(repr, shown))}. "
                f"Name the one that counts, as in --{option} '{self.name}={shown[-1]}'."
            )
        if len(self.classes) == 1 and is_plain and self.wanted is None:
            return np.where(self.codes < 0, np.nan, 1.0)
        self.wanted = as_python(self.classes)[others[0]] if self.wanted is None else self.wanted
        return self.marks()


def ask(option: str, y: Given, x: Given, is_numeric: bool) -> tuple[Question, Array, str]:
    """The question on the rows that have both cells, those rows, and the target as text."""
    if y.name == x.name:
        raise InputError(f"The target and --{option.replace('_', '-')} are both {y.name!r}.")
    question, wording = _BUILDERS[option](y, x, is_numeric)
    rows = np.flatnonzero(~np.isnan(question.y + question.x))
    if not len(rows):
        raise InputError(f"No row has both {y.name!r} and {x.name!r}.")
    question, text = question.take(rows), wording.format(y=y.text, x=x.text)
    if isinstance(question, Slope) and np.ptp(question.x) == 0:
        raise InputError(f"{x.text} is the same in every row, so no subgroup has an estimate.")
    if np.ptp(question.scores()) == 0:
        raise InputError(f"The {text} is the same in every row: there is nothing to tell apart.")
    return question, rows, text


def _prediction(y: Given, x: Given, is_numeric: bool) -> tuple[Question, str]:
    if x.wanted is not None:
        raise InputError("--prediction takes a column, with no value.")
    is_many = is_numeric or max(len(y.classes), len(x.classes)) > FEW_VALUES
    is_whole = all(isinstance(each, str) or each % 1 == 0 for each in x.meanings)
    is_known = bool(set(x.meanings) & set(y.meanings)) and is_whole
    if y.wanted is not None and set(x.meanings) == {0, 1} != set(y.meanings):
        is_known = False  # it says whether a row has the wanted class
    is_of_number = isinstance(y.wanted, Threshold) or (y.is_numeric and is_many)
    wording = "error of {x} for {y}"
    if is_known and not is_of_number:
        names = [list(map(meaning, as_python(each.classes))) for each in (y, x)]
        numbers = {each: float(n) for n, each in enumerate(dict.fromkeys(names[0] + names[1]))}
        actual, predicted = (
            np.array([*map(numbers.get, own), np.nan])[each.codes]
            for own, each in zip(names, (y, x), strict=True)
        )
        if y.wanted is not None:  # that class against the rest
            is_wanted = predicted == numbers.get(meaning(y.wanted))
            actual, predicted = y.marks(), np.where(x.codes < 0, np.nan, is_wanted)
        return Prediction(actual, predicted, True), wording
    if not x.is_numeric and x.classes.dtype.kind != "b":
        raise InputError(f"The prediction {x.name!r} holds no numbers, and no class of {y.name!r}.")
    predicted = x.outcome()
    is_probability = np.nanmin(predicted) >= 0 and np.nanmax(predicted) <= 1
    if y.is_numeric and not (is_probability and len(y.classes) == 2 and not is_numeric):
        if (y.classes.dtype.kind == "m") or (x.classes.dtype.kind == "m"):
            raise InputError("Give a predicted duration, and its target, as numbers of one unit.")
        return Prediction(y.numbers(), predicted, False), wording
    if not is_probability:
        raise InputError(f"The prediction {x.name!r} of a class must be a class or a probability.")
    return Prediction(y.marks(), predicted, is_whole), wording


def _treatment(y: Given, x: Given, _: bool) -> tuple[Question, str]:
    if not isinstance(x.wanted, Threshold) and (arms := len(set(x.meanings))) != 2:
        raise InputError(
            f"The treatment {x.name!r} has {arms:,} arm{'s' * (arms > 1)}. It needs two"
            + (": keep the rows of two, or make them by a threshold." if arms > 2 else ".")
        )
    return Treatment(y.outcome(), x.indicator("treatment")), "effect of {x} on {y}"


def _event(y: Given, x: Given, _: bool) -> tuple[Question, str]:
    if not y.is_numeric:
        raise InputError(f"With --event the target is a time, but {y.name!r} holds no numbers.")
    times = y.numbers()
    if np.nanmin(times) < 0:
        raise InputError(f"The time {y.name!r} is negative in {(times < 0).sum():,} of its rows.")
    return Survival(times, x.indicator("event")), "hazard of {x} over {y}"


def _slope(y: Given, x: Given, _: bool) -> tuple[Question, str]:
    if not x.is_numeric:
        raise InputError(f"--slope-on takes a column of numbers, which {x.name!r} is not.")
    return Slope(y.outcome(), x.numbers()), "slope of {y} on {x}"


_BUILDERS = {
    "prediction": _prediction,
    "treatment": _treatment,
    "event": _event,
    "slope_on": _slope,
}
