"""Turning a target and a quality measure into the Goal that kernels optimise."""

import re
import shlex
from typing import Any, Literal

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.engine import quality as formulas
from mcts4dm.engine.quality import WORST, Goal, excesses, qualities
from mcts4dm.engine.sums import sums
from mcts4dm.engine.weights import to_leads, to_whole
from mcts4dm.errors import InputError, UnavailableError
from mcts4dm.measures import BUILT_IN, Measure, is_for_numbers, is_of_distributions, measure_name
from mcts4dm.targets.base import Target

Layout = Literal["counts", "weights", "scorer"]  # the ways in which kernels compute a quality


def fit_measure(measure: str | Measure, target: Target, name: str) -> str | Measure:
    """Return the measure to use on a target called `name`, or raise if it cannot be used there."""
    if not target.has_direction and not is_of_distributions(measure):
        raise UnavailableError(
            f"The measure {measure_name(measure)!r} needs one class or one number, as in "
            f"--target COLUMN=VALUE. For {name}, use weighted-kl or a measure(inside, target)."
        )
    if is_of_distributions(measure) and target.direction == "low":
        raise InputError(
            f"The measure {measure_name(measure)!r} takes both sides, and no direction."
        )
    if is_for_numbers(measure) or is_of_distributions(measure):
        return measure
    if target.has_classes:
        if target.direction != "high":
            raise InputError("Only a numeric target has a direction. Name the other class instead.")
        return measure
    if measure == "wracc":
        return "impact"  # which is WRAcc where the values are 0 and 1
    median = float(np.median(target.values))
    make_class = shlex.quote(f"{name}{'>' if median == target.values.min() else '>='}{median!r}")
    is_column = target.option is None and not re.search(r" \((days|h|min|s)\)$", name)
    raise UnavailableError(
        f"The measure {measure_name(measure)!r} needs classes. Use impact or z-score"
        + (f", or make a class, as in --target {make_class}." if is_column else ".")
    )


def positive_rows(target: Target) -> Array:
    """Return which rows score beyond the mean in the wanted direction, without rounding."""
    if not target.has_direction:
        return np.zeros(len(target.y), bool)
    if target.has_classes:
        return target.y if target.sign > 0 else ~target.y
    return to_leads(target.sign * target.values).whole > 0


def goal_for(target: Target, measure: str | Measure, min_support: int) -> tuple[Goal, Array | None]:
    """Return the goal, and each row's weight, or None if the measure needs only counts."""
    if target.has_classes and not is_for_numbers(measure):
        return _goal_of_counts(positive_rows(target), measure, min_support), None
    return _goal_of_sums(target, measure, min_support)


def _goal_of_counts(labels: Array, measure: str | Measure, min_support: int) -> Goal:
    rows, positives = len(labels), int(labels.sum())
    if not positives and isinstance(measure, str):
        measure = "wracc"  # every quality on such held-out rows is 0, but lift would divide by 0
    formula: Any = (
        (formulas.CUSTOM, measure.compiled.address, bool(measure.monotone))
        if isinstance(measure, Measure)
        else (BUILT_IN[measure][0], 0, measure != "entropy")
    )
    code, address, monotone = formula
    goal = Goal(
        *(code, address, rows, positives, min_support, 0.0, 1.0, monotone),
        per_stat=rows,
        per_row=positives,
        unit=float(rows * rows),
        peak=float(rows - positives),
    )
    if isinstance(measure, Measure):
        steps = np.linspace(0, 1, 65)
        target_stat, fp = np.meshgrid(
            *((steps * n).astype(int) for n in (positives, rows - positives))
        )
        return _with_range(goal, measure, target_stat.ravel(), (target_stat + fp).ravel())
    if monotone:
        perfect = np.array([positives])
        return goal._replace(high=float(qualities(goal, perfect, perfect)[0]))
    return goal


def _goal_of_sums(target: Target, measure: str | Measure, min_support: int) -> tuple[Goal, Array]:
    whole, mean, scale = to_leads(target.sign * target.values)
    rows, gains = len(whole), np.maximum(whole, 0)
    unit = rows * scale
    if isinstance(measure, Measure):
        code, (second, second_scale) = formulas.CUSTOM_OF_SUMS, to_whole(whole**2)
    elif measure == "z-score":
        code, (second, second_scale), unit = formulas.Z_SCORE, to_whole(gains**2), whole.std() or 1
    else:
        code, second, second_scale = formulas.WRACC, gains, 1.0
    positives, weights = int(np.count_nonzero(gains)), sums(whole, second)
    address = measure.compiled.address if isinstance(measure, Measure) else 0
    goal = Goal(
        *(code, address, rows, positives, min_support, 0.0, 1.0, isinstance(measure, str)),
        per_stat=1,
        per_row=0,
        unit=float(unit),
        peak=float(gains.sum() / max(positives, 1)),
        mean=float(target.sign * mean),
        scale=float(target.sign * scale),
        second_scale=second_scale,
    )
    highest = np.cumsum(weights[np.argsort(-whole)])  # the j highest rows, for each j
    sizes = np.arange(1, rows + 1)
    if isinstance(measure, str):
        return goal._replace(high=float(qualities(goal, highest, sizes).max()) or 1.0), weights
    first = min(max(min_support, 2), rows - 1) - 1
    return _with_range(goal, measure, highest[first:], sizes[first:], strict=False), weights


def _with_range(
    goal: Goal, measure: Measure, target_stat: Array, support: Array, strict: bool = True
) -> Goal:
    """Return the goal with the range of a user's measure on these counts, which scales rewards.

    If `strict`, a value that is not finite is an error.
    """
    is_result = excesses(goal, target_stat, support) > 0
    target_stat, support = target_stat[is_result], support[is_result]
    values = qualities(goal, target_stat, support)
    if strict and (values == WORST).any():
        raise InputError(
            f"The measure {measure_name(measure)!r} is not finite at tp={target_stat[values.argmin()]}, "
            f"fp={(support - target_stat)[values.argmin()]}. Smooth its denominator, as by adding 1."
        )
    finite = values[values > WORST]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
    return goal._replace(low=low, high=high if high > low else low + 1)
