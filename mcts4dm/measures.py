"""The built-in quality measures, and users' own."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numba

from mcts4dm.engine import quality as formulas
from mcts4dm.errors import InputError, unknown
from mcts4dm.plugins.functions import compiling
from mcts4dm.plugins.userfile import UserFile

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
    "impact": (formulas.WRACC, "of a numeric target: coverage times the lead of the mean"),
    "z-score": (formulas.Z_SCORE, "of a numeric target: that lead in standard errors"),
    "weighted-kl": (formulas.JUDGED, "of any target: coverage times the divergence from the table"),
}
_ALIASES = {"accuracy": "precision", "chi2": "chi-squared"}


@dataclass(frozen=True)
class Measure:
    """A quality measure of your own. Higher values are better.

    Wherever a measure is taken, a bare function stands for `Measure(function)`.

    Args:
        function: One of three kinds, which its parameters tell apart. `(inside, target)` is plain
            Python, and gets a boolean for each row and the target as an array. `(tp, fp, fn, tn)`
            gets the confusion matrix of a class. `(size, total, squares)` gets the number, the sum
            and the sum of squares of a numeric target's values. numba compiles the last two, so
            they are far faster, but may use only arithmetic, `math` and numpy.
        monotone: A promise that the value never falls with tp and never rises with fp. Searches can
            then prune with optimistic estimates.

    Example:
        >>> import mcts4dm
        >>> difference = Measure(lambda tp, fp, fn, tn: tp - fp, monotone=True)
        >>> mcts4dm.discover("tictactoe", algorithm="beam", measure=difference)[0].quality
        274.0
    """

    function: Callable[..., float]
    monotone: bool = False

    @property
    def takes_rows(self) -> bool:
        """Whether the function takes `(inside, target)`."""
        parameters = inspect.signature(getattr(self.function, "py_func", self.function)).parameters
        needed = [name for name, each in parameters.items() if each.default is each.empty]
        return len(needed) == 2 and needed[0].lower() not in ("tp", "p", "n", "size")

    @property
    def takes_sums(self) -> bool:
        """Whether the function takes `(size, total, squares)`."""
        names = list(inspect.signature(getattr(self.function, "py_func", self.function)).parameters)
        return len(names) == 3 and names[0] != "tp" and not self.takes_rows

    @cached_property
    def compiled(self) -> Any:
        """The function as machine code, which kernels call by its address."""
        function: Any = getattr(self.function, "py_func", self.function)
        names = list(inspect.signature(function).parameters)
        if not self.takes_sums and (len(names) != 4 or names[2].lower().startswith("p")):
            raise InputError(
                f"A measure takes (tp, fp, fn, tn), not ({', '.join(names)}). "
                "The table has tp + fn positives and fp + tn negatives. "
                "For a numeric target it takes (size, total, squares), and for any target "
                "(inside, target)."
            )
        with compiling(f"the measure {measure_name(self)!r}"):
            signature = numba.float64(*[numba.float64] * len(names))
            return numba.cfunc(signature, error_model="numpy")(function)

    def __getstate__(self) -> dict[str, Any]:
        return {"function": self.function, "monotone": self.monotone}


MeasureLike = str | Path | UserFile | Measure | Callable[..., float]


def resolve_measure(measure: MeasureLike) -> str | Measure:
    """Return a built-in measure's name, or a Measure for a user's function or file."""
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


def is_for_numbers(measure: str | Measure) -> bool:
    """Return whether a measure takes sums of a number, and not counts of classes."""
    return measure in ("impact", "z-score") if isinstance(measure, str) else measure.takes_sums


def is_of_distributions(measure: str | Measure) -> bool:
    """Return whether a measure sees the target's whole distribution, and so takes any target."""
    return measure == "weighted-kl" if isinstance(measure, str) else measure.takes_rows


def target_kind_for(measure: str | Measure) -> str | None:
    """Return the `target_kind` with which a table is loaded for a measure, if that needs one."""
    if is_of_distributions(measure):
        return "any"
    return "numeric" if is_for_numbers(measure) else None
