"""Reading a question: a target of two columns, such as a treatment's effect on an outcome.

Throughout, `y` is the target's column, and `x` the column that the question's option names.
"""

from collections.abc import Callable

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.errors import InputError
from mcts4dm.reading.names import Threshold
from mcts4dm.tables.given import EVENT, TREATMENT, Given
from mcts4dm.tables.predictions import read_prediction
from mcts4dm.targets.base import Target
from mcts4dm.targets.slope import Slope
from mcts4dm.targets.survival import Survival
from mcts4dm.targets.treatment import Treatment


def ask(option: str, y: Given, x: Given) -> tuple[Target, Array, str]:
    """Build a target from two columns, such as the effect of a treatment `x` on an outcome `y`.

    `option` is the argument of `load` that named `x`, such as "treatment" or "event", and selects
    the kind of target. Returns the target on the rows that have a value in both columns, the
    numbers of those rows, and the target's name for printing.
    """
    if y.name == x.name:
        raise InputError(f"The target and --{option.replace('_', '-')} are both {y.name!r}.")
    read, wording = _READERS[option]
    question = read(y, x)
    rows = np.flatnonzero(~np.isnan(sum(question.columns().values())))
    if not len(rows):
        raise InputError(f"No row has both {y.name!r} and {x.name!r}.")
    question = question.take(rows)
    text = wording.format(y=y.text, x=x.text)
    strata = question.strata()
    if strata is not None and not strata.any():
        raise InputError(f"{x.text} is the same in every row, so no subgroup has an estimate.")
    if np.ptp(question.scores()) == 0:
        raise InputError(f"The {text} is the same in every row: there is nothing to tell apart.")
    return question, rows, text


def _read_treatment(y: Given, x: Given) -> Target:
    """Return the target for the effect of the two-armed treatment `x` on the outcome `y`."""
    if not isinstance(x.wanted, Threshold):
        x.leave_out_unknown()
        arms = len(set(x.meanings))
        if arms > 2:
            raise InputError(
                f"The treatment {x.name!r} has {arms:,} arms. It needs two: keep the rows of two, "
                "or make them by a threshold."
            )
        if arms == 1 and x.codes.min() >= 0:
            raise InputError(f"The treatment {x.name!r} has 1 arm. It needs two.")
    return Treatment(y.outcome(), x.indicator(TREATMENT))


def _read_event(y: Given, x: Given) -> Target:
    """Return the survival target with the times `y`, where `x` says which ended in the event."""
    if not y.is_numeric:
        raise InputError(f"With --event the target is a time, but {y.name!r} holds no numbers.")
    times = y.numbers("With --event the target is a duration: subtract each row's starting date.")
    if np.nanmin(times) < 0:
        raise InputError(f"The time {y.name!r} is negative in {(times < 0).sum():,} of its rows.")
    x.leave_out_unknown(fewest=1)
    return Survival(times, x.indicator(EVENT))


def _read_slope(y: Given, x: Given) -> Target:
    """Return a `Slope` target, which asks where the column `y` rises faster with the column `x`.

    Raises InputError unless `x` holds numbers.
    """
    if not x.is_numeric:
        raise InputError(f"--slope-on takes a column of numbers, which {x.name!r} is not.")
    question = Slope(y.outcome(), x.numbers(if_dates=None))
    x.notes.append(f"The slope is the change in {y.text} for each unit of {x.text}.")
    return question


# By option, the function that reads the question, and the wording of its target.
_READERS: dict[str, tuple[Callable[[Given, Given], Target], str]] = {
    "prediction": (read_prediction, "error of {x} for {y}"),
    "treatment": (_read_treatment, "effect of {x} on {y}"),
    "event": (_read_event, "hazard of {x} over {y}"),
    "slope_on": (_read_slope, "slope of {y} on {x}"),
}
