"""The built-in quality measures, and users' own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np

from mcts4dm.engine import quality as formulas
from mcts4dm.engine.quality import WORST, Goal, score_all
from mcts4dm.errors import InputError, unknown
from mcts4dm.extensions.functions import compiling
from mcts4dm.extensions.userfile import UserFile
from mcts4dm.typing import Array

BUILT_IN = {
    "wracc": (formulas.WRACC, "weighted relative accuracy"),
    "f1": (formulas.F1, "harmonic mean of precision and recall"),
    "jaccard": (formulas.JACCARD, "overlap of the subgroup and the positives"),
    "precision": (formulas.PRECISION, "share of positives: the paper's accuracy"),
    "entropy": (formulas.ENTROPY, "entropy of that share, which favours impure subgroups"),
    "information-gain": (formulas.GAIN, "bits of the label that the split explains"),
    "lift": (formulas.LIFT, "precision over the table's share of positives"),
    "binomial": (formulas.BINOMIAL, "gain in precision times the root of the coverage"),
    "chi-squared": (formulas.CHI_SQUARED, "Pearson's statistic of the 2 by 2 table"),
}
_ALIASES = {"accuracy": "precision", "chi2": "chi-squared"}


@dataclass(frozen=True)
class Measure:
    """A user's quality measure `function(tp, fp, fn, tn)`, which numba compiles. Higher is better.

    Declare it `monotone` if it never falls with tp and never rises with fp: searches then prune
    with optimistic estimates. A bare function is taken as not monotone.
    """

    function: Callable[[float, float, float, float], float]
    monotone: bool = False

    @cached_property
    def compiled(self) -> Any:
        function: Any = getattr(self.function, "py_func", self.function)
        names = list(inspect.signature(function).parameters)
        if len(names) != 4 or names[2].lower().startswith("p"):
            raise InputError(
                f"A measure takes (tp, fp, fn, tn), not ({', '.join(names)}). "
                "The table has tp + fn positives and fp + tn negatives."
            )
        with compiling(f"the measure {measure_name(self)!r}"):
            signature = "float64(float64, float64, float64, float64)"
            return numba.cfunc(signature, error_model="numpy")(function)

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function, "monotone": self.monotone}


MeasureLike = str | Path | UserFile | Measure | Callable[[float, float, float, float], float]


def resolve_measure(measure: MeasureLike) -> str | Measure:
    """A built-in's name, or a user's measure from a function or a file that defines `measure`."""
    if isinstance(measure, str | Path) and str(measure).endswith(".py"):
        measure = UserFile.read(measure)
    if isinstance(measure, UserFile):
        measure = measure.attribute("measure")
    if isinstance(measure, Measure):
        return measure
    if callable(measure):
        return Measure(measure)
    name = str(measure).lower().replace("_", "-")
    if _ALIASES.get(name, name) not in BUILT_IN:
        raise unknown("measure", measure, BUILT_IN)
    return _ALIASES.get(name, name)


def measure_name(measure: str | Measure) -> str:
    return measure if isinstance(measure, str) else getattr(measure.function, "__name__", "custom")


def qualities(goal: Goal, tp: Array, support: Array) -> Array:
    values = np.empty(len(tp))
    score_all(goal, np.asarray(tp, np.int32), np.asarray(support, np.int32), values)
    return values


def make_goal(measure: str | Measure, rows: int, positives: int, min_support: int) -> Goal:
    """Bind a measure to a table, with the range that scales its rewards."""
    if isinstance(measure, str):
        code = BUILT_IN[measure][0]
        goal = Goal(code, 0, rows, positives, min_support, 0.0, 1.0, code != formulas.ENTROPY)
        perfect = np.array([positives])
        high = float(qualities(goal, perfect, perfect)[0])
        return goal._replace(high=high) if goal.monotone else goal

    address = measure.compiled.address
    goal = Goal(
        formulas.CUSTOM, address, rows, positives, min_support, 0.0, 1.0, bool(measure.monotone)
    )
    steps = np.linspace(0, 1, 65)
    tp, fp = np.meshgrid((steps * positives).astype(int), (steps * (rows - positives)).astype(int))
    is_result = tp * rows > (tp + fp) * positives
    tp, fp = tp[is_result], fp[is_result]
    values = qualities(goal, tp, tp + fp)
    if values.min() == WORST:
        raise InputError(
            f"The measure {measure_name(measure)!r} is not finite at tp={tp[values.argmin()]}, "
            f"fp={fp[values.argmin()]}. Smooth its denominator, for example by adding 1."
        )
    low, high = float(values.min()), float(values.max())
    return goal._replace(low=low, high=high if high > low else low + 1)
