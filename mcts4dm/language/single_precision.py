"""Bounds as SubDisc prints them. It holds each number in 32 bits, so 1/3 is its 0.33333334.

Compared in 64 bits, such a bound can miss the very rows that it was taken from. So a bound that
looks like a float printed by Java is moved over the column's values that equal it in 32 bits.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mcts4dm.base.typing import Array
from mcts4dm.cells.values import widen
from mcts4dm.dataset import Dataset
from mcts4dm.description import Condition, Description

# A float as Java prints it. SubDisc's only strict bound is the first of `x in (1.5, 2.5]`.
_PRINTED = re.compile(r"(?P<open>\sin\s*\(\s*)?(?P<number>-?\d+\.\d+(?P<exponent>E-?\d+)?)")
_MOST_DIGITS = 9  # which tell all floats of 32 bits apart
_TELLING_DIGITS = 7  # nearly all such floats need so many, and hardly a bound that a person chooses
_LARGEST = float(np.finfo(np.float32).max)


def as_compared(rule: Description, text: str, dataset: Dataset) -> Description:
    """Return a rule with its bounds adjusted to cover the rows that it did in the tool SubDisc.

    SubDisc compares numbers as 32-bit floats. So a bound that looks like its output in `text`, from
    which the rule was parsed, is moved across the dataset's values that equal it in 32 bits. All
    other bounds stay as they are.
    """
    printed = {float(found["number"]): found for found in _PRINTED.finditer(text)}
    if not printed:
        return rule
    floats = {
        attribute.name: attribute.values
        for attribute in dataset.attributes
        if attribute.has_plain_numbers
    }

    def moved(bound: Any, values: Array, is_up: bool, is_strict: bool = False) -> Any:
        """Return a bound moved up or down over its equals in 32 bits, if SubDisc could have printed
        it.
        """
        number = _as_float(bound)
        if number not in printed or (is_strict and not printed[number]["open"]):
            return bound
        return _last_alike(printed[number], values, is_up)

    def compared(condition: Condition) -> Condition:
        """Return a condition with its bounds moved. An equality on numbers becomes an interval."""
        if (values := floats.get(condition.attribute)) is None:
            return condition
        if condition.equals is not None:
            low, high = (moved(condition.equals, values, is_up) for is_up in (False, True))
            return Condition(condition.attribute, low=low, high=high)
        low = moved(condition.low, values, condition.low_is_strict, condition.low_is_strict)
        high = moved(condition.high, values, True, condition.high_is_strict)
        return replace(condition, low=low, high=high)

    return Description(tuple(map(compared, rule)))


def _as_float(bound: Any) -> float | None:
    """Return a condition's bound as a float if it is one, or is text that spells one, else None."""
    if isinstance(bound, str) and _PRINTED.fullmatch(bound):
        return float(bound)
    return bound if isinstance(bound, float) else None


def _last_alike(printed: re.Match[str], values: Array, is_up: bool) -> float:
    """Return a bound, moved to the farthest of a column's values that equals it in 32 bits.

    `printed` is the regex match of the bound's text, `values` are the column's sorted values, and
    `is_up` says whether to move up or down. A bound that does not look like a 32-bit float printed
    by Java is returned unchanged.
    """
    bound = float(printed["number"])
    digits = len(re.sub(r"E.*|\D", "", printed["number"]).strip("0")) or 1
    if digits > _MOST_DIGITS or abs(bound) >= _LARGEST:
        return bound
    single = np.float32(bound)
    is_rounded = float(f"{float(single):.{digits}g}") == bound
    # Java writes large and small numbers with an exponent. Without one they are not from there.
    is_java = printed["exponent"] or 1e-3 <= abs(bound) < 1e7
    if not (is_rounded and is_java):
        return bound
    neighbours = np.nextafter(single, np.array([-np.inf, np.inf], np.float32)).astype(float)
    edges = np.nextafter((neighbours + float(single)) / 2, float(single))
    near = values[slice(*np.searchsorted(values, neighbours))]
    alike = near[near.astype(np.float32) == single].tolist()
    if bound in alike and not printed["exponent"]:  # as in a rule that we printed
        return bound
    if not alike and digits >= _TELLING_DIGITS and _is_finer(values):
        alike = edges.tolist()  # the value that it stands for may be among the unseen rows
    return float((max if is_up else min)([bound, *alike]))


def _is_finer(values: Array) -> bool:
    """Return whether a column's numbers change when they are printed in 32 bits, by a sample."""
    sample = values[:: len(values) // 100 + 1].clip(-_LARGEST, _LARGEST)
    return bool((widen(sample.astype(np.float32)) != sample).any())
