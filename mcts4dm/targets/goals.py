"""Binding a measure to a table."""

from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine import quality as formulas
from mcts4dm.engine.quality import WORST, Goal, score_all
from mcts4dm.engine.weights import Leads, to_whole
from mcts4dm.errors import InputError
from mcts4dm.measures import BUILT_IN, Measure, measure_name


def qualities(goal: Goal, tp: Array, support: Array) -> Array:
    values, kind = np.empty(len(tp)), complex if goal.scale else np.int32
    score_all(goal, np.asarray(tp, kind), np.asarray(support, np.int32), values)
    return values


def excesses(goal: Goal, tp: Array, support: Array) -> Array:
    """Above 0 for a result."""
    return formulas.excess(goal, tp.real.astype(np.int64), support.astype(np.int64))


def means(goal: Goal, tp: Array, support: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return goal.mean + tp.real / (goal.scale or 1) / support


def make_goal(measure: str | Measure, rows: int, positives: int, min_support: int) -> Goal:
    """For classes, with the range that scales the measure's rewards."""
    formula: Any = (
        (formulas.CUSTOM, measure.compiled.address, bool(measure.monotone))
        if isinstance(measure, Measure)
        else (BUILT_IN[measure][0], 0, measure != "entropy")
    )
    code, address, monotone = formula
    goal = Goal(
        *(code, address, rows, positives, min_support, 0.0, 1.0, monotone),
        per_tp=rows,
        per_row=positives,
        unit=float(rows * rows),
        peak=float(rows - positives),
    )
    if isinstance(measure, str):
        perfect = np.array([positives])
        return goal._replace(high=float(qualities(goal, perfect, perfect)[0])) if monotone else goal
    steps = np.linspace(0, 1, 65)
    tp, fp = np.meshgrid((steps * positives).astype(int), (steps * (rows - positives)).astype(int))
    return _with_range(goal, measure, tp.ravel(), (tp + fp).ravel())


def make_weighted_goal(
    measure: str | Measure, leads: Leads, min_support: int
) -> tuple[Goal, Array]:
    """For a numeric target, with the weight of each row."""
    whole, rows = leads.whole, len(leads.whole)
    gains, unit = np.maximum(whole, 0), rows * abs(leads.scale)
    if isinstance(measure, Measure):
        code, (second, second_scale) = formulas.CUSTOM_OF_SUMS, to_whole(whole**2)
    elif measure == "z-score":
        code, (second, second_scale), unit = formulas.Z_SCORE, to_whole(gains**2), whole.std()
    else:
        code, second, second_scale = formulas.WRACC, gains, 1.0
    positives, weights = int(np.count_nonzero(gains)), whole + 1j * second
    address = measure.compiled.address if isinstance(measure, Measure) else 0
    goal = Goal(
        *(code, address, rows, positives, min_support, 0.0, 1.0, isinstance(measure, str)),
        per_tp=1,
        per_row=0,
        unit=float(unit),
        peak=float(gains.sum() / max(positives, 1)),
        mean=float(leads.mean),
        scale=float(leads.scale),
        second_scale=second_scale,
    )
    highest = np.cumsum(weights[np.argsort(-whole)])  # the j highest rows, for each j
    sizes = np.arange(1, rows + 1)
    if isinstance(measure, str):
        return goal._replace(high=float(qualities(goal, highest, sizes).max()) or 1.0), weights
    first = min(max(min_support, 2), rows - 1) - 1
    return _with_range(goal, measure, highest[first:], sizes[first:], strict=False), weights


def _with_range(
    goal: Goal, measure: Measure, tp: Array, support: Array, strict: bool = True
) -> Goal:
    is_result = excesses(goal, tp, support) > 0
    tp, support = tp[is_result], support[is_result]
    values = qualities(goal, tp, support)
    if strict and values.min() == WORST:
        raise InputError(
            f"The measure {measure_name(measure)!r} is not finite at tp={tp[values.argmin()]}, "
            f"fp={(support - tp)[values.argmin()]}. Smooth its denominator, as by adding 1."
        )
    finite = values[values > WORST]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    return goal._replace(low=low, high=high if high > low else low + 1)
